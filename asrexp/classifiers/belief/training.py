"""Baum-Welch for a model of each recording."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asrexp.base.threads import thread_map
from asrexp.hmm import inference, kernels
from asrexp.hmm.batches import Batch
from asrexp.hmm.emissions import GaussianMixtures, evaluated
from asrexp.hmm.training import NO_SHARES, BaumWelch, Counts


@dataclass
class OwnEmissions(BaumWelch[GaussianMixtures]):
    """One fixed graph, whose states have other emissions in each sequence. The last, if `background`, is shared.

    A graph for each sequence would give the same, but spend its time between thousands of tiny steps.
    """

    background: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.transitions = lambda graphs, *_: graphs  # They only align the states; credal ones replace them.
        n_sequences, n_states = len(self.data[0]), len(self._used[0][0]) - self.background
        own = np.arange(n_sequences * n_states).reshape(n_sequences, n_states)
        rows = np.c_[own, np.full(n_sequences, own.size)] if self.background else own
        parts = [batch for task in self._tasks for _, batch in task]
        self._parts = list(zip(parts, np.split(rows, np.cumsum([len(batch.bounds) - 1 for batch in parts]))))

    def start_from_states(self, guesses: list[np.ndarray]) -> None:
        """From a guess at each frame's state, where the background comes after the model's own."""
        statistics, remaining = np.zeros_like(self.emissions.coefficients), iter(guesses)
        for batch, rows in self._parts:
            posteriors = np.arange(rows.shape[1])[:, None] == np.concatenate([next(remaining) for _ in rows])
            terms = self.emissions.expand(batch.frames)
            self._add(statistics, rows, self._sums(posteriors.astype(float), None, terms, batch))
        self._update_emissions(statistics)

    def expect(self) -> Counts:
        def of_batch(part: tuple[Batch, np.ndarray]) -> tuple[float, np.ndarray]:
            terms, log_b, shares = self._evaluated(*part)
            scores, posteriors, _, _ = inference.expectation(self.graphs[0], log_b, part[0].bounds, self._used[0][1])
            return float(scores[np.isfinite(scores)].sum()), self._sums(posteriors, shares, terms, part[0])

        statistics, found = np.zeros_like(self.emissions.coefficients), thread_map(of_batch, self._parts)
        for (_, rows), (_, sums) in zip(self._parts, found):
            self._add(statistics, rows, sums)
        return Counts(sum(score for score, _ in found), statistics, [], [])

    def log_likelihoods(self) -> Iterator[np.ndarray]:
        """Of each sequence under its own emissions, (states, frames)."""
        for batch, rows in self._parts:
            yield from np.split(self._evaluated(batch, rows)[1], batch.bounds[1:-1], axis=1)

    def _evaluated(self, batch: Batch, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        terms = self.emissions.expand(batch.frames)
        coefficients = self.emissions.coefficients[rows].reshape(len(rows), -1, terms.shape[1])
        products = [own @ frames.T for own, frames in zip(coefficients, np.split(terms, batch.bounds[1:-1]))]
        return terms, *evaluated(np.concatenate(products, axis=1), rows.shape[1])

    def _sums(self, posteriors: np.ndarray, shares: np.ndarray | None, terms: np.ndarray, batch: Batch) -> np.ndarray:
        sums = np.zeros((len(batch.bounds) - 1, len(posteriors), *self.emissions.coefficients.shape[1:]))
        kernels.weighted_sums(posteriors, NO_SHARES if shares is None else shares, terms, batch.bounds, sums)
        return sums

    def _add(self, statistics: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
        n_states = rows.shape[1] - self.background
        statistics[rows[:, :n_states]] = sums[:, :n_states]
        if self.background:
            statistics[-1] += sums[:, -1].sum(axis=0)
