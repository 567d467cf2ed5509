import csv
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from asrexp.acoustic.phone_training import PhoneTrainer
from asrexp.acoustic.phones import PhoneModels
from asrexp.audio import takes
from asrexp.classifiers import PhoneClassifier
from asrexp.hmm import inference

SOUNDS = {" ": (0, 0), "a": (12, 0), "b": (12, 9), "c": (12, -9)}


def say(text, rng=np.random.default_rng(0)):  # noqa: B008
    frames = np.repeat([SOUNDS[char] for char in f" {text} "], 8, axis=0)
    return frames + rng.normal(0, 0.5, frames.shape)


def test_a_word_never_recorded_is_recognised_from_its_spelling(tmp_path):
    (tmp_path / "words").write_text("ab\nbca\ncab\nxyz\n")
    words = ["ab", "bca", "ac", "cb"] * 4
    model = PhoneClassifier(n_mix=1, sentences=str(tmp_path / "words")).fit([say(w) for w in words], words)
    assert model.predict([say("cab"), say("ab")]).tolist() == ["cab", "ab"]
    assert "xyz" in model.notes_[0] and "ac, cb" in model.notes_[1]


def test_weights_are_chosen_on_speakers_that_the_tuned_model_has_not_heard(monkeypatch):
    texts = ["ab c", "c ab", "a b", "b c a"] * 6
    X, speakers, seen = [say(text) for text in texts], np.arange(24) // 4, []
    for owner, name, position in (
        (PhoneTrainer, "start", 2),
        (PhoneClassifier, "_tune", 3),
        (PhoneTrainer, "resume", 2),
    ):

        def spy(self, *arguments, method=getattr(owner, name), position=position):  # noqa: B008
            seen.append({speakers[k] for k, x in enumerate(X) if any(x is used for used in arguments[position])})
            return method(self, *arguments)

        monkeypatch.setattr(owner, name, spy)
    model = PhoneClassifier(n_mix=1).fit(X, texts, groups=speakers)
    assert seen == [{0, 1, 2, 3, 4}, {5}, {0, 1, 2, 3, 4, 5}] and set(model.chosen_) == {"lm_weight", "penalty"}
    words, _ = model.align(say("c ab"), "C AB")
    assert_allclose([(word.start, word.end) for word in words], [(8, 16), (24, 40)], atol=2)


def test_from_transcribed_sentences_to_a_decoded_one(experiment, cli, sentences):
    refused = experiment("corpus.path=sentences.csv", status=2)
    assert "classifier=phones" in refused.err
    result = experiment("corpus.path=sentences.csv", "classifier=phones", "classifier.n_mix=4", "adapt=mllr")
    figures = result.metrics
    assert figures["wer"] == sum(figures[k] for k in ("substitutions", "deletions", "insertions")) / 27 < 0.3
    assert "Word error rate" in result.out and "MLLR" in result.out
    path, text, *_ = sentences[5]
    assert cli("recognize", result.folder, path).out.split("\t")[1] == text
    timed = json.loads(cli("recognize", result.folder, path, "--words", "--json").out)["words"]
    assert [(word["label"], int((word["start"] + word["end"]) / 2)) for word in timed] == list(
        zip(text.split(), range(3))
    )
    aligned = [line.split("\t") for line in cli("recognize", result.folder, path, "--align", text).out.splitlines()]
    assert [(float(start), label) for start, _, label in aligned] == [(word["start"], word["label"]) for word in timed]
    first, _, last = text.split()
    for middle in ("7", text.split()[1] + "x"):  # a numeral, and a new word with a letter that was never heard
        found = cli("recognize", result.folder, path, "--align", f"“{first} {middle} {last}.”", "--json")
        assert [int((word["start"] + word["end"]) / 2) for word in json.loads(found.out)["words"]] == [0, 1, 2]
        assert "does not fit" not in found.err
    other = next(row[1] for row in sentences if not set(row[1].split()) & set(text.split()))
    assert "does not fit" in cli("recognize", result.folder, path, "--align", other).err
    assert "too long" in cli("recognize", result.folder, path, "--align", f"{text} " * 30, status=1).err
    cli("recognize", result.folder, path, "--top", "2", status=2)


