import io
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
import soundfile

import asrexp
from asrexp.base.errors import ConfigError, DataError
from asrexp.experiment import sweep as sweeping

ROOT = Path(__file__).parents[2]
SMALL = {"classifier": {"n_states": 3, "n_mix": 1}, "tracking.enabled": False}


def test_a_run_is_the_commands_and_leaves_its_caller_as_it_was(experiment):
    def state():
        loggers = logging.getLogger(), logging.getLogger("asrexp")
        return os.getcwd(), dict(os.environ), [(logger.level, logger.handlers[:]) for logger in loggers]

    by_command = experiment("classifier.n_states=3", "classifier.n_mix=1")
    with hydra.initialize(version_base=None):
        before = state()
        other = asrexp.run(SMALL, "seed=5", {"classifier.n_states": np.int64(2)})
        run = asrexp.run(SMALL)
        assert state() == before and hydra.compose(overrides=["+mine=1"]) == {"mine": 1}
    assert (run.folder / "config.yaml").read_bytes() == (by_command.folder / "config.yaml").read_bytes()
    assert run.metrics["accuracy"] == by_command.metrics["accuracy"] != other.metrics["accuracy"]
    pd.testing.assert_frame_equal(run.predictions, pd.read_csv(by_command.folder / "predictions.csv"))
    assert run.model_uri is None and "synthetic" in repr(run) and len(repr(run) + repr(run.recognizer)) < 300

    path, label = run.predictions.loc[0, ["path", "predicted"]]
    content, (samples, rate) = Path(path).read_bytes(), soundfile.read(path)
    upload = io.BytesIO(content)
    answers = [run.recognizer.recognize(audio) for audio in (path, content, memoryview(content), upload, upload)]
    assert set(answers) == {run.recognizer.recognize(samples, rate)} and answers[0].label == label
    for wrong in (b"", b"no sound at all" * 9, io.StringIO("text"), 7):
        with pytest.raises(DataError):
            run.recognizer.recognize(wrong)


def test_a_dataframe_is_a_corpus_and_its_text_stays_text(cli, make_corpus):
    labels = {"bir": "<b>07", "iki": "=1+1", "üç": "NA"}
    files = sorted(make_corpus(folder="a, b ${c}").glob("*/*.wav"))
    table = pd.DataFrame([(os.path.relpath(f), labels[f.parent.name], int(f.stem[1:])) for f in files])
    run = asrexp.run(SMALL, {"corpus": table.set_axis(["File", "label", "speaker"], axis=1), "runs_dir": "my runs"})
    assert set(run.predictions.label) == set(labels.values()) and set(run.predictions.speaker) == set("0123")
    assert run.folder.parent.name == "my runs" and not run.metrics["speakers_guessed"]
    assert "&lt;b&gt;07" in run._repr_html_() and "<b>07" not in run._repr_html_()
    with pytest.raises(ConfigError, match="needs the columns path and label"):
        asrexp.run(SMALL, table)


def test_an_interrupted_sweep_keeps_its_points(cli, monkeypatch):
    run_experiment, started = sweeping.run_experiment, []

    def interrupted_once(point, *rest):
        started.append(point.experiment.classifier["n_states"])
        if len(started) == 2:
            raise KeyboardInterrupt
        return run_experiment(point, *rest)

    monkeypatch.setattr(sweeping, "run_experiment", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        asrexp.sweep(SMALL, {"classifier.n_states": range(1, 10, 4)})
    assert "2 failed" in repr(asrexp.load(next(Path("runs").glob("sweep-*"))))
    sweep = asrexp.sweep(SMALL, {"classifier.n_states": range(1, 10, 4)})
    assert started == [1, 5, 5, 9] and sweep.points["classifier.n_states"].tolist() == [1, 5, 9]
    assert sweep.best.metrics["accuracy"] == sweep.points.accuracy.max() and "synthetic speech" in sweep._repr_html_()
    assert list(sweep.points) == list(pd.read_csv(sweep.folder / "points.csv"))


@pytest.mark.parametrize(
    ("override", "remedy"),
    [
        ("classifier.n_states=3,5", "asrexp.sweep"),
        ("experiment=hmm_vs_belief", "asrexp.sweep"),
        ({"n_states": 3}, "Did you mean classifier.n_states"),
        ({"seed": object()}, "Give a number"),
        (["seed=1"], "is no override"),
    ],
)
def test_errors_are_exceptions(cli, override, remedy):
    with pytest.raises(ConfigError, match=remedy):
        asrexp.run(override)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_load_opens_the_folders_of_earlier_releases(cli, tmp_path, version):
    shutil.copytree(ROOT / "tests/formats" / version, tmp_path / "old")
    sweep = asrexp.load(next((tmp_path / "old").rglob("sweep.json")).parent)
    assert len(sweep.points) > 1 and "<table" in sweep._repr_html_()
    run = asrexp.load(sweep.best.folder)
    assert len(run.predictions) == run.metrics["n_test"] and "<table" in run._repr_html_()
    with pytest.raises(DataError, match="not the folder of a finished run"):
        asrexp.load(tmp_path)


def test_importing_the_package_loads_no_library():
    program = "import asrexp, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.long
def test_the_notebook(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    cells[-1].source += "\nimport sys; assert not {'mlflow', 'matplotlib.pyplot'} & set(sys.modules)"
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in cells for output in cell.outputs]
    pages = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert "At equal settings" in pages and pages.count("<img") >= 3 and "label='yedi'" in str(outputs)
    assert not [output for output in outputs if output.get("name") == "stderr"]
