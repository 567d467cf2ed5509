"""The fitted step that brings a network's hundreds of outputs down to what small Gaussian models can learn."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.base.prose import Sentence, say
from asrexp.base.threads import one_blas_thread, thread_map
from asrexp.frontend.mfcc import cosine_transform

_MOST_RECORDINGS = 2000  # More hardly move the axes.
_TRAJECTORY_POINTS = 12  # evenly spaced moments at which the takes of a word are compared
# In the whitening, the within-word covariance weighs as much as the identity once this many takes repeat a word, and at
# most ten times as much. More weight on fewer takes costs a percentage point of accuracy at three takes a word.
_TAKES_PER_WEIGHT, _MOST_WEIGHT = 100, 10


@dataclass(frozen=True, eq=False)
class Projection:
    """A linear map of the last features of each frame to fewer dimensions. Any before them pass unchanged."""

    mean: np.ndarray  # (features,)
    matrix: np.ndarray  # (features, dimensions)

    @classmethod
    def fit(cls, X: list[np.ndarray], labels: np.ndarray | None, dimensions: int) -> Self:
        """Find the principal axes; with labels, after shrinking the directions in which takes of one word differ.

        The axes are then mixed by a rotation. Diagonal Gaussians scale each feature by its own spread, and would
        otherwise let a faint axis count as much as a strong one.
        """
        rows = np.random.default_rng(0).permutation(len(X))[:_MOST_RECORDINGS]
        X = [X[i] for i in rows]
        with one_blas_thread():
            mean, covariance = _moments(X)
            whitening = np.eye(len(covariance))
            if labels is not None:
                within, n_repeats = _within_words(X, labels[rows])
                weight = min(n_repeats / _TAKES_PER_WEIGHT, _MOST_WEIGHT) / max(covariance.diagonal().mean(), 1e-12)
                variances, axes = np.linalg.eigh(whitening + weight * within)
                whitening = axes / np.sqrt(variances)
            axes = whitening @ np.linalg.eigh(whitening.T @ covariance @ whitening)[1][:, ::-1][:, :dimensions]
            # LAPACK may give an axis either sign, and the mixing must not depend on which.
            axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(dimensions)])
            matrix = axes @ cosine_transform(dimensions, dimensions, 0).T
        return cls(mean.astype(np.float32), matrix.astype(np.float32))

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        n = len(self.mean)
        return np.hstack([frames[:, :-n], (_as_float32(frames[:, -n:]) - self.mean) @ self.matrix])


def describe_projection(dimensions: int, labelled: bool) -> list[Sentence]:
    """Sentences on what `Projection.fit` does, with labels or without."""
    fitted = f"fitted on at most {_MOST_RECORDINGS:,} training recordings"
    rotation = "rotated by a discrete cosine transform"
    if not labelled:
        text = f"They were reduced to their first {{n}} principal components, {fitted} and {rotation}"
        return [say(text, n=dimensions)]
    return [
        say(
            f"They were reduced to {{n:dimension}} by a supervised projection, {fitted} and their labels", n=dimensions
        ),
        say(
            "It first whitens by I + wW, where W is the covariance of takes about their word's mean at "
            f"{_TRAJECTORY_POINTS} evenly spaced moments, over the features' mean variance, and w is the number of "
            f"takes beyond each word's first over {_TAKES_PER_WEIGHT}, at most {_MOST_WEIGHT}"
        ),
        say(f"It then keeps the first principal components, {rotation}"),
    ]


def _moments(X: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of all frames."""
    count = sum(map(len, X))

    def sums(k: int) -> tuple[np.ndarray, np.ndarray]:
        frames = _as_float32(np.concatenate(X[k : k + 32]))
        return frames.sum(axis=0, dtype=float), frames.T @ frames

    frame_sum, product_sum = (
        np.sum(parts, axis=0, dtype=float) for parts in zip(*thread_map(sums, range(0, len(X), 32)))
    )
    return frame_sum / count, product_sum / count - np.outer(frame_sum, frame_sum) / count**2


def _within_words(X: list[np.ndarray], labels: np.ndarray) -> tuple[np.ndarray, int]:
    """The covariance of takes about their word's mean trajectory, and the number of takes beyond each word's first."""
    words = np.unique(labels)
    scatter = np.zeros((X[0].shape[1],) * 2)
    for word in words:
        takes = [X[i] for i in np.flatnonzero(labels == word)]
        frame_indices = np.linspace(0, [len(x) - 1 for x in takes], _TRAJECTORY_POINTS, axis=1).round().astype(int)
        trajectories = _as_float32(np.array([x[indices] for x, indices in zip(takes, frame_indices)]))
        deviations = (trajectories - trajectories.mean(axis=0)).reshape(-1, len(scatter))
        scatter += deviations.T @ deviations
    return scatter / (len(X) * _TRAJECTORY_POINTS), len(X) - len(words)


def _as_float32(frames: np.ndarray) -> np.ndarray:
    """The frames as float32. NumPy's conversion from float16 would take longer than the products that follow it."""
    if frames.dtype != np.float16:
        return frames.astype(np.float32)
    return _looked_up(frames.ravel().view(np.uint16), _float16_table()).reshape(frames.shape)


@cache
def _float16_table() -> np.ndarray:
    """The value of every float16 as float32, indexed by its bits."""
    return np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)


@kernel
def _looked_up(codes: np.ndarray, table: np.ndarray) -> np.ndarray:
    values = np.empty(len(codes), np.float32)
    for k in range(len(codes)):
        values[k] = table[codes[k]]
    return values
