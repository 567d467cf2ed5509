import csv
import json
import re

import numpy as np
import pytest
import soundfile
from mlflow import MlflowClient
from numpy.testing import assert_array_equal

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.audio.versions import Version
from asrexp.classifiers import CTCClassifier, ctc
from asrexp.corpus import Source
from asrexp.experiment.features import Extraction
from asrexp.frontend import Frontend, WhisperFrontend

WORDS = ["ab", "c", "bca", "ac", "cb", "ba"]
LONGER = ["acb", "bcab", "caba", "abca", "bac", "cba", "babc", "a", "b"]
SMALL = ["classifier=ctc", "classifier.width=48", "classifier.n_steps=150"]
TINY = ["frontend=whisper", "frontend.model=openai/whisper-tiny"]


def say(text, rng=np.random.default_rng(0)):  # noqa: B008
    """Four frames for each letter. The first feature is the loudness."""
    frames = np.eye(4)[np.repeat([" abc".index(char) for char in f" {text} "], 4)] * [-3, 1, 1, 1]
    return rng.normal(frames, 0.1)


def texts_of(n, length, words=WORDS):
    return [" ".join(text) for text in np.random.default_rng(0).choice(words, (n, length))]


def fitted(texts, **settings):
    return CTCClassifier(**{"width": 32, "n_steps": 80} | settings).fit(
        [say(t, np.random.default_rng(1)) for t in texts], texts
    )


def test_it_spells_and_times_a_word_that_was_never_in_training():
    (decoding,) = fitted(texts_of(40, 3, [*WORDS, *LONGER]), lm_weight=0.1).decode([say("cab abc")])
    assert [word.label for word in decoding.words] == ["cab", "abc"] and 0.5 < decoding.confidence <= 1
    assert [(word.start + word.end) // 2 // 16 for word in decoding.words] == [0, 1]


def test_among_single_words_it_ranks_the_known_ones(data):
    X, y, X_test, y_test = data
    model = CTCClassifier(width=64, n_steps=200).fit(X, y)
    assert model.score(X_test, y_test) > 0.8 and model.predict_proba(X_test).shape == (len(X_test), 11)


def test_the_same_seed_gives_the_same_model_on_any_number_of_threads(monkeypatch):
    weights = []
    for seed, threads in ((0, "1"), (0, "3"), (1, "1")):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        weights.append(fitted(texts_of(12, 3), n_steps=10, random_state=seed).to_arrays()["network.weights"])
    assert_array_equal(weights[0], weights[1])
    assert not np.array_equal(weights[0], weights[2])


def test_the_weight_is_chosen_on_sentences_that_neither_model_has_met(monkeypatch, tmp_path):
    texts, events = list(dict.fromkeys(texts_of(40, 4))), []
    (tmp_path / "more.txt").write_text("\n".join([*texts, "cabca [note] xyz"]))
    count, use, error = CTCClassifier._count, ctc.SpellerTrainer.use, CTCClassifier._error
    monkeypatch.setattr(CTCClassifier, "_count", lambda s, a, b: events.append(("count", {*a, *b})) or count(s, a, b))
    monkeypatch.setattr(ctc.SpellerTrainer, "use", lambda s, clips: events.append(("use", len(clips))) or use(s, clips))
    monkeypatch.setattr(
        CTCClassifier, "_error", lambda s, h, a: events.append(("held", {w for _, w in h})) or error(s, h, a)
    )
    model = fitted(texts * 2, n_steps=20, text=str(tmp_path / "more.txt"))  # twice, as with noisy copies
    (held, *_), (tuning, final), sizes = ([v for k, v in events if k == kind] for kind in ("held", "count", "use"))
    assert (
        len(held) == len(texts) // 10
        and not held & tuning
        and held < final
        and (model.units_.spelling("cabca"),) in tuning
    )
    assert sizes[0] == 2 * (len(texts) - len(held)) and sizes[-1] == 2 * len(texts)
    assert "lm_weight" in model.chosen_ and "xyz" in model.notes_[0]


def test_a_lexicons_phones_are_spelt_and_turned_back_into_words(tmp_path):
    names = dict(zip([*WORDS, "cab"], "one two three four five six new".split()))
    (tmp_path / "lexicon").write_text("".join(f"{name.upper()} {' '.join(word)}\n" for word, name in names.items()))
    texts = texts_of(24, 3)
    model = CTCClassifier(str(tmp_path / "lexicon"), lm_weight=0.1, width=32, n_steps=80)
    model.fit(list(map(say, texts)), [" ".join(map(names.get, text.split())) for text in texts])
    Recognizer(Frontend(), model).save(tmp_path / "model.npz")
    assert Recognizer.load(tmp_path / "model.npz").classifier.predict([say("ab cab c aba")]).tolist() == [
        "one NEW two aba"
    ]


def test_clips_of_minutes_are_trained_on_in_pieces_and_a_text_that_cannot_fit_is_left_out(monkeypatch):
    texts, lengths, loss = texts_of(3, 200), [], ctc.ctc.loss
    monkeypatch.setattr(ctc.ctc, "loss", lambda log_p, graph: lengths.append(len(log_p)) or loss(log_p, graph))
    model = CTCClassifier(width=32, n_steps=80).fit([*map(say, texts), say("c")], [*texts, "ab " * 20])
    assert max(lengths) < 600 and model.predict([say("cab ac")]).tolist() == ["cab ac"]
    assert "cannot fit its sound: “ab ab" in model.notes_[0]


def test_pauses_are_shortened_and_times_stay_those_of_the_recording(said):
    hush = np.random.default_rng(0).normal(0, 1e-4, 40_000)
    frontend = WhisperFrontend("openai/whisper-tiny").for_a_network().settled(8000, True)
    frames, times = frontend.features_and_times(Audio(np.r_[said(1), hush, said(6)].astype("f4"), 8000))
    assert frames.dtype == np.int8 and len(frames) == len(times) < 120  # of 350
    assert not ((times > 1.2) & (times < 5.8)).any() and 0.3 < np.mean(times > 5.8) < 0.7


def test_an_interrupted_encoding_keeps_what_it_had_done(bundled, tmp_path):
    class Interrupted(Frontend):
        thread_safe = False

        def features(self, audio):
            if audio.name == str(bundled.recordings[7].path):
                raise KeyboardInterrupt
            return super().features(audio)

    extraction, version = Extraction(Interrupted(), tmp_path), Version()
    with pytest.raises(KeyboardInterrupt):
        extraction.features(bundled.recordings, [version])
    assert not extraction.lacks(bundled.recordings[:7], version) and extraction.lacks(bundled.recordings[:8], version)


@pytest.fixture
def without_split(sentences, tmp_path):
    with open(tmp_path / "all.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker"], *(row[:3] for row in sentences)])
    return "corpus.path=all.csv"


