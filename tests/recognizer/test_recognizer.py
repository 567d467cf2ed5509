import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from asrexp import Recognizer, classifiers
from asrexp.base.errors import DataError
from asrexp.corpus.source import BUNDLED
from asrexp.frontend import Frontend, weights

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize("name", sorted(set(classifiers.__all__) - {"SequenceClassifier", "CTCClassifier"}))
def test_every_classifier_round_trips(name, data, tmp_path):
    X, y, X_test, _ = data
    saved = Recognizer(Frontend(sample_rate=8000), getattr(classifiers, name)().fit(X[:44], y[:44]), 4000.0, True)
    saved.save(tmp_path / "model.npz")
    loaded = Recognizer.load(tmp_path)
    assert (loaded.frontend, loaded.bandwidth, loaded.synthetic) == (saved.frontend, 4000, True)
    assert_array_equal(loaded.classifier.predict_proba(X_test), saved.classifier.predict_proba(X_test))


@pytest.mark.parametrize("model", sorted(FORMATS.glob("*/*.npz")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_models_of_every_format_version_give_their_results(model):
    expected = json.loads((model.parent / "expected.json").read_text(encoding="utf-8"))[model.stem]
    for name, (label, confidence) in expected.items():
        assert Recognizer.load(model).recognize(BUNDLED / "test" / name) == (label, pytest.approx(confidence, abs=1e-4))


@pytest.mark.parametrize("sweep", sorted(FORMATS.glob("*/sweep")), ids=lambda path: path.parent.name)
def test_run_folders_of_every_format_version_open(cli, experiment, sweep):
    assert "Against the best" in cli("report", sweep, "-o", "out").out
    assert experiment("--config-path", next(sweep.glob("01-*"))).run.config["classifier"]["n_states"] == 2


def rewritten(tmp_path, header=None, **arrays):
    stored = dict(np.load(FORMATS / "v1/hmm.npz"))
    stored["header"] = np.array(json.dumps(json.loads(str(stored["header"])) | (header or {})))
    np.savez(tmp_path / "m.npz", **stored | arrays)
    return tmp_path / "m.npz"


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_loading_runs_no_code_and_imports_nothing_that_the_file_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DataError, match="damaged"):
        Recognizer.load(rewritten(tmp_path, extra=np.array([Trap()])))
    with pytest.raises(DataError, match="needs the classifier this.Thing"):
        Recognizer.load(rewritten(tmp_path, {"classifier": "this.Thing"}))
    assert not (tmp_path / "sprung").exists() and "this" not in sys.modules


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_damaged_or_newer_file_gets_a_message(tmp_path):
    with pytest.raises(DataError, match="newer asrexp"):
        Recognizer.load(rewritten(tmp_path, {"format_version": 99}))
    stored = np.load(FORMATS / "v1/hmm.npz")
    for name, change in (("graph.target", 99), ("graph.emission", 99), ("emissions.means", np.nan)):
        with pytest.raises(DataError, match="damaged"):
            Recognizer.load(rewritten(tmp_path, **{name: stored[name] + change}))
    content = (FORMATS / "v1/hmm.npz").read_bytes()
    for damaged in (b"", content[:999], content[:300] + b"flip" + content[304:]):
        (tmp_path / "m.npz").write_bytes(damaged)
        with pytest.raises(DataError, match="m.npz: is damaged"):
            Recognizer.load(tmp_path / "m.npz")


@pytest.mark.parametrize("method, code", [("mkdir", errno.EROFS), ("write_text", errno.ENOSPC)])
def test_a_read_only_or_full_disk_gets_a_message_and_harms_no_earlier_run(
    experiment, tmp_path, monkeypatch, method, code
):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    experiment()
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    monkeypatch.setattr(Path, method, refuse)
    result = experiment(status=1)
    assert os.strerror(code) in result.err and "runs_dir" in result.err
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}


SAME_PREDICTIONS = """
import csv, sys
from asrexp import Recognizer

def refuse(event, _):
    if event.startswith("socket."):
        raise SystemExit(event)

sys.addaudithook(refuse)
for folder in sys.argv[1:]:
    recognizer = Recognizer.load(folder)
    for row in csv.DictReader(open(f"{folder}/predictions.csv", encoding="utf-8")):
        label, confidence = recognizer.recognize(row["path"])
        assert label == row["predicted"] and abs(confidence - float(row["confidence"])) < 1e-5, (folder, row)
    print(type(recognizer.classifier).__name__)
assert "onnxruntime" not in sys.modules
"""


def test_a_pretrained_model_of_each_classifier_gives_its_runs_predictions_in_a_new_process(experiment, make_corpus):
    kinds = "classifier=hmm,belief,hmmlearn,gmm,dtw,discrete,phones,svm,mlp"
    result = experiment("-m", kinds, "frontend=pretrained", f"corpus.path={make_corpus('{split}/{label}/{take}.wav')}")
    command = [sys.executable, "-c", SAME_PREDICTIONS, *result.folder.glob("0*")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert set(done.stdout.split()) == set(classifiers.__all__) - {"SequenceClassifier", "CTCClassifier"}, done.stderr
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("adapt", ["normalize", "mllr"])
def test_the_saved_model_adapts_as_the_tested_one_did(experiment, adapt):
    run = experiment("frontend=pretrained", f"adapt={adapt}", "classifier.n_states=2", "classifier.n_mix=1").run
    own = [p for p in run.predictions if p.speaker == "m21"]
    saved = Recognizer.load(run.folder)
    adapted = saved.adapted([p.path for p in own])
    expected = [(p.predicted, pytest.approx(p.confidence, abs=1e-6)) for p in own]
    assert [adapted.recognize(p.path) for p in own] == expected != [saved.recognize(p.path) for p in own]


def test_a_model_names_its_weights_and_refuses_others(tmp_path, monkeypatch):
    stored = dict(np.load(FORMATS / "v2/pretrained.npz"))
    assert weights.SHA256 in str(stored["header"]) and sum(array.size for array in stored.values()) < 20_000
    stored["header"] = np.array(str(stored["header"]).replace(weights.SHA256, "0123"))
    np.savez(tmp_path / "m.npz", **stored)
    with pytest.raises(DataError, match="trained on the weights .*0123, and those here are .*train it again"):
        Recognizer.load(tmp_path / "m.npz")
    (tmp_path / "other.onnx").write_bytes(weights.weights_file().read_bytes()[:-1])
    monkeypatch.setattr(weights, "weights_file", lambda: tmp_path / "other.onnx")
    weights.convolutions.cache_clear()
    with pytest.raises(DataError, match="other.onnx: holds other weights.*pip install"):
        Recognizer.load(FORMATS / "v2/pretrained.npz")
