"""The rules of docs/architecture.md."""

import ast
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
    "experiment labelling demo",
    "store",
    "recognizer report",
    "classifiers evaluation",
    "corpus acoustic",
    "decoding",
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
