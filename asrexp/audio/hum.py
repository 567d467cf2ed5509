"""Takes the hum of the mains out of a recording."""

from dataclasses import replace

import numpy as np

from asrexp.audio.pitch import FAINT_DB, LOWEST_HZ
from asrexp.audio.reading import Audio

_MAINS_HZ = np.add.outer([50, 60], np.linspace(-0.3, 0.3, 7)).ravel()  # A grid, or a recorder's clock, is a little off.
_HARMONICS = np.arange(1, 13)
_RATE, _BLOCK = 2000, 100  # A block of 50 ms holds whole periods of either kind, or nearly.
_LONGEST_SECONDS = 6  # Over longer times the frequency drifts.
_SHORTEST_PAUSE = 0.3  # seconds. In less, a level tone cannot be told from a hum.


def without_hum(audio: Audio) -> Audio:
    """The audio less any steady harmonics of 50 or 60 Hz that make up most of its quietest quarter.

    A hum that is too low or too faint for the pitch tracker to follow is left in.
    """
    if not _SHORTEST_PAUSE < audio.seconds <= _LONGEST_SECONDS or audio.rate < _RATE:
        return audio
    samples = audio.resampled(_RATE).samples.astype(float)
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    power = blocks.var(axis=1)
    quiet = np.flatnonzero(np.repeat(power <= 2 * np.quantile(power, 0.25), _BLOCK))
    heard = samples[quiet] - samples[quiet].mean()
    if len(quiet) < _SHORTEST_PAUSE * _RATE or heard.var() > power.max() / 4:
        return audio
    fits = [np.linalg.lstsq(_waves(hertz, quiet / _RATE), heard)[:2] for hertz in _MAINS_HZ]
    best = int(np.argmin([left.sum() if len(left) else np.inf for _, left in fits]))
    weights, left = fits[best]
    if not len(left) or left[0] > heard @ heard / 2:
        return audio
    in_range = np.tile(_MAINS_HZ[best] * _HARMONICS > LOWEST_HZ, 2)
    if np.sum(weights[in_range] ** 2) / 2 < power.max() / 10 ** (FAINT_DB / 10):
        return audio
    hum = _waves(_MAINS_HZ[best], np.arange(len(audio.samples)) / audio.rate) @ weights
    return replace(audio, samples=(audio.samples - hum).astype(np.float32))


def _waves(hertz: float, seconds: np.ndarray) -> np.ndarray:
    """The sine and cosine of each harmonic, (times, 2 * harmonics)."""
    phases = 2 * np.pi * hertz * np.outer(seconds, _HARMONICS)
    return np.c_[np.sin(phases), np.cos(phases)]
