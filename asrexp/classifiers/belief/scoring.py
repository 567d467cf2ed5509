"""Scoring recordings against belief HMMs."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrexp.base.threads import progress, thread_map
from asrexp.belief import bounding, kernels
from asrexp.belief.model import BeliefHMM, packed
from asrexp.classifiers import models_of_words
from asrexp.hmm.batches import Batch, batches
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.kernels import softmax

_MOST_LIKELIHOODS = 20_000_000  # held at once: 160 MB
_BLOCK = 48  # models whose likelihoods stay in the processor's cache
_BOUNDED_FRAMES = 300  # in a batch, so that its upper bounds stay in the cache too
_WORTH_BOUNDING = 4  # Pruning pays once words have this many times `best` models, on average.
_ROUNDING = 1e-6
_LARGEST_FACTOR = 1e15  # Products of smaller factors are safe in single precision.
# Nats by which the background may lead a model's own states. Unbounded, it would explain a recording that is far from
# every model, and all would tie.
BACKGROUND_LEAD = 50


def with_background(log_b: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Append the background as a last state to the log-likelihoods (..., states, frames), with its lead capped."""
    bounded = np.minimum(background, log_b.max(axis=-2, keepdims=True) + BACKGROUND_LEAD)
    return np.concatenate([log_b, bounded], axis=-2)


