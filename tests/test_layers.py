"""The rules of docs/architecture.md."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "asrexp"
LAYERS = [
    "cli",
    "thesis",
    "papers",
    "api",
    "config",
    "web",
    "experiment labelling aligning drafting",
    "store",
    "recognizer report",
    "classifiers evaluation",
    "corpus acoustic",
    "decoding tasks",
    "belief language frontend",
    "hmm audio",
    "base",
]
DEPTH = {part: depth for depth, row in enumerate(LAYERS) for part in row.split()}
CONFINED = {
    "mlflow": {"store"},
    "hydra": {"config"},
    "omegaconf": {"config"},
    "matplotlib": {"report"},
}


@pytest.mark.parametrize("part", DEPTH)
def test_imports_run_only_down_the_layers(part):
    files = list((PACKAGE / part).rglob("*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for library, other, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                    if library == "asrexp" and other not in (part, "__version__"):
                        assert DEPTH[other] > DEPTH[part], f"{file} imports {other}"
                    assert part in CONFINED.get(library, {part}), f"{file} imports {library}"


def test_only_hydras_public_api_is_used():
    assert not [file for file in PACKAGE.rglob("*.py") if "hydra._internal" in file.read_text(encoding="utf-8")]


def test_every_part_has_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(DEPTH)


def test_no_folder_has_more_than_fourteen_modules():
    sizes = Counter(file.parent for file in PACKAGE.rglob("*.py"))
    assert not [folder for folder, size in sizes.items() if size > 14]


def asks_which_task(node):
    """Whether a piece of code names a kind of task, compares a task with something, or has a flag for one."""
    name = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "arg", None)
    if name in ("Words", "Sentences", "SENTENCES", "WER", "CER", "connected", "hears_sentences"):
        return True
    if isinstance(node, ast.alias):
        return node.name in ("Words", "Sentences", "SENTENCES", "WER", "CER")
    if isinstance(node, ast.Compare):
        sides = [ast.unparse(side) for side in (node.left, *node.comparators)]
        return any(
            re.search(r"\b(task(\.(name|noun|grammar|parts))?|WORDS)$|^'(wer|cer|sentences)'$", s) for s in sides
        )
    return False


def test_only_tasks_asks_which_task_it_is():
    def askers(source):
        return [ast.unparse(node) for node in ast.walk(ast.parse(source)) if asks_which_task(node)]

    for asking in ["run.task == WORDS", "corpus.task.name != 'words'", "'wer' in metrics", "def f(connected): 0"]:
        assert askers(asking)
    files = [file for file in PACKAGE.rglob("*.py") if file.parent.name != "tasks"]
    found = {file.name: asked for file in files if (asked := askers(file.read_text(encoding="utf-8")))}
    assert not found
