"""What Unicode's properties say about writing: which characters are letters, and which scripts have no spaces."""

import unicodedata
from collections.abc import Iterable

import regex

JOINERS = "\u200c\u200d"
# Han, kana and Yi, and the scripts of South-East Asia whose words only a dictionary can find.
UNSPACED = (
    r"[[\p{Han}\p{Hiragana}\p{Katakana}\p{Yi}\p{Bopomofo}\p{Line_Break=SA}\p{Line_Break=CJ}]&&[\p{L}\p{M}\p{Nl}]]"
)
ACCENTS = rf"[\P{{ccc=0}}{JOINERS}]*"  # what stays with the letter before it


def pattern(text: str) -> regex.Pattern:
    """Compile a regular expression that may use properties, and operations on sets."""
    return regex.compile(text, regex.VERSION1)


_LETTER = pattern(rf"(?s).{ACCENTS}")
_CHARACTER_OR_WORD = pattern(rf"{UNSPACED}{ACCENTS}|[\S--{UNSPACED}]+")
_SPACE_BESIDE_UNSPACED = pattern(rf"(?<={UNSPACED}{ACCENTS}) | (?={UNSPACED})")
_UNSPACED = pattern(UNSPACED)


def letters_of(text: str) -> list[str]:
    """The characters of a text, each with the accents that follow it."""
    return _LETTER.findall(text)


def characters_and_words(text: str) -> list[str]:
    """Each character of a script without spaces, and each word of any other.

    >>> characters_and_words("我用iPhone 15了")
    ['我', '用', 'iPhone', '15', '了']
    """
    return _CHARACTER_OR_WORD.findall(text)


def run_together(words: Iterable[str]) -> str:
    """The inverse of `characters_and_words`: only words of scripts with spaces get one between them."""
    return unicodedata.normalize("NFC", _SPACE_BESIDE_UNSPACED.sub("", " ".join(words)))


def n_unspaced(text: str) -> int:
    return len(_UNSPACED.findall(text))


def is_mark(letter: str) -> bool:
    """Whether a letter, as `letters_of` gives it, is punctuation."""
    return unicodedata.category(letter[0]).startswith("P")


def ends_a_sentence(word: str) -> bool:
    """Whether a word, as it was written, has a full stop or the like at its end.

    >>> ends_a_sentence("went.”"), ends_a_sentence("a.m")
    (True, False)
    """
    return bool(regex.search(r"\p{Sentence_Terminal}\p{P}*$", word))
