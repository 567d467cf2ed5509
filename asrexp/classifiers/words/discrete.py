"""The discrete HMM: frames become the symbols of a k-means codebook."""

import warnings
from typing import Annotated, ClassVar

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.findings import Finding
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Range, Seed
from asrexp.classifiers import word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.word_models import States
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import Categorical, Smoothing
from asrexp.hmm.graph import Graph, Topology

_MOST_CLUSTERED = 30_000  # frames; more hardly move the codebook


class DiscreteHMMClassifier(SequenceClassifier):
    """One HMM per word over `n_symbols` symbols, on the same graphs and kernels as HMMClassifier.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> DiscreteHMMClassifier(3, n_symbols=4).fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    outline: ClassVar = Outline(
        "discrete HMM",
        "a discrete hidden Markov model, which replaces each frame by a symbol from a learned codebook",
        "rabiner1989",
    )

    sharpness = 5.0

    def __init__(
        self,
        n_states: States = 10,
        n_symbols: Annotated[int, Range(2, 4096)] = 128,
        topology: Topology = "left_right",
        background: bool = True,
        n_iter: Count = 20,
        tol: NonNegative = 0.02,
        random_state: Seed = 0,
    ) -> None:
        self.n_states = n_states
        self.n_symbols = n_symbols
        self.topology = topology
        self.background = background
        self.n_iter = n_iter
        self.tol = tol
        self.random_state = random_state

    @property
    def min_frames(self) -> int:
        return word_models.shortest(self.n_states, self.topology)

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        from sklearn.cluster import KMeans
        from threadpoolctl import threadpool_limits

        self.mean_, variance = word_models.typical_variance(words)
        self.scale_ = np.sqrt(variance)
        frames = np.concatenate([x for word in words for x in word])
        frames = np.random.default_rng(self.random_state).permutation(frames)[:_MOST_CLUSTERED]
        size = min(self.n_symbols, max(len(frames) // 4, 1))
        if size < self.n_symbols:
            note = f"{size} symbols of {self.n_symbols} are used: there are too few frames for more."
            self.notes_.append(Finding(note, "detail", "fewer symbols"))
            self.reduced_ = {"n_symbols": size}
        # With threads, k-means adds in an order that varies. Its warning is of identical frames, which do no harm.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            clusters = KMeans(size, max_iter=30, random_state=self.random_state).fit(
                (frames - self.mean_) / self.scale_
            )
        self.codebook_ = clusters.cluster_centers_
        flat = Categorical(np.full((len(words) * self.n_states + self.background, size), 1 / size))
        symbols = [[self._symbols(x) for x in word] for word in words]
        prior = Smoothing(pseudocount=word_models.PSEUDOCOUNT)
        training = word_models.even_start(symbols, flat, prior, self.n_states, self.topology)
        self.outcomes_.append(training.iterate(self.n_iter, self.tol))
        self.graphs_, self.emissions_, self.history_ = training.graphs, training.emissions, training.history

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        symbols = [stretched(self._symbols(x), self.min_frames) for x in X]
        return word_models.score_words(self.graphs_, self.emissions_, symbols)

    def _symbols(self, frames: np.ndarray) -> np.ndarray:
        """The index of each frame's nearest codebook entry, (frames, 1)."""
        closeness = (frames - self.mean_) / self.scale_ @ self.codebook_.T - 0.5 * (self.codebook_**2).sum(axis=1)
        return closeness.argmax(axis=1)[:, None]

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        return word_models.misfit(self.emissions_, [self._symbols(x) for x in X], scores)

    def describe(self) -> list[Sentence]:
        codebook = (
            "Frames were quantised by a k-means codebook of {used:~symbol} ({asked} asked for; seed {seed}), learned "
            f"from at most {_MOST_CLUSTERED:,} training frames"
        )
        model = (
            "Each word had a discrete hidden Markov model (HMM) of {n:state}, {topology}, with "
            f"{word_models.PSEUDOCOUNT} added to each count, and the likeliest word was chosen"
        )
        return [
            say(codebook, used=len(self.codebook_), asked=self.n_symbols, seed=str(self.random_state)),
            say(model, "rabiner1989", topology=word_models.TOPOLOGIES[self.topology], n=self.n_states),
            word_models.describe_background(self.background),
            word_models.describe_training(self.n_iter, self.tol),
        ]

    def to_arrays(self) -> Arrays:
        codebook = {"codebook": self.codebook_, "mean": self.mean_, "scale": self.scale_}
        return pack("graph", *self.graphs_) | pack("emissions", self.emissions_) | codebook

    def from_arrays(self, arrays: Arrays) -> None:
        self.graphs_ = unpack("graph", Graph, arrays)
        (self.emissions_,) = unpack("emissions", Categorical, arrays)
        self.codebook_, self.mean_, self.scale_ = arrays["codebook"], arrays["mean"], arrays["scale"]
