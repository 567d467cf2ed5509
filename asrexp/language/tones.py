"""Reads a word's tones from its spelling: digits, accents or Chao's tone letters."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

UNMARKED = "–"
# Other marks, such as a diaeresis, a tilde or a dot below, usually change the vowel.
_ACCENTS = {"\u0301": "´", "\u0300": "`", "\u0304": "¯", "\u030c": "ˇ", "\u0302": "^", "\u030b": "˝", "\u030f": "˵"}
_WRITTEN_AFTER = re.compile(r"(?<=[^\W\d]|[\u0300-\u036f])(\d{1,3}(?!\d)|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|([˥-˩]+)")
_VOWELS = "aeiouıɛɔəɨɪʊæøœɑɒʉɯɤʌɩʋ"
# A run of vowels is one syllable. So is a consonant with an accent, as in ǹnún.
_NUCLEUS = re.compile(rf"(?:[{_VOWELS}][\u0300-\u036f]*)+|[mnŋɲ][{''.join(_ACCENTS)}]", re.IGNORECASE)


class Spelling(NamedTuple):
    syllables: str  # the word without its tones
    tones: tuple[str, ...]  # one for each syllable; empty if they are not known

    @property
    def pattern(self) -> str:
        return " ".join(self.tones)


def spelling_of(label: str) -> Spelling:
    """A label's syllables and tones. A syllable without a mark has the tone UNMARKED.

    >>> spelling_of("ni3hao3"), spelling_of("bàta")
    (Spelling(syllables='nihao', tones=('3', '3')), Spelling(syllables='bata', tones=('`', '–')))
    """
    if written := [match[0] for match in _WRITTEN_AFTER.finditer(label)]:
        return Spelling(_WRITTEN_AFTER.sub("", label), tuple(written))
    letters = unicodedata.normalize("NFD", label)
    tones = ["".join(_ACCENTS.get(char, "") for char in nucleus) or UNMARKED for nucleus in _NUCLEUS.findall(letters)]
    bare = "".join(char for char in letters if char not in _ACCENTS)
    return Spelling(unicodedata.normalize("NFC", bare), tuple(tones))


def spellings_of(labels: Iterable[str], stated: Mapping[str, Spelling] | None = None) -> dict[str, Spelling]:
    """Each label's spelling, from `stated` if it is there. If no label has a mark, no tones are known."""
    spellings = {label: spelling_of(label) for label in labels}
    if all(set(spelling.tones) <= {UNMARKED} for spelling in spellings.values()):
        spellings = {label: Spelling(label, ()) for label in spellings}
    return {label: (stated or {}).get(label, spelling) for label, spelling in spellings.items()}


def differing_in_tone(spellings: Mapping[str, Spelling]) -> list[str]:
    """The labels that share their syllables with another."""
    counts = Counter(spelling.syllables for spelling in spellings.values())
    return [label for label, spelling in spellings.items() if counts[spelling.syllables] > 1]
