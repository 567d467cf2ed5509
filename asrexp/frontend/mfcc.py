"""The steps of the mel-frequency cepstrum, on arrays."""

from collections.abc import Callable
from functools import cache

import numpy as np

from asrexp.base.compiled import kernel

WINDOWS: dict[str, Callable[[int], np.ndarray]] = {"hamming": np.hamming, "hann": np.hanning, "rectangular": np.ones}


@kernel
def windowed_frames(samples: np.ndarray, preemphasis: float, window: np.ndarray, hop: int, n_fft: int) -> np.ndarray:
    """Pre-emphasis, framing and windowing, (frames, n_fft). The last frame is completed with zeros."""
    n, size = len(samples), len(window)
    n_frames = 1 + max(0, (n - size + hop - 1) // hop)
    signal = np.zeros((n_frames - 1) * hop + size)
    signal[0] = samples[0]
    for i in range(1, n):
        signal[i] = samples[i] - preemphasis * samples[i - 1]
    frames = np.zeros((n_frames, n_fft))
    for t in range(n_frames):
        frame, part = frames[t], signal[t * hop : t * hop + size]
        for i in range(size):
            frame[i] = part[i] * window[i]
    return frames


@kernel
def _power(spectrum: np.ndarray, n_fft: int) -> np.ndarray:
    power = np.empty(spectrum.shape)
    scale = 1 / n_fft
    for t in range(spectrum.shape[0]):
        for k in range(spectrum.shape[1]):
            power[t, k] = (spectrum[t, k].real ** 2 + spectrum[t, k].imag ** 2) * scale
    return power


def power_spectrum(frames: np.ndarray) -> np.ndarray:
    """The periodogram `|FFT|^2 / N` of each frame, (frames, bins)."""
    return _power(np.fft.rfft(frames), frames.shape[1])


@cache
def mel_filters(n_mels: int, n_fft: int, rate: int, low_hz: float, high_hz: float) -> np.ndarray:
    """The triangular mel filters, with their corners on FFT bins, (bins, n_mels)."""
    low, high = 2595 * np.log10(1 + np.array([low_hz, high_hz]) / 700)
    mels = np.linspace(low, high, n_mels + 2)
    corners = np.floor((n_fft + 1) * 700 * (10 ** (mels / 2595) - 1) / rate)
    left, centre, right = corners[:-2], corners[1:-1], corners[2:]
    bins = np.arange(n_fft // 2 + 1)[:, None]
    rising = (bins - left) / np.maximum(centre - left, 1)
    falling = (right - bins) / np.maximum(right - centre, 1)
    return np.maximum(np.where(bins < centre, rising, falling), 0)


@cache
def cosine_transform(n_mels: int, n_mfcc: int, lifter: int) -> np.ndarray:
    """The orthonormal DCT-II followed by the lifter, (n_mels, n_mfcc)."""
    k = np.arange(n_mfcc)
    basis = np.cos(np.pi * k * (np.arange(n_mels)[:, None] + 0.5) / n_mels) * np.sqrt(np.where(k, 2, 1) / n_mels)
    return basis * (1 + lifter / 2 * np.sin(np.pi * k / lifter)) if lifter else basis


def with_deltas(features: np.ndarray, order: int) -> np.ndarray:
    """Append regression slopes over five frames, `order` times. Edge frames are repeated."""
    parts = [features]
    for _ in range(order):
        last = parts[-1]
        padded = np.concatenate([last[:1], last[:1], last, last[-1:], last[-1:]])
        parts.append((padded[3:-1] - padded[1:-3] + 2 * (padded[4:] - padded[:-4])) / 10)
    return np.hstack(parts)
