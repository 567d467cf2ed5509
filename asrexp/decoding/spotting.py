"""Finding a word: the best CTC paths that spell it, which may start and end anywhere."""

from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.decoding.prefixes import BLANK, SPACE

_INSIDE_A_WORD = -2.0  # for each end of a find at which no word ends, so that whole words come first


class Spot(NamedTuple):
    start: int
    end: int
    score: float  # by how much its path falls short of each frame's best; 0 for a perfect match


def spots(scores: np.ndarray, units: np.ndarray, n: int) -> list[Spot]:
    """The `n` best places of a string of units that do not overlap, the best first.

    `scores` (frames, units) are log probabilities, less each frame's highest.
    """
    states = np.full(2 * len(units) + 3, BLANK)
    states[::2] = [SPACE, *units, SPACE]
    totals, starts, ends = _best_paths(scores, states)
    found: list[Spot] = []
    while len(found) < n and len(totals) and totals[t := totals.argmax()] > -np.inf:
        found.append(Spot(int(starts[t]), int(ends[t]), float(totals[t])))
        totals[(starts < ends[t]) & (ends > starts[t])] = -np.inf
    return found


@kernel
def _best_paths(scores: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frame, the score of the best path that ends there, and the frames that its units span.

    The even states are a space, the units and a space. The odd ones are blanks, which a path may skip.
    """
    first, last = 2, len(states) - 3
    score = np.full(len(states), -np.inf)
    start, end = np.zeros(len(states), np.int64), np.zeros(len(states), np.int64)
    score[0] = 0  # The recording's edges are as good as spaces.
    totals, starts, ends = np.empty(len(scores)), np.zeros(len(scores), np.int64), np.zeros(len(scores), np.int64)
    for t in range(len(scores)):
        for j in range(len(states) - 1, 0, -1):
            source = j - 1 if score[j - 1] > score[j] else j
            if j % 2 == 0 and states[j] != states[j - 2] and score[j - 2] > score[source]:
                source = j - 2
            best, began = score[source], t if source < first else start[source]
            if j == first and best < _INSIDE_A_WORD:
                best, began = _INSIDE_A_WORD, t
            score[j], start[j], end[j] = best + scores[t, states[j]], began, t + 1 if j == last else end[source]
        score[0] = scores[t, SPACE]
        closed = last + 2
        for j in range(last, last + 2 if t == len(scores) - 1 else last):
            closed = j if score[j] > score[closed] else closed
        totals[t], starts[t], ends[t] = score[closed], start[closed], end[closed]
        if score[last] + _INSIDE_A_WORD > totals[t]:
            totals[t], starts[t], ends[t] = score[last] + _INSIDE_A_WORD, start[last], end[last]
    return totals, starts, ends
