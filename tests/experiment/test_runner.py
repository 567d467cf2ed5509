import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
import yaml

from asrexp import Recognizer
from asrexp.classifiers import HMMClassifier
from asrexp.evaluation.splits import Protocol
from asrexp.experiment.trial import Trial
from asrexp.report.figures.plots import Figure
from asrexp.store import folder, saving
from asrexp.store.folder import read_run


@pytest.mark.drawn
@pytest.mark.unshared
def test_the_default_run(experiment):
    result = experiment()
    names = "config.yaml confusion.csv confusion.pdf confusion.png methods.md methods.tex metrics.json model.npz"
    names += " details.md details.tex preamble.tex predictions.csv references.bib report.html run.json report.md"
    tables = "by_speaker corpus settings words confused speakers".split()
    tables = [f"{name}.{kind}" for name in tables for kind in ("csv", "md", "tex")]
    assert {path.name for path in result.folder.iterdir()} == {*names.split(), *tables}
    rows = list(csv.DictReader((result.folder / "predictions.csv").open(encoding="utf-8")))
    assert list(rows[0]) == ["path", "speaker", "fold", "label", "predicted", "confidence"]
    assert result.metrics["accuracy"] == np.mean([row["label"] == row["predicted"] for row in rows]) > 0.85
    assert result.metrics["synthetic"] and len(result.metrics["per_speaker"]) == 8
    for text in (result.out, (result.folder / "report.html").read_text(encoding="utf-8")):
        assert "synthetic speech" in text and "not heard in training" in text
    assert "sıfır" in text and len(result.out.splitlines()) < 12
    recognizer = Recognizer.load(result.folder)
    assert [recognizer.recognize(row["path"]).label for row in rows] == [row["predicted"] for row in rows]


def test_the_saved_config_gives_the_same_predictions(experiment):
    first = experiment("classifier=gmm", "classifier.n_mix=2", "protocol=kfold", "protocol.folds=2", "seed=3")
    assert experiment("--config-path", first.folder).run.predictions == first.run.predictions
    assert experiment("--config-path", first.folder, "seed=4").run.predictions != first.run.predictions


@pytest.mark.parametrize(
    "keys",
    [
        ["protocol=speakers"],
        ["protocol=kfold", "noise.train=true", "noise.test_snr=5"],
        ["protocol=speakers", "perturb_speed=true"],
    ],
)
def test_no_fit_sees_its_test_data_and_the_saved_model_sees_all(experiment, make_corpus, monkeypatch, keys):
    fits, tests = [], []
    fit, decide = HMMClassifier.fit, HMMClassifier.decide
    monkeypatch.setattr(
        HMMClassifier, "fit", lambda self, X, y: fits.append({x.tobytes() for x in X}) or fit(self, X, y)
    )
    monkeypatch.setattr(HMMClassifier, "decide", lambda s, X: tests.append({x.tobytes() for x in X}) or decide(s, X))
    experiment(f"corpus.path={make_corpus('{label}_{speaker}_0.wav')}", *keys)
    copies = 3 if len(keys) > 1 else 1
    assert len(fits) == len(tests) + 1 and len(fits[-1]) == 12 * copies
    for trained, tested in zip(fits, tests):
        assert not trained & tested and len(trained) == copies * (12 - len(tested))
    # Each recording, with its noisy copies, is missing from exactly one fit.
    assert all(sum(x not in trained for trained in fits) == 1 for x in fits[-1])


def test_adaptation_is_named_and_training_does_not_depend_on_the_test_recordings(experiment):
    for adapt, name in (("mllr", "unsupervised MLLR"), ("normalize", "per-speaker normalisation")):
        clean, noisy = (experiment(f"adapt={adapt}", f"noise.test_snr={snr}") for snr in ("null", 0))
        assert name in clean.out and clean.metrics["accuracy"] > 0.9
        means = [Recognizer.load(result.folder).classifier.emissions_.means for result in (clean, noisy)]
        assert np.array_equal(*means) and clean.run.predictions != noisy.run.predictions
    assert clean.run.predictions != experiment().run.predictions


def test_the_run_says_what_it_had_to_change(experiment):
    result = experiment("classifier.n_states=40", "classifier.n_mix=5", "classifier.n_iter=1")
    assert len(result.run.predictions) == 88
    for note in ("too short for 40 states had frames repeated", "reached the iteration cap"):
        assert note in result.err and note in "".join(result.run.record["notes"])


@pytest.mark.unshared
def test_an_interrupted_run_leaves_nothing_that_looks_finished(experiment, monkeypatch, tmp_path):
    def interrupt(path, value):
        assert not any(map(folder.is_run, (tmp_path / "runs").iterdir()))
        raise KeyboardInterrupt

    monkeypatch.setattr(saving, "write_json", interrupt)
    experiment(status=130)
    assert [path.name for path in (tmp_path / "runs").iterdir()] == [".cache"]


def test_labels_stay_text(experiment, make_corpus):
    labels = ["yes", "no", "on", "off", "07", "NA", "null", "=1+1", "'=x", "-"]
    result = experiment(f"corpus.path={make_corpus(labels=labels, voices=2)}", "protocol.folds=2")
    assert {p.label for p in result.run.predictions} == set(result.metrics["per_word"]) == set(labels)
    assert set(Recognizer.load(result.folder).classifier.classes_) == set(labels)
    assert ",'=1+1," in (result.folder / "predictions.csv").read_text()


