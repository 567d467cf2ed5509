"""The acoustic model that places boundaries: a mean for each state, and one covariance that they all share.

It is plainer than a recognizer's on purpose. Mixtures and context let a unit claim some of its neighbours' frames.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from asrexp.decoding.alignment import any_sound

SILENCE, OTHER_SPEECH, FIRST_UNIT = 0, 1, 2  # emissions
_PRIOR_FRAMES = 5  # of its unit's mean, in a state's
_RIDGE = 1e-3  # of the mean variance


class Stream(NamedTuple):
    """Features that are modelled together, and apart from the others."""

    columns: slice
    weight: float


@dataclass(frozen=True)
class Statistics:
    """What training gathers from frames."""

    counts: np.ndarray  # (emissions,)
    sums: np.ndarray  # (emissions, features)
    squares: np.ndarray  # (features, features)

    @classmethod
    def of(cls, frames: np.ndarray, occupancy: np.ndarray) -> Self:
        """The statistics of frames, given each emission's share of each. Other speech teaches nothing."""
        shares = occupancy.astype(np.float32)
        shares[OTHER_SPEECH] = 0
        weighted = frames * np.sqrt(shares.sum(axis=0))[:, None]
        return cls(
            shares.sum(axis=1, dtype=float), (shares @ frames).astype(float), (weighted.T @ weighted).astype(float)
        )

    def __add__(self, other: Self) -> "Statistics":
        return Statistics(self.counts + other.counts, self.sums + other.sums, self.squares + other.squares)

    def __sub__(self, other: Self) -> "Statistics":
        return Statistics(self.counts - other.counts, self.sums - other.sums, self.squares - other.squares)

    def means(self, n_states: int, tie: float) -> np.ndarray:
        """Each state's mean, moved by the share `tie` to that of its unit. A unit that was never heard has zeros."""
        means = self.sums / (self.counts[:, None] + 1)
        sums = self.sums[FIRST_UNIT:].reshape(-1, n_states, self.sums.shape[1])
        counts = self.counts[FIRST_UNIT:].reshape(-1, n_states, 1)
        of_unit = sums.sum(axis=1, keepdims=True) / (counts.sum(axis=1, keepdims=True) + _PRIOR_FRAMES)
        of_state = (sums + _PRIOR_FRAMES * of_unit) / (counts + _PRIOR_FRAMES)
        means[FIRST_UNIT:] = (tie * of_unit + (1 - tie) * of_state).reshape(-1, self.sums.shape[1])
        return means

    def precision(self, streams: list[Stream]) -> np.ndarray:
        """The inverse of the covariance within states: a block for each stream, times its weight."""
        scatter = self.squares - self.sums.T @ (self.sums / np.maximum(self.counts, 1e-6)[:, None])
        covariance, precision = scatter / max(self.counts.sum(), 1), np.zeros_like(scatter)
        for columns, weight in streams:
            if len(block := covariance[columns, columns]):
                ridge = _RIDGE * block.diagonal().mean() + 1e-9
                precision[columns, columns] = weight * np.linalg.inv(block + ridge * np.eye(len(block)))
        return precision


class SharedGaussians:
    """Scores frames by Gaussians with one precision, which makes each score a linear function."""

    def __init__(self, means: np.ndarray, precision: np.ndarray) -> None:
        self._slopes = (means @ precision).astype(np.float32)
        self._offsets = -0.5 * (self._slopes * means).sum(axis=1, keepdims=True).astype(np.float32)

    def scores(self, frames: np.ndarray) -> np.ndarray:
        """The log-likelihoods (emissions, frames), less a term that is the same for every emission."""
        scores = self._slopes @ frames.T + self._offsets
        scores[OTHER_SPEECH] = scores[SILENCE]
        scores[OTHER_SPEECH] = any_sound(scores)
        return scores
