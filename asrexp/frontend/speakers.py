"""Per-speaker normalisation."""

from collections.abc import Sequence

import numpy as np

Moments = tuple[np.ndarray, np.ndarray]


def moments(X: Sequence[np.ndarray]) -> Moments:
    """The mean and standard deviation of all frames."""
    frames = np.concatenate(X)
    return frames.mean(axis=0, dtype=float), np.maximum(frames.std(axis=0, dtype=float), 1e-9)


def normalized(X: Sequence[np.ndarray], speakers: np.ndarray, target: Moments) -> list[np.ndarray]:
    """Give each speaker's frames the target's mean and deviation.

    With the training data's own as the target, a model of the result still suits features that are not normalised.
    """
    own = {speaker: moments([x for x, s in zip(X, speakers) if s == speaker]) for speaker in set(speakers)}
    return [((x - own[s][0]) / own[s][1] * target[1] + target[0]).astype(x.dtype) for x, s in zip(X, speakers)]
