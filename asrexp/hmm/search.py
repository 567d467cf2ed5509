"""The compiled Viterbi search, whose memory does not grow with the number of frames times the number of states.

It takes frames a piece at a time, and visits only the range of states that live paths can reach. Its history has the
arc into each live state of each frame. When that is full, the arcs that no live path has taken are dropped.
"""

from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import kernel

Array = np.ndarray
_CROWDED = 16  # A state with this many arcs into it is crowded.
_ROUNDING = 1e-6
_LANES = 32
_FIRST_ARCS, _USUAL_ARCS = 2**14, 2**22  # The history starts small, and is pruned once it has the usual size.
MOST_ARCS = 2**26  # If paths stay apart for so long that they need more, the search gives up.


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
    lowest: Array  # (states,) the lowest state that this one, or any later one, is or leads to
    highest: Array  # the highest, for this one or any earlier one


def sorted_arcs(n_states: int, source: Array, target: Array, log_prob: Array) -> Arcs:
    """Sort a graph's arcs into the loops, steps and far arcs that the search treats apart."""
    lowest, highest = np.arange(n_states), np.arange(n_states)
    np.minimum.at(lowest, source, target)
    np.maximum.at(highest, source, target)
    reach = np.minimum.accumulate(lowest[::-1])[::-1].copy(), np.maximum.accumulate(highest)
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
    return Arcs(
        near_log_prob, near_number, sources, bounds, number.astype(np.int32), target, log_prob, least, most, *reach
    )


class Viterbi:
    """The search for the best path through a graph. Paths that fall more than `beam` behind the best are dropped.

    `graph` is the emission and the start's and end's log weight of each state, the source of each arc, and the number
    of the first arc into each state.
    """

    def __init__(self, graph: tuple[Array, Array, Array, Array, Array], arcs: Arcs, beam: float) -> None:
        self._emission, log_start, self._log_final, self._source, self._first_arc = graph
        self._arcs, self._beam = tuple(arcs), float(beam)
        n_states = len(log_start)
        self._score, self._chosen = log_start.copy(), np.zeros(n_states, np.int32)
        self._previous = np.full(n_states + 1, -np.inf)
        self._place = np.array([0, 0, n_states])  # the frames done, and the range of states that the last one visited
        self._history = np.empty(_FIRST_ARCS + 2 * n_states, np.int32)
        self._bounds = np.zeros(1, np.int64)  # Frame t has `history[bounds[t]:bounds[t + 1]]`.
        self._n_pruned = 0  # frames

    def advance(self, log_b: Array) -> bool:
        """Take the next frames, (frames, emissions). Returns whether any path is left."""
        if (needed := self._place[0] + len(log_b) + 1) > len(self._bounds):
            self._bounds = np.r_[self._bounds, np.zeros(needed, np.int64)]
        while len(log_b):
            paths = self._score, self._chosen, self._previous, self._place, self._history, self._bounds
            log_b = log_b[_advance(self._emission, self._arcs, paths, log_b, self._beam) :]
            if self._place[1] >= self._place[2] or (len(log_b) and not self._make_room()):
                return False
        return True

    def _make_room(self) -> bool:
        n_frames = self._place[0]
        if len(self._history) >= _USUAL_ARCS:
            _prune(self._source, self._first_arc, self._history, self._bounds[: n_frames + 1], self._n_pruned)
            self._n_pruned = n_frames
        if 2 * (self._bounds[n_frames] + len(self._score)) > len(self._history):
            if len(self._history) >= MOST_ARCS:
                return False
            self._history = np.r_[self._history, np.empty_like(self._history)]
        return True

    def best(self) -> tuple[float, Array, Array]:
        """The best path's score, states, and the arc into each (-1 at first). The score is -inf if none has ended."""
        n_frames, low, high = self._place
        ends = self._score[low:high] + self._log_final[low:high]
        if not (ends > -np.inf).any():
            return -np.inf, np.zeros(0, np.int64), np.zeros(0, np.int64)
        last = low + np.nanargmax(ends)
        bounds = self._bounds[: n_frames + 1]
        states, arcs = _trace(self._source, self._first_arc, self._history, bounds, last, self._chosen[last])
        return float(ends[last - low]), states, arcs


