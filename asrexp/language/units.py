"""The units that a network spells with: a corpus's letters, or a lexicon's phones."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from asrexp.base.errors import DataError, counted, listing
from asrexp.language.lexicon import read_lexicon, without_pauses
from asrexp.language.orthography import Orthography
from asrexp.language.vocabulary import respelling

RESERVED = ("", " ")  # the blank, and the space between words
Spelling = tuple[int, ...]


@dataclass(frozen=True)
class Units:
    """Turns words into numbered units, and back.

    >>> units = Units.of([["gbé", "be"]], Orthography(("gb",)))
    >>> units.names, units.spelling("egb"), units.word((4, 3))
    (('', ' ', 'b', 'e', 'gb', 'é'), (3, 4), 'gbe')
    """

    names: tuple[str, ...]
    orthography: Orthography
    pronounced: dict[str, Spelling]  # a lexicon's words, the commonest first; empty if the units are letters

    @classmethod
    def of(cls, texts: Iterable[Sequence[str]], orthography: Orthography, lexicon: str | None = None) -> Self:
        """The units of the training texts. Raises DataError if the lexicon lacks some of their words."""
        words = [word for word, _ in Counter(word for text in texts for word in text).most_common()]
        if not lexicon:
            return cls(
                (*RESERVED, *sorted({x for word in words for x in orthography.letters_of(word)})), orthography, {}
            )
        entries = without_pauses(read_lexicon(Path(lexicon)))
        entry = respelling(words, list(entries))
        if missing := sorted(word for word in words if entry[word] not in entries):
            raise DataError(f"{lexicon}: lacks {counted(len(missing), 'word')}. Add: {listing(missing, 200)}.")
        said = {word: entries[entry[word]][0] for word in words}
        names = (*RESERVED, *sorted({phone for phones in said.values() for phone in phones}))
        index, used = {name: k for k, name in enumerate(names)}, set(entry.values())
        said |= {word: ways[0] for word, ways in entries.items() if word not in used and set(ways[0]) <= index.keys()}
        return cls(names, orthography, {word: tuple(index[phone] for phone in phones) for word, phones in said.items()})

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.names)}

    @cached_property
    def _words(self) -> dict[Spelling, str]:
        return {spelling: word for word, spelling in reversed(self.pronounced.items())}

    @property
    def spaced(self) -> bool:
        """Whether a space is spelt between words."""
        return bool(self.pronounced) or not self.orthography.unspaced

    def spelling(self, word: str) -> Spelling | None:
        """A word's units; None if it has one that was never trained, or the lexicon lacks it."""
        if self.pronounced:
            return self.pronounced.get(word)
        letters = self.orthography.letters_of(word)
        return tuple(map(self._index.__getitem__, letters)) if self._index.keys() >= set(letters) else None

    def string(self, spellings: Iterable[Spelling]) -> np.ndarray:
        """The units of some words in a row."""
        gap = (RESERVED.index(" "),) if self.spaced else ()
        return np.array([unit for spelling in spellings for unit in (*gap, *spelling)][len(gap) :], np.int64)

    def spellings_in(self, string: Sequence[int]) -> list[Spelling]:
        """The inverse of `string`."""
        words: list[list[int]] = [[]]
        for unit in string:
            if self.names[unit] == " " or not self.spaced:
                words.append([])
            if self.names[unit] != " ":
                words[-1].append(unit)
        return [tuple(word) for word in words if word]

    def word(self, spelling: Spelling) -> str:
        """The word with these units: the lexicon's commonest, or else the units' names in a row."""
        return self._words.get(spelling) or unicodedata.normalize("NFC", "".join(self.names[k] for k in spelling))
