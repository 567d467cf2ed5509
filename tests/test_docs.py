"""The manual's quick commands are run, and the others are checked as far as they can be without their data."""

import functools
import re
import shlex
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from asrexp import Recognizer
from asrexp.base.errors import DataError
from asrexp.cli.arguments import _commands, parse
from asrexp.config.application import CONF
from asrexp.config.composition import Composer
from asrexp.evaluation.results import flattened
from asrexp.experiment.settings import PATH_KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page, language):
    lines = "".join(blocks(page, language)).replace("\\\n", " ").splitlines()
    return [shlex.split(line.partition(" > ")[0], comments=True)[1:] for line in lines if line.startswith("asrexp")]


def each_page(having):
    """A case for each page in which `having` finds something to test."""
    pages = list(filter(having, PAGES))
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose)


@each_page(lambda page: commands(page, "bash"))
def test_quick_commands_run(page, cli):
    """They stand in `bash` blocks. Those in `sh` blocks need the reader's data, or take long."""
    for arguments in commands(page, "bash"):
        result = cli(*arguments, *["tracking.enabled=false"] * parse(arguments).handler.endswith(":run"))
        assert result.out, (arguments, result.err)


@each_page(lambda page: commands(page, "sh"))
def test_other_commands_have_valid_options_and_keys(page, shared_work):
    for arguments in commands(page, "sh"):
        options = parse(arguments)
        if hasattr(options, "keys") and not getattr(options, "config_dir", None):
            keys = [
                f"{key}={__file__}" if (key := word.partition("=")[0]) in PATH_KEYS else word for word in options.keys
            ]
            assert Composer(keys, getattr(options, "multirun", False)).points()


@each_page(links)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_tutorial_leads_from_m4a_files_to_a_chapter(cli, again, tmp_path):
    (tmp_path / "takes").mkdir()
    (tmp_path / "words.txt").write_text(blocks(ROOT / "docs/tutorial.md", "text")[0], encoding="utf-8")
    for voice in range(6):
        parts = [np.r_[np.zeros(4000), again(word, voice, 1)] for word in (1, 2, 3, 4)]
        write_m4a(tmp_path / f"takes/s{voice}.m4a", np.concatenate(parts))
    write_m4a(tmp_path / "new.m4a", again(2, 7, 1))
    page = ROOT / "docs/tutorial.md"
    smaller = {"frontend=whisper": ["frontend=whisper", "frontend.model=openai/whisper-tiny"]}
    smaller["experiment=states_gaussians"] = [
        "experiment=states_gaussians",
        "classifier.n_states=3,5",
        "classifier.n_mix=1,2",
    ]
    smaller["experiment=belief_factors"] = ["experiment=belief_factors", "protocol.repeats=1", "protocol.shots=1,2"]
    steps = [[key for word in arguments for key in smaller.get(word, [word])] for arguments in commands(page, "sh")]
    steps[0].append("frontend.model=openai/whisper-tiny")
    out = ""
    for arguments in (arguments for arguments in steps if arguments[0] not in ("demo", "review")):  # They serve.
        run = min(tmp_path.glob("runs/2*"), default="")
        out += cli(*(run if word == "runs/RUN" else word for word in arguments)).out
    assert "new.m4a\tاثنان" in out
    assert "Do belief functions help?" in (tmp_path / "chapter/chapter.html").read_text(encoding="utf-8")


def with_keys(experiment, keys, *arguments, **options):
    return experiment(*arguments, *keys, **options)


def write_m4a(path, samples):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("aac", rate=8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype("float32"), "fltp", "mono")
        frame.rate = 8000
        file.mux([*stream.encode(frame), *stream.encode(None)])


def test_every_key_is_documented(shared_work):
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for choice in [
        [],
        *(
            [f"{path.parent.name}={path.stem}"]
            for group in ("classifier", "protocol", "frontend")
            for path in CONF.glob(f"{group}/*")
        ),
    ]:
        for key in flattened(Composer(choice).points()[0].experiment.config()):
            assert f"`{key}`" in manual or f"`{key.rpartition('.')[2]}`" in manual, key


