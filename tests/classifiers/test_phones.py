import csv
import json

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from asrexp.acoustic.phone_training import PhoneTrainer
from asrexp.acoustic.phones import PhoneModels
from asrexp.classifiers import PhoneClassifier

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


@pytest.fixture
def sentences(tmp_path, said):
    """Strings of three bundled words, of one second each."""
    rng, names, rows = np.random.default_rng(0), {1: "bir", 6: "altı", 8: "sekiz", 9: "dokuz"}, []
    for k in range(48):
        words = rng.choice(list(names), 3)
        soundfile.write(tmp_path / f"{k}.wav", np.concatenate([said(w, k % 16) for w in words]) * (1 + k / 99), 8000)
        rows.append([f"{k}.wav", " ".join(names[w] for w in words), k % 16, "test" if k % 16 < 3 else "train"])
    with open(tmp_path / "sentences.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker", "split"], *rows])
    return rows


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
    assert "does not know 'yedi'" in cli("recognize", result.folder, path, "--align", "bir yedi", status=1).err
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
