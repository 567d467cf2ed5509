"""Baum-Welch for many models of one shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asrexp.base.threads import thread_map
from asrexp.hmm import inference, kernels
from asrexp.hmm.batches import Batch
from asrexp.hmm.emissions import GaussianMixtures, evaluated
from asrexp.hmm.training import NO_SHARES, BaumWelch, Counts


@dataclass
class PerSequenceBaumWelch(BaumWelch[GaussianMixtures]):
    """Baum-Welch on one fixed graph, with the emissions of its own model for each sequence.

    With `background`, all sequences share the last emission. A graph for each model would give the same result, but
    spend its time between thousands of tiny steps.
    """

    background: bool = False
    model_of_sequence: Sequence[int] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self.transitions = lambda graphs, *_: graphs  # They only align the states; credal ones replace them.
        n_sequences = len(self.data[0])
        n_states = len(self._used[0][0]) - self.background
        rows = n_states * np.array(self.model_of_sequence)[:, None] + np.arange(n_states)
        if self.background:
            rows = np.c_[rows, np.full(n_sequences, len(self.emissions) - 1)]
        all_batches = [batch for task in self._tasks for _, batch in task]
        self._batches_and_rows = list(
            zip(all_batches, np.split(rows, np.cumsum([len(batch.bounds) - 1 for batch in all_batches])))
        )

    def start_from_states(self, guesses: list[np.ndarray]) -> None:
        """Estimate the emissions from a guess at each frame's state. The background is the last state."""
        statistics = np.zeros_like(self.emissions.coefficients)
        remaining = iter(guesses)
        for batch, rows in self._batches_and_rows:
            posteriors = np.arange(rows.shape[1])[:, None] == np.concatenate([next(remaining) for _ in rows])
            terms = self.emissions.expand(batch.frames)
            self._add(statistics, rows, self._sums(posteriors.astype(float), None, terms, batch))
        self._update_emissions(statistics)

    def expect(self) -> Counts:
        def expect_batch(part: tuple[Batch, np.ndarray]) -> tuple[float, np.ndarray]:
            batch, rows = part
            terms, log_b, shares = self._evaluated(batch, rows)
            scores, posteriors, _, _ = inference.expectation(self.graphs[0], log_b, batch.bounds, self._used[0][1])
            return float(scores[np.isfinite(scores)].sum()), self._sums(posteriors, shares, terms, batch)

        statistics = np.zeros_like(self.emissions.coefficients)
        batch_counts = thread_map(expect_batch, self._batches_and_rows)
        for (_, rows), (_, sums) in zip(self._batches_and_rows, batch_counts):
            self._add(statistics, rows, sums)
        return Counts(sum(score for score, _ in batch_counts), statistics, [], [])

    def log_likelihoods(self) -> Iterator[np.ndarray]:
        """Yield each sequence's log-likelihoods under its own emissions, (states, frames)."""
        for batch, rows in self._batches_and_rows:
            yield from np.split(self._evaluated(batch, rows)[1], batch.bounds[1:-1], axis=1)

    def _evaluated(self, batch: Batch, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """A batch's expanded frames, log-likelihoods and component shares. Sequence k uses the emissions `rows[k]`."""
        terms = self.emissions.expand(batch.frames)
        coefficients = self.emissions.coefficients[rows].reshape(len(rows), -1, terms.shape[1])
        products = [matrix @ frames.T for matrix, frames in zip(coefficients, np.split(terms, batch.bounds[1:-1]))]
        return terms, *evaluated(np.concatenate(products, axis=1), rows.shape[1])

    def _sums(self, posteriors: np.ndarray, shares: np.ndarray | None, terms: np.ndarray, batch: Batch) -> np.ndarray:
        """Each sequence's posterior-weighted sums of terms, (sequences, states, mix, terms)."""
        sums = np.zeros((len(batch.bounds) - 1, len(posteriors), *self.emissions.coefficients.shape[1:]))
        kernels.weighted_sums(posteriors, NO_SHARES if shares is None else shares, terms, batch.bounds, sums)
        return sums

    def _add(self, statistics: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
        """Add each sequence's sums to its `rows` of `statistics`."""
        n_states = rows.shape[1] - self.background
        for first, own in zip(rows[:, 0], sums):
            statistics[first : first + n_states] += own[:n_states]
        if self.background:
            statistics[-1] += sums[:, -1].sum(axis=0)