def test_from_transcripts_to_a_model_of_them_all(cli, experiment, sentences, without_split, tmp_path):
    (tmp_path / "more.txt").write_text("altıbir\n", encoding="utf-8")
    result = cli(without_split, *SMALL, *TINY, "classifier.text=more.txt")
    assert "one split of the speakers" in result.out and result.metrics["cer"] < 0.1
    assert len(result.run.record["trained_on"]["digests"]) == 48 > 3 * result.metrics["n_test"]
    client = MlflowClient(f"sqlite:///{tmp_path}/runs/mlflow.db")
    (entry,) = client.search_runs([client.get_experiment_by_name("asrexp").experiment_id])
    for curve in ("loss", "held_out_error"):
        first, *_, last = sorted(client.get_metric_history(entry.info.run_id, curve), key=lambda point: point.step)
        assert last.value < first.value
    (tmp_path / "more.txt").unlink()
    path, text, *_ = sentences[5]
    samples = soundfile.read(path)[0]
    soundfile.write("paused.wav", np.r_[samples[:8000], np.zeros(24_000), samples[8000:]], 8000)
    for flags in (["--words"], ["--align", f"{text.capitalize()}."], ["--align", re.sub(r" \w+ ", " 7 ", text)]):
        words = json.loads(cli("recognize", result.folder, "paused.wav", *flags, "--json").out)["words"]
        assert [int((word["start"] + word["end"]) / 2) for word in words] == [0, 4, 5]
    evaluated = experiment("evaluate", result.folder, "corpus.path=sentences.csv", "noise.test_snr=30")
    assert evaluated.metrics["cer"] < 0.3 and "count as errors" not in evaluated.out


@pytest.mark.parametrize(
    "key, reason",
    [("adapt=mllr", "Gaussians"), ("reject=0.1", "for single words"), ("frontend.mfcc=true", "frames whole")],
)
def test_a_key_that_makes_no_sense_is_refused_with_the_reason(experiment, without_split, key, reason):
    assert reason in experiment(without_split, *SMALL, *TINY, key, status=2).err


def test_a_classifier_is_advised_by_the_share_of_new_words(experiment, sentences, tmp_path):
    assert (
        "about 0% of the words will be new, so use classifier=phones"
        in experiment("corpus.path=sentences.csv", status=2).err
    )
    rows = [[path, f"{text} yeni{k}"] for k, (path, text, *_) in enumerate(sentences)]
    with open(tmp_path / "new.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text"], *rows])
    assert (
        "about 25% of the words will be new, so use classifier=ctc" in experiment("corpus.path=new.csv", status=2).err
    )


def test_the_two_recognizers_are_compared_on_the_same_tests_and_written_up(experiment, cli, without_split, tmp_path):
    result = experiment(
        "experiment=sentences", without_split, TINY[1], *SMALL[1:], "classifier.n_mix=1", "classifier.lm_weight=1"
    )
    assert "CTC network" in result.out and "phone recognizer" in result.out
    cli("chapter", result.folder, "-o", "chapter")
    assert "Connectionist temporal classification" in (tmp_path / "chapter/chapter.html").read_text(encoding="utf-8")


def test_the_learning_curve_of_sentences_is_over_minutes(experiment, sentences):
    keys = ["classifier=phones", "classifier.n_mix=1", "classifier.lm_weight=10", "classifier.penalty=0"]
    result = experiment("experiment=learning_curve", "corpus.path=sentences.csv", *keys)
    points = list(csv.DictReader((result.folder / "points.csv").open(encoding="utf-8")))
    assert [point["protocol.train_minutes"] for point in points] == ["0.3", "0.5", "1.0", "2.0"]
    assert "Going from 1 to 2 minutes" in " ".join(result.out.split())


def test_a_small_network_learns_real_speech(experiment, corpora, tmp_path):
    """Five minutes of Gronings, a tiny encoder and few steps: far from what the defaults reach, but far from chance."""
    recordings = Source(path=str(corpora / "gronings")).load().recordings[:110]
    with open(tmp_path / "some.csv", "w", encoding="utf-8", newline="") as file:
        rows = [[r.path, r.label, "test" if k % 11 == 0 else "train"] for k, r in enumerate(recordings)]
        csv.writer(file).writerows([["path", "text", "split"], *rows])
    keys = ["classifier=ctc", "classifier.width=128", "classifier.n_steps=200", "classifier.lm_weight=0.5"]
    assert experiment("corpus.path=some.csv", *keys, *TINY).metrics["cer"] < 0.35
