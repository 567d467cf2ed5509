"""The one place where a transcript becomes words, and a word becomes letters or sounds."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import Literal, NamedTuple, Self

import regex

from asrexp.base.text import APOSTROPHES
from asrexp.language import scripts
from asrexp.language.scripts import ACCENTS, JOINERS, UNSPACED, is_mark, pattern

Brackets = Literal["notes", "speech"]
Change = Literal["note", "tag", "lone mark", "invisible character", "capital", "mark"]
Changes = defaultdict[Change, list[str]]  # for each kind, what was removed or lowered

_IGNORABLE = pattern(rf"[[\p{{Default_Ignorable_Code_Point}}\p{{Cc}}]--[\s\u200b{JOINERS}]]")
# A joiner does something only between two letters of a script without capitals.
_IDLE_JOINER = pattern(rf"(?<!\p{{Lo}}\p{{M}}*)[{JOINERS}]|[{JOINERS}](?![{JOINERS}]*[\p{{L}}\p{{M}}])")
_BREAK_IN_UNSPACED = pattern(rf"(?<={UNSPACED})\u200b|\u200b(?={UNSPACED})")
_TAG = pattern(r"<(\w[\w:.-]*)(?:\s[^<>]*)?>(?=.*</\1>)|</\w[\w:.-]*>")
_OPENING, _CLOSING = r"[[\p{Ps}<＜]--\p{Quotation_Mark}]", r"[[\p{Pe}>＞]--\p{Quotation_Mark}]"
# Marks that end a word even with no space after them. ASCII's do not, since languages borrow those as letters.
_DIVIDER = (
    r"[[[\p{Po}&&[\p{Line_Break=BA}\p{Line_Break=NS}\p{Line_Break=IN}\p{Terminal_Punctuation}]]\p{Line_Break=B2}–]"
    r"--[\p{ASCII}‧]]"
)
_SPOKEN = pattern(r"[\p{L}\p{N}\p{Mc}\p{Sc}\p{Co}]|" + UNSPACED)
_QUOTED = pattern(r"(?<!\S\p{P}*)(['‘‚])(\w.*?)(['’‘])(?=\p{P}*(?:\s|$))")
_INSIDE = pattern(r"(?<=[\p{L}\p{M}]\p{P}*)\p{P}(?=\p{P}*\p{L})")
_NEVER_SOUNDED = pattern(r"[[\p{Pd}\p{Pc}\p{Ps}\p{Pe}\p{Quotation_Mark}.,;¿¡]--['’‘]]")
_ENDS_A_SENTENCE = pattern(r"\p{Sentence_Terminal}")
_NUMERAL = pattern(r"[\P{L}]*[\p{Nd}\p{No}].*")
_SHARE_INSIDE = 0.05  # of a mark's uses. Fewer are slips, such as a space that was forgotten.
_MOST_DISTINCT = 0.75  # Words recur. If more than this share of what lies between spaces is distinct, it is phrases.


class Word(NamedTuple):
    written: str
    scored: str


@dataclass(frozen=True)
class Orthography:
    """How a corpus is written. A saved model keeps it, to read new text in the same way.

    >>> texts = ["Ney se pyE, [laughs] ka:la.", "Ta ka: !"]
    >>> orthography = Orthography(("gb",), plain=True).fit(texts)
    >>> [orthography.read(text) for text in texts], orthography.letters_of("gbà:")
    (['ney se pyE ka:la', 'ta ka:'], ['gb', 'à', ':'])
    """

    letters: tuple[str, ...] = ()  # those that are not one plain small letter
    plain: bool = False  # whether capitals and punctuation are dropped
    brackets: Brackets = "notes"
    # What `fit` finds in the corpus:
    inner_marks: str = ""  # used inside words, and so kept at their edges
    dotless: bool = False  # whether I is the capital of ı, as in Turkish
    zero_width: bool = False  # whether zero-width spaces divide words in any script
    unspaced: bool = False  # whether nothing divides the words, so that characters stand in for them

    def fit(self, texts: Sequence[str]) -> Self:
        """A copy with the habits of a corpus's transcripts."""
        whole = unicodedata.normalize("NFC", "\n".join(texts))
        zero_width = whole.count("\u200b") > whole.count(" ") + len(texts)
        found = replace(self, dotless=bool({"ı", "İ"} & set(whole)), zero_width=zero_width)
        as_is = replace(found, plain=False, unspaced=False)
        sentences = [[word.scored for word in as_is.words(text)] for text in texts]
        words = [word for sentence in sentences for word in sentence]
        spoken = " ".join(words)
        uses = Counter(spoken)
        inner = [mark for mark, n in Counter(_INSIDE.findall(spoken)).items() if n >= _SHARE_INSIDE * uses[mark]]
        unspaced = 2 * scripts.n_unspaced(spoken) > sum(map(str.isalpha, spoken)) and (
            median(len(sentence) for sentence in sentences if sentence) < 2
            or len(set(words)) > _MOST_DISTINCT * len(words)
        )
        return replace(found, inner_marks="".join(sorted(set(inner) - set(".,"))), unspaced=unspaced)

    def read(self, text: str, changes: Changes | None = None) -> str:
        """A transcript as it is trained on and scored. What that changed is added to `changes`."""
        return self.joined(word.scored for word in self.words(text, changes))

    def split(self, scored: str) -> list[str]:
        """The words of a text that has been read."""
        return scripts.characters_and_words(scored) if self.unspaced else scored.split()

    def joined(self, words: Iterable[str]) -> str:
        return scripts.run_together(words) if self.unspaced else " ".join(words)

    def words(self, text: str, changes: Changes | None = None) -> list[Word]:
        """The words that a transcript says were spoken."""
        changes = defaultdict(list) if changes is None else changes
        text = self._divider.sub(
            lambda mark: f" {mark[0]} ", self._without_notes(self._visible(text, changes), changes)
        )
        text = _removed(_IDLE_JOINER, unicodedata.normalize("NFC", text), changes["invisible character"])
        if self.plain and not {"'", "’", "‘"} & {*self.inner_marks, *"".join(self.letters)}:
            changes["mark"] += (mark for opening, _, closing in _QUOTED.findall(text) for mark in (opening, closing))
            text = _QUOTED.sub(r"\2", text)
        words = []
        for written in self.split(text):
            written = unicodedata.normalize("NFC", written.strip(JOINERS))
            if _SPOKEN.search(written):
                words.append(Word(written, self.plain_form(written, changes) if self.plain else written))
            else:
                changes["lone mark"].append(written)
        return words

    def _visible(self, text: str, changes: Changes) -> str:
        text = _removed(_IGNORABLE, unicodedata.normalize("NFC", text), changes["invisible character"])
        text = text.replace("\u200b", " ") if self.zero_width else _BREAK_IN_UNSPACED.sub(" ", text)
        changes["invisible character"] += ["\u200b"] * text.count("\u200b")
        return " ".join(text.replace("\u200b", "").split())

    def _without_notes(self, text: str, changes: Changes) -> str:
        def replaced(note: regex.Match) -> str:
            if self.brackets == "speech":
                return note[0][1:-1]
            changes["note"].append(note[0])
            return "" if len(note[0]) <= 4 else " "  # A letter or two, as in "walk(e)d", do not divide their word.

        text, n_replaced = _removed(_TAG, text, changes["tag"]), 1
        while n_replaced:  # from the innermost brackets outward
            text, n_replaced = self._note.subn(replaced, text)
        return text

    def plain_form(self, word: str, changes: Changes | None = None) -> str:
        """A word without its initial capital, and without the marks at its edges that are not letters."""
        changes = defaultdict(list) if changes is None else changes
        letters, kept = self.letters_of(word), {*self.letters, *self.inner_marks, "'", "’"}
        for edge in (0, -1):
            while len(letters) > 1 and is_mark(letters[edge]) and not {letters[edge], letters[edge][0]} & kept:
                changes["mark"].append(letters.pop(edge))
        bare, lowered = (unicodedata.normalize("NFC", "".join(form)) for form in (letters, self._lowered(letters)))
        if lowered != bare:
            changes["capital"].append(bare)
        return lowered

    def _lowered(self, letters: list[str]) -> list[str]:
        """The letters without initial capitals, or in a word of capitals without any. A declared letter stays."""
        own = [letter in self.letters or unicodedata.normalize("NFD", letter)[0] in self.letters for letter in letters]
        all_capitals = not any(map(str.islower, letters))
        lowered, is_initial = [], True
        for letter, is_own in zip(letters, own):
            if (is_initial or all_capitals) and not is_own:
                letter = letter.replace("İ", "i").replace("I", "ı" if self.dotless else "i").lower()
            lowered.append(letter)
            is_initial = unicodedata.category(letter[0]) == "Pd" or (is_initial and letter.lower() == letter.upper())
        if all_capitals and len(lowered) > 1 and lowered[-1] == "σ":
            lowered[-1] = "ς"
        return lowered

    def letters_of(self, word: str) -> list[str]:
        """A word's letters, each with its accents. A declared letter such as gb is one."""
        return [unicodedata.normalize("NFC", x) for x in self._letter.findall(unicodedata.normalize("NFD", word))]

    def sounds_of(self, word: str) -> tuple[str, ...]:
        """The letters that stand for a word's sounds: in small letters, and without silent punctuation."""
        letters = [x for x in self._lowered(self.letters_of(word)) if x in self.letters or not _NEVER_SOUNDED.match(x)]
        while letters and _ENDS_A_SENTENCE.match(letters[-1]) and letters[-1] not in (*self.letters, *self.inner_marks):
            letters.pop()
        return tuple(x.rstrip(JOINERS).translate(APOSTROPHES) for x in letters) or (word,)

    def is_numeral(self, word: str) -> bool:
        """Whether a word begins with digits, and so does not spell its sounds."""
        return bool(_NUMERAL.fullmatch(word)) and word[0] not in self.letters

    def unspelt_numerals(self, said: Sequence[str]) -> set[str]:
        """The numerals among all the words said. A corpus of digit strings has none: they are its words."""
        numerals = set(filter(self.is_numeral, set(said)))
        return numerals if 2 * sum(word in numerals for word in said) <= len(said) else set()

    def fewest_sounds(self, word: str) -> int:
        """A low guess at the number of sounds in a word whose sounds are unknown."""
        return len(self.sounds_of(word)) + 2 * sum(map(str.isdigit, word))

    @cached_property
    def _letter(self) -> regex.Pattern:
        declared = sorted((unicodedata.normalize("NFD", letter) for letter in self.letters), key=len, reverse=True)
        forms = [f"(?i:{regex.escape(x)})" if x.islower() else regex.escape(x) for x in declared]
        return pattern(rf"(?s)(?:{'|'.join([*forms, '.'])}){ACCENTS}")

    def _undeclared(self, characters: str) -> str:
        """A set of characters, as a pattern, less those that are part of a declared letter."""
        own = "".join(f"\\U{ord(char):08x}" for char in "".join(self.letters))
        return f"[{characters}--[{own}]]" if own else characters

    @cached_property
    def _note(self) -> regex.Pattern:
        opening, closing = self._undeclared(_OPENING), self._undeclared(_CLOSING)
        return pattern(f"{opening}[^{opening}{closing}]*{closing}")

    @cached_property
    def _divider(self) -> regex.Pattern:
        return pattern(self._undeclared(_DIVIDER))


def _removed(unwanted: regex.Pattern, text: str, removed: list[str]) -> str:
    """The text without the matches, which are added to `removed`."""
    removed += (match[0] for match in unwanted.finditer(text))
    return unwanted.sub("", text)
