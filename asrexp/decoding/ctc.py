"""Connectionist temporal classification (CTC): the paths by which frames spell a string of units."""

from collections.abc import Sequence

import numpy as np

from asrexp.audio.segments import Segment
from asrexp.decoding.prefixes import BLANK, SPACE
from asrexp.hmm import inference
from asrexp.hmm.graph import Graph

_BEAM = 3000.0  # as good as none for a sentence, yet paths through an hour of speech soon meet
_COST_OF_ANY_WORD = 0.5  # in each frame
_AT_ONCE = 2000  # frames


def graph_of(units: Sequence[int] | np.ndarray) -> Graph:
    """The paths that spell `units`. State 2k + 1 says unit k, and the even states are blanks.

    A blank may be skipped, unless it parts two equal units.
    """
    emission = np.full(2 * len(units) + 1, BLANK)
    emission[1::2] = units
    states = np.arange(len(emission))
    skipping = states[3::2][emission[3::2] != emission[1:-2:2]]
    source, target = np.concatenate([states, states[:-1], skipping - 2]), np.concatenate([states, states[1:], skipping])
    order = np.argsort(target, kind="stable")
    log_start = np.where(states < 2, 0.0, -np.inf)
    return Graph(emission, log_start, log_start[::-1].copy(), source[order], target[order], np.zeros(len(order)))


def fewest_frames(units: np.ndarray) -> int:
    return len(units) + int(np.count_nonzero(units[1:] == units[:-1]))


def loss(log_p: np.ndarray, graph: Graph) -> tuple[float, np.ndarray]:
    """The negative log probability of a graph's string, and its gradient by the scores whose log softmax is `log_p`."""
    expected = inference.expectation(graph, log_p.T.astype(float), np.array([0, len(log_p)]), graph.emission)
    return -float(expected.scores[0]), np.exp(log_p) - expected.occupancy.T.astype(log_p.dtype)


def _with_any_word(log_p: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The scores, with those of any word if the units need them. It takes anything but a space, at a small cost."""
    if units.max(initial=0) < log_p.shape[1]:
        return log_p
    return np.c_[log_p, np.delete(log_p, SPACE, axis=1).max(axis=1) - _COST_OF_ANY_WORD]


def _best_path(log_p: np.ndarray, units: np.ndarray) -> inference.Path:
    pieces = (log_p[t : t + _AT_ONCE].T for t in range(0, len(log_p), _AT_ONCE))
    return inference.viterbi_in_pieces(graph_of(units), pieces, _BEAM)


def lag(log_p: np.ndarray, units: np.ndarray) -> float:
    """By how much the best path that spells the units falls short of each frame's best, in all."""
    return float(log_p.max(axis=1).sum() - _best_path(_with_any_word(log_p, units), units).score)


def timed_units(log_p: np.ndarray, units: np.ndarray) -> np.ndarray | None:
    """For each unit, its first frame on the best path, the frame after its last, and its highest log probability there.

    None if the frames cannot spell them. The unit after the last that `log_p` has stands for any word.
    """
    if len(log_p) < fewest_frames(units):
        return None
    path = _best_path(log_p := _with_any_word(log_p, units), units)
    if path.score == -np.inf:
        return None
    states = 2 * np.arange(len(units)) + 1
    starts, ends = np.searchsorted(path.states, states), np.searchsorted(path.states, states, "right")
    peaks = [log_p[start:end, unit].max() for start, end, unit in zip(starts, ends, units)]
    return np.c_[starts, ends, peaks]


def timed_words(log_p: np.ndarray, words: Sequence[tuple[str, Sequence[int]]], spaced: bool) -> list[Segment] | None:
    """The frames of each word, given with its units; None if the frames cannot spell them.

    A word's confidence is the geometric mean of its units' probabilities.
    """
    gap = [SPACE] if spaced else []
    units = np.array([unit for _, own in words for unit in (*gap, *own)][len(gap) :], np.int64)
    if not words or (timed := timed_units(log_p, units)) is None:
        return None if words else []
    segments, first = [], 0
    for label, own in words:
        part = timed[first : first + len(own)]
        segments.append(Segment(label, float(np.exp(part[:, 2].mean())), part[0, 0], part[-1, 1]))
        first += len(own) + len(gap)
    return segments
