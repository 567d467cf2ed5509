"""Spectra of whole recordings."""

import numpy as np

from asrexp.audio.reading import Audio

# The share of the expected bandwidth below which to warn: for telephone speech beside 16 kHz, not for a codec's loss.
_NARROW = 0.6


def yule_walker(audio: Audio, order: int = 12, n_fft: int = 512) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the one-sided power per Hz of the autoregressive process that fits the recording."""
    from scipy.linalg import solve_toeplitz

    x = audio.samples - audio.samples.mean(dtype=float)
    correlation = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(order + 1)]) / len(x)
    predictor = solve_toeplitz(correlation[:-1], correlation[1:])
    power = (correlation[0] - predictor @ correlation[1:]) / np.abs(np.fft.rfft(np.r_[1, -predictor], n_fft)) ** 2
    return np.fft.rfftfreq(n_fft, 1 / audio.rate), 2 * power / audio.rate


def bandwidth(audio: Audio) -> float:
    """The highest frequency in Hz within 70 dB of the peak: half the rate, unless the sound was band-limited."""
    size = 128 if audio.rate <= 16000 else 512
    frames = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    frames = frames[:: max(1, len(frames) // 64)]
    if not len(frames):
        return audio.rate / 2
    spectrum = np.fft.rfft((frames - frames.mean()) * np.blackman(size).astype(np.float32))
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    return float(np.flatnonzero(power >= 1e-7 * power.max())[-1] * audio.rate / size)


def narrowness(name: str, hertz: float, expected: float) -> str | None:
    """A warning if a recording's bandwidth, `hertz`, is well below the `expected` one of a model; otherwise None."""
    if hertz >= _NARROW * expected:
        return None
    return (
        f"{name}: has sound up to {hertz / 1000:.1f} kHz only, and the model listens up to {expected / 1000:.1f} kHz. "
        "Expect errors: record it at a higher quality, or train with a lower frontend.sample_rate."
    )
