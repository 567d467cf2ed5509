"""Nearest neighbour by dynamic time warping."""

import math
from typing import ClassVar

import numpy as np

from asrexp.base.arrays import Arrays
from asrexp.base.compiled import kernel
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.threads import thread_map
from asrexp.classifiers import word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.hmm.batches import batches


class DTWClassifier(SequenceClassifier):
    """Answers with the word of the training recording that is nearest after warping time.

    Frames are compared by Euclidean distance, with each feature scaled by the corpus's typical spread.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> DTWClassifier().fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    outline: ClassVar = Outline(
        "DTW matcher",
        "dynamic time warping (DTW), which finds the training recording that is nearest after stretching time",
        "sakoe1978",
    )

    sharpness = 10.0

    def __init__(self) -> None:
        pass

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        self.mean_, variance = word_models.typical_variance(words)
        self.scale_ = np.sqrt(variance)
        self.templates_ = [((x - self.mean_) / self.scale_).astype(np.float32) for word in words for x in word]
        self.word_of_template_ = np.repeat(np.arange(len(words)), [len(word) for word in words])

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        # |x - y|^2 = [x, |x|^2, 1] . [-2y, 1, |y|^2], so a batch of templates takes one matrix product.
        template_batches = [
            (np.c_[-2 * y, np.ones(len(y)), (y * y).sum(axis=1)], bounds) for y, bounds in batches(self.templates_)
        ]
        first_of_word = np.searchsorted(self.word_of_template_, np.arange(len(self.classes_)))

        def score(frames: np.ndarray) -> np.ndarray:
            x = (frames - self.mean_) / self.scale_
            terms = np.c_[x, (x * x).sum(axis=1), np.ones(len(x))]
            distances = np.concatenate([warped_distances(terms @ y.T, bounds) for y, bounds in template_batches])
            return -np.minimum.reduceat(distances, first_of_word)

        return np.array(thread_map(score, X, "Scoring"))

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        """Each sequence's warped distance to the nearest training recording."""
        return -scores.max(axis=1)

    def describe(self) -> list[Sentence]:
        warping = (
            "A recording got the word of the nearest training recording by symmetric dynamic time warping, with no "
            "band or slope limit and the distance divided by the sum of the two lengths"
        )
        frames = "Frames were compared by Euclidean distance, with each feature divided by the root of "
        return [say(warping, "sakoe1978"), say(frames + word_models.TYPICAL_VARIANCE)]

    def to_arrays(self) -> Arrays:
        templates = {"frames": np.concatenate(self.templates_), "sizes": np.array([len(x) for x in self.templates_])}
        return templates | {"word": self.word_of_template_, "mean": self.mean_, "scale": self.scale_}

    def from_arrays(self, arrays: Arrays) -> None:
        self.templates_ = np.split(arrays["frames"], np.cumsum(arrays["sizes"])[:-1])
        self.word_of_template_ = arrays["word"]
        self.mean_ = arrays["mean"]
        self.scale_ = arrays["scale"]


@kernel
def warped_distances(squares: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """From squared frame distances (frames, frames of all templates), the distance to each template.

    A diagonal step counts twice (Sakoe and Chiba's symmetric form), so all paths weigh the sum of the two lengths.
    """
    n_frames, width = squares.shape
    cost, above, row = np.empty(width), np.empty(width), np.empty(width)
    for j in range(width):
        row[j] = np.inf
    for i in range(n_frames):
        above, row = row, above
        for j in range(width):
            cost[j] = math.sqrt(abs(squares[i, j]))
        for j in range(width - 1):
            row[j + 1] = min(above[j + 1] + cost[j + 1], above[j] + 2 * cost[j + 1])
        for k in range(len(bounds) - 1):
            first = bounds[k]
            left = row[first] = above[first] + cost[first] if i else 2 * cost[first]
            for j in range(np.uint64(first + 1), np.uint64(bounds[k + 1])):
                left = row[j] = min(row[j], left + cost[j])
    distances = np.empty(len(bounds) - 1)
    for k in range(len(distances)):
        distances[k] = row[bounds[k + 1] - 1] / (n_frames + bounds[k + 1] - bounds[k])
    return distances
