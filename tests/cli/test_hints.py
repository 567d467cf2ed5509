"""Where a command is not what the user meant, the message says what is."""

import numpy as np
import pytest
import soundfile

from asrexp.audio.reading import Audio
from asrexp.audio.words import word_span

SMALL = ("classifier.n_states=3", "classifier.n_mix=1")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-m classifier.n_states=3, 5, 8 seed=1", "classifier.n_states=3,5,8"),
        ("corpus.path = x", "corpus.path=x"),
        ("check x corpus.segment =true", "corpus.segment=true"),
    ],
)
def test_spaces_in_a_key_are_named(cli, typed, meant):
    assert cli(*typed.split(), status=2).err.strip().endswith(f"has spaces in it. Leave them out: {meant}")


def long_take(path, words, pause=4000):
    path.parent.mkdir(exist_ok=True)
    samples = np.concatenate([np.pad(word, (0, pause)) for word in words])
    soundfile.write(path, samples + np.random.default_rng(0).normal(0, 1e-4, len(samples)), 8000)
    return path


def test_long_takes_are_sent_to_label(experiment, said, tmp_path):
    for voice, name in enumerate(["ona", "jonas", "ruta"]):
        long_take(tmp_path / f"takes/{name}.wav", [said(word, voice) for word in range(10)])
    assert "asrexp label" in experiment("corpus.path=takes", status=1).err


def test_a_take_of_many_words_is_sent_to_words(experiment, cli, said, tmp_path):
    model = experiment(*SMALL, "reject=0.05").folder
    take = long_take(tmp_path / "take.wav", [said(word) for word in range(10)])
    assert "10 words, and is recognised as one. For a line per word, add --words" in cli("recognize", model, take).err
    assert "pause" not in cli("recognize", model, take, "--words").err
    tight = [audio.cut(*word_span(audio)).samples for audio in (Audio(said(word), 8000) for word in range(10))]
    phrases = [np.concatenate(tight[first : first + 3]) for first in range(8)]
    assert "pause" in cli("recognize", model, long_take(tmp_path / "talk.wav", phrases), "--words").err


def test_a_model_from_few_examples_says_so(experiment, cli, bundled):
    sweep = experiment(
        "-m", "protocol=shots", "protocol.shots=1", "protocol.repeats=2", "classifier.n_states=2,3"
    ).folder
    assert "trained on only 11 of the" in cli("recognize", sweep, bundled.recordings[0].path).err