@kernel
def _advance(emission: Array, arcs: tuple, paths: tuple, log_b: Array, beam: float) -> int:
    """Extend the paths by as many of the frames as the history has room for, and return how many that is."""
    all_scores, all_chosen, previous, place, history, bounds = paths
    lowest, highest = arcs[9], arcs[10]
    lanes = np.empty(_LANES)
    for n_taken in range(len(log_b)):
        t, low, high = place[0], place[1], place[2]
        if low >= high or bounds[t] + len(emission) > len(history):
            return n_taken
        if t:
            first, last = _ends_of_live(previous[1:], low, high)
            low, high = lowest[first], highest[last] + 1
            _follow_near_arcs(arcs, low, previous[low : high + 1], all_scores[low:high], all_chosen[low:high])
            _follow_far_arcs(arcs, first, last, previous[1:], all_scores, all_chosen)
        frame, used = log_b[n_taken], emission[low:high]
        score, chosen, here = all_scores[low:high], all_chosen[low:high], previous[low + 1 : high + 1]
        for j in range(len(score)):
            score[j] += frame[used[j]]
        best = _highest(score, lanes)
        cut = best - max(beam, _ROUNDING)
        for j in range(len(score)):
            here[j] = score[j] if score[j] > cut else -np.inf
        kept, n_kept = history[bounds[t] :], np.uint64(0)
        for j in range(len(score) if t else 0):
            kept[n_kept] = chosen[j]
            n_kept += np.uint64(score[j] > cut)
        bounds[t + 1] = bounds[t] + np.int64(n_kept)
        place[0], place[1], place[2] = t + 1, low, high if best > cut else low
    return len(log_b)


@kernel
def _ends_of_live(score: Array, low: int, high: int) -> tuple[int, int]:
    """The first and the last live state. There is one at least."""
    first, last = low, high - 1
    while score[first] == -np.inf:
        first += 1
    while score[last] == -np.inf:
        last -= 1
    return first, last


@kernel
def _prune(source: Array, first_arc: Array, history: Array, bounds: Array, n_pruned: int) -> None:
    """Drop from the history the arcs that lead to no state of the last frame. `n_pruned` frames were pruned before."""
    end, t = bounds[-1], len(bounds) - 2
    kept = history[bounds[t] : end].copy()
    place = end  # What is kept gathers below this, and is then moved down.
    while True:
        place -= len(kept)
        history[place : place + len(kept)] = kept
        bounds[t + 1] = place + len(kept)
        # Before a frame in which all paths had met, there is nothing more to drop.
        if t <= 1 or (t <= n_pruned and bounds[t] - bounds[t - 1] == 1):
            break
        t -= 1
        frame = history[bounds[t] : bounds[t + 1]]
        kept = frame[np.searchsorted(frame, first_arc[np.unique(source[kept])])]
    shift = place - bounds[t]
    for k in range(place, end):
        history[k - shift] = history[k]
    bounds[t + 1 :] -= shift


@kernel
def _trace(source: Array, first_arc: Array, history: Array, bounds: Array, state: int, arc: int) -> tuple[Array, Array]:
    """The states and arcs of the path that came by `arc` to `state` in the last frame."""
    n_frames = len(bounds) - 1
    states, path = np.zeros(n_frames, np.int64), np.full(n_frames, -1)
    states[-1] = state
    for t in range(n_frames - 1, 0, -1):
        if t < n_frames - 1:  # Arcs are numbered in the order of their targets, so a frame's are sorted.
            frame = history[bounds[t] : bounds[t + 1]]
            arc = frame[np.searchsorted(frame, first_arc[states[t]])]
        path[t], states[t - 1] = arc, source[arc]
    return states, path


@kernel
def _follow_near_arcs(arcs: tuple, low: int, previous: Array, score: Array, chosen: Array) -> None:
    """Set each state's `score` and `chosen` arc to the better of its loop and the step from the state before.

    The arrays begin at state `low`, and `previous` one before that.
    """
    log_prob, number = arcs[0], arcs[1]
    here, loop, step = previous[1:], log_prob[0][low:], log_prob[1][low:]
    loop_number, step_number = number[0][low:], number[1][low:]
    for j in range(len(score)):
        stayed, stepped = here[j] + loop[j], previous[j] + step[j]
        score[j] = stayed if stayed > stepped else stepped
    for j in range(len(score)):  # As one loop, these do not vectorise.
        loop_arc, step_arc = loop_number[j], step_number[j]
        chosen[j] = loop_arc if score[j] > previous[j] + step[j] else step_arc


@kernel
def _follow_far_arcs(arcs: tuple, first: int, last: int, previous: Array, score: Array, chosen: Array) -> None:
    """Improve `score` and `chosen` by the other arcs out of the states from `first` to `last`.

    Those into crowded states are skipped if they cannot win.
    """
    sources, bounds, number, target, log_prob, least, most = arcs[2:9]
    begin, stop = np.searchsorted(sources, first), np.searchsorted(sources, last + 1)
    assured = -np.inf
    for k in range(begin, stop):
        assured = max(assured, previous[sources[k]] + least[k] - _ROUNDING)
    for k in range(begin, stop):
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
