"""The model of one reading of a list.

Each entry of the list has the same *slots*, such as a prompt and then the word twice. The reading's units fill the
slots in order. A slot may stay empty or be filled again, and a unit may fill none. A *place* is the number of slots
that have been passed, so the unit that leads to place `p` fills slot `p - 1`. Scores have two rows: the
first for paths whose last clip filled a slot, since only such a clip can be repeated, and the second for the others.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrexp.labelling.units import SLIP, SUREST, Take, Unit

_MISSING_PROMPT = 1.5  # in log odds
_ASIDE = 1.0  # what a sound costs before the first slot or after the last, as in an introduction
_DOUBT = 2.0  # Odds from the sound are rough, and not independent. For a confidence they are divided by this.


class Placed(NamedTuple):
    unit: Unit
    slot: int | None  # None if it fills no slot
    confidence: float  # that it is a word of that entry; or else that it is no word


class _Arcs(NamedTuple):
    """The log odds of a unit in each slot, by the way in which it gets there."""

    after_gap: np.ndarray  # (slots,) after empty slots, whose cost is not in this
    next: np.ndarray  # (2, slots) right after the slot before
    again: np.ndarray  # (2, slots) after another unit in the same slot


@dataclass(frozen=True)
class Reading:
    take: Take
    is_word: np.ndarray  # (slots of an entry,) else it is a prompt
    n_entries: int
    fit: Callable[[Unit], np.ndarray]  # the log odds of a unit as each entry's prompt and word, (entries, 2)

    def placed(self) -> list[Placed]:
        """The units of the best path, in order."""
        best, alpha, beta = self._forward(np.maximum, 1), self._forward(np.logaddexp, _DOUBT), self._backward()
        row, place = np.unravel_index(np.argmax(best[-1] + self._passed), best[-1].shape)
        k, total, path = len(self.take.singles), beta[0, 1, 0], []
        while k:
            unit, *before = self._step_back(best, k, int(row), int(place))
            shares = np.exp(self._advanced(alpha[unit.first], unit, np.logaddexp, _DOUBT) + beta[k, 0] - total)
            as_word = shares[1:].reshape(self.n_entries, -1) @ self.is_word
            entry, slot = divmod(int(place) - 1, len(self.is_word))
            confidence = as_word[entry] if row == 0 and self.is_word[slot] else 1 - as_word.sum()
            path.append(Placed(unit, None if row else int(place) - 1, float(np.clip(confidence, 0, 1))))
            k, (row, place) = unit.first, np.array(before)
        return path[::-1]

    def _ending_at(self, k: int) -> Iterator[Unit]:
        return filter(None, [self.take.singles[k - 1], self.take.doubles.get(k - 2)])

    def _forward(self, add: np.ufunc, doubt: float) -> np.ndarray:
        """For each number of clips and each place, the best score if `add` is the maximum, or else the sum of all."""
        scores = np.full((len(self.take.singles) + 1, 2, len(self._passed)), -np.inf)
        scores[0, 1, 0] = 0
        for k, single in enumerate(self.take.singles, 1):
            scores[k, 0] = add.reduce([self._advanced(scores[u.first], u, add, doubt) for u in self._ending_at(k)])
            scores[k, 1] = add.reduce(scores[k - 1]) + self._stray(single)
        return scores

    def _advanced(self, before: np.ndarray, unit: Unit, add: np.ufunc, doubt: float) -> np.ndarray:
        """The score of each place after a unit has filled a slot, given the scores before it."""
        arcs, passed = self._arcs(unit, doubt), self._passed
        over_gap = np.r_[-np.inf, add.accumulate(add.reduce(before) + passed)[:-2]] - passed[:-1] + arcs.after_gap
        return np.r_[-np.inf, add.reduce([over_gap, *(before[:, :-1] + arcs.next), *(before[:, 1:] + arcs.again)])]

    def _backward(self) -> np.ndarray:
        passed = self._passed
        scores = np.full((len(self.take.singles) + 1, 2, len(passed)), -np.inf)
        scores[-1] = passed - passed[-1]
        for k, single in reversed(list(enumerate(self.take.singles))):
            scores[k] = scores[k + 1, 1] + self._stray(single)
            for unit in filter(None, [single, self.take.doubles.get(k)]):
                arcs, after = self._arcs(unit, _DOUBT), scores[unit.last + 1, 0, 1:]
                onward = np.logaddexp.accumulate((after + arcs.after_gap - passed[:-1])[::-1])[::-1]
                scores[k, :, :-2] = np.logaddexp(scores[k, :, :-2], onward[1:] + passed[:-2])
                scores[k, :, :-1] = np.logaddexp(scores[k, :, :-1], after + arcs.next)
                scores[k, :, 1:] = np.logaddexp(scores[k, :, 1:], after + arcs.again)
        return scores

    def _step_back(self, best: np.ndarray, k: int, row: int, place: int) -> tuple[Unit, int, int]:
        """The last unit of the best path to this row and place after `k` clips, and the row and place before it."""
        if row:
            return self.take.singles[k - 1], int(best[k - 1, :, place].argmax()), place
        ways = []
        for unit in self._ending_at(k):
            arcs, slot, before = self._arcs(unit, 1), place - 1, best[unit.first]
            over_gap = (before + self._passed)[:, :slot] - self._passed[slot] + arcs.after_gap[slot]
            scores = np.c_[over_gap, before[:, slot] + arcs.next[:, slot], before[:, place] + arcs.again[:, slot]]
            ways.append((scores.max(), (unit, *divmod(int(scores.argmax()), place + 1))))
        return max(ways, key=lambda way: way[0])[1]

    def _arcs(self, unit: Unit, doubt: float) -> _Arcs:
        fits = self.fit(unit)[:, self.is_word.astype(int)].ravel() / doubt + unit.wholeness
        repetition = np.array([[self.take.repetition(unit)], [-SLIP]]) / doubt
        # A prompt may be several sounds, which need not be alike.
        again = np.minimum(fits + repetition * np.tile(self.is_word, self.n_entries), SUREST / doubt) - SLIP
        return _Arcs(fits, fits + repetition * self._repeats, again)

    @cached_property
    def _repeats(self) -> np.ndarray:
        """For each slot, whether it says again the word of the slot before."""
        return np.tile(self.is_word & np.r_[False, self.is_word[:-1]], self.n_entries)

    def _stray(self, unit: Unit) -> np.ndarray:
        """The log odds, at each place, that a clip fills no slot."""
        scores = np.full(len(self._passed), min(unit.oddness, 0) - SLIP / 2)
        scores[[0, -1]] = -_ASIDE
        return scores

    @cached_property
    def _passed(self) -> np.ndarray:
        """The cost of leaving empty all the slots before each place."""
        return np.r_[0, np.cumsum(np.tile(np.where(self.is_word, SLIP, _MISSING_PROMPT), self.n_entries))]