def test_the_python_examples(experiment):
    experiment()
    names = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block, names)
    assert names["label"] == names["guess"] == "yedi" and names["search"].best_score_ > 0.7


def test_a_classifier_from_outside_the_package(experiment, tmp_path, monkeypatch):
    page = ROOT / "docs/classifiers.md"
    (tmp_path / "centroid.py").write_text(blocks(page, "python")[0])
    (tmp_path / "myconf/classifier").mkdir(parents=True)
    (tmp_path / "myconf/classifier/centroid.yaml").write_text(blocks(page, "yaml")[0])
    monkeypatch.syspath_prepend(tmp_path)
    arguments = shlex.split(re.search(r"^PYTHONPATH=\. asrexp (.*)", page.read_text(encoding="utf-8"), re.M)[1])
    result = experiment(*arguments)
    assert result.out.count("centroid") >= 2, result.err
    single = experiment("--config-dir", "myconf", "classifier=centroid")
    recognizer, first = (
        Recognizer.load(single.folder, classes=[sys.modules["centroid"].CentroidClassifier]),
        single.run.predictions[0],
    )
    assert single.metrics["accuracy"] > 0.5 and recognizer.recognize(first.path).label == first.predicted
    assert (
        "classifier.n_parts=many"
        in experiment("--config-dir", "myconf", "classifier=centroid", "classifier.n_parts=many", status=2).err
    )


def test_any_of_scikit_learns_classifiers(experiment, tmp_path):
    (tmp_path / "myconf/classifier").mkdir(parents=True)
    (tmp_path / "myconf/classifier/forest.yaml").write_text(blocks(ROOT / "docs/classifiers.md", "yml")[0])
    assert experiment("--config-dir", "myconf", "classifier=forest").metrics["accuracy"] > 0.7


def test_a_front_end_from_outside_the_package(experiment, make_corpus, tmp_path, monkeypatch):
    corpus = make_corpus("{split}/{label}/{speaker}.wav", voices=6)
    experiment = functools.partial(
        with_keys, experiment, [f"corpus.path={corpus}", "corpus.pattern={split}/{label}/{speaker}"]
    )
    page = ROOT / "docs/frontends.md"
    (tmp_path / "lpcc.py").write_text(blocks(page, "python")[0])
    (tmp_path / "myconf/frontend").mkdir(parents=True)
    (tmp_path / "myconf/frontend/lpcc.yaml").write_text(blocks(page, "yaml")[0])
    monkeypatch.syspath_prepend(tmp_path)
    result = experiment(
        *shlex.split(re.search(r"^PYTHONPATH=\. asrexp (.*)", page.read_text(encoding="utf-8"), re.M)[1])
    )
    assert result.out.count("lpcc") >= 2, result.err
    single = experiment("--config-dir", "myconf", "frontend=lpcc")
    with pytest.raises(DataError, match="needs the front end LPCCFrontend"):
        Recognizer.load(single.folder)
    recognizer = Recognizer.load(single.folder, classes=[sys.modules["lpcc"].LPCCFrontend])
    assert all(recognizer.recognize(p.path).label == p.predicted for p in single.run.predictions[:9])
    assert single.metrics["accuracy"] > 0.5
    assert experiment("--config-path", single.folder).run.predictions == single.run.predictions
    assert (
        "frontend.order=many"
        in experiment("--config-dir", "myconf", "frontend=lpcc", "frontend.order=many", status=2).err
    )


@pytest.mark.parametrize("keys", [[], ["protocol=speakers", "protocol.folds=2", "classifier.n_states=2"]])
def test_the_lines_that_compute_the_interval_again(experiment, monkeypatch, keys):
    result, names = experiment(*keys, "classifier.n_mix=1"), {}
    expected = [result.metrics["accuracy_low"], result.metrics["accuracy_high"]]
    monkeypatch.chdir(result.folder)
    exec(blocks(ROOT / "docs/statistics.md", "python")[0], names)
    assert [names["low"], names["high"]] == pytest.approx(expected)


def test_the_help_lists_each_command_once_under_its_job(cli):
    listed = re.findall(r"^  (\w+)  +[A-Z]", cli("--help").out, re.M)
    assert sorted(listed) == sorted(_commands()) and listed.index("review") == listed.index("label") + 1
