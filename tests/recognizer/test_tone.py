"""Tones on synthetic vowels, whose timbre says nothing of the tone."""

import itertools

import numpy as np
import pytest
import soundfile
from scipy import signal

from asrexp import Recognizer
from asrexp.language.tones import Spelling, differing_in_tone, spelling_of, spellings_of
from asrexp.recognizer.tone import _shared_means

FORMANTS = {"a": (800, 1200), "i": (300, 2300)}
CONTOURS = {"1": (3, 3), "2": (-2, 3), "3": (-3, -3), "4": (3, -3)}  # semitones; 1 and 3 are level
PATTERN = "corpus.pattern={speaker}/{label}"


def synthetic_word(label, speaker):
    rng, parts = np.random.default_rng([speaker, *label.encode()]), [np.zeros(800)]
    for vowel, tone in zip(label[::2], label[1::2]):
        semitones = np.linspace(*CONTOURS[tone], rng.integers(1800, 2600)) + rng.normal(0, 0.4)
        source = signal.sawtooth(2 * np.pi * np.cumsum(100 * 1.15**speaker * 2 ** (semitones / 12)) / 8000)
        sound = sum(signal.lfilter(*signal.iirpeak(formant, 4, 8000), source) for formant in FORMANTS[vowel])
        parts += [sound * signal.windows.tukey(len(sound), 0.2), np.zeros(400)]
    return np.concatenate(parts) / 4 + rng.normal(0, 1e-4, sum(map(len, parts)))


@pytest.fixture
def tonal(tmp_path):
    def write(labels=("a1", "a2", "a3", "a4", "i1", "i2", "i3", "i4"), spelt=str):
        for label, speaker in itertools.product(labels, range(6)):
            (tmp_path / f"c/s{speaker}").mkdir(parents=True, exist_ok=True)
            soundfile.write(tmp_path / f"c/s{speaker}/{spelt(label)}.wav", synthetic_word(label, speaker), 8000)
        return ["corpus.path=c", PATTERN, "protocol.folds=2", "frontend.n_mfcc=4"]

    return write


@pytest.mark.parametrize(
    "label, syllables, tones",
    [
        ("ma1", "ma", "1"),
        ("ma⁵⁵", "ma", "⁵⁵"),
        ("ma˨˩˦", "ma", "˨˩˦"),
        ("mǎ", "ma", "ˇ"),
        ("ǹnún", "nnun", "` ´"),
        ("ọkọ̀", "ọkọ", "– `"),
        ("üç", "üç", "–"),
        ("07", "07", ""),
    ],
)
def test_tones_are_read_from_the_spelling(label, syllables, tones):
    assert spelling_of(label) == (syllables, tuple(tones.split()))


def test_accents_that_are_not_tones_pair_no_words():
    assert not differing_in_tone(spellings_of(["üç", "uc", "été", "zéro", "7", "17"]))


def test_the_leave_one_out_errors_are_those_of_refitting():
    rng, words = np.random.default_rng(0), [Spelling(s, (t,)) for s in "ab" for t in "12"]
    contours, codes = rng.normal(size=(9, 2)), np.arange(9) % 4
    errors = _shared_means(contours, codes, words, 4, 0.2)[1]
    for k in range(9):
        means = _shared_means(np.delete(contours, k, 0), np.delete(codes, k), words, 4, 0.2)[0]
        assert errors[k] == pytest.approx(contours[k] - means[codes[k]])


def test_level_tones_need_the_speakers_range_and_the_report_shows_it(experiment, tonal, cli):
    keys = tonal()
    plain, shapes = experiment(*keys), experiment(*keys, "tone=true")
    ranged = experiment(*keys, "tone=true", "adapt=normalize")
    assert "tone=true" in plain.err and "tone=true" not in shapes.err
    assert plain.metrics["accuracy"] < shapes.metrics["accuracy"] < ranged.metrics["accuracy"] > 0.95
    assert ranged.metrics["syllable_accuracy"] >= ranged.metrics["tone_accuracy"] > 0.95
    assert "pitch range" in ranged.out and "interquartile" in (ranged.folder / "details.md").read_text("utf-8")
    lines = cli("recognize", ranged.folder, "c/s2", "--adapt").out.splitlines()
    assert [line.split("\t")[1] for line in lines] == ["a1", "a2", "a3", "a4", "i1", "i2", "i3", "i4"]


@pytest.mark.drawn
def test_words_of_two_syllables_from_one_example_with_their_tones_in_a_table(experiment, tonal, tmp_path):
    labels = [f"{a}{s}{b}{t}" for a, b in ("ai", "ia") for s in "13" for t in "13"]
    keys = tonal(labels, lambda label: f"w{'abcdefgh'[labels.index(label)]}")[:2]
    rows = [f"w{name},{label[1]} {label[3]},{label[::2]}" for name, label in zip("abcdefgh", labels)]
    (tmp_path / "t.csv").write_text("\n".join(["label,tones,syllables", *rows]))
    result = experiment(
        *keys, "tone=true", "tone_table=t.csv", "adapt=normalize", "protocol=holdout", "protocol.speakers=1"
    )
    assert result.metrics["tone_accuracy"] > 0.9
    assert all((result.folder / f"tone_{name}.pdf").stat().st_size for name in ("contours", "confusion"))
    assert "and the syllables in" in result.out


def test_syllables_get_no_figure_unless_some_words_share_them(experiment, tonal):
    printed = experiment(*tonal(["a2", "i4"])[:2], "tone=true", "protocol=holdout", "protocol.speakers=4").out
    assert "No two words are known to differ only in tone" in printed and "the syllables in" not in printed


@pytest.mark.parametrize("kind", ["hmm", "belief", "gmm", "dtw", "discrete", "hmmlearn", "phones"])
def test_every_classifier_gains_and_its_saved_model_does_as_the_tested_one(experiment, tonal, kind):
    keys = [*tonal(["a2", "a4", "i2", "i4"])[:2], "protocol=holdout", "protocol.speakers=4", "reject=0.1"]
    run = experiment(*keys, "tone=true", f"classifier={kind}").run
    saved = Recognizer.load(run.folder)
    assert all(p.predicted in (p.label, "<unk>") for p in run.predictions)
    for p in run.predictions:
        assert saved.recognize(p.path) == (p.predicted, pytest.approx(p.confidence, abs=1e-3))


def test_where_pitch_does_not_help_its_weight_is_nothing(experiment):
    plain, toned = (experiment("classifier.n_mix=1", f"tone={tone}") for tone in ("false", "true"))
    assert not Recognizer.load(toned.folder).tone.weights.any()
    assert [p.predicted for p in plain.run.predictions] == [p.predicted for p in toned.run.predictions]