def test_a_sweep_of_sentences_is_ranked_by_word_errors(experiment, sentences):
    keys = ["corpus.path=sentences.csv", "classifier=phones", "classifier.units=words", "classifier.grammar=loop"]
    result = experiment("-m", *keys, "classifier.n_mix=2", "classifier.lm_weight=10", "classifier.penalty=9000,10")
    best, worst = csv.DictReader((result.folder / "results.csv").open(encoding="utf-8"))
    assert (best["classifier.penalty"], worst["Against the best"]) == ("10", "too few to test")  # three speakers
    assert float(worst["Difference"]) > 20
    assert float(best["Word error rate"][:-1]) < 20 < float(worst["Word error rate"][:-1])


@pytest.mark.unshared
def test_words_missing_from_the_lexicon_stop_the_run_before_training(experiment, sentences, tmp_path):
    (tmp_path / "lexicon.txt").write_text("bir b i r\ndokuz d o k u z\n")
    result = experiment("corpus.path=sentences.csv", "classifier=phones", "classifier.lexicon=lexicon.txt", status=1)
    assert "altı, sekiz" in result.err and not list(tmp_path.glob("runs/.cache/*"))


def test_a_saved_model_keeps_the_names_of_its_units():
    words = ["ab", "bca"] * 6
    arrays = PhoneClassifier(2, 1).fit([say(word) for word in words], words).to_arrays()
    models = PhoneModels.from_arrays(arrays)
    assert len(models.units) == len(models.emissions) > 3 + 3 * 2  # Some are in context.
    assert ["".join(models.units[e] for e in chain) for (chain,) in models.chains] == ["aabb", "bbccaa"]


def boundary_errors(model, text, frames):
    starts = 8 * (1 + np.cumsum([0, *(len(word) + 1 for word in text.split()[:-1])]))
    return np.abs([word.start for word in model.align(frames, text).words] - starts)


def test_the_flat_start_finds_silence_when_the_first_feature_is_not_loudness():
    texts = ["ab c", "c ab", "a b", "b c a", "ba ca"] * 2
    X = [say(text) * [-1, 1] for text in texts]  # Silence now has the highest first feature.
    errors = {}
    for finds in (True, False):
        model = PhoneClassifier(1, 1, False, False, lm_weight=1, penalty=0, find_silence=finds).fit(X, texts)
        errors[finds] = boundary_errors(model, texts[3], X[3]).max()
    assert errors[True] == 0 < errors[False]


def test_long_recordings_are_trained_on_in_pieces(monkeypatch):
    rng, lengths, expectation = np.random.default_rng(1), [], inference.expectation
    texts = [" ".join(rng.choice(["ab", "c", "bca", "ac"], 40)) for _ in range(3)]
    X = [say(text) for text in texts]

    def spy(graph, log_b, bounds, rows):
        lengths.extend(np.diff(bounds))
        return expectation(graph, log_b, bounds, rows)

    monkeypatch.setattr(inference, "expectation", spy)
    model = PhoneClassifier(2, 1, longest=300).fit(X, texts)
    assert max(lengths) < 300 < min(map(len, X)) and boundary_errors(model, texts[0], X[0]).max() <= 2
    assert model.predict([say("c ac ab")]).tolist() == ["c ac ab"]


def test_a_long_file_is_heard_in_parts_and_its_words_keep_their_times(experiment, cli, sentences, monkeypatch):
    model = experiment("corpus.path=sentences.csv", "classifier=phones", "classifier.n_mix=2").folder
    rows = (sentences * 2)[:60]
    soundfile.write("long.wav", np.concatenate([soundfile.read(path)[0] for path, *_ in rows]), 8000)
    monkeypatch.setattr(takes, "PART_MINUTES", 1)
    assert len(list(takes.parts_of_take(Path("long.wav")))) > 1
    said = list(enumerate(" ".join(text for _, text, *_ in rows).split()))  # a word each second
    for flags in (["--words"], ["--align", " ".join(word for _, word in said)]):
        words = json.loads(cli("recognize", model, "long.wav", *flags, "--json").out)["words"]
        heard = {(int((word["start"] + word["end"]) / 2), word["label"]) for word in words}
        assert len(heard & set(said)) >= 0.95 * 180 and len(heard) < 190
