"""The sounds of a reading, each summed up as a vector, and the odds that two of them are one word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrexp.corpus.recordings import Recording
from asrexp.frontend import Projection
from asrexp.frontend.frames import normed, part_means

_PARTS = 2  # A clip is summed up by the mean of each half. Finer parts suffer more from an inexact cut.
_SHARPNESS = 18  # the log odds of being one word, per unit of cosine similarity
_EVEN, _EVEN_IN_ONE_VOICE = 0.25, 0.45  # the similarities at which those are 0
_LONGEST_PAUSE = 0.6  # seconds, inside a word
SUREST = 6  # log odds; two coughs may be more alike than any two words
SLIP = 2.5  # the cost in log odds of a skip, a repeat or a pause inside a word: each befalls about one word in twelve
Clips = Sequence[tuple[Recording, np.ndarray]]  # each with its features


class Unit(NamedTuple):
    """A clip of a take, or two with a pause between them."""

    take: int
    first: int
    last: int
    vector: np.ndarray
    oddness: float  # the log odds, from its length and its sound, that it is no word
    n_frames: int
    wholeness: float = 0  # for two clips: the log odds, from the pause between them, that they are one word


class Take(NamedTuple):
    singles: list[Unit]
    doubles: dict[int, Unit]  # by their first clip

    def repetition(self, unit: Unit) -> float:
        """The log odds that a unit says again what came just before it."""
        before = [self.singles[unit.first - 1], self.doubles.get(unit.first - 2)] if unit.first else []
        similarity = max((float(other.vector @ unit.vector) for other in before if other), default=-1)
        return float(np.clip(_SHARPNESS * (similarity - _EVEN_IN_ONE_VOICE), -SUREST, SUREST))


def takes_of(clips_by_take: Sequence[Clips]) -> list[Take]:
    every = [frames for clips in clips_by_take for _, frames in clips][:2000]
    projection = Projection.fit(every, None, min(64, every[0].shape[1]))
    # Whitened, or the few strongest directions, which say only where in a word a frame lies, would decide.
    variances, axes = np.linalg.eigh(np.cov(np.vstack([projection(frames) for frames in every]).T))
    whitening = (axes / np.sqrt(variances + 1e-3 * variances.mean())).astype(np.float32)
    return [
        _take(number, [clip for clip, _ in clips], [projection(frames) @ whitening for _, frames in clips])
        for number, clips in enumerate(clips_by_take)
    ]


def _take(number: int, clips: Sequence[Recording], frames: Sequence[np.ndarray]) -> Take:
    # What a take's words have in common is the voice and the room.
    centre = np.sum([_summary(x) for x in frames], axis=0) / (len(clips) + 1)
    sizes = np.log([[len(x), float(np.linalg.norm(_summary(x) - centre))] for x in frames])
    usual = np.median(sizes, axis=0)
    spread = np.maximum(1.5 * np.median(np.abs(sizes - usual), axis=0), 0.15)

    def unit(first: int, last: int, wholeness: float = 0) -> Unit:
        joined = np.vstack(frames[first : last + 1])
        vector = _summary(joined) - centre
        deviations = (np.log([len(joined), float(np.linalg.norm(vector))]) - usual) / spread
        oddness = min(float(deviations @ deviations) / 2, SUREST) - SLIP
        return Unit(number, first, last, normed(vector), oddness, len(joined), wholeness)

    pairs = enumerate(zip(clips, clips[1:]))
    gaps = {k: (after.start or 0) - (before.end or 0) for k, (before, after) in pairs if before.path == after.path}
    usual_gap = max(float(np.median(list(gaps.values()))), 0.01) if gaps else 0
    doubles = {
        k: unit(k, k + 1, min(float(np.log(usual_gap / max(gap, 0.01))) * 2 - SLIP, 1))
        for k, gap in gaps.items()
        if gap < min(0.8 * usual_gap, _LONGEST_PAUSE)
    }
    return Take([unit(k, k) for k in range(len(clips))], doubles)


def _summary(frames: np.ndarray) -> np.ndarray:
    return part_means(frames, _PARTS).ravel()


def template(units: Sequence[Unit]) -> np.ndarray:
    return normed(np.sum([unit.vector for unit in units], axis=0))


def log_odds(similarity: np.ndarray) -> np.ndarray:
    """The log odds of being one word, from the cosine similarity of two voices' vectors."""
    return np.minimum(_SHARPNESS * (similarity - _EVEN), SUREST)


def fit_of(unit: Unit, others: Sequence[Unit]) -> float:
    """The log odds that a unit is the same word as some others; 0 if there are none."""
    return float(log_odds(template(others) @ unit.vector)) if others else 0.0
