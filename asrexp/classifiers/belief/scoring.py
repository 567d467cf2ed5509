"""Scoring recordings against a belief HMM of each training recording."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrexp.base.threads import progress, thread_map
from asrexp.belief import bounding, kernels
from asrexp.belief.model import BeliefHMM, packed
from asrexp.hmm.batches import Batch, batches
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.kernels import softmax

_HELD = 20_000_000  # likelihoods held at once: 160 MB
_BLOCK = 48  # models whose likelihoods stay in the processor's cache
_BOUNDED_FRAMES = 300  # likewise
_WORTH_BOUNDING = 4  # times as many models as count
_ROUNDING = 1e-6
_LARGEST = 1e15  # factor whose products are safe in single precision
# Nats by which the background may lead a model's own states. Unbounded, it would explain a recording that is far from
# every model, and all would tie.
_BACKGROUND_LEAD = 50


def with_background(own: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Log-likelihoods (..., states, frames), with one more state."""
    bounded = np.minimum(background, own.max(axis=-2, keepdims=True) + _BACKGROUND_LEAD)
    return np.concatenate([own, bounded], axis=-2)


@dataclass(frozen=True)
class Scorer:
    """A word's score is the mean conflict metric of its `best` models."""

    models: Sequence[BeliefHMM]
    word_of_model: np.ndarray
    emissions: GaussianMixtures  # each model's states in turn, then perhaps the background
    background: bool
    best: int | None

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        if self.best and len(self.models) >= _WORTH_BOUNDING * self.best * len(self._of_word):
            return self._by_word(np.concatenate(thread_map(self._bounded, batches(X, _BOUNDED_FRAMES), "Scoring")))
        parts = batches(X, int(np.clip(_HELD // (len(self.models) * (self._n_states + 2)), 1, 1000)))
        return np.concatenate([self._by_word(self.model_scores(batch)) for batch in progress(parts, "Scoring")])

    def model_scores(self, batch: Batch) -> np.ndarray:
        """(sequences, models)"""
        terms = self.emissions.expand(batch.frames)
        shared = self._shared(terms)

        def likelihoods(first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            shares = self._log_likelihoods(terms, shared, np.arange(first, min(first + _BLOCK, len(self.models))))
            return shares.max(axis=(0, 1)), softmax(shares), shares

        firsts = range(0, len(self.models), _BLOCK)
        blocks = dict(zip(firsts, thread_map(likelihoods, firsts)))
        # One scale for all models: on its own scale, a model's conflict would not say how well it fits.
        scale = np.max([peak for peak, _, _ in blocks.values()], axis=0)

        def metrics(first: int) -> list[np.ndarray]:
            _, log_sums, shares = blocks[first]
            models = zip(self.models[first : first + _BLOCK], shares, log_sums - scale)
            return [model.conflict_metrics(own, log_scale, batch.bounds) for model, own, log_scale in models]

        return np.concatenate(thread_map(metrics, firsts)).T

    def _bounded(self, batch: Batch) -> np.ndarray:
        """As `model_scores`, with -inf for models that cannot be among their word's best.

        What is not conflict in a frame is at most the sum of the states' plausibilities, whatever was predicted.
        """
        terms = self.emissions.expand(batch.frames)
        ceilings = self._ceilings(terms)
        spans = map(slice, batch.bounds, batch.bounds[1:])
        return np.array(
            [self._best_models(terms[frames], np.ascontiguousarray(ceilings[:, frames])) for frames in spans]
        )

    def _ceilings(self, terms: np.ndarray) -> np.ndarray:
        """At least the log of the sum of each model's own likelihoods, (models, frames)."""
        # Single precision is twice as quick. This is the most by which it can round a product.
        error = (terms.shape[1] + 2) * np.finfo(np.float32).eps * (np.abs(terms) @ self._largest_coefficients)
        ceilings = np.full((len(self.models), len(terms)), np.inf)
        if max(np.abs(terms).max(), self._largest_coefficients.max()) < _LARGEST:
            single = terms.T.astype(np.float32, order="C")
            for first in range(0, len(self.models), _BLOCK):
                block = self._single_coefficients[first : first + _BLOCK]
                logs = (block.reshape(-1, len(single)) @ single).reshape(len(block), -1, len(terms))
                bounding.log_sums(logs, ceilings[first : first + _BLOCK])
        ceilings += error
        return ceilings

    def _best_models(self, terms: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
        """Of one sequence."""
        shared, leaders = self._shared(terms), np.unique(bounding.leaders(ceilings))
        scale = self._log_likelihoods(terms, shared, leaders).max(axis=(0, 1))
        # Where the background is held back, any state within its lead could raise it.
        rivals = (ceilings > scale - np.where(shared > scale, _BACKGROUND_LEAD, 0)).any(axis=1)
        rivals[leaders] = False
        if rivals.any():
            scale = np.maximum(scale, self._log_likelihoods(terms, shared, np.flatnonzero(rivals)).max(axis=(0, 1)))
        bounds = bounding.metrics(ceilings, shared, scale) + _ROUNDING
        scores, to_beat = np.full(len(self.models), -np.inf), np.full(len(self._of_word), -np.inf)
        ranked, best = [own[np.argsort(-bounds[own])] for own in self._of_word], self.best or len(self.models)
        # The likeliest first, as their scores rule out the rest.
        for begin, end in itertools.pairwise([0, 2 * best, 6 * best, len(self.models)]):
            chosen = np.concatenate([own[begin:end] for own in ranked])
            if not len(chosen := chosen[bounds[chosen] >= to_beat[self.word_of_model[chosen]]]):
                break
            shares = self._log_likelihoods(terms, shared, chosen)
            scores[chosen] = kernels.many_models(self._packed, chosen, shares, softmax(shares) - scale)
            to_beat = np.array([np.sort(scores[own[:end]])[-best:][0] for own in ranked])
        return scores

    def _by_word(self, scores: np.ndarray) -> np.ndarray:
        return np.stack(
            [-np.sort(-scores[:, own], axis=1)[:, : self.best].mean(axis=1) for own in self._of_word], axis=1
        )

    def _shared(self, terms: np.ndarray) -> np.ndarray:
        """The background's log-likelihood of each frame."""
        return (
            self.emissions.evaluate(terms, slice(-1, None))[0][0] if self.background else np.full(len(terms), -np.inf)
        )

    def _log_likelihoods(self, terms: np.ndarray, shared: np.ndarray, models: np.ndarray) -> np.ndarray:
        """Of their states, (models, states, frames)."""
        own, _ = self.emissions.evaluate(terms, (models[:, None] * self._n_states + np.arange(self._n_states)).ravel())
        own = own.reshape(len(models), self._n_states, -1)
        return with_background(own, shared) if self.background else own

    @cached_property
    def _n_states(self) -> int:
        return self.models[0].n_states - self.background

    @cached_property
    def _of_word(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.word_of_model == word) for word in np.unique(self.word_of_model)]

    @cached_property
    def _single_coefficients(self) -> np.ndarray:
        own = self.emissions.coefficients[: len(self.models) * self._n_states]
        return own.reshape(len(self.models), -1, own.shape[-1]).astype(np.float32)

    @cached_property
    def _largest_coefficients(self) -> np.ndarray:
        return np.abs(self.emissions.coefficients[self.emissions.weights > 0]).max(axis=0)

    @cached_property
    def _packed(self) -> tuple[np.ndarray, ...]:
        return packed(self.models)
