"""Synthetic sounds that are not speech, for a recognizer to learn what to refuse."""

import numpy as np

from asrexp.audio.reading import Audio

_PER_KIND = 32


def non_speech(rate: int) -> list[Audio]:
    """A fixed set of tones, buzzes, noises and knocks, some of them between silences, each over a faint hiss."""
    rng = np.random.default_rng(0)
    sounds = []
    for make in (_tone, _tone, _buzz, _noise, _knocks) * _PER_KIND:
        samples = make(np.arange(round(rate * rng.uniform(0.15, 1.5))) / rate, rate, rng)
        if make is not _knocks and rng.random() < 0.5:  # in pulses, as an alarm is
            samples = samples * (np.arange(len(samples)) / rate * rng.uniform(2, 9) % 1 < 0.5)
        samples = np.pad(samples / np.abs(samples).max(), round(rate * rng.choice([0, 0.3])))
        hiss = rng.normal(0, 10 ** rng.uniform(-5, -1.7), len(samples))
        sounds.append(Audio((rng.uniform(0.05, 0.9) * (samples + hiss)).astype(np.float32), rate))
    return sounds


def _tone(time: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    hertz = np.exp(rng.uniform(np.log(150), np.log(min(0.45 * rate, 5000)), rng.choice([1, 1, 2])))
    return np.sin(2 * np.pi * np.outer(time, hertz)).sum(axis=1) * np.hanning(len(time)) ** rng.choice([0, 0, 0.2, 1])


def _buzz(time: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    harmonics = np.arange(1, rng.integers(2, 14), rng.choice([1, 2]))
    hertz = rng.choice([50, 60, 100, 120, rng.uniform(200, 1000)])
    return np.sin(2 * np.pi * hertz * np.outer(time, harmonics)) @ harmonics ** -rng.uniform(0.5, 1.5)


def _noise(time: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Noise with a random spectral slope, from blue through white and pink to brown."""
    slope = np.maximum(np.fft.rfftfreq(len(time), 1 / rate), 20) ** rng.uniform(-1.1, 0.3)
    return np.fft.irfft(np.fft.rfft(rng.normal(size=len(time))) * slope, len(time))


def _knocks(time: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    n = rng.choice([1, 1, 2, 4, 10])
    onsets = np.zeros(len(time))
    onsets[rng.integers(len(time) // 10, len(time), n)] = rng.uniform(0.3, 1, n)
    decay = np.exp(-time[: rate // 20] / 10 ** rng.uniform(-4.5, -2))
    return np.convolve(onsets, decay * rng.normal(rng.choice([0, 3]), 1, len(decay)))[: len(time)]
