import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy import signal

from asrexp.audio.noise import with_noise
from asrexp.audio.reading import Audio, read_audio
from asrexp.audio.spectra import yule_walker
from asrexp.audio.words import find_words, speech_span, word_span
from asrexp.base.errors import DataError

RATE = 8000


def take(*words, seconds=5, noise=0.003, rate=RATE):
    """Vowel-like tones at the given (start, end) times, over a low rumble."""
    time = np.arange(round(seconds * rate)) / rate
    hum = signal.lfilter([0.45], [1, -0.9], np.random.default_rng(0).normal(0, 1, len(time))) * noise
    return hum + sum(0.3 * np.sin(2 * np.pi * 220 * time) * (start <= time) * (time < end) for start, end in words)


@pytest.mark.parametrize("noise", [0, 0.003, 0.05])
@pytest.mark.parametrize("rate", [8000, 22050])
def test_words_and_trimming_follow_the_noise_floor(noise, rate):
    words = [(0.5, 0.9), (2, 2.3), (3.5, 4.2)]
    audio = Audio(take(*words, noise=noise, rate=rate) + 0.1, rate)
    assert_allclose(find_words(audio), words, atol=0.09)
    start, end = speech_span(Audio(take((0.5, 0.9), seconds=1.5, noise=noise, rate=rate), rate))
    assert 0.3 < start <= 0.5 and 0.9 <= end < 1.1


def test_a_drifting_floor_does_not_join_words():
    samples = take(noise=0.003, seconds=12) * np.logspace(0, 1, 12 * RATE) + take(
        (1, 1.4), (9, 9.4), (11, 11.4), seconds=12, noise=0
    )
    assert len(find_words(Audio(samples, RATE))) == 3


def test_a_quiet_fricative_stays_attached_and_a_click_is_no_word():
    samples = take((1, 1.4))
    samples[int(0.8 * RATE) : RATE] += np.diff(np.random.default_rng(1).normal(0, 0.0021, 1601))
    samples[3 * RATE : 3 * RATE + 80] += np.tile([0.6, -0.6], 40)
    assert_allclose(find_words(Audio(samples, RATE)), [(0.8, 1.4)], atol=0.07)
    assert find_words(Audio(take(), RATE)) == []


def test_a_known_count_splits_joins_or_refuses():
    hurried = Audio(take((1, 1.3), (1.45, 1.8), (3, 3.4)), RATE)
    assert [len(find_words(hurried, count)) for count in (None, 3)] == [2, 3]
    halting = Audio(take((0.3, 0.5), (0.85, 1), (2.2, 2.6), (4, 4.4)), RATE)
    assert_allclose(find_words(halting, 3)[0], (0.3, 1), atol=0.07)
    with pytest.raises(DataError, match="found 3 of 5 words"):
        find_words(hurried, 5)


def test_the_command_prints_labels_and_writes_clips_without_overwriting(cli, tmp_path):
    soundfile.write("take.wav", take((1, 1.4), (3, 3.5)), RATE)
    for _ in range(2):
        result = cli("segment", "take.wav", "--clips", "out", "--label", "üç", "-n", "2")
    lines = [line.split("\t") for line in result.out.splitlines()]
    assert_allclose([[float(a), float(b)] for a, b, _ in lines], [(1, 1.4), (3, 3.5)], atol=0.07)
    assert lines[0][2] == "üç" and len(list(tmp_path.glob("out/üç_*.wav"))) == 4


def test_the_lithuanian_takes(cli, corpora):
    n_labelled = n_once = n_found = 0
    for path in (corpora / "lithuanian-takes").glob("*.flac"):
        labelled = np.loadtxt(path.with_suffix(".txt"))
        found = np.loadtxt(cli("segment", path).out.splitlines())
        overlap = np.minimum(labelled[:, [1]], found[:, 1]) > np.maximum(labelled[:, [0]], found[:, 0])
        n_once += np.sum((overlap.sum(axis=1) == 1) & (overlap @ (overlap.sum(axis=0) == 1)))
        n_labelled, n_found = n_labelled + len(labelled), n_found + len(found)
    assert n_once >= 0.97 * n_labelled > 100 and n_found - n_once < 0.03 * n_labelled


def test_yule_walker_recovers_an_autoregressive_process():
    denominator = np.poly([0.95 * np.exp(0.6j), 0.95 * np.exp(-0.6j), 0.9 * np.exp(2j), 0.9 * np.exp(-2j)]).real
    samples = signal.lfilter([1], denominator, np.random.default_rng(0).normal(0, 0.5, 200_000))
    hertz, power = yule_walker(Audio(samples, RATE))
    assert_allclose(power, 2 * 0.25 / RATE * np.abs(signal.freqz(1, denominator, hertz, fs=RATE)[1]) ** 2, rtol=0.08)


@pytest.mark.parametrize("kind", ["white", "pink", Audio(np.sin(np.arange(999.0)), 16000)])
@pytest.mark.parametrize("seconds", [1, 5])
def test_the_snr_is_against_the_speech_however_long_the_silence(kind, seconds):
    clean = take((0.2, 0.8), seconds=seconds, noise=0)
    added = with_noise(Audio(clean, RATE), kind, np.random.default_rng(0)).at(10).samples - clean
    assert 10 * np.log10(0.3**2 / 2 / added.var()) == pytest.approx(10, abs=0.3)
    if kind == "pink":
        hertz, power = signal.welch(added, RATE)
        assert np.polyfit(np.log(hertz[4:-1]), np.log(power[4:-1]), 1)[0] == pytest.approx(-1, abs=0.1)


def with_noisy_margins(audio, seed):
    """Up to 1.5 s more on each side, and throughout a noise that drifts between 32 and 50 dB below the word."""
    rng = np.random.default_rng(seed)
    samples = np.pad(audio.samples, (rng.uniform(0.3, [1.2, 1.5]) * audio.rate).astype(int))
    decibels = np.interp(np.arange(len(samples)), np.linspace(0, len(samples), 14), rng.uniform(-50, -32, 14))
    noise = np.convolve(rng.normal(size=len(samples)), np.ones(6) / 6**0.5, "same") * 10 ** (decibels / 20)
    loudest = np.sqrt(np.convolve(samples**2, np.ones(320) / 320).max())
    return Audio((samples + loudest * noise).astype("f4"), audio.rate)


@pytest.mark.parametrize("word", range(11))
def test_faint_noisy_margins_are_trimmed(said, word):
    clip = Audio(said(word), 8000)
    clean = clip.cut(*word_span(clip))
    assert np.ptp(word_span(with_noisy_margins(clean, word))) == pytest.approx(clean.seconds, abs=0.23)


@pytest.mark.parametrize("silence", ["codec", "fade", "gate"])
def test_silence_that_is_not_the_rooms_does_not_set_the_floor(corpora, tmp_path, silence):
    take = read_audio(corpora / "lithuanian-takes/03.flac")
    spans, samples = np.array(find_words(take)), take.samples
    seconds = np.arange(len(samples)) / take.rate
    if silence == "codec":
        samples, spans = np.r_[np.zeros(round(1.5 * take.rate)), samples], spans + 1.5
    elif silence == "fade":
        samples = samples * np.minimum(seconds / spans[0, 0], 1) ** 2
    else:
        samples = samples * np.any([(seconds > start - 0.15) & (seconds < end + 0.25) for start, end in spans], axis=0)
    soundfile.write(tmp_path / "take.mp3", samples, take.rate)
    found = np.array(find_words(read_audio(tmp_path / "take.mp3")))
    assert found.mean(axis=1) == pytest.approx(spans.mean(axis=1), abs=0.2)
