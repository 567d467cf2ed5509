"""Tracks the pitch of speech: peaks of the normalised cross-correlation, joined by the smoothest strong path."""

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.base.compiled import kernel
from asrexp.base.prose import Sentence, say

HOP_SECONDS = 0.01
LOWEST_HZ, HIGHEST_HZ = 55, 700
_RATE, _HOP, _WINDOW = 8000, 80, 160
_CANDIDATES = 6
# The costs of Boersma's path finder (1993), in units of correlation.
_VOICED, _OCTAVE_BIAS, _JUMP_COST, _SWITCH_COST = 0.45, 0.03, 0.6, 0.2
FAINT_DB = 28  # Frames this far below the loudest are a hum or a dying echo.
_JUMP = 7.5  # semitones; a voice moves less between two voiced frames, so more is an error of an octave


def pitch_track(audio: Audio) -> np.ndarray:
    """The pitch every 10 ms, in semitones above 1 Hz; NaN where the sound is not voiced."""
    samples = audio.resampled(_RATE).samples.astype(float)
    # Keeping 60 to 1,200 Hz or so leaves several harmonics even of telephone speech.
    samples = np.convolve(samples, np.hanning(7) / 3)[3:-3]
    samples -= np.convolve(samples, np.hanning(267) / 133)[133:-133]
    longest = _RATE // LOWEST_HZ + 1
    padded = np.pad(samples, _WINDOW + longest).astype(np.float32)
    lags, strengths, power = _candidates(padded, len(samples) // _HOP, _RATE // HIGHEST_HZ, longest)
    if not len(power):
        return np.empty(0)
    strengths[power <= power.max() / 10 ** (FAINT_DB / 10)] = -1
    return _without_octave_jumps(12 * np.log2(_RATE / _best_path(lags, strengths)), power)


def contour(audio: Audio, n_points: int) -> np.ndarray:
    """The pitch in semitones at evenly spaced moments of the voiced frames; zeros if hardly any are voiced."""
    track = pitch_track(audio)
    return resampled(voiced, n_points) if len(voiced := track[~np.isnan(track)]) >= 3 else np.zeros(n_points)


def resampled(values: np.ndarray, n_points: int) -> np.ndarray:
    """The means of `n_points` equal stretches of a sequence."""
    sums = np.interp(np.linspace(0, len(values), n_points + 1), np.arange(len(values) + 1), np.r_[0, np.cumsum(values)])
    return np.diff(sums) * n_points / len(values)


def describe_tracker() -> Sentence:
    return say(
        f"Pitch was tracked from {LOWEST_HZ} to {HIGHEST_HZ} Hz by normalised cross-correlation and a Viterbi search, "
        "after removing any mains hum, and with octave jumps undone"
    )


@kernel
def _candidates(x: np.ndarray, n_frames: int, shortest: int, longest: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each frame's strongest periods in samples and their strengths, (frames, candidates), and its power."""
    lags, strengths = np.ones((n_frames, _CANDIDATES)), np.full((n_frames, _CANDIDATES), -1.0)
    power, correlation = np.zeros(n_frames), np.zeros(longest + 1)
    energy = np.zeros(len(x) + 1)
    energy[1:] = np.cumsum(x.astype(np.float64) ** 2)
    for t in range(n_frames):
        middle = _WINDOW + longest + t * _HOP + _HOP // 2
        power[t] = energy[middle + _WINDOW // 2] - energy[middle - _WINDOW // 2]
        for lag in range(shortest - 1, longest + 1):
            a = middle - (_WINDOW + lag) // 2
            b = a + lag
            norm = (energy[a + _WINDOW] - energy[a]) * (energy[b + _WINDOW] - energy[b])
            correlation[lag] = np.dot(x[a : a + _WINDOW], x[b : b + _WINDOW]) / np.sqrt(norm) if norm > 0 else 0
        for lag in range(shortest, longest):
            before, here, after = correlation[lag - 1], correlation[lag], correlation[lag + 1]
            if here > before and here >= after:
                shift = 0.5 * (before - after) / (before - 2 * here + after)
                strength = here - 0.25 * (before - after) * shift + _OCTAVE_BIAS * np.log2(longest / lag)
                weakest = strengths[t].argmin()
                if strength > strengths[t, weakest]:
                    lags[t, weakest], strengths[t, weakest] = lag + shift, strength
    return lags, strengths, power


@kernel
def _best_path(lags: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """The period of each frame on the best path through the candidates and one more, which is unvoiced (NaN)."""
    n_frames, unvoiced = lags.shape
    octaves = np.log2(lags)
    score, came_from = np.zeros(unvoiced + 1), np.zeros((n_frames, unvoiced + 1), np.int64)
    for t in range(n_frames):
        earlier = score.copy()
        for k in range(unvoiced + 1):
            best = -np.inf
            for j in range(unvoiced + 1):
                cost = _SWITCH_COST * ((k == unvoiced) != (j == unvoiced))
                if t and k < unvoiced and j < unvoiced:
                    cost = _JUMP_COST * abs(octaves[t, k] - octaves[t - 1, j])
                if earlier[j] - cost > best:
                    best, came_from[t, k] = earlier[j] - cost, j
            score[k] = best + (strengths[t, k] if k < unvoiced else _VOICED + 2 * _OCTAVE_BIAS)
    path, k = np.empty(n_frames), int(score.argmax())
    for t in range(n_frames - 1, -1, -1):
        path[t] = lags[t, k] if k < unvoiced else np.nan
        k = came_from[t, k]
    return path


def _without_octave_jumps(track: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Undo jumps of an octave, as creak causes, working outward from the loudest stretch. Stray blips are dropped."""
    voiced = np.flatnonzero(~np.isnan(track))
    runs = np.split(voiced, 1 + np.flatnonzero((np.diff(voiced) > 1) | (np.abs(np.diff(track[voiced])) > _JUMP)))
    for run in runs:
        if len(run) < 3:
            track[run] = np.nan
    if not (runs := [run for run in runs if len(run) >= 3]):
        return track
    loudest = int(np.argmax([power[run].sum() for run in runs]))
    for order in (runs[loudest:], [run[::-1] for run in runs[loudest::-1]]):
        for near, far in zip(order, order[1:]):
            step = track[far[0]] - track[near[-1]]
            # Across a pause, as between two syllables, the voice can really move further.
            if abs(step) > _JUMP + 0.5 * abs(far[0] - near[-1]):
                track[far] -= 12 * np.round(step / 12)
    return track
