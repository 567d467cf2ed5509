"""Searches recordings for typed words, in the network's scores."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrexp.base.errors import ConfigError, DataError, listing
from asrexp.classifiers.ctc import CTCClassifier
from asrexp.decoding.spotting import spots
from asrexp.drafting.hearing import Heard, Listener
from asrexp.language.orthography import Orthography
from asrexp.language.units import Units

_HALF_FRAME = 0.02
_N_AROUND, _AROUND_SECONDS = 4, 3

logger = logging.getLogger(__name__)


class Hit(NamedTuple):
    word: str
    path: Path
    start: float
    end: float
    score: float  # from 0 to 1
    around: tuple[str, str, str]  # the draft before the place, in it, and after it


def search(listener: Listener, files: Sequence[Path], words: Sequence[str], top: int) -> list[Hit]:
    """Each word's `top` best places, the best first. A word that the model cannot spell is logged, and has none."""
    classifier = listener.recognizer.classifier
    if not isinstance(classifier, CTCClassifier):
        raise ConfigError("Search needs a model that spells. Train one with classifier=ctc frontend=whisper.")
    units = classifier.units_
    strings = {word: string for word in words if (string := _string_of(word, units)) is not None}
    if not strings:
        raise DataError("Nothing is left to search for. Write the words as the model's transcripts were written.")
    best: dict[str, list[Hit]] = {word: [] for word in strings}

    def of_file(file: Path, parts: Iterator[Heard]) -> None:
        for part in (part for part in parts if part.scores.size):
            scores = part.scores.astype(np.float32)
            for word, string in strings.items():
                for first, after, total in spots(scores, string, top):
                    score = float(np.exp(total / (len(string) + 2)))
                    if len(best[word]) == top and score <= best[word][-1].score:
                        break
                    start, end = part.times[first], part.times[after - 1]
                    times = round(max(start - _HALF_FRAME, 0), 3), round(min(end + _HALF_FRAME, part.end), 3)
                    hit = Hit(word, file, *times, score, _around(part, start, end, units.orthography))
                    best[word] = sorted([*best[word], hit], key=lambda hit: -hit.score)[:top]

    listener.each(files, of_file)
    return [hit for hits in best.values() for hit in hits]


def _string_of(typed: str, units: Units) -> np.ndarray | None:
    orthography = units.orthography
    words = [word.scored for word in orthography.words(typed)]
    forms = [word if units.spelling(word) else orthography.plain_form(word) for word in words]
    spellings = list(filter(None, map(units.spelling, forms)))
    if words and len(spellings) == len(words):
        return units.string(spellings)
    new = dict.fromkeys(x for word in forms for x in orthography.letters_of(word) if x not in units.names)
    cause = "its lexicon lacks it" if units.pronounced else f"the model never heard the letter {listing(new)}"
    logger.warning(f"Cannot search for {typed}: {cause if words else 'it has no letters'}.")
    return None


def _around(part: Heard, start: float, end: float, orthography: Orthography) -> tuple[str, str, str]:
    near = [word for word in part.words if word.end > start - _AROUND_SECONDS and word.start < end + _AROUND_SECONDS]
    before, after = [w.label for w in near if w.end <= start], [w.label for w in near if w.start >= end]
    inside = [word.label for word in near if word.end > start and word.start < end]
    return orthography.joined(before[-_N_AROUND:]), orthography.joined(inside), orthography.joined(after[:_N_AROUND])
