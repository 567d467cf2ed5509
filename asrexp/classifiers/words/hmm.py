"""The classifier with one Gaussian-mixture HMM per word, trained by asrexp's Baum-Welch."""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative
from asrexp.classifiers import models_of_words, word_models
from asrexp.classifiers.base import SequenceClassifier, Sequences
from asrexp.classifiers.models_of_words import OWNERS, Per, Softness
from asrexp.classifiers.word_models import Floor, Mixtures, States
from asrexp.hmm import mllr
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import Covariance, GaussianMixtures
from asrexp.hmm.graph import Graph, Topology


class HMMClassifier(SequenceClassifier):
    """One Gaussian-mixture HMM per word; the likeliest wins.

    `background` lets every word begin and end in a state that all words share. `smoothing` is the weight, in frames,
    of the corpus's typical variance in each Gaussian's, and `variance_floor` the least share of it.
    With `per="recording"` each training recording gets a model, and `best` and `softness` make a word's score.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> HMMClassifier(n_states=3, n_mix=1).fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    outline: ClassVar = Outline(
        "HMM",
        "a hidden Markov model (HMM), which represents a word as a chain of states, each with a mixture of Gaussians",
        "rabiner1989",
    )

    per: Per = "word"  # for a classifier that was pickled before there was this setting

    def __init__(
        self,
        n_states: States = 10,
        n_mix: Mixtures = 4,
        topology: Topology = "left_right",
        covariance: Covariance = "diag",
        background: bool = True,
        smoothing: NonNegative = 30.0,
        variance_floor: Floor = 0.4,
        n_iter: Count = 20,
        tol: NonNegative = 0.05,
        per: Per = "word",
        best: Count | None = 5,
        softness: Softness | None = 3.0,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.topology = topology
        self.covariance = covariance
        self.background = background
        self.smoothing = smoothing
        self.variance_floor = variance_floor
        self.n_iter = n_iter
        self.tol = tol
        self.per = per
        self.best = best
        self.softness = softness

    @property
    def min_frames(self) -> int:
        """The fewest frames that a path through a word needs. Shorter sequences have their frames repeated."""
        return word_models.shortest(self.n_states, self.topology)

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        sets, self.word_of_model_ = models_of_words.training_sets(words, self.per)
        n_emissions = len(sets) * self.n_states + self.background
        flat, prior = word_models.flat_start(words, n_emissions, self.covariance, self.smoothing, self.variance_floor)
        training = word_models.even_start(sets, flat, prior, self.n_states, self.topology)
        training.grow(self.n_mix, word_models.ITERATIONS_PER_SPLIT, self.tol)
        self.outcomes_.append(training.iterate(self.n_iter, self.tol))
        self.graphs_, self.emissions_, self.history_ = training.graphs, training.emissions, training.history
        self.notes_ += word_models.mixture_notes(self.emissions_)
        self.reduced_ = word_models.reduced_mixtures(self.emissions_, slice(len(sets) * self.n_states))

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        sequences = [stretched(x, self.min_frames) for x in X]
        return self._of_words(word_models.score_words(self.graphs_, self.emissions_, sequences))

    def _of_words(self, scores: np.ndarray) -> np.ndarray:
        if self.per == "word":
            return scores
        return models_of_words.word_scores(scores, self.word_of_model_, self.best, self.softness)

    def adapted(self, X: Sequences) -> Self:
        """A copy moved toward the one speaker of `X` by unsupervised MLLR."""
        sequences = [stretched(x, self.min_frames) for x in self._checked(X)]

        def recognise(emissions: GaussianMixtures) -> mllr.Hypotheses:
            best = word_models.score_words(self.graphs_, emissions, sequences).argmax(axis=1)
            return self.graphs_, [[sequences[i] for i in np.flatnonzero(best == k)] for k in range(len(self.graphs_))]

        adapted = copy.copy(self)
        adapted.emissions_ = mllr.adapted(self.emissions_, recognise)
        return adapted

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        return word_models.misfit(self.emissions_, X, scores)

    def _scores_and_misfit(self, X: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        if type(self) is not HMMClassifier or self.per != "word":  # A subclass may override `word_scores` or `misfit`.
            return super()._scores_and_misfit(X)
        return word_models.scores_and_misfit(self.graphs_, self.emissions_, [stretched(x, self.min_frames) for x in X])

    def describe(self) -> list[Sentence]:
        text = "Each {owner} had a hidden Markov model (HMM) of {n:state}, {topology}, and the likeliest word won"
        return [
            say(
                text,
                "rabiner1989",
                topology=word_models.TOPOLOGIES[self.topology],
                n=self.n_states,
                owner=OWNERS[self.per],
            ),
            *models_of_words.describe_rule(self.per, self.best, self.softness),
            word_models.describe_background(self.background),
            *word_models.describe_mixtures(self._word_weights, self.n_mix, self.covariance),
            *word_models.describe_splitting(self.n_mix),
            word_models.describe_training(self.n_iter, self.tol),
            word_models.describe_smoothing(self.smoothing, self.variance_floor),
        ]

    def settings_used(self) -> dict[str, Any]:
        unused = dict.fromkeys(("best", "softness") if self.per == "word" else ())
        return {"n_mix": word_models.mean_gaussians(self._word_weights), **unused}

    @property
    def _word_weights(self) -> np.ndarray:
        return self.emissions_.weights[: len(self.graphs_) * self.n_states]

    def to_arrays(self) -> Arrays:
        return pack("graph", *self.graphs_) | pack("emissions", self.emissions_) | {"word": self.word_of_model_}

    def from_arrays(self, arrays: Arrays) -> None:
        self.graphs_ = unpack("graph", Graph, arrays)
        self.word_of_model_ = arrays.get("word", np.arange(len(self.graphs_)))
        (self.emissions_,) = unpack("emissions", GaussianMixtures, arrays)
