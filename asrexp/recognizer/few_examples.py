"""The steps that help when a word has only one or two examples, and fade out by the third.

One example cannot show how takes of a word differ, so copies of it at other speeds and in noise show that instead.
And a model of one example may *attract* other words: it scores all of them high.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from asrexp.audio.versions import Version
from asrexp.base.compiled import kernel
from asrexp.base.prose import Sentence, say
from asrexp.base.threads import one_blas_thread
from asrexp.classifiers.base import NO_SCORE, Evidence
from asrexp.frontend.base import BaseFrontend, Features
from asrexp.frontend.frames import normed
from asrexp.frontend.projection import Projection
from asrexp.recognizer.steps import Step

COPIES = Version(0.85), Version(1.15), Version(1, (15, 15), "pink", side=1)
MOST_COPIED = 30  # examples. More gain little, since they differ from their copies in much the same ways.
_ENOUGH = 3  # examples of a word
_WHITENING, _ATTRACTION = 8.0, 0.6  # the weights of the two steps, from one example


def strength_for(labels: np.ndarray) -> float:
    """How much the steps count: 1 from one example of each word, a quarter from two, and 0 from three."""
    return (max(_ENOUGH - len(labels) / len(np.unique(labels)), 0) / (_ENOUGH - 1)) ** 2


@dataclass(frozen=True, eq=False)
class FewExamples(Step):
    """Takes part of each word's attraction off its score."""

    strength: np.ndarray  # (1,)
    attraction: np.ndarray  # (classes,); empty if the classifier gives no scores to correct

    name = "few_examples"

    def with_attraction(self, scores: np.ndarray, own: np.ndarray) -> Self:
        """A copy with each word's attraction: its mean score on the other words' examples, above that of its rivals.

        `scores` and `own` are (examples, classes), and `own` marks each example's word.
        """
        others = ~own & (scores > NO_SCORE)
        scores = np.where(others, scores, 0)
        usual = scores.sum(axis=1, keepdims=True) / np.maximum(others.sum(axis=1, keepdims=True), 1)
        return type(self)(self.strength, ((scores - usual) * others).sum(axis=0) / np.maximum(others.sum(axis=0), 1))

    @property
    def rescores(self) -> bool:
        return len(self.attraction) > 0

    def rescored(self, evidence: Evidence, features: Sequence[Features]) -> Evidence:
        return evidence._replace(scores=evidence.scores - _ATTRACTION * self.strength * self.attraction)

    def describe(self) -> list[Sentence]:
        strength = float(self.strength[0])
        whitening = (
            f"Before that projection, features were whitened by I + {{w:~}} C, where C is the covariance, over its "
            f"mean variance, of the differences between up to {MOST_COPIED} examples and their time-aligned copies at "
            f"{COPIES[0].speed} and {COPIES[1].speed} times the speed and in pink noise at 15 dB"
        )
        attraction = (
            "Each word's score was lowered by {share:~} times its mean score on the other words' training recordings, "
            "measured from the mean of those recordings' scores"
        )
        sentences = [say(whitening, w=round(_WHITENING * strength, 2))]
        if self.rescores:
            sentences.append(say(attraction, share=round(_ATTRACTION * strength, 2)))
        return sentences


def whitened_projection(
    frontend: BaseFrontend,
    X: list[np.ndarray],
    labels: np.ndarray,
    pairs: Sequence[tuple[np.ndarray, np.ndarray]],
    strength: float,
) -> Projection | None:
    """The front end's projection, after shrinking the directions in which the `pairs` of example and copy differ."""
    mean = np.concatenate(X).mean(axis=0, dtype=np.float32)
    with one_blas_thread():
        differences = np.concatenate([_aligned_differences(example - mean, copy - mean) for example, copy in pairs])
        covariance = (differences.T @ differences).astype(float)
        variances, axes = np.linalg.eigh(covariance / max(covariance.diagonal().mean(), 1e-12))
        whitening = (axes / np.sqrt(1 + _WHITENING * strength * variances) @ axes.T).astype(np.float32)
        projection = frontend.fit_projection([(x - mean) @ whitening for x in X], labels)
        # The whitened frames have the mean 0, so the two maps join into one.
        return projection and Projection(mean, whitening @ projection.matrix)


def _aligned_differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    rows, columns = warping_path(1 - normed(first) @ normed(second).T).T
    return first[rows] - second[columns]


@kernel
def warping_path(costs: np.ndarray) -> np.ndarray:
    """The pairs (row, column) on the cheapest path between two corners, by dynamic time warping; the last first."""
    n, m = costs.shape
    total = np.full((n + 1, m + 1), np.inf)
    total[0, 0] = 0
    for i in range(n):
        for j in range(m):
            total[i + 1, j + 1] = costs[i, j] + min(total[i, j], total[i, j + 1], total[i + 1, j])
    path, length = np.empty((n + m, 2), np.int64), 0
    while n and m:
        path[length, 0], path[length, 1] = n - 1, m - 1
        length += 1
        both, up, left = total[n - 1, m - 1], total[n - 1, m], total[n, m - 1]
        if both <= min(up, left):
            n, m = n - 1, m - 1
        elif up <= left:
            n -= 1
        else:
            m -= 1
    return path[:length]