@dataclass(frozen=True)
class Scorer:
    """Scores sequences against words. A word's score comes from the conflict metrics of its `best` models."""

    models: Sequence[BeliefHMM]
    word_of_model: np.ndarray
    emissions: GaussianMixtures  # each model's states in turn, then perhaps the background
    background: bool
    emission_of_state: np.ndarray  # among a model's own emissions, then the background
    best: int | None
    softness: float | None = None

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        if self.best and len(self.models) >= _WORTH_BOUNDING * self.best * len(self._models_of_word):
            return self._of_words(
                np.concatenate(thread_map(self._pruned_model_scores, batches(X, _BOUNDED_FRAMES), "Scoring"))
            )
        parts = batches(X, int(np.clip(_MOST_LIKELIHOODS // (len(self.models) * (self._n_states + 2)), 1, 1000)))
        return np.concatenate([self._of_words(self.model_scores(batch)) for batch in progress(parts, "Scoring")])

    def model_scores(self, batch: Batch) -> np.ndarray:
        """The conflict metric of each sequence of a batch under each model, (sequences, models)."""
        terms = self.emissions.expand(batch.frames)
        background_logs = self._background_logs(terms)

        def likelihoods(first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            shares = self._log_likelihoods(
                terms, background_logs, np.arange(first, min(first + _BLOCK, len(self.models)))
            )
            return shares.max(axis=(0, 1)), softmax(shares), shares

        firsts = range(0, len(self.models), _BLOCK)
        blocks = dict(zip(firsts, thread_map(likelihoods, firsts)))
        # One scale for all models: on its own scale, a model's conflict would not say how well it fits.
        scale = np.max([peak for peak, _, _ in blocks.values()], axis=0)

        def metrics(first: int) -> list[np.ndarray]:
            _, log_sums, shares = blocks[first]
            models = zip(self.models[first : first + _BLOCK], shares, log_sums - scale)
            return [
                model.conflict_metrics(model_shares, log_scale, batch.bounds)
                for model, model_shares, log_scale in models
            ]

        return np.concatenate(thread_map(metrics, firsts)).T

    def _pruned_model_scores(self, batch: Batch) -> np.ndarray:
        """As `model_scores`, with -inf for models that cannot be among their word's best.

        What is not conflict in a frame is at most the sum of the states' plausibilities, whatever was predicted.
        The background counts once, since no set has both the state before the word and the one after it.
        """
        terms = self.emissions.expand(batch.frames)
        ceilings = self._ceilings(terms)
        spans = map(slice, batch.bounds, batch.bounds[1:])
        return np.array(
            [self._pruned_sequence_scores(terms[frames], np.ascontiguousarray(ceilings[:, frames])) for frames in spans]
        )

    def _ceilings(self, terms: np.ndarray) -> np.ndarray:
        """An upper bound on the log of each model's summed state likelihoods, background apart, (models, frames)."""
        # Single precision is twice as quick. This is the most by which it can round a product.
        error = (terms.shape[1] + 2) * np.finfo(np.float32).eps * (np.abs(terms) @ self._largest_coefficients)
        ceilings = np.full((len(self.models), len(terms)), np.inf)
        if max(np.abs(terms).max(), self._largest_coefficients.max()) < _LARGEST_FACTOR:
            terms32 = terms.T.astype(np.float32, order="C")
            for first in range(0, len(self.models), _BLOCK):
                block = self._float32_coefficients[first : first + _BLOCK]
                logs = (block.reshape(-1, len(terms32)) @ terms32).reshape(len(block), -1, len(terms))
                bounding.log_sums(logs, ceilings[first : first + _BLOCK])
        ceilings += error
        return ceilings

    def _pruned_sequence_scores(self, terms: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
        """One sequence's conflict metric under each model, or -inf where an upper bound rules the model out."""
        background_logs = self._background_logs(terms)
        leaders = np.unique(bounding.leaders(ceilings))
        scale = self._log_likelihoods(terms, background_logs, leaders).max(axis=(0, 1))
        # Where the background is held back, any state within its lead could raise it.
        rivals = (ceilings > scale - np.where(background_logs > scale, BACKGROUND_LEAD, 0)).any(axis=1)
        rivals[leaders] = False
        if rivals.any():
            scale = np.maximum(
                scale, self._log_likelihoods(terms, background_logs, np.flatnonzero(rivals)).max(axis=(0, 1))
            )
        upper_bounds = bounding.metrics(ceilings, background_logs, scale) + _ROUNDING
        scores = np.full(len(self.models), -np.inf)
        to_beat = np.full(len(self._models_of_word), -np.inf)
        ranked = [models[np.argsort(-upper_bounds[models])] for models in self._models_of_word]
        best = self.best or len(self.models)
        # The likeliest first, as their scores rule out the rest.
        for begin, end in itertools.pairwise([0, 2 * best, 6 * best, len(self.models)]):
            chosen = np.concatenate([models[begin:end] for models in ranked])
            if not len(chosen := chosen[upper_bounds[chosen] >= to_beat[self.word_of_model[chosen]]]):
                break
            shares = self._log_likelihoods(terms, background_logs, chosen)
            scores[chosen] = kernels.many_models(self._packed, chosen, shares, softmax(shares) - scale)
            to_beat = np.array([np.sort(scores[models[:end]])[-best:][0] for models in ranked])
        return scores

    def _of_words(self, scores: np.ndarray) -> np.ndarray:
        return models_of_words.word_scores(scores, self.word_of_model, self.best, self.softness)

    def _background_logs(self, terms: np.ndarray) -> np.ndarray:
        """The background's log-likelihood of each frame; -inf if there is no background."""
        return (
            self.emissions.evaluate(terms, slice(-1, None))[0][0] if self.background else np.full(len(terms), -np.inf)
        )

    def _log_likelihoods(self, terms: np.ndarray, background_logs: np.ndarray, models: np.ndarray) -> np.ndarray:
        """The log-likelihoods of the states of the models with these indices, (models, states, frames)."""
        rows = models[:, None] * self._n_states + np.arange(self._n_states)
        log_b, _ = self.emissions.evaluate(terms, rows.ravel())
        log_b = log_b.reshape(len(models), self._n_states, -1)
        log_b = with_background(log_b, background_logs) if self.background else log_b
        return log_b.take(self.emission_of_state, axis=1)

    @cached_property
    def _n_states(self) -> int:
        return int(self.emission_of_state.max()) + 1 - self.background

    @cached_property
    def _models_of_word(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.word_of_model == word) for word in np.unique(self.word_of_model)]

    @cached_property
    def _float32_coefficients(self) -> np.ndarray:
        coefficients = self.emissions.coefficients[: len(self.models) * self._n_states]
        return coefficients.reshape(len(self.models), -1, coefficients.shape[-1]).astype(np.float32)

    @cached_property
    def _largest_coefficients(self) -> np.ndarray:
        return np.abs(self.emissions.coefficients[self.emissions.weights > 0]).max(axis=0)

    @cached_property
    def _packed(self) -> tuple[np.ndarray, ...]:
        return packed(self.models)
