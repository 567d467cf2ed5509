"""Settles which words a recognizer knows, how each is said, and the grammar over them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.text import clean, read_text
from asrexp.language import ngrams
from asrexp.language.grammar import MOST_WORDS, Grammar
from asrexp.language.lexicon import Lexicon, folded, homophones, in_any_case, read_lexicon, spelled, without_pauses
from asrexp.language.orthography import Orthography

Units = Literal["letters", "words"]
GrammarKind = Literal["auto", "word", "loop", "bigram"]
MOST_LISTED_WORDS = 20_000  # in all the allowed sentences


@dataclass(frozen=True)
class Language:
    """A phone classifier's language settings, from which its vocabulary and grammar are made."""

    lexicon: str | None
    units: Units
    grammar: GrammarKind
    sentences: str | None
    lm: str | None
    orthography: Orthography | None = None

    def __post_init__(self) -> None:
        if sum([self.grammar != "auto", bool(self.sentences), bool(self.lm)]) > 1:
            raise ConfigError("classifier.grammar, classifier.sentences and classifier.lm exclude each other: set one.")
        if self.lexicon and self.units == "words":
            raise ConfigError("classifier.units=words needs no classifier.lexicon: leave one of them out.")
        for key in ("lexicon", "sentences", "lm"):
            if (path := getattr(self, key)) and not Path(path).is_file():
                raise ConfigError(f"classifier.{key}={path} does not exist. Check the path.")

    @cached_property
    def _entries(self) -> Lexicon:
        return without_pauses(read_lexicon(Path(self.lexicon))) if self.lexicon else {}

    @cached_property
    def _arpa(self) -> ngrams.Arpa | None:
        return ngrams.read_arpa(Path(self.lm)) if self.lm else None

    @cached_property
    def _allowed_sentences(self) -> list[list[str]]:
        lines = list(map(self.words_in, read_text(Path(self.sentences)).split("\n"))) if self.sentences else []
        if self.sentences and not 0 < sum(map(len, lines)) <= MOST_LISTED_WORDS:
            raise DataError(
                f"{self.sentences}: needs a sentence on each line, and at most {MOST_LISTED_WORDS:,} words in all."
            )
        return [line for line in lines if line]

    def words_in(self, text: str) -> list[str]:
        """The words of a text that is as it was written."""
        return [word.scored for word in self.orthography.words(text)] if self.orthography else clean(text).split()

    def vocabulary(self, texts: Sequence[Sequence[str]]) -> "Vocabulary":
        """The words of the training texts, and those that the other files add and the trained units can spell.

        Raises DataError if the lexicon lacks a needed word, there are too many words, or no listed word can be spelled.
        """
        trained = sorted({word for text in texts for word in text})
        listed = self._arpa.words if self._arpa else [word for line in self._allowed_sentences for word in line]
        # A general dictionary would swamp the task's own words.
        offered = listed or (list(self._entries) if len({*self._entries, *trained}) <= MOST_WORDS else [])
        spelling = respelling(offered, trained)
        pronunciations = self._pronunciations([*trained, *spelling.values()])
        needed = [*trained, *(spelling[word] for line in self._allowed_sentences for word in line)]
        if missing := sorted(set(needed) - set(pronunciations)):
            raise DataError(f"{self.lexicon}: lacks {counted(len(missing), 'word')}. Add: {listing(missing, 200)}.")
        trained_units = {unit for word in trained for units in pronunciations[word] for unit in units}
        sayable: Lexicon = {}
        for word in sorted(pronunciations):
            if variants := [units for units in pronunciations[word] if set(units) <= trained_units]:
                sayable[word] = variants
        if len(sayable) > MOST_WORDS:
            size = f"The vocabulary has {len(sayable):,} words, and the limit is {MOST_WORDS:,}."
            raise DataError(f"{size} Use classifier=ctc frontend=whisper, which has none.")
        if listed and not any(spelling[word] in sayable for word in listed):
            raise DataError(f"{self.lm or self.sentences}: none of its words can be made from the trained units.")
        lost = sorted({word for word in listed if spelling[word] not in sayable})
        notes = []
        if lost:
            notes.append(f"Never recognised, for want of a pronunciation in trained units: {listing(lost)}.")
        if alike := [" = ".join(words) for words in homophones(sayable) if set(words) & set(trained)]:
            notes.append(f"Homophones, which only a grammar can tell apart: {listing(alike)}.")
        if listed and (unlisted := sorted(set(trained) - set(spelling.values()))):
            notes.append(
                f"Trained but never recognised, because {self.lm or self.sentences} lacks them: {listing(unlisted)}."
            )
        return Vocabulary(
            sayable, {word: respelled for word, respelled in spelling.items() if respelled in sayable}, notes
        )

    def _pronunciations(self, words: list[str]) -> Lexicon:
        """The words' pronunciations. A fixed phrase without an entry of its own is said as its parts are."""
        if self.units == "words":
            return {word: [(word,)] for word in words}
        parts = [part for word in words for part in word.split()]
        written = self.orthography
        known = {part: [written.sounds_of(part)] for part in parts} if written else spelled(parts)
        if self.lexicon:
            entry = respelling([*words, *parts], list(self._entries))
            known = {word: self._entries[entry[word]] for word in entry if entry[word] in self._entries}
        for phrase in (word for word in words if word not in known and set(word.split()) <= known.keys()):
            known[phrase] = [sum(ways, ()) for ways in itertools.product(*(known[part] for part in phrase.split()))]
        return {word: known[word] for word in words if word in known}

    def grammar_of(self, vocabulary: "Vocabulary", texts: Sequence[Sequence[str]], automatic: str) -> Grammar:
        """The grammar over the vocabulary: from `lm` or `sentences` if one is set, and else as `grammar` says.

        "auto" stands for the kind `automatic`. A bigram is that of `texts`.
        """
        index = {word: k for k, word in enumerate(vocabulary.lexicon)}
        listed = {word: index[respelled] for word, respelled in vocabulary.spelling.items()}
        if self._arpa:
            return Grammar.of_bigram(self._arpa.merged(listed, len(index)))
        if self._allowed_sentences:
            if not (
                sayable := [[listed[w] for w in line] for line in self._allowed_sentences if set(line) <= set(listed)]
            ):
                raise DataError(f"{self.sentences}: none of its sentences can be made from the trained units.")
            return Grammar.of_sentences(sayable)
        kind = automatic if self.grammar == "auto" else self.grammar
        if kind == "word":
            return Grammar.of_sentences([[k] for k in index.values()])
        if kind == "loop":
            return Grammar.of_bigram(ngrams.uniform(len(index)))
        return Grammar.of_bigram(ngrams.witten_bell([[index[word] for word in text] for text in texts], len(index)))


@dataclass(frozen=True)
class Vocabulary:
    lexicon: Lexicon  # sorted by word
    spelling: dict[str, str]  # from a word as a file has it to the word in `lexicon`
    notes: list[str]


def respelling(words: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Map each word to the `known` word that differs from it only in letter case, or else to itself."""
    forms: dict[str, list[str]] = {}
    for word in known:
        forms.setdefault(folded(word), []).append(word)
    return {word: in_any_case(word, forms.get(folded(word), [])) for word in words}
