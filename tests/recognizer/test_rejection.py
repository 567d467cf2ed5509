import csv
import json
import re

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.classifiers import HMMClassifier
from asrexp.classifiers.base import Evidence
from asrexp.evaluation import rejection
from asrexp.recognizer import calibration
from asrexp.recognizer.calibration import Calibration, HeldOut, Judged

OPEN = ["reject=0.05", "protocol.unknown_words=3"]


def junk(rate, n=50):
    """Made in other ways than the sounds that the detector learns from."""
    rng = np.random.default_rng(7)
    for k in range(n):
        time = np.arange(round(rate * rng.uniform(0.3, 1.2))) / rate
        white = rng.normal(size=len(time))
        beep, hum = np.sin(2 * np.pi * rng.uniform(300, 3000) * time), signal.sawtooth(2 * np.pi * 50 * time)
        pink = signal.lfilter([0.0499, -0.096, 0.0506, -0.0044], [1, -2.495, 2.0173, -0.5222], white)
        click = np.isin(np.arange(len(time)), rng.integers(len(time), size=3)) * 1.0
        alarm = beep * (signal.square(2 * np.pi * rng.uniform(3, 8) * time) > 0)
        sound = np.pad([beep, white, pink, click, hum, alarm][k % 6], rate // 4 * (k // 6 % 2))
        yield Audio((0.4 * sound / np.abs(sound).max() + rng.normal(0, 3e-4, len(sound))).astype("f4"), rate)


@given(st.integers(1, 9))
def test_variability_is_the_deviation_the_median_deviation_and_the_singular_values(n_frames):
    x = np.random.default_rng(n_frames).normal(size=(n_frames, 3))
    axes = np.r_[np.linalg.svd(x - x.mean(axis=0))[1] / np.sqrt(n_frames), np.zeros(12)][:12]
    expected = np.r_[x.std(axis=0), stats.median_abs_deviation(x), axes]
    assert_allclose(np.exp(calibration.variability([x])[0]) - 0.01, expected, atol=1e-6)


def test_the_regression_is_scikit_learns():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 3))
    x, weights = (x - x.mean(axis=0)) / x.std(axis=0), rng.uniform(0.5, 2, 200)
    y = x @ [2, -1, 0] + 1 + rng.logistic(size=200) > 0
    theirs = LogisticRegression(tol=1e-10).fit(x, y, weights)
    assert_allclose(calibration._logistic(x, y * 1.0, weights), [*theirs.coef_[0], *theirs.intercept_], atol=1e-4)


@given(*[st.lists(st.integers(0, 5), min_size=1)] * 2)
def test_the_area_is_scikit_learns(taught, untaught):
    expected = roc_auc_score([1] * len(taught) + [0] * len(untaught), taught + untaught)
    assert rejection.area_under_curve(taught, untaught) == pytest.approx(expected)


@pytest.mark.parametrize("n", [19, 200])
def test_against_a_known_truth_the_threshold_loses_its_share_and_confidence_is_the_probability(n):
    rng, lost, gaps = np.random.default_rng(0), [], []

    def draw(size):
        word, lead = rng.integers(4, size=size), rng.exponential(8, size)
        return Judged(word, lead, rng.normal(word / 2, 1)), 1 / (1 + np.exp(2 - 2 * np.log1p(lead)))

    for _ in range(200):
        (held, chance), (new, truth) = draw(n), draw(500)
        fitted = Calibration.fit(HeldOut(held, rng.random(n) < chance, np.zeros(n, bool)), 4, 0.05, np.zeros(2))
        lost.append(np.mean(fitted.margins(new, np.zeros((500, 1))) < 0))
        gaps.append(np.abs(fitted.confidence(new) - truth).mean())
    assert np.mean(lost) == pytest.approx(0.05, abs=0.01) and np.mean(gaps) < 0.6 / np.sqrt(n)


def test_changing_test_labels_changes_no_threshold(experiment, bundled, tmp_path):
    models = []
    for shift in (0, 1):
        rows = [
            [r.path, bundled.words[(k + shift * (r.split == "test")) % 11], r.speaker, r.split]
            for k, r in enumerate(bundled.recordings)
        ]
        with open(tmp_path / "m.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["path", "label", "speaker", "split"], *rows])
        result = experiment("corpus.path=m.csv", "reject=0.05")
        assert (result.metrics["accuracy"] > 0.7) != shift
        models.append(vars(Recognizer.load(result.folder).calibration))
    assert len(models[0]["rejection"]) == 2
    for name, array in models[0].items():
        assert_array_equal(array, models[1][name])


def test_calibration_holds_out_whole_speakers():
    labels, speakers = np.tile(list("abc"), 14), np.repeat(np.arange(7), 6)
    folds = calibration.inner_folds(labels, speakers, 0.05)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(42))
    assert not any(set(speakers[train]) & set(speakers[held]) for train, held in folds)


@pytest.mark.parametrize("kind", ["hmm", "belief", "gmm", "dtw", "discrete", "hmmlearn", "phones"])
def test_every_word_classifier_refuses_and_its_saved_model_does_the_same(experiment, kind):
    run = experiment(*OPEN, f"classifier={kind}", "frontend=pretrained", "protocol.train_speakers=9").run
    untaught = [p.predicted == "<unk>" for p in run.predictions if p.label == "<unk>"]
    assert len(untaught) == 24 and run.metrics["untaught_refused"] == pytest.approx(np.mean(untaught))
    assert run.metrics["rejection_auc"] > 0.75 and run.metrics["taught_lost"] < 0.2
    saved = Recognizer.load(run.folder)
    assert len(saved.classifier.classes_) == 8
    for p in run.predictions[:11]:
        assert saved.recognize(p.path) == (p.predicted, pytest.approx(p.confidence, abs=1e-4))


