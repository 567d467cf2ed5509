"""Aligns takes of one word list with each other, knowing only how many words it has.

A *column* holds the clips of all takes that are one word. Clips that fit no column start new ones, so a cough ends up
in a column of its own. The columns that explain least are then dissolved, until one is left for each word.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrexp.corpus.recordings import Recording
from asrexp.frontend import Projection

_PARTS = 2  # A clip is summed up by the mean of each half. Finer parts suffer more from an inexact cut.
_SHARPNESS, _EVEN = 18, 0.25  # the log odds of being one word per unit of cosine similarity, and where they are 0
_SUREST = 6  # log odds; two coughs may be more alike than any two words
_SLIP = 2.5  # the cost in log odds of a skip, a repeat or a pause inside a word: each befalls about one word in twelve
_ROUNDS = 3
_NEAR = 2  # columns to each side that a unit may move to


class Unit(NamedTuple):
    """A clip of a take, or two with a pause between them."""

    take: int
    first: int
    last: int
    vector: np.ndarray
    oddness: float  # the log odds, from its length and its sound, that it is no word


class Take(NamedTuple):
    singles: list[Unit]
    doubles: dict[int, Unit]  # by their first clip


Column = list[Unit]


class Alignment(NamedTuple):
    columns: list[Column]  # in the list's order; fewer than its words if too few were heard
    strays: list[Unit]
    margin: float  # in log odds, by which the weakest column that was kept beats the last that was dissolved


def align(clips_by_take: Sequence[Sequence[tuple[Recording, np.ndarray]]], n_words: int) -> Alignment:
    """Align takes, each given as its clips with their features."""
    takes = _takes(clips_by_take)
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
    placed = {(unit.take, k) for column in columns for unit in column for k in (unit.first, unit.last)}
    strays = [unit for take in takes for unit in take.singles if (unit.take, unit.first) not in placed]
    return Alignment(columns, strays, float(margin))


def fit_of(unit: Unit, others: Sequence[Unit]) -> float:
    """The log odds that a unit is the same word as some others; 0 if there are none."""
    return float(_log_odds(_template(others) @ unit.vector)) if others else 0.0


def _takes(clips_by_take: Sequence[Sequence[tuple[Recording, np.ndarray]]]) -> list[Take]:
    every = [frames for clips in clips_by_take for _, frames in clips][:2000]
    projection = Projection.fit(every, None, min(64, every[0].shape[1]))
    # Whitened, or the few strongest directions, which say only where in a word a frame lies, would decide.
    variances, axes = np.linalg.eigh(np.cov(np.vstack([projection(frames) for frames in every]).T))
    whitening = axes / np.sqrt(variances + 1e-3 * variances.mean())
    return [
        _take(number, [clip for clip, _ in clips], [projection(frames) @ whitening for _, frames in clips])
        for number, clips in enumerate(clips_by_take)
    ]


def _take(number: int, clips: Sequence[Recording], frames: Sequence[np.ndarray]) -> Take:
    # What a take's words have in common is the voice and the room.
    centre = np.sum([_summary(x) for x in frames], axis=0) / (len(clips) + 1)
    sizes = np.log([[len(x), float(np.linalg.norm(_summary(x) - centre))] for x in frames])
    usual = np.median(sizes, axis=0)
    spread = np.maximum(1.5 * np.median(np.abs(sizes - usual), axis=0), 0.15)

    def unit(first: int, last: int) -> Unit:
        joined = np.vstack(frames[first : last + 1])
        vector = _summary(joined) - centre
        deviations = (np.log([len(joined), float(np.linalg.norm(vector))]) - usual) / spread
        return Unit(number, first, last, _normed(vector), min(float(deviations @ deviations) / 2, _SUREST) - _SLIP)

    gaps = np.array([(after.start or 0) - (before.end or 0) for before, after in zip(clips, clips[1:])])
    close = np.flatnonzero(gaps < 0.8 * np.median(gaps)).tolist() if len(gaps) else []
    return Take([unit(k, k) for k in range(len(clips))], {k: unit(k, k + 1) for k in close})


def _summary(frames: np.ndarray) -> np.ndarray:
    return np.repeat(frames, _PARTS, axis=0).reshape(_PARTS, len(frames), -1).mean(axis=1).ravel()


def _normed(vector: np.ndarray) -> np.ndarray:
    return vector / max(float(np.linalg.norm(vector)), 1e-9)


def _template(units: Sequence[Unit]) -> np.ndarray:
    return _normed(np.sum([unit.vector for unit in units], axis=0))


def _log_odds(similarity: np.ndarray) -> np.ndarray:
    return np.minimum(_SHARPNESS * (similarity - _EVEN), _SUREST)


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
    templates = np.array([_template(column) for column in columns]).reshape(m, len(take.singles[0].vector))
    support = np.array([len({unit.take for unit in column}) for column in columns])
    # Passing a column that few takes have costs little, since it may be no word.
    skipped = np.r_[0, np.cumsum(_SLIP * support / max(support.max(initial=1), 2))]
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
        offer(single, score[k] + min(single.oddness, 0) - _SLIP / 2, places, False)
        best = np.maximum.accumulate(score[k] + skipped)
        origins = np.maximum.accumulate(np.where(score[k] + skipped == best, places, 0))
        for unit in filter(None, [single, take.doubles.get(k)]):
            fits = np.r_[-np.inf, _log_odds(templates @ unit.vector)] - _SLIP / 2 * (unit.last - unit.first)
            offer(unit, np.r_[-np.inf, (best - skipped)[:-1]] + fits, np.r_[0, origins[:-1]], True)
            # A repeat is like the take before it. The halves of a word with a pause inside are unlike each other.
            earlier = filter(None, [take.singles[k - 1], take.doubles.get(k - 2)]) if k else []
            alike = max((fit_of(unit, [before]) for before in earlier), default=-np.inf)
            # While columns are added, it must fit well too, or a similar word would never get its own.
            repeats = np.minimum(fits, alike) if may_add else (fits + alike) / 2
            offer(unit, score[k] + repeats - _SLIP, places, True)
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
        options.append((fit_of(unit, columns[near]) + (-_SLIP if is_repeat else _SLIP), near))
    return max(options, key=lambda option: option[0])


def _worth(columns: list[Column], k: int, n_takes: int) -> float:
    """The log odds that column `k` is a word of the list, against its units all being elsewhere."""
    column = columns[k]
    together = sum(fit_of(unit, column[:n]) for n, unit in enumerate(column[:10]))
    apart = sum(_elsewhere(unit, columns, k)[0] for unit in column[:10])
    return together - apart - _SLIP * (n_takes - len({unit.take for unit in column}))


def _dissolved(columns: list[Column], k: int) -> list[Column]:
    """The columns without number `k`, whose units join their neighbours where they fit."""
    targets = [(unit, _elsewhere(unit, columns, k)[1]) for unit in columns[k]]
    return [[*column, *(u for u, to in targets if to == n)] for n, column in enumerate(columns) if n != k]
