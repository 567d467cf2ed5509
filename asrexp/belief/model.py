"""The belief HMM of Jendoubi, Ben Yaghlane and Martin. Equation numbers are their paper's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from asrexp.belief import functions, kernels
from asrexp.hmm import inference
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import Outcome, outcome_of

MOST_STATES = 12
FOCAL_MASS = 0.01  # A set is focal if it has this much mass in some training frame,
MOST_FOCAL_SETS = 32  # and is among this many heaviest.
DOUBT = 1e-3  # The share of each prediction that is spread over the single states, so that conflict is never total.
# What an ordered model leaves for a move that it forbids. Likelihoods are so sharp that 1e-20 would not stop one.
FORBIDDEN = 1e-100


@dataclass(frozen=True, eq=False)
class BeliefHMM:
    """Credal transitions between sets of states.

    Methods take `log_pl`, (frames, states): the log of each state's plausibility of each frame, at most 0. To compare
    models, their plausibilities must share one scale.

    >>> log_pl = np.log([[1, 0.1], [1, 0.9], [0.1, 1], [0.1, 1]])
    >>> model, _ = BeliefHMM.estimate(log_pl)
    >>> model.conflict_metric(log_pl) > model.conflict_metric(log_pl[::-1])
    True
    """

    sets: np.ndarray  # (K,) bit masks: the single states in order, then larger sets, each after its subsets
    start: np.ndarray  # (K,) masses
    flat_transitions: np.ndarray  # (K * K,) row r holds the masses predicted from set r

    def __post_init__(self) -> None:
        n, sizes = self.n_states, (len(self.start), len(self.flat_transitions))
        if sizes != (len(self.sets), len(self.sets) ** 2) or self.sets[:n].tolist() != [1 << s for s in range(n)]:
            raise ValueError("A belief HMM's sets must begin with its single states, and match its masses.")

    @property
    def n_states(self) -> int:
        return int(self.sets.max()).bit_length()

    @property
    def transitions(self) -> np.ndarray:
        return self.flat_transitions.reshape(len(self.sets), -1)

    @classmethod
    def estimate(
        cls, log_pl: np.ndarray, n_iter: int = 20, tol: float = 0.01, lengths: Sequence[int] | None = None
    ) -> tuple[Self, Outcome]:
        """Estimate a model from a recording, or from several of these `lengths`, and say how the iteration ended.

        Equation 17 is applied to the observation masses, then ITS repeats it on the forward masses. Only one model is
        in play here, so each frame's best state is fully plausible.
        """
        bounds = np.cumsum([0, *([len(log_pl)] if lengths is None else lengths)])
        if bounds[-1] != len(log_pl) or np.diff(bounds).min() < 1:
            raise ValueError(f"The lengths must be positive, and add up to the {len(log_pl)} frames.")
        doubt = DOUBT / (len(bounds) - 1)  # A transition that more recordings lack is less likely.
        log_pl = log_pl - log_pl.max(axis=1, keepdims=True)
        pl, n_states = np.exp(log_pl), log_pl.shape[1]
        sets, masses = kernels.observed_sets(np.ascontiguousarray(pl), FOCAL_MASS, MOST_FOCAL_SETS)
        frames = np.ascontiguousarray(pl.T), np.zeros(len(pl)), bounds
        rows = kernels.credal_transitions(sets, n_states, masses, bounds, doubt)
        previous, outcome = -np.inf, outcome_of(np.inf, tol)
        for _ in range(n_iter):
            metric = kernels.credal_forward(sets, rows[0], rows[1:], *frames, masses).mean()
            outcome, previous = outcome_of(abs(metric - previous), tol), metric
            if outcome == "converged":
                break
            rows = kernels.credal_transitions(sets, n_states, masses, bounds, doubt)
        return cls(sets, rows[0], rows[1:].ravel()), outcome

    @classmethod
    def from_masses(cls, sets: np.ndarray, masses: np.ndarray) -> Self:
        """Equation 17 on a sequence of masses (frames, K), conditioned on each set by Dempster's rule."""
        if masses.shape[1:] != sets.shape or not len(masses):
            raise ValueError(f"The masses must be (frames, {len(sets)}), one for each set, and not {masses.shape}.")
        rows = kernels.credal_transitions(
            sets, int(sets.max()).bit_length(), np.ascontiguousarray(masses, float), np.array([0, len(masses)]), DOUBT
        )
        return cls(sets, rows[0], rows[1:].ravel())

    def restricted_to(self, graph: Graph) -> Self:
        """This model with only the starts and the moves of a graph that has the same states.

        Each prediction is conditioned, by Dempster's rule, on the states that can follow a member of its set.
        """
        n, singles = self.n_states, self.sets[: self.n_states]
        follows = np.vstack([np.isfinite(graph.log_start), functions.members(self.sets, n) @ graph.matrix() > 0])
        kept = self.sets & (follows @ singles)[:, None]
        rows = np.einsum("rb,rbc->rc", np.vstack([self.start, self.transitions]), kept[:, :, None] == self.sets)
        rows /= rows.sum(axis=1, keepdims=True)
        rows[:, :n] += FORBIDDEN
        return type(self)(self.sets, rows[0], rows[1:].ravel())

    def conflict_metric(self, log_pl: np.ndarray) -> float:
        """Equation 14: the mean over frames of `log(1 - conflict)`."""
        return self._forward(log_pl)[1]

    def forward(self, log_pl: np.ndarray) -> np.ndarray:
        """Equation 13: the forward masses after each frame's conflict is removed, (frames, 2**states)."""
        return self._dense(self._forward(log_pl)[0])

    def backward(self, log_pl: np.ndarray) -> np.ndarray:
        """What the later frames say of the state at each frame, as normalised masses (frames, 2**states).

        The transitions are turned round by the generalised Bayesian theorem.
        """
        n, every = self.n_states, np.arange(1 << self.n_states)
        # Row C: the masses now, given that the next state is in C.
        reverse = functions.generalized_bayes((every[:, None] & self.sets != 0) @ self.transitions[:n].T)
        masses = np.zeros((len(log_pl), 1 << n))
        masses[-1, -1] = 1
        for t in range(len(log_pl) - 1, 0, -1):
            masses[t - 1] = functions.normalized(_observed(masses[t], log_pl[t]) @ reverse)
        return masses

    def decode(self, log_pl: np.ndarray) -> tuple[float, np.ndarray]:
        """Equation 16: the log plausibility and the states of the most plausible sequence of single states."""
        inside = functions.members(self.sets, self.n_states)
        path = inference.viterbi(
            Graph.from_matrix(self.start @ inside, self.transitions[: self.n_states] @ inside), log_pl.T
        )
        return path.score, path.states

    def conflict_metrics(self, shares: np.ndarray, log_scale: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """The conflict metric of each sequence `bounds[k]:bounds[k + 1]`.

        The plausibilities are `shares * exp(log_scale)`, (states, frames).
        """
        return self._run(shares, log_scale, bounds, np.empty((0, 0)))

    def _forward(self, log_pl: np.ndarray) -> tuple[np.ndarray, float]:
        log_scale, masses = log_pl.max(axis=1), np.empty((len(log_pl), len(self.sets)))
        shares = np.ascontiguousarray(np.exp(log_pl.T - log_scale))
        return masses, float(self._run(shares, log_scale, np.array([0, len(log_pl)]), masses)[0])

    def _run(self, shares: np.ndarray, log_scale: np.ndarray, bounds: np.ndarray, masses: np.ndarray) -> np.ndarray:
        if len(shares) != self.n_states:
            raise ValueError(f"This model needs the plausibilities of {self.n_states} states, not {len(shares)}.")
        return kernels.credal_forward(self.sets, self.start, self.transitions, shares, log_scale, bounds, masses)

    def _dense(self, masses: np.ndarray) -> np.ndarray:
        dense = np.zeros((len(masses), 1 << self.n_states))
        dense[:, self.sets] = masses
        return dense


def packed(models: Sequence[BeliefHMM]) -> tuple[np.ndarray, ...]:
    """The models' sets, starts and transitions end to end, then their bounds, as `kernels.many_models` takes them."""
    sizes = np.array([0, *(len(model.sets) for model in models)])
    parts = zip(*((model.sets, model.start, model.flat_transitions) for model in models))
    return *map(np.concatenate, parts), sizes.cumsum(), (sizes**2).cumsum()


def _observed(mass: np.ndarray, log_pl: np.ndarray) -> np.ndarray:
    """The normalised combination of a mass with an observation's, with no difference that could cancel."""
    n, mass = len(log_pl), mass.copy()
    for state in range(n):
        halves = mass.reshape(-1, 2, 1 << state)
        halves[:, 0] -= halves[:, 1] * np.expm1(log_pl[state])
    with np.errstate(divide="ignore"):
        logs = np.log(mass[1:]) + functions.members(np.arange(1, 1 << n), n) @ np.maximum(log_pl, -1e300 / n)
    return functions.normalized(np.r_[0, np.exp(logs - logs.max())])
