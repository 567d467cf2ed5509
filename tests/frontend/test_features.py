import numpy as np
import pytest
import python_speech_features as reference
from numpy.testing import assert_allclose

from asrexp.audio.reading import Audio
from asrexp.base.errors import ConfigError
from asrexp.frontend import Frontend, mfcc

PLAIN = {"low_hz": 0, "high_hz": 0, "floor_db": None, "n_mfcc": 13}


@pytest.mark.parametrize(
    "ours, theirs",
    [
        ({"window": "rectangular", "n_fft": 512}, {}),
        ({"n_mels": 40, "n_fft": 512, "lifter": 0}, {"nfilt": 40, "ceplifter": 0, "winfunc": np.hamming}),
        (
            {"window": "hann", "low_hz": 150, "high_hz": -300, "preemphasis": 0.5, "hop_ms": 12.5},
            {"winfunc": np.hanning, "lowfreq": 150, "highfreq": 3700, "preemph": 0.5, "winstep": 0.0125, "nfft": 256},
        ),
    ],
)
@pytest.mark.parametrize("n_samples", [150, 200, 7777])
def test_mfcc_equal_python_speech_features(said, ours, theirs, n_samples):
    samples = said(3)[:n_samples].astype(float)
    expected = reference.mfcc(samples, 8000, appendEnergy=False, **theirs)
    assert_allclose(Frontend(sample_rate=8000, **PLAIN | ours).cepstra(samples), expected, rtol=1e-9, atol=1e-9)


def test_librosa_front_end_is_librosas_mfcc(said):
    import librosa

    frontend = Frontend("librosa", 8000, preemphasis=0, window="hann", lifter=0, **PLAIN | {"floor_db": 80})
    samples = said(3).astype(float)
    expected = librosa.feature.mfcc(y=samples, sr=8000, n_mfcc=13, n_fft=256, win_length=200, hop_length=80, n_mels=26)
    assert_allclose(frontend.cepstra(samples), expected.T, atol=1e-8)


@pytest.mark.parametrize("n_frames", [1, 3, 40])
def test_deltas_repeat_the_edge_frames(n_frames):
    x = np.random.default_rng(0).normal(size=(n_frames, 4))
    first = reference.delta(x, 2)
    assert_allclose(mfcc.with_deltas(x, 2), np.hstack([x, first, reference.delta(first, 2)]), atol=1e-12)


def test_the_fft_follows_the_window_at_48_khz():
    samples = np.random.default_rng(0).normal(size=9600)
    expected = reference.mfcc(samples, 48000, nfft=2048, appendEnergy=False, winfunc=np.hamming)
    assert_allclose(Frontend(sample_rate=48000, **PLAIN).cepstra(samples), expected, atol=1e-9)


@pytest.mark.parametrize(
    "settings, key",
    [
        ({"n_mels": 128}, "frontend.n_mels=128 leaves"),
        ({"n_fft": 128}, "frontend.n_fft"),
        ({"n_mfcc": 30}, "frontend.n_mfcc"),
        ({"high_hz": 5000}, "frontend.high_hz"),
        ({"hop_ms": 30}, "frontend.hop_ms"),
    ],
)
def test_impossible_settings_are_refused_by_key(settings, key):
    with pytest.raises(ConfigError, match=key):
        Frontend(sample_rate=8000, **settings)


def test_normalisations(said):
    def statics(normalize, gain=1):
        return Frontend(sample_rate=8000, normalize=normalize, deltas=0).features(Audio(said(1) * gain, 8000))

    assert_allclose(statics("level", 0.01), statics("level"), atol=1e-3)
    assert_allclose(statics("level")[:, 1:], statics("none")[:, 1:])
    assert_allclose(statics("partial").mean(0), statics("level").mean(0) / (1 + len(statics("level")) / 100), atol=1e-3)
    assert_allclose(statics("mean").mean(0), 0, atol=1e-4)
    assert_allclose(statics("mean_variance").std(0), 1, atol=1e-4)


def test_the_rate_follows_the_corpus_up_to_16_khz():
    assert [Frontend().at_rate(rate).sample_rate for rate in (8000, 11025, 44100)] == [8000, 11025, 16000]
    assert Frontend(sample_rate=8000).at_rate(44100).sample_rate == 8000


@pytest.mark.parametrize("normalize", ["partial", "mean_variance"])
def test_a_long_recording_is_normalised_as_its_sentences_would_be(said, normalize):
    """Its speakers differ in level, and one of them has a duller microphone."""
    sentences = [np.concatenate([said(word, voice)[1000:-1000] for word in range(5)]) for voice in range(4)]
    sentences[1], sentences[2] = sentences[1] / 3, np.convolve(sentences[2], [0.5, 0.4], "same")
    whole = Audio(np.concatenate([np.pad(x, (0, 12_000)) for x in sentences]), 8000)
    errors = {}
    for longest in (15, None):
        frontend = Frontend(normalize=normalize, deltas=0, longest_seconds=longest)
        frames, start = frontend.timed_features(whole)
        alone, own_start = frontend.timed_features(Audio(sentences[2], 8000))
        first = round(100 * (2 * 42_000 / 8000 + own_start - start))
        errors[longest] = np.abs((frames[first : first + len(alone)] - alone[: len(frames) - first]).mean(axis=0)).max()
    assert errors[15] < errors[None] / 4
