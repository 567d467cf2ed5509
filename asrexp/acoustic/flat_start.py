"""The first guess at which state each frame belongs to, before there is any model."""

from collections.abc import Callable, Sequence

import numpy as np

from asrexp.hmm.emissions import corpus_moments

_QUIET = 0.3  # Frames in this lowest share of a recording's range of levels start as silence.
_EDGE = 3  # frames at each end of a recording, which are nearly always background
_LEAST_DROP = 0.75  # standard deviations by which a level is lower there
_MOST_RECORDINGS = 300
Level = Callable[[np.ndarray], np.ndarray]  # from frames to something that is low in silence, (frames,)


def first_feature(frames: np.ndarray) -> np.ndarray:
    return frames[:, 0]


def level_of(X: Sequence[np.ndarray]) -> Level:
    """What tells speech from silence in these features, judging by how the recordings' ends differ from the rest.

    That is the first feature if it falls clearly there, as the zeroth MFCC does. Otherwise it is Fisher's discriminant
    between the ends and the rest.
    """
    X = list(X[:: 1 + len(X) // _MOST_RECORDINGS])
    mean, variance = corpus_moments(X)
    drop = mean - np.concatenate([np.r_[x[:_EDGE], x[-_EDGE:]] for x in X]).mean(axis=0, dtype=float)
    if drop[0] >= _LEAST_DROP * np.sqrt(variance[0]):
        return first_feature
    # Features are taken as independent: with their covariance it would tell the very ends from other silence.
    return lambda frames: frames @ (drop / variance)


def even_cut(states: np.ndarray, silence: Sequence[int], level: np.ndarray) -> np.ndarray:
    """Each frame's emission: one of `silence` for the quiet frames, and the text's `states` evenly over the rest."""
    guess = np.array(silence)[np.arange(len(level)) % len(silence)]
    loud = np.flatnonzero(level >= level.min() + _QUIET * np.ptp(level))
    guess[loud] = states[np.arange(len(loud)) * len(states) // len(loud)]
    return guess
