"""Aligns takes of one word list with each other, knowing only how many words it has.

A *column* holds the clips of all takes that are one word. Clips that fit no column start new ones, so a cough ends up
in a column of its own. The columns that explain least are then dissolved, until one is left for each word.
"""

from typing import NamedTuple

import numpy as np

from asrexp.labelling.units import SLIP, Take, Unit, fit_of, log_odds, template

_ROUNDS = 3
_NEAR = 2  # columns to each side that a unit may move to
Column = list[Unit]


class Alignment(NamedTuple):
    columns: list[Column]  # in the list's order; fewer than its words if too few were heard
    margin: float  # in log odds, by which the weakest column that was kept beats the last that was dissolved


def align(takes: list[Take], n_words: int) -> Alignment:
    columns: list[Column] = []
    for take in sorted(takes, key=lambda take: abs(len(take.singles) - n_words)) * _ROUNDS:
        columns = _with_take(take, columns, may_add=True)
    margin = np.inf
    worths = [_worth(columns, k, len(takes)) for k in range(len(columns))]
    while len(columns) > n_words:
        weakest = int(np.argmin(worths))
        columns, lost = _dissolved(columns, weakest), worths.pop(weakest)
        margin = min(worths) - lost
        for k in range(max(weakest - 2 * _NEAR, 0), min(weakest + 2 * _NEAR, len(columns))):
            worths[k] = _worth(columns, k, len(takes))
    for take in takes * _ROUNDS:
        columns = _with_take(take, columns, may_add=False)
    return Alignment(columns, float(margin))


def _with_take(take: Take, columns: list[Column], may_add: bool) -> list[Column]:
    """The columns with one take aligned to them afresh. Its other clips start new columns, if they may."""
    others = [[unit for unit in column if unit.take != take.singles[0].take] for column in columns]
    # A column that only this take has goes, unless the number of columns is settled.
    guides = [rest for rest in others if rest] if may_add else [rest or old for rest, old in zip(others, columns)]
    filled = [list(rest) for rest in others if rest or not may_add]
    inserted: list[list[Column]] = [[] for _ in range(len(guides) + 1)]  # before each column
    for unit, place, matched in _best_reading(take, guides, may_add):
        if matched:
            filled[place - 1].append(unit)
        elif may_add:
            inserted[place].append([unit])
    if not may_add:
        return filled if all(filled) else columns
    return [column for new, old in zip(inserted, [*filled, []]) for column in (*new, old) if column]


def _best_reading(take: Take, columns: list[Column], may_add: bool) -> list[tuple[Unit, int, bool]]:
    """A take's units by Viterbi, each with the number of columns passed so far, and whether it joins the last."""
    n, m = len(take.singles), len(columns)
    templates = np.array([template(column) for column in columns]).reshape(m, len(take.singles[0].vector))
    support = np.array([len({unit.take for unit in column}) for column in columns])
    # Passing a column that few takes have costs little, since it may be no word.
    skipped = np.r_[0, np.cumsum(SLIP * support / max(support.max(initial=1), 2))]
    score = np.full((n + 1, m + 1), -np.inf)
    score[0, 0] = 0
    back = np.zeros((n + 1, m + 1, 3), np.int32)  # the last unit's first clip, the place before it, and if it joined

    def offer(unit: Unit, values: np.ndarray, origins: np.ndarray, matched: bool) -> None:
        better = values > score[unit.last + 1]
        score[unit.last + 1, better] = values[better]
        back[unit.last + 1, better] = unit.first, 0, matched
        back[unit.last + 1, better, 1] = origins[better]

    places = np.arange(m + 1)
    for k, single in enumerate(take.singles):
        offer(single, score[k] + min(single.oddness, 0) - SLIP / 2, places, False)
        best = np.maximum.accumulate(score[k] + skipped)
        origins = np.maximum.accumulate(np.where(score[k] + skipped == best, places, 0))
        for unit in filter(None, [single, take.doubles.get(k)]):
            fits = np.r_[-np.inf, log_odds(templates @ unit.vector)] - SLIP / 2 * (unit.last - unit.first)
            offer(unit, np.r_[-np.inf, (best - skipped)[:-1]] + fits, np.r_[0, origins[:-1]], True)
            # A repeat is like the take before it. The halves of a word with a pause inside are unlike each other.
            earlier = filter(None, [take.singles[k - 1], take.doubles.get(k - 2)]) if k else []
            alike = max((fit_of(unit, [before]) for before in earlier), default=-np.inf)
            # While columns are added, it must fit well too, or a similar word would never get its own.
            repeats = np.minimum(fits, alike) if may_add else (fits + alike) / 2
            offer(unit, score[k] + repeats - SLIP, places, True)
    path, k, place = [], n, int(np.argmax(score[n] + skipped))
    while k:
        first, origin, matched = back[k, place].tolist()
        path.append((take.singles[first] if first == k - 1 else take.doubles[first], place, bool(matched)))
        k, place = first, origin
    return path[::-1]


def _elsewhere(unit: Unit, columns: list[Column], k: int) -> tuple[float, int | None]:
    """The log odds of the best other place for a unit of column `k`, and that column; None if it is no word."""
    options: list[tuple[float, int | None]] = [(unit.oddness, None)]
    for near in (*range(max(k - _NEAR, 0), k), *range(k + 1, min(k + _NEAR + 1, len(columns)))):
        is_repeat = any(other.take == unit.take for other in columns[near])
        options.append((fit_of(unit, columns[near]) + (-SLIP if is_repeat else SLIP), near))
    return max(options, key=lambda option: option[0])


def _worth(columns: list[Column], k: int, n_takes: int) -> float:
    """The log odds that column `k` is a word of the list, against its units all being elsewhere."""
    column = columns[k]
    together = sum(fit_of(unit, column[:n]) for n, unit in enumerate(column[:10]))
    apart = sum(_elsewhere(unit, columns, k)[0] for unit in column[:10])
    return together - apart - SLIP * (n_takes - len({unit.take for unit in column}))


def _dissolved(columns: list[Column], k: int) -> list[Column]:
    """The columns without number `k`, whose units join their neighbours where they fit."""
    targets = [(unit, _elsewhere(unit, columns, k)[1]) for unit in columns[k]]
    return [[*column, *(u for u, to in targets if to == n)] for n, column in enumerate(columns) if n != k]
