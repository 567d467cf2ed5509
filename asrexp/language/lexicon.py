"""From words to the units that they are made of."""

import csv
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import APOSTROPHES, clean, read_text
from asrexp.language.scripts import letters_of

Lexicon = dict[str, list[tuple[str, ...]]]  # each word's pronunciations
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PAUSES = ("sp", "sil")
# Not sounds: brackets and double quotes, what joins the parts of a compound, and what ends a clause.
_SILENT = re.compile(r"""["“”„«»()\[\]{}\-‐_.,;،。，]|[!?…؟।]+\W*$|^[¿¡]""")


def read_lexicon(path: Path) -> Lexicon:
    """Read a word and its phones from each line, as CMU, Kaldi, the Montreal Forced Aligner or HTK write them.

    Raises DataError if the file is empty or a word has no phones.
    """
    entries = []
    lines = [re.sub(r"^\s*(;;;|##|# ).*|\s#\s.*", "", line).strip() for line in read_text(path).split("\n")]
    separator = _column_separator(list(filter(None, lines)))
    for number, line in enumerate(lines, 1):
        if fields := _fields(line, separator):
            word, *rest = fields
            if enclosed := re.fullmatch(r"/(.+)/", " ".join(rest)):
                if len(rest) == 1 and len(enclosed[1]) > 1:
                    raise DataError(f"{path}, line {number}: {rest[0]} is one string. Put spaces between its phones.")
                rest = enclosed[1].split()
            if len(rest) > 1 and re.fullmatch(r"\[.*\]", rest[0]):  # HTK's output symbol
                rest = rest[1:]
            if not rest:
                raise DataError(
                    f"{path}, line {number}: {word} has no phones. Write the word, then its phones, with spaces."
                )
            entries.append((re.sub(r"(?<=.)\(\d+\)$", "", word), rest))
    if not entries:
        raise DataError(f"{path}: is empty. Write a word on each line, followed by its phones.")
    # A bare digit can be a phone, as in SAMPA, so 1 is a probability only in a file that has them.
    firsts = {rest[0] for _, rest in entries}
    weighted = firsts == {"1"} or any(_NUMBER.fullmatch(first) and not first.isdecimal() for first in firsts)
    lexicon: Lexicon = {}
    for word, rest in entries:
        phones = tuple(_after_probabilities(rest) if weighted else rest)
        if phones not in lexicon.setdefault(word, []):
            lexicon[word].append(phones)
    return lexicon


def _column_separator(lines: list[str]) -> str | None:
    """The mark between a lexicon's columns, if it has any whose cells hold several phones."""
    if any(" " in cell.strip() for line in lines for cell in line.split("\t")[1:]):
        return "\t"
    return next((mark for mark in ",;" if all(re.match(rf"[^\t{mark}]+{mark}", line) for line in lines)), None)


def _fields(line: str, separator: str | None) -> list[str]:
    """A line's word, then its numbers and phones. Any column after that of the phones, such as a gloss, is dropped."""
    if not separator or separator not in line:
        return clean(line).split()
    row = line.split("\t") if separator == "\t" else next(csv.reader([line], delimiter=separator))  # " is in SAMPA.
    word, *cells = [clean(cell) for cell in row if clean(cell)] or [line]
    word, *fields = re.split(r" (?=\[|\d*\.\d)", word)  # HTK's output symbol, or a probability
    for cell in cells:
        fields += cell.split()
        if not all(_NUMBER.fullmatch(field) or re.fullmatch(r"\[.*\]", field) for field in fields):
            break
    return [word, *fields]


def _after_probabilities(fields: list[str]) -> list[str]:
    """The phones of an entry, without the probabilities before them.

    An entry has no probability, the pronunciation's, or that and three more about the silence around the word.
    """
    numbers = list(itertools.takewhile(_NUMBER.fullmatch, fields[:-1]))[:4]
    if not numbers or float(numbers[0]) > 1:
        return fields
    last_fraction = max((k for k, number in enumerate(numbers) if not number.isdecimal()), default=0)
    return fields[4 if len(numbers) == 4 else last_fraction + 1 :]


def without_pauses(lexicon: Lexicon) -> Lexicon:
    """The lexicon without the `sp` or `sil` that HTK puts at each word's end. The network adds its own pauses."""
    return {
        word: list(
            dict.fromkeys(phones[:-1] if len(phones) > 1 and phones[-1] in _PAUSES else phones for phones in variants)
        )
        for word, variants in lexicon.items()
    }


def homophones(lexicon: Lexicon) -> list[list[str]]:
    """The groups of words that have all their pronunciations in common."""
    groups: dict[frozenset[tuple[str, ...]], list[str]] = {}
    for word, variants in lexicon.items():
        groups.setdefault(frozenset(variants), []).append(word)
    return [words for words in groups.values() if len(words) > 1]


def folded(word: str) -> str:
    """A key that all letter cases of a word share, in any language. Turkish kır and kir share one too."""
    return word.replace("İ", "i").replace("ı", "i").casefold()


def in_any_case(word: str, candidates: Iterable[str]) -> str:
    """The candidate that matches `word`: exactly, else by Turkish case rules, else in any case; or else `word`."""
    candidates = list(candidates)
    for form in (str, lambda text: text.replace("İ", "i").replace("I", "ı").lower(), str.casefold):
        if matches := [candidate for candidate in candidates if form(candidate) == form(word)]:
            return matches[0]
    return word


def spelled(words: Iterable[str]) -> Lexicon:
    """A lexicon whose units are each word's letters, for text that comes with no `Orthography`.

    A letter keeps its accents and tone marks. A mark such as ' or : is a unit of its own.
    """
    words = list(words)
    # Only Turkish and its neighbours have these letters, and there the capital of ı is I.
    turkish = bool(set("ıİğĞşŞ") & set("".join(words)))
    lexicon = {}
    for word in words:
        sounded = _SILENT.sub("", clean(word)).translate(APOSTROPHES)
        letters = letters_of(sounded.replace("İ", "i").replace("I", "ı" if turkish else "i").lower())
        lexicon[word] = [tuple(letters or [word])]
    return lexicon