def test_a_changed_recording_is_not_served_from_the_cache(experiment, make_corpus):
    corpus = make_corpus("{split}/{label}/{speaker}.wav")
    before = experiment(f"corpus.path={corpus}").run.predictions
    shutil.move(corpus / "test/bir/s3.wav", corpus / "kept")
    shutil.move(corpus / "test/iki/s3.wav", corpus / "test/bir/s3.wav")
    shutil.move(corpus / "kept", corpus / "test/iki/s3.wav")
    after = experiment(f"corpus.path={corpus}").run.predictions
    assert [p.predicted for p in after[:2]] == [p.predicted for p in before[1::-1]] == ["iki", "bir"]


def test_cfg_prints_the_config_and_runs_nothing(cli, tmp_path):
    assert yaml.safe_load(cli("--cfg", "classifier.n_mix=2").out)["classifier"]["n_mix"] == 2
    assert not list(tmp_path.iterdir())


def test_a_newer_or_damaged_run_folder_gets_a_message(experiment, cli):
    run = experiment().folder
    (run / "predictions.csv").write_text("path,label\n")
    assert "damaged" in cli("report", run, status=1).err
    (run / "run.json").write_text(json.dumps({"format_version": 99}))
    assert "newer asrexp" in cli("report", run, status=1).err


def test_the_projection_is_fitted_without_the_test_recordings(experiment, make_corpus, said):
    corpus = make_corpus("{split}/{label}/{take}.wav")
    before = experiment(f"corpus.path={corpus}", "frontend=pretrained")
    soundfile.write(corpus / "test/bir/3.wav", said(9, 9), 8000)
    after = experiment(f"corpus.path={corpus}", "frontend=pretrained")
    first, second = (Recognizer.load(result.folder).projection for result in (before, after))
    assert np.array_equal(first.matrix, second.matrix) and before.run.predictions != after.run.predictions


def test_pretrained_features_are_credited_and_mfcc_ends_with_a_tip(experiment, make_corpus):
    corpus = f"corpus.path={make_corpus()}"
    assert "frontend=whisper" in experiment(corpus).err.splitlines()[-1] and "Tip" not in experiment().err
    for result in (experiment(corpus, "frontend=pretrained"), experiment(corpus, "-m", "frontend=default,pretrained")):
        assert "Tip" not in result.err
        page = (result.folder / "report.html").read_text(encoding="utf-8")
        assert "a network trained on other speech" in page and "Kilgour" in page


class PlainEstimator:
    def fit(self, X, y, groups):
        assert len(set(groups)) == 20
        self.means, self.labels = np.array([x.mean(axis=0) for x in X]), np.array(y)

    def predict(self, X):
        return self.labels[[np.linalg.norm(self.means - x.mean(axis=0), axis=1).argmin() for x in X]]


def test_anything_with_fit_and_predict_is_a_classifier(experiment):
    result = experiment(f"classifier._target_={__name__}.PlainEstimator", "frontend=pretrained")
    assert result.metrics["accuracy"] > 0.8 and "No model was saved" in result.err
    assert {p.confidence for p in result.run.predictions} == {1}


def test_a_run_prepares_once_and_builds_its_report_once(experiment, monkeypatch):
    calls, plan, document = [], Protocol.plan, saving.run_document
    monkeypatch.setattr(Protocol, "plan", lambda *arguments: calls.append("plan") or plan(*arguments))
    monkeypatch.setattr(saving, "run_document", lambda *given: calls.append("report") or document(*given))
    experiment()
    assert calls == ["plan", "report"]


@pytest.mark.parametrize(
    "keys",
    [
        ["frontend=pretrained", "reject=0.1", "adapt=normalize"],
        ["classifier=belief", "calibrate=true", "noise.train=true", "tone=true", "adapt=normalize"],
        ["classifier=discrete", "perturb_speed=true"],
        ["frontend=whisper", "frontend.model=openai/whisper-tiny", "protocol.train_speakers=2", "protocol=speakers"],
    ],
)
def test_replacing_a_folds_test_audio_changes_nothing_fitted_for_it(experiment, make_corpus, said, monkeypatch, keys):
    corpus = make_corpus("{label}_{speaker}_1.wav", voices=6)
    fit, fitted = Trial.fit, []

    def fit_and_keep(*arguments):
        recognizer, how = fit(*arguments)
        recognizer.save("fold.npz")
        with np.load("fold.npz") as arrays:
            fitted.append({name: array.tobytes() for name, array in arrays.items()})
        return recognizer, how

    monkeypatch.setattr(Trial, "fit", fit_and_keep)
    keys = [f"corpus.path={corpus}", "corpus.pattern={label}_{speaker}_{take}", "protocol.folds=3", *keys]
    tested = {p.path for p in experiment(*keys).run.predictions if p.fold == 0}
    for k, path in enumerate(sorted(tested)):
        soundfile.write(path, said(4 + k, 20), 8000)
    experiment(*keys)
    before, after = fitted[: len(fitted) // 2], fitted[len(fitted) // 2 :]
    assert before[0] == after[0]
    assert before[1:] != after[1:]
    assert ("steps.calibration.rejection" in before[0]) == bool({"reject=0.1", "calibrate=true"} & set(keys))
    assert ("steps.few_examples.attraction" in before[0]) == ("frontend=whisper" in keys)


def test_a_report_that_fails_loses_nothing_and_can_be_made_again(experiment, cli, monkeypatch, tmp_path):
    with monkeypatch.context() as broken:
        broken.setattr(Figure, "_rendered", lambda *_: 1 / 0)
        result = experiment("classifier.n_mix=1")
    (folder,) = tmp_path.glob("runs/2*")
    assert "ZeroDivisionError" in result.err and "asrexp report" in result.err and "Accuracy: " in result.out
    first = read_run(folder).predictions[0]
    assert Recognizer.load(folder).recognize(first.path).label == first.predicted
    assert not (folder / "report.html").exists()
    assert cli("report", folder).folder == folder and (folder / "report.html").exists()
