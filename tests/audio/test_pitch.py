import librosa
import numpy as np
import pytest
from scipy import signal

from asrexp.audio import Audio, read_audio
from asrexp.audio.pitch import contour, pitch_track
from asrexp.frontend.pitch import PitchContour


def voice(hertz, rate=16000):
    """Harmonics that follow the given pitch for each sample."""
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    return sum(np.sin(k * phase) / k * (k * hertz < 3500) for k in range(1, 25)).astype("f4")


@pytest.mark.parametrize("low, high", [(70, 140), (220, 150), (350, 600)])
@pytest.mark.parametrize("telephone", [False, True])
def test_a_glide_is_followed(low, high, telephone):
    hertz = np.geomspace(low, high, 8000)
    samples = voice(hertz) + np.random.default_rng(0).normal(0, 0.05, 8000)
    if telephone:
        samples = signal.sosfilt(signal.butter(6, [300, 3400], "bandpass", fs=16000, output="sos"), samples)
    errors = (pitch_track(Audio(samples, 16000)) - 12 * np.log2(hertz[80::160]))[3:-3]
    assert np.abs(errors).max() < 0.3


def test_creak_an_octave_below_is_mended_and_noise_has_no_pitch():
    hertz = np.r_[np.full(4000, 200.0), np.full(2000, 97.0)]
    assert np.ptp(contour(Audio(voice(hertz) * np.where(hertz < 99, 0.5, 1), 16000), 8)) < 1
    assert not contour(Audio(np.random.default_rng(0).normal(size=8000), 16000), 8).any()


@pytest.mark.long
def test_on_recorded_speech_it_agrees_with_pyin(corpora):
    errors = []
    for path in sorted((corpora / "mandarin-tones").rglob("*.flac"))[::13]:
        audio = read_audio(path).resampled(16000)
        ours = pitch_track(audio)
        theirs = librosa.pyin(audio.samples[80:], fmin=55, fmax=700, sr=16000, frame_length=800, hop_length=160)[0]
        errors += list(ours - 12 * np.log2(theirs[: len(ours)]))
    errors = np.abs(errors)[~np.isnan(errors)]
    assert len(errors) > 800 and np.mean(errors < 1) > 0.93, (len(errors), np.mean(errors < 1))


@pytest.mark.parametrize("mains", [50, 60, 59.8])
def test_the_hum_of_the_mains_is_not_followed(mains):
    seconds = np.arange(24000) / 16000
    hertz = 170 * 2 ** (np.clip(seconds - 0.5, 0, 0.5) * 8 / 12)
    voice = sum(np.sin(2 * np.pi * k * np.cumsum(hertz) / 16000) / k for k in range(1, 6)) * (
        abs(seconds - 0.75) < 0.25
    )
    hum = sum(size * np.sin(2 * np.pi * mains * k * seconds + k) for k, size in enumerate((1, 0.7, 0.5), 1))
    room = np.random.default_rng(0).normal(0, 1e-3, len(seconds))
    clean, humming = (PitchContour().features(Audio(np.float32(voice + room + k * hum), 16000)) for k in (0, 0.25))
    assert clean[-1] - clean[0] == pytest.approx(4, abs=0.5)
    assert humming == pytest.approx(clean, abs=0.3)
