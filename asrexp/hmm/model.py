"""One HMM, for teaching and for use outside a classifier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrexp.hmm import inference
from asrexp.hmm.emissions import Emissions
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import BaumWelch


@dataclass(frozen=True)
class HMM:
    """A graph and its emissions. Methods take one sequence, (frames, features).

    >>> from asrexp.hmm import HMM, GaussianMixtures, Graph
    >>> graph = Graph.from_matrix([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]])
    >>> model = HMM(graph, GaussianMixtures(np.ones((2, 1)), np.array([[[-3.0]], [[3.0]]]), np.ones((2, 1, 1))))
    >>> model.viterbi(np.array([[-3.0], [-2.0], [4.0]]))[1].tolist()
    [0, 0, 1]
    """

    graph: Graph
    emissions: Emissions

    def log_likelihood(self, frames: np.ndarray) -> float:
        log_b = self.emissions.log_likelihood(frames)
        return float(inference.log_likelihoods([self.graph], log_b, np.array([0, len(frames)]))[0, 0])

    def forward(self, frames: np.ndarray) -> np.ndarray:
        """`log P(frames up to t, state at t)`, (frames, states)."""
        return inference.forward(self.graph, self.emissions.log_likelihood(frames))

    def backward(self, frames: np.ndarray) -> np.ndarray:
        """`log P(frames after t | state at t)`, (frames, states)."""
        return inference.backward(self.graph, self.emissions.log_likelihood(frames))

    def filtered(self, frames: np.ndarray) -> np.ndarray:
        """`P(state at t | frames up to t)`, (frames, states)."""
        alpha = self.forward(frames)
        alpha = np.exp(alpha - alpha.max(axis=1, keepdims=True))
        return alpha / alpha.sum(axis=1, keepdims=True)

    def smoothed(self, frames: np.ndarray) -> np.ndarray:
        """`P(state at t | all frames)`, (frames, states)."""
        return inference.smoothed(self.graph, self.emissions.log_likelihood(frames))

    def viterbi(self, frames: np.ndarray) -> tuple[float, np.ndarray]:
        """The best path's log probability and states."""
        path = inference.viterbi(self.graph, self.emissions.log_likelihood(frames))
        return path.score, path.states

    def trained(self, sequences: Sequence[np.ndarray], n_iter: int = 100, tol: float = 1e-6) -> "HMM":
        """The model after maximum-likelihood Baum-Welch."""
        emissions: Any = self.emissions
        training = BaumWelch([self.graph], emissions, [sequences])
        training.iterate(n_iter, tol)
        return HMM(training.graphs[0], training.emissions)

    def sample(self, n_frames: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Draw a sequence of frames, and return it with the states that emitted them."""
        rng = np.random.default_rng(seed)
        steps = np.vstack([self.graph.matrix(), np.exp(self.graph.log_start)]).cumsum(axis=1)
        states, state = np.empty(n_frames, int), -1
        for t, uniform in enumerate(rng.random(n_frames)):
            state = states[t] = int(np.searchsorted(steps[state], uniform * steps[state, -1], side="right"))
        return self.emissions.sample(self.graph.emission[states], rng), states
