"""Noise at a signal-to-noise ratio."""

from dataclasses import replace
from typing import Literal

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.words import speech_power


def add_noise(audio: Audio, noise: Literal["white", "pink"] | Audio, snr: float, rng: np.random.Generator) -> Audio:
    """`snr` is in dB against the speech alone, so silence around a word does not change how hard the test is."""
    n = len(audio.samples)
    if isinstance(noise, Audio):
        source = noise.resampled(audio.rate).samples
        samples = np.take(source, rng.integers(len(source)) + np.arange(n), mode="wrap")
        power = float(samples.var() or source.var())
    else:
        samples = rng.standard_normal(n)
        if noise == "pink":
            # Flat below 50 Hz, or a longer file would put more of its noise where nobody speaks.
            hertz = np.maximum(np.fft.rfftfreq(n, 1 / audio.rate), 50)
            samples = np.fft.irfft(np.fft.rfft(samples) / np.sqrt(hertz), n)
        power = float(samples.var())
    gain = np.sqrt(speech_power(audio) / power / 10 ** (snr / 10))
    return replace(audio, samples=(audio.samples + gain * (samples - samples.mean())).astype(np.float32))
