"""The classic HMM problems, for a graph and `log_b`, the log-likelihoods (emissions, frames) of its emissions."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asrexp.hmm import kernels, scaled, search
from asrexp.hmm.graph import Graph


class Path(NamedTuple):
    score: float
    states: np.ndarray  # (frames,)
    arcs: np.ndarray  # (frames,) the arc into each state; -1 at the first frame


class Expectation(NamedTuple):
    scores: np.ndarray  # (sequences,)
    occupancy: np.ndarray  # (emissions, frames)
    starts: np.ndarray  # (states,)
    arcs: np.ndarray  # (arcs,)


def log_likelihoods(graphs: list[Graph], log_b: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The log-likelihoods (sequences, graphs), where sequence k is frames `bounds[k]:bounds[k + 1]`."""
    b = kernels.widen(log_b)
    scores = [kernels.forward_backward(_wide(graph, graph.emission, log_b), b, bounds, False)[0] for graph in graphs]
    return np.stack(scores, axis=1)


def expectation(graph: Graph, log_b: np.ndarray, bounds: np.ndarray, rows: np.ndarray) -> Expectation:
    """Baum-Welch's E step, where state i reads row `rows[i]` of `log_b`."""
    _check(rows, log_b)
    log_b = np.ascontiguousarray(log_b)
    scores, occupancy, starts, arcs = scaled.forward_backward((rows.astype(np.uint64), *graph.plain), log_b, bounds)
    for k in np.flatnonzero(np.isnan(scores)):  # Scaling failed on these, so they need wide probabilities.
        frames = slice(bounds[k], bounds[k + 1])
        whole = np.array([0, bounds[k + 1] - bounds[k]])
        exact = Expectation(
            *kernels.forward_backward(_wide(graph, rows, log_b), kernels.widen(log_b[:, frames]), whole, True)
        )
        scores[k], occupancy[:, frames] = exact.scores[0], exact.occupancy
        starts, arcs = starts + exact.starts, arcs + exact.arcs
    return Expectation(scores, occupancy, starts, arcs)


def forward(graph: Graph, log_b: np.ndarray) -> np.ndarray:
    """`log P(frames up to t, state at t)`, (frames, states)."""
    alpha = _lattice(graph, log_b)
    return _log(alpha[..., 0], alpha[..., 1])


def backward(graph: Graph, log_b: np.ndarray) -> np.ndarray:
    """`log P(frames after t | state at t)`, (frames, states)."""
    beta = _lattice(graph.reversed(), log_b[:, ::-1])[::-1]
    return _log(beta[..., 2], beta[..., 3])


def smoothed(graph: Graph, log_b: np.ndarray) -> np.ndarray:
    """`P(state at t | all frames)`, (frames, states); zeros if no path fits."""
    bounds = np.array([0, log_b.shape[1]])
    return expectation(graph, log_b[graph.emission], bounds, np.arange(graph.n_states)).occupancy.T


def viterbi(graph: Graph, log_b: np.ndarray, beam: float = np.inf) -> Path:
    """The best path, among those that stay within `beam` of the best. Its score is -inf if none reaches an end."""
    return viterbi_in_pieces(graph, [log_b], beam)


def viterbi_in_pieces(graph: Graph, pieces: Iterable[np.ndarray], beam: float = np.inf) -> Path:
    """As `viterbi`, for frames that come a piece at a time. The score is also -inf if the live paths outgrow memory."""
    first_arc = np.searchsorted(graph.target, np.arange(graph.n_states)).astype(np.int32)
    arrays = graph.emission.astype(np.uint64), graph.log_start, graph.log_final, graph.source, first_arc
    paths = search.Viterbi(arrays, graph.outgoing, beam)
    for log_b in pieces:
        _check(graph.emission, log_b)
        if not paths.advance(np.ascontiguousarray(log_b.T, float)):
            return Path(-np.inf, np.zeros(0, np.int64), np.zeros(0, np.int64))
    return Path(*paths.best())


def emitted(graph: Graph, path: Path) -> float:
    """The part of a path's score that its emissions gave."""
    ends = graph.log_start[path.states[0]] + graph.log_final[path.states[-1]]
    return float(path.score - ends - graph.log_prob[path.arcs[1:]].sum())


def _lattice(graph: Graph, log_b: np.ndarray) -> np.ndarray:
    """The wide forward variables of one sequence, (frames, states, 4), as `kernels.forward` fills them."""
    alpha = np.empty((log_b.shape[1], graph.n_states, 4))
    kernels.forward(_wide(graph, graph.emission, log_b), kernels.widen(log_b), 0, len(alpha), alpha)
    return alpha


def _wide(graph: Graph, rows: np.ndarray, log_b: np.ndarray) -> tuple:
    _check(rows, log_b)
    return rows.astype(np.uint64), *graph.wide


def _check(rows: np.ndarray, log_b: np.ndarray) -> None:
    if rows.max() >= len(log_b) or not log_b.shape[1]:
        raise ValueError("The graph needs a row of log-likelihoods for each of its emissions, and at least one frame.")


def _log(mantissa: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.where(exponent > kernels.ZERO / 2, np.log(mantissa) + exponent * kernels.LN2, -np.inf)
