"""The one representation of every model: states, sparse arcs, and the emission that each state uses."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from asrexp.hmm import kernels, search

Topology = Literal["left_right", "skip", "ergodic"]


@dataclass(frozen=True, eq=False)
class Graph:
    """A Markov chain with weighted ends. Weights are natural logarithms; arcs are sorted by target."""

    emission: np.ndarray  # (states,)
    log_start: np.ndarray  # (states,)
    log_final: np.ndarray  # (states,) 0 where a path may end at no cost, -inf where it may not end
    source: np.ndarray  # (arcs,)
    target: np.ndarray  # (arcs,)
    log_prob: np.ndarray  # (arcs,)

    def __post_init__(self) -> None:
        # The kernels index without bounds checks, and a graph can come from a file.
        n, ends = len(self.emission), np.concatenate([self.source, self.target])
        if not (
            self.emission.shape == self.log_start.shape == self.log_final.shape == (n,)
            and self.source.shape == self.target.shape == self.log_prob.shape == (len(self.source),)
            and self.emission.min() >= 0
            and ((ends >= 0) & (ends < n)).all()
            and (self.target[1:] >= self.target[:-1]).all()
        ):
            raise ValueError("A graph's arcs must join its states and be sorted by target.")

    @classmethod
    def from_matrix(
        cls, start: ArrayLike, transitions: ArrayLike, final: ArrayLike | None = None, emission: ArrayLike | None = None
    ) -> Self:
        """Build a graph from probabilities. By default a path may end anywhere, and state i uses emission i."""
        matrix = np.asarray(transitions, dtype=float)
        target, source = (np.ascontiguousarray(index) for index in np.nonzero(matrix.T))
        states = np.arange(len(matrix)) if emission is None else np.asarray(emission, dtype=np.int64)
        ends = np.ones(len(matrix)) if final is None else final
        return cls(states, _log(start), _log(ends), source, target, _log(matrix[source, target]))

    @property
    def n_states(self) -> int:
        return len(self.emission)

    def matrix(self) -> np.ndarray:
        """Transition probabilities, (states, states)."""
        matrix = np.zeros((self.n_states, self.n_states))
        np.add.at(matrix, (self.source, self.target), np.exp(self.log_prob))
        return matrix

    def reversed(self) -> "Graph":
        """The graph with every arc turned round, and its starts and ends exchanged."""
        order = np.argsort(self.source, kind="stable")
        arcs = self.target[order], self.source[order], self.log_prob[order]
        return Graph(self.emission, self.log_final, self.log_start, *arcs)

    def reestimated(self, starts: np.ndarray, arcs: np.ndarray, pseudocount: float = 0.0) -> "Graph":
        """A copy with probabilities from expected counts. A state that no frame left keeps its transitions."""
        starts = starts + pseudocount * np.isfinite(self.log_start)
        arcs = arcs + pseudocount
        leaving = np.bincount(self.source, arcs, self.n_states)[self.source]
        prob = np.divide(arcs, leaving, out=np.exp(self.log_prob), where=leaving > 0)
        log_start = _log(starts / starts.sum()) if starts.sum() > 0 else self.log_start
        return replace(self, log_start=log_start, log_prob=_log(prob))

    def reweighted(self, log_prob: np.ndarray) -> "Graph":
        """A copy with other weights on the same arcs.

        Embedded training makes thousands, so the arcs are not checked again.
        """
        if log_prob.shape != self.log_prob.shape:
            raise ValueError("A graph needs one weight for each arc.")
        graph = object.__new__(Graph)
        kept = {name: vars(self)[name] for name in Graph.__dataclass_fields__}
        vars(graph).update(kept, log_prob=log_prob, _incoming=self._incoming)
        return graph

    @cached_property
    def wide(self) -> tuple:
        """The graph as the kernels take it, with wide probabilities: `(bounds, source, start, final, prob)`.

        Arcs `bounds[j]:bounds[j + 1]` end in state j.
        """
        return *self._incoming, *map(kernels.widen, (self.log_start, self.log_final, self.log_prob))

    @cached_property
    def plain(self) -> tuple:
        """The tuple that `wide` gives, but with plain probabilities."""
        return *self._incoming, np.exp(self.log_start), np.exp(self.log_final), np.exp(self.log_prob)

    @cached_property
    def _incoming(self) -> tuple[np.ndarray, np.ndarray]:
        # Unsigned indices spare numba its test for negative ones.
        bounds = np.searchsorted(self.target, np.arange(self.n_states + 1))
        return bounds.astype(np.uint64), self.source.astype(np.uint64)

    @cached_property
    def outgoing(self) -> search.Arcs:
        """The arcs as the Viterbi search takes them."""
        return search.sorted_arcs(self.n_states, self.source, self.target, self.log_prob)


def word_graph(n_states: int, topology: Topology, first: int = 0, background: int | None = None) -> Graph:
    """A word whose states use emissions `first` onwards, between two optional states that use `background`."""
    ahead = np.arange(n_states) - np.arange(n_states)[:, None]
    if topology == "ergodic":
        start, final = np.full(n_states, 1 / n_states), np.ones(n_states)
        matrix = np.where(ahead == 0, 0.7, 0.3 / max(n_states - 1, 1))
    else:
        start, final = np.eye(n_states)[[0, -1]]
        matrix = 0.7 * (ahead == 0) + 0.3 * (ahead == 1) + 0.05 * ((ahead == 2) & (topology == "skip"))
    emission = first + np.arange(n_states)
    if background is not None:
        matrix = np.pad(matrix, 1)
        matrix[0, :-1] = np.r_[0.7, 0.3 * start]
        matrix[1:, -1] = np.r_[0.3 * final / final.sum(), 1]
        start, final = np.r_[0.5, 0.5 * start, 0], np.r_[0, final, 1]
        emission = np.r_[background, emission, background]
    return Graph.from_matrix(start, matrix / matrix.sum(axis=1, keepdims=True), final, emission)


def _log(probabilities: ArrayLike) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(probabilities, dtype=float))