@pytest.mark.parametrize("frontend", ["default", "pretrained"])
def test_sounds_that_are_not_speech_are_refused_in_every_way_of_asking(experiment, cli, said, frontend):
    model = experiment("reject=0.05", f"frontend={frontend}").folder
    assert np.mean([Recognizer.load(model).recognize(sound).label == "<unk>" for sound in junk(8000)]) >= 0.98
    beep = np.pad(0.05 * np.sin(np.arange(3000) * 0.7), 2500) + np.random.default_rng(0).normal(0, 2e-3, 8000)
    soundfile.write("beep.wav", beep, 8000)
    soundfile.write("long.wav", np.r_[said(7), beep], 8000)
    assert cli("recognize", model, "beep.wav").out.split("\t")[1] == "<unk>"
    assert [line.split("\t")[1] for line in cli("recognize", model, "long.wav", "--words").out.splitlines()] == [
        "yedi",
        "<unk>",
    ]
    best = json.loads(cli("recognize", model, "beep.wav", "--json", "--top", "12").out)
    assert best["label"] == "<unk>" and sum(one["confidence"] for one in best["best"][1:]) == pytest.approx(1)


@pytest.mark.drawn
def test_calibration_changes_the_confidence_alone_and_is_drawn(experiment):
    plain, calibrated = experiment("adapt=mllr"), experiment("adapt=mllr", "calibrate=true")
    assert [p.predicted for p in plain.run.predictions] == [p.predicted for p in calibrated.run.predictions]
    assert "calibration_error" not in plain.metrics and 0 < calibrated.metrics["calibration_error"] < 0.1
    assert "Reliability on taught words" in (calibrated.folder / "report.html").read_text(encoding="utf-8")


def test_a_users_own_unk_label_and_words_that_a_saved_model_lacks_count_as_untaught(
    experiment, bundled, make_corpus, tmp_path
):
    rows = [[r.path, "<unk>" if r.label == "on" else r.label, r.speaker, r.split] for r in bundled.recordings]
    with open(tmp_path / "m.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "label", "speaker", "split"], *rows])
    first = experiment("corpus.path=m.csv", "reject=0.1", "frontend=pretrained")
    assert first.metrics["untaught_refused"] > 0.5 and "<unk>" not in Recognizer.load(first.folder).classifier.classes_
    again = experiment("evaluate", first.folder, f"corpus.path={bundled.source}")
    assert again.run.predictions == first.run.predictions and again.run.config["reject"] == 0.1


def test_too_little_data_and_sentences_are_refused_before_training(experiment, make_corpus):
    few = experiment(f"corpus.path={make_corpus()}", "reject=0.05", status=2)
    assert "at least 19 training recordings" in few.err and "7 recordings of each word" in few.err
    root = make_corpus(labels=["a_b", "b_a"], folder="sentences")
    assert (
        "single words"
        in experiment(
            f"corpus.path={root}", "corpus.pattern={text}/*", "classifier=phones", "calibrate=true", status=2
        ).err
    )
    assert "fewer than two" in experiment("protocol.unknown_words=10", status=2).err


def test_the_study_sets_the_two_hmms_side_by_side(experiment):
    out = " ".join(experiment("experiment=unknown_words", "classifier.n_states=3").out.split())
    assert re.search(r"In refusing untaught words, the belief HMM [^:]* the HMM: [-+]?\d", out)
    assert "Untaught refused" in out and "ROC area" in out


@pytest.mark.long
def test_on_recorded_speech(experiment, corpora):
    """One corpus of the three that docs/unknown-words.md gives; benchmarks/rejection.py measures all."""
    keys = ["frontend=pretrained", "reject=0.05", "protocol.unknown_words=0.3", "protocol.folds=3"]
    keys.append("corpus.pattern={label}/{speaker}_NO_{take}")
    figures = experiment(f"corpus.path={corpora / 'arabic-words'}", *keys).metrics
    assert figures["untaught_refused"] >= 0.85
    assert figures["taught_lost"] <= 0.08 and figures["calibration_error"] < 0.03


def test_with_one_training_speaker_the_figure_has_a_caution_and_a_refusal_is_no_word(experiment, tmp_path, again):
    for word, voice, take in np.ndindex(4, 3, 5):
        soundfile.write(tmp_path / f"{word}_v{voice}_{take}.wav", again(word, voice, take), 8000)
    keys = [f"corpus.path={tmp_path}", "reject=0.05", "classifier.n_mix=1", "runs_dir=.runs"]
    run = experiment(*keys, "protocol.train_speakers=1").run
    assert "No training speaker could be held out" in run.notes("caveat")[0]
    assert any(p.predicted == "<unk>" for p in run.predictions) and list(run.metrics["per_word"]) == list("0123")
    assert run.metrics["recall_macro"] == pytest.approx(run.metrics["accuracy"])
    assert not experiment(*keys).run.notes("caveat")


def test_no_runner_up_is_likelier_than_the_answer():
    unsure = Calibration(np.array([0, 0, -1.0]), np.zeros(3), np.zeros(1), np.empty(0), np.empty(0))
    (shares,) = unsure.probabilities(Evidence(np.array([[0.0, -1, -50]]), np.zeros(1)))
    assert shares[0] == pytest.approx(1 / (1 + np.e)) and shares[0] == shares.max()


def test_the_hmms_one_pass_gives_what_its_two_methods_do(data):
    classifier, X = HMMClassifier(4, 2).fit(*data[:2]), data[2]
    scores = classifier.word_scores(X)
    for found, expected in zip(classifier.evidence(X), (scores, classifier.misfit(X, scores))):
        assert_allclose(found, classifier.sharpness * expected)
