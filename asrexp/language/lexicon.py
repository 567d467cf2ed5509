"""From words to the units that they are made of."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import clean, read_text

Lexicon = dict[str, list[tuple[str, ...]]]  # each word's pronunciations


def read_lexicon(path: Path) -> Lexicon:
    """CMU style, `WORD(2) P1 P2`, or Kaldi style, with the word repeated and perhaps a probability after it."""
    lexicon: Lexicon = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        fields = clean(re.sub(r"^\s*(;;;|##|# ).*|\s#\s.*", "", line)).split()
        if not fields:
            continue
        word, phones = re.sub(r"(?<=.)\(\d+\)$", "", fields[0]), fields[1:]
        if phones and re.fullmatch(r"[01]?\.\d+", phones[0]):
            phones = phones[1:]
        if not phones:
            raise DataError(
                f"{path}, line {number}: {word} has no phones. Write the word, then its phones, with spaces."
            )
        if tuple(phones) not in lexicon.setdefault(word, []):
            lexicon[word].append(tuple(phones))
    if not lexicon:
        raise DataError(f"{path}: is empty. Write a word on each line, followed by its phones.")
    return lexicon


def folded(word: str) -> str:
    """A key that all letter cases of a word share, in any language. Turkish kır and kir share one too."""
    return word.replace("İ", "i").replace("ı", "i").casefold()


def in_any_case(word: str, candidates: Iterable[str]) -> str:
    """The candidate that is this word, best by exact spelling, then by Turkish capitals; else the word itself."""
    candidates = list(candidates)
    for form in (str, lambda text: text.replace("İ", "i").replace("I", "ı").lower(), str.casefold):
        if matches := [candidate for candidate in candidates if form(candidate) == form(word)]:
            return matches[0]
    return word


def spelled(words: Iterable[str]) -> Lexicon:
    """Letters as units. A letter keeps its accents and tone marks; punctuation is not a sound."""
    words = list(words)
    # Only Turkish and its neighbours have these letters, and there the capital of ı is I.
    turkish = bool(set("ıİğĞşŞ") & set("".join(words)))
    lexicon = {}
    for word in words:
        letters: list[str] = []
        for char in clean(word).replace("İ", "i").replace("I", "ı" if turkish else "i").lower():
            if unicodedata.combining(char) and letters:
                letters[-1] += char
            elif unicodedata.category(char)[0] != "P":
                letters.append(char)
        lexicon[word] = [tuple(letters or [word])]
    return lexicon
