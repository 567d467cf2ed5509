"""What speaks for a unit being an entry's word or prompt: the other readings, its length, and its kind of sound."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from asrexp.frontend.frames import normed
from asrexp.labelling.reading import Placed
from asrexp.labelling.units import Take, Unit, log_odds

_SLOPE = 0.5  # of a word's log length against the log of its letters, until the reading shows its own
_LENGTH_SPREAD = 0.22  # of a word's log length about that line
_MOST_BY_LENGTH, _MOST_BY_KIND = 2.5, 1.5  # log odds
_LEAST_FOR_PROMPT = -1  # Each reading's prompts may be worded anew.
Found = dict[tuple[int, bool], list[Unit]]  # units of all readings, by their entry and by whether they are its word


def found_in(readings: Sequence[Sequence[Placed]], is_word: np.ndarray) -> Found:
    found: Found = {}
    for unit, slot, _ in (placed for reading in readings for placed in reading):
        if slot is not None:
            found.setdefault((slot // len(is_word), bool(is_word[slot % len(is_word)])), []).append(unit)
    return found


def fit_function(take: Take, words: Sequence[str], found: Found, shared: bool) -> Callable[[Unit], np.ndarray]:
    """A function from a unit of this take to its log odds as each entry's prompt and word, (entries, 2).

    `found` is the best guess so far. Only if it is `shared` do the other readings' sounds of an entry count.
    """
    number = take.singles[0].take
    sums = np.zeros((len(words), 2, len(take.singles[0].vector)), np.float32)
    own: list[tuple[int, bool, Unit]] = []
    for (entry, is_word), units in found.items():
        own += [(entry, is_word, unit) for unit in units if unit.take == number]
        sums[entry, int(is_word)] = sum(unit.vector for unit in units if shared and unit.take != number)
    templates, known = normed(sums), np.count_nonzero(sums, axis=2) > 0
    by_length = _length_odds(take, words, [(entry, unit) for entry, is_word, unit in own if is_word])
    by_kind = _kind_odds([(is_word, unit) for _, is_word, unit in own])

    def fit(unit: Unit) -> np.ndarray:
        fits = np.maximum(log_odds(templates @ unit.vector) * known, [_LEAST_FOR_PROMPT, -np.inf])
        fits[:, 1] += by_length(unit) * ~known[:, 1]
        return fits + by_kind(unit) * np.array([-0.5, 0.5])

    return fit


def _length_odds(take: Take, words: Sequence[str], said: Sequence[tuple[int, Unit]]) -> Callable[[Unit], np.ndarray]:
    """A function that gives the log odds, from its length, that a unit is each word and not just any sound."""
    letters = np.log([max(sum(map(str.isalnum, unicodedata.normalize("NFD", word))), 1) for word in words])
    letters -= letters.mean()
    lengths = np.log([unit.n_frames for unit in take.singles])
    usual, slope, spread = float(np.median(lengths)), _SLOPE, max(float(lengths.std()), 1.5 * _LENGTH_SPREAD)
    middle = usual
    if said:  # The list may be glosses or numerals, whose letters say nothing.
        x, y = letters[[entry for entry, _ in said]], np.log([unit.n_frames for _, unit in said])
        slope = float(np.clip(((x - x.mean()) @ y + _SLOPE / 4) / (len(x) * x.var() + 1 / 4), 0, 1))
        middle = float(np.median(y - slope * x))

    def odds(unit: Unit) -> np.ndarray:
        length = np.log(unit.n_frames)
        as_word = -(((length - middle - slope * letters) / _LENGTH_SPREAD) ** 2) / 2 - np.log(_LENGTH_SPREAD)
        as_any = -(((length - usual) / spread) ** 2) / 2 - np.log(spread)
        return np.clip(as_word - as_any, -_MOST_BY_LENGTH, _MOST_BY_LENGTH)

    return odds


def _kind_odds(said: Sequence[tuple[bool, Unit]]) -> Callable[[Unit], float]:
    """A function for the log odds that a unit is a word and not a prompt, whose voice or language differs."""
    is_word = np.array([kind for kind, _ in said], bool)
    if min(is_word.sum(), (~is_word).sum()) < 3:
        return lambda _: 0
    weights = np.where(is_word, 1 / is_word.sum(), -1 / (~is_word).sum())
    direction = weights @ np.array([unit.vector for _, unit in said])
    own_weights = {(unit.first, unit.last): weight for (_, unit), weight in zip(said, weights)}

    def position(unit: Unit) -> float:  # without the unit's own share, or it would confirm the guess
        return float(direction @ unit.vector - own_weights.get((unit.first, unit.last), 0))

    positions = np.array([position(unit) for _, unit in said])
    of_words, of_prompts = positions[is_word], positions[~is_word]
    slope = max(of_words.mean() - of_prompts.mean(), 0) / max((of_words.var() + of_prompts.var()) / 2, 1e-6)
    middle = (of_words.mean() + of_prompts.mean()) / 2
    return lambda unit: float(np.clip(slope * (position(unit) - middle), -_MOST_BY_KIND, _MOST_BY_KIND))
