"""Finds the numbers that the papers' figures show among a corpus's words."""

from collections.abc import Sequence

from asrexp.corpus.tables.word_lists import WORD_LISTS

ENGLISH = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_NUMBERS = {
    **{str(number): number for number in range(11)},
    **{word: number for words in (ENGLISH, WORD_LISTS["turkish"]) for number, word in enumerate(words)},
    **{word: number for number, word in enumerate(WORD_LISTS["baoule"], 1)},
}


def number_of(word: str) -> int | None:
    """The number up to ten that a numeral, or an English, Turkish or Baoule word, stands for; else None."""
    return _NUMBERS.get(word.lower())


def in_order(words: Sequence[str]) -> list[str]:
    """The words sorted with numbers first, by value, and the others in their given order."""
    return sorted(words, key=lambda word: _NUMBERS.get(word.lower(), len(ENGLISH)))


def words_for(numbers: Sequence[int], words: Sequence[str]) -> list[str]:
    """The words for these numbers; where the corpus lacks one, another word stands in."""
    return sorted(in_order(words), key=lambda word: number_of(word) not in numbers)[: len(numbers)]
