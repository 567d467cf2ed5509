"""The compiled Viterbi search."""

from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import kernel

Array = np.ndarray
_CROWDED = 16  # A state with this many arcs into it is crowded.
_ROUNDING = 1e-6
_LANES = 32


class Arcs(NamedTuple):
    """A graph's arcs, by how the search treats them.

    Loops and steps to the next state are most of the work, and lie in arrays by target, so that they vectorise. The
    other arcs are listed by source. In a word network nearly all of those join each word's end to the same crowded
    states, the words' starts, and only the best few ends can win any. `least` and `most` say how far a source's arcs
    into the crowded states are behind the best arc into each.
    """

    near_log_prob: Array  # (2, states): loops, then steps; -inf for none
    near_number: Array  # their places in the graph
    sources: Array
    bounds: Array  # Source k has `bounds[2k]:bounds[2k + 1]`, then up to `bounds[2k + 2]` those into crowded states.
    number: Array
    target: Array
    log_prob: Array
    least: Array  # (sources,) -inf unless it reaches them all
    most: Array


def sorted_arcs(n_states: int, source: Array, target: Array, log_prob: Array) -> Arcs:
    """Sort a graph's arcs into the loops, steps and far arcs that `viterbi` treats apart."""
    crowded = np.bincount(target, minlength=n_states) >= _CROWDED
    near_log_prob, near_number = np.full((2, n_states), -np.inf), np.zeros((2, n_states), np.int32)
    far = np.isfinite(log_prob)
    for step in (0, 1):
        arcs = np.flatnonzero((target - source == step) & ~(crowded[target] & (step == 1)))
        arcs = arcs[np.unique(target[arcs], return_index=True)[1]]  # Two arcs may join the same states.
        near_log_prob[step, target[arcs]] = log_prob[arcs]
        near_number[step, target[arcs]] = arcs
        far[arcs] = False
    number = np.flatnonzero(far)
    keys = 2 * source[number] + crowded[target[number]]
    number, keys = number[np.argsort(keys, kind="stable")], np.sort(keys)
    sources = np.unique(keys // 2)
    target = target[number]
    log_prob = log_prob[number]
    into_crowded = keys % 2 == 1
    owner = np.searchsorted(sources, keys // 2)
    best = np.full(n_states, -np.inf)
    least = np.full(len(sources), np.inf)
    most = np.full(len(sources), -np.inf)
    np.maximum.at(best, target, log_prob)
    np.minimum.at(least, owner[into_crowded], (log_prob - best[target])[into_crowded])
    np.maximum.at(most, owner[into_crowded], (log_prob - best[target])[into_crowded])
    pairs = np.sort((owner * n_states + target)[into_crowded])
    reached = np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // n_states, minlength=len(sources))
    least[reached < max(crowded.sum(), 1)] = -np.inf
    bounds = np.searchsorted(2 * owner + into_crowded, np.arange(2 * len(sources) + 1))
    return Arcs(near_log_prob, near_number, sources, bounds, number.astype(np.int32), target, log_prob, least, most)


@kernel
def viterbi(graph: tuple, arcs: tuple, log_b: Array, beam: float) -> tuple[float, Array, Array]:
    """The best path's score, states, and the arc into each state (-1 at the first frame).

    `log_b` is (frames, emissions). Paths that fall more than `beam` behind the best are dropped. The score is -inf if
    none reaches an end.
    """
    emission, log_start, log_final, source = graph
    n_states, n_frames = len(emission), len(log_b)
    came_by = np.empty((n_frames, n_states), np.int32)
    score = log_start.copy()
    previous = np.full(n_states + 1, -np.inf)
    cut = -np.inf
    here = previous[1:]
    lanes = np.empty(_LANES)
    for t in range(n_frames):
        if t:
            for j in range(n_states):
                here[j] = score[j] if score[j] > cut else -np.inf
            _follow_near_arcs(arcs[0], arcs[1], previous, score, came_by[t])
            _follow_far_arcs(arcs, here, score, came_by[t])
        frame = log_b[t]
        for j in range(n_states):
            score[j] += frame[emission[j]]
        cut = _highest(score, lanes) - beam
    states = np.zeros(n_frames, np.int64)
    path = np.full(n_frames, -1)
    best = -np.inf
    for j in range(n_states):
        if score[j] + log_final[j] > best:
            best, states[n_frames - 1] = score[j] + log_final[j], j
    if best > -np.inf:
        for t in range(n_frames - 1, 0, -1):
            path[t] = came_by[t, states[t]]
            states[t - 1] = source[path[t]]
    return best, states, path


@kernel
def _follow_near_arcs(log_prob: Array, number: Array, previous: Array, score: Array, chosen: Array) -> None:
    """Set each state's `score` and `chosen` arc to the better of its loop and the step from the state before.

    `previous` starts with one more entry, for the state before the first.
    """
    here, loop, step, loop_number, step_number = previous[1:], log_prob[0], log_prob[1], number[0], number[1]
    for j in range(len(score)):
        stayed, stepped = here[j] + loop[j], previous[j] + step[j]
        score[j] = stayed if stayed > stepped else stepped
    for j in range(len(score)):  # As one loop, these do not vectorise.
        loop_arc, step_arc = loop_number[j], step_number[j]
        chosen[j] = loop_arc if score[j] > previous[j] + step[j] else step_arc


@kernel
def _follow_far_arcs(arcs: tuple, previous: Array, score: Array, chosen: Array) -> None:
    """Improve `score` and `chosen` by the other arcs, but skip those into crowded states that cannot win."""
    _, _, sources, bounds, number, target, log_prob, least, most = arcs
    assured = -np.inf
    for k in range(len(sources)):
        assured = max(assured, previous[sources[k]] + least[k] - _ROUNDING)
    for k in range(len(sources)):
        here = previous[sources[k]]
        if here > -np.inf:
            end = bounds[2 * k + 2] if here + most[k] >= assured else bounds[2 * k + 1]
            for arc in range(bounds[2 * k], end):
                if here + log_prob[arc] > score[target[arc]]:
                    score[target[arc]], chosen[target[arc]] = here + log_prob[arc], number[arc]


@kernel
def _highest(values: Array, lanes: Array) -> float:
    """The maximum of `values`, taken in parallel lanes, as a single running maximum would not vectorise."""
    lanes[:] = -np.inf
    for first in range(0, len(values), len(lanes)):
        part = values[first : first + len(lanes)]
        for k in range(len(part)):
            lanes[k] = part[k] if part[k] > lanes[k] else lanes[k]
    return lanes.max()
