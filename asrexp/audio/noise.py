"""Noise at a signal-to-noise ratio."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.words import speech_power

Source = Literal["white", "pink"] | Audio


class Mixture(NamedTuple):
    """A recording and noise of the same length, to be added at any signal-to-noise ratio."""

    audio: Audio
    noise: np.ndarray
    ratio: float  # of the speech's power to the noise's

    def at(self, snr: float) -> Audio:
        """The recording with the noise added at `snr` dB.

        The ratio is to the speech alone, so silence around a word does not change how hard the test is.
        """
        gain = np.sqrt(self.ratio / 10 ** (snr / 10))
        return replace(self.audio, samples=(self.audio.samples + gain * self.noise).astype(np.float32))


def with_noise(audio: Audio, noise: Source, rng: np.random.Generator) -> Mixture:
    """Draw noise for a recording: white, pink, or a stretch of a noise recording from a random start."""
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
    return Mixture(audio, samples - samples.mean(), speech_power(audio) / power)
