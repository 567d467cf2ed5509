"""Baum-Welch over many graphs that share one pool of emissions: words with a common background, or joined phones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple

import numpy as np

from asrexp.base.threads import progress, thread_map
from asrexp.hmm import inference, kernels
from asrexp.hmm.batches import BATCH_FRAMES, Batch, batches
from asrexp.hmm.emissions import E, GaussianMixtures, Smoothing
from asrexp.hmm.graph import Graph

_TASK_FRAMES = 4 * BATCH_FRAMES
_MOST_TERMS = 2**18  # in a batch. Calls cost more in smaller ones, and fresh memory in larger ones.
NO_SHARES = np.empty((0, 0, 0))  # for emissions of one component
Outcome = Literal["converged", "reached the iteration cap", "likelihood fell"]


class Counts(NamedTuple):
    """What an E step collects."""

    log_likelihood: float
    statistics: np.ndarray  # (emissions, mix, terms); the last term is the occupancy
    starts: list[np.ndarray]  # for each graph
    arcs: list[np.ndarray]


def untied(graphs: list[Graph], counts: Counts, smoothing: Smoothing) -> list[Graph]:
    """Each graph learns its own transitions."""
    return [g.reestimated(s, a, smoothing.pseudocount) for g, s, a in zip(graphs, counts.starts, counts.arcs)]


def outcome_of(gain: float, tol: float) -> Outcome:
    """How training stands after an iteration that changed the log-likelihood per frame by `gain`."""
    if not gain >= -max(tol, 1e-9):
        return "likelihood fell"
    return "converged" if gain < tol else "reached the iteration cap"


@dataclass
class BaumWelch(Generic[E]):
    """Trains `graphs[g]` on the sequences `data[g]`."""

    graphs: list[Graph]
    emissions: E
    data: Sequence[Sequence[np.ndarray]]
    smoothing: Smoothing = field(default_factory=Smoothing)
    transitions: Callable[[list[Graph], Counts, Smoothing], list[Graph]] = untied

    def __post_init__(self) -> None:
        self.history: list[float] = []  # log-likelihood per frame before each re-estimation
        self.occupancy = np.zeros(len(self.emissions))
        self._used = [np.unique(graph.emission, return_inverse=True) for graph in self.graphs]
        # Small batches are handed to the threads several at a time.
        self._tasks: list[list[tuple[int, Batch]]] = [[]]
        self._n_frames = size = 0
        most = int(np.clip(_MOST_TERMS // self.emissions.coefficients.shape[-1], BATCH_FRAMES, _TASK_FRAMES))
        for g, sequences in enumerate(self.data):
            for batch in batches(sequences, most):
                if size >= _TASK_FRAMES:
                    self._tasks.append([])
                    size = 0
                self._tasks[-1].append((g, batch))
                size += len(batch.frames)
                self._n_frames += len(batch.frames)

    def start_from(self, guesses: Sequence[Sequence[np.ndarray]]) -> None:
        """Estimate the emissions from a guess at the emission of each frame of `data`."""
        statistics = np.zeros_like(self.emissions.coefficients)
        remaining = [iter(graph_guesses) for graph_guesses in guesses]
        for task in self._tasks:
            for g, batch in task:
                guess, used = np.concatenate([next(remaining[g]) for _ in batch.bounds[1:]]), self._used[g][0]
                statistics[used, 0] += (used[:, None] == guess).astype(float) @ self.emissions.expand(batch.frames)
        self._update_emissions(statistics)

    def expect(self) -> Counts:
        """The E step: the log-likelihood and the expected counts of all the data under the current models."""
        statistics = np.zeros_like(self.emissions.coefficients)
        starts = [np.zeros(graph.n_states) for graph in self.graphs]
        arcs = [np.zeros(len(graph.source)) for graph in self.graphs]
        total = 0.0
        for first in range(0, len(self._tasks), 32):  # In rounds, so that few partial sums are held at once.
            tasks = self._tasks[first : first + 32]
            for task in thread_map(lambda task: [self._expect(*item) for item in task], tasks):
                for g, score, sums, start_counts, arc_counts in task:
                    total += score
                    statistics[self._used[g][0]] += sums
                    starts[g] += start_counts
                    arcs[g] += arc_counts
        return Counts(total, statistics, starts, arcs)

    def _expect(self, g: int, batch: Batch) -> tuple[int, float, np.ndarray, np.ndarray, np.ndarray]:
        used, rows = self._used[g]
        terms = self.emissions.expand(batch.frames)
        log_b, shares = self.emissions.evaluate(terms, used)
        scores, posteriors, starts, arcs = inference.expectation(self.graphs[g], log_b, batch.bounds, rows)
        sums = np.zeros((len(used), *self.emissions.coefficients.shape[1:]))
        kernels.weighted_sums(
            posteriors, NO_SHARES if shares is None else shares, terms, batch.bounds[[0, -1]], sums[None]
        )
        return g, float(scores[np.isfinite(scores)].sum()), sums, starts, arcs

    def iterate(self, n_iter: int, tol: float = 0.0) -> Outcome:
        """Re-estimate until the smoothed log-likelihood per frame gains less than `tol`, at most `n_iter` times."""
        previous, outcome = -np.inf, outcome_of(np.inf, tol)
        for _ in progress(range(n_iter), "Baum-Welch"):
            counts = self.expect()
            self.history.append(counts.log_likelihood / self._n_frames)
            objective = (counts.log_likelihood + self.emissions.log_prior(self.smoothing)) / self._n_frames
            self.graphs = self.transitions(self.graphs, counts, self.smoothing)
            self._update_emissions(counts.statistics)
            outcome, previous = outcome_of(objective - previous, tol), objective
            if outcome != "reached the iteration cap":
                break
        return outcome

    def grow(self: "BaumWelch[GaussianMixtures]", n_mix: int, n_between: int, tol: float) -> None:
        """Double the mixtures up to `n_mix`, with `n_between` iterations before each split."""
        while (size := self.emissions.weights.shape[1]) < n_mix:
            self.iterate(n_between, tol)
            self.emissions = self.emissions.split(min(2 * size, n_mix), self.occupancy)

    def _update_emissions(self, statistics: np.ndarray) -> None:
        self.occupancy = statistics[..., -1].sum(axis=1)
        self.emissions = self.emissions.reestimated(statistics, self.smoothing)
