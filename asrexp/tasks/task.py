"""The tasks. Each says how a label is read, what is measured, and what is checked and shown."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeVar

from asrexp.base.errors import ConfigError
from asrexp.base.text import natural_order
from asrexp.language.grammar import MOST_WORDS
from asrexp.tasks.measures import ACCURACY, CER, UNSPACED_WER, WER, Measure

T = TypeVar("T")
_MANY_NEW = 0.08  # a share of words, at which spelling them gains more than a closed vocabulary does
# The checks, figures, sections and ways of working that not every task has.
Part = Literal[
    "labels against the sound",
    "speakers across the split",
    "takes of each word",
    "words that differ in tone",
    "refusals",
    "a curve of speakers",
    "a closed vocabulary",
    "labels as transcripts",
    "text against its sound",
    "word errors",
    "unseen words",
    "counts of each word",
    "summary of the text",
    "confident errors",
    "word confusions",
    "lined-up errors",
    "letter confusions",
    "a curve of minutes",
    "a ranking by fit",
    "drafts",
]


@dataclass(frozen=True)
class Task:
    name: ClassVar[str]  # the value of the key `task`
    noun: ClassVar[str]  # what the labels are, in a sentence
    by_word: ClassVar[Measure]  # the measure whose tokens are the words of the vocabulary
    grammar: ClassVar[str]  # what `classifier.grammar=auto` comes to
    covering: ClassVar[str]  # joins a corpus to its number of words, in a sentence
    parts: ClassVar[frozenset[Part]]

    measures: tuple[Measure, ...]  # those that a report gives, the headline first

    @property
    def headline(self) -> Measure:
        """The measure by which systems are ranked."""
        return self.measures[0]

    def words_of(self, label: str) -> list[str]:
        return self.by_word.tokens(label)

    def vocabulary(self, labels: Iterable[str]) -> list[str]:
        """The distinct words of some labels, in the order in which to show them."""
        raise NotImplementedError

    def chosen(self, offered: Mapping[Part, T]) -> list[T]:
        """Those of the offered checks, figures or sections that belong to this task, in their order."""
        return [value for part, value in offered.items() if part in self.parts]

    def check_can_use(self, what: str, remedy: str = "Leave it out.") -> None:
        """Raise ConfigError if `what`, which works on recordings of single words, makes no sense here."""

    def check_classifier(self, name: str, spells: bool, labels: Sequence[str]) -> None:
        """Raise ConfigError if a classifier cannot learn these labels. `spells` is its ability of that name."""


@dataclass(frozen=True)
class Words(Task):
    """Each label is one word or fixed phrase, even if it has a space in it."""

    name, noun, grammar, covering = "words", "single words", "word", "covering"
    by_word = ACCURACY
    parts = frozenset[Part](
        [
            "labels against the sound",
            "speakers across the split",
            "takes of each word",
            "words that differ in tone",
            "refusals",
            "a curve of speakers",
            "a closed vocabulary",
            "counts of each word",
            "confident errors",
            "word confusions",
        ]
    )

    measures: tuple[Measure, ...] = (ACCURACY,)

    def vocabulary(self, labels: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(labels))  # The corpus's order, so that a manifest can put "one" before "two".


@dataclass(frozen=True)
class Sentences(Task):
    """Each label is a string of words, even if it has only one."""

    name, noun, grammar, covering = "sentences", "sentences", "bigram", "with a vocabulary of"
    by_word = WER
    parts = frozenset[Part](
        [
            "labels as transcripts",
            "text against its sound",
            "word errors",
            "unseen words",
            "summary of the text",
            "lined-up errors",
            "a curve of minutes",
            "letter confusions",
            "a ranking by fit",
            "drafts",
        ]
    )

    measures: tuple[Measure, ...] = (WER, CER)

    def vocabulary(self, labels: Iterable[str]) -> list[str]:
        return sorted({word for label in labels for word in self.words_of(label)}, key=natural_order)

    def check_can_use(self, what: str, remedy: str = "Leave it out.") -> None:
        raise ConfigError(f"{what} is for single words, and this corpus has sentences. {remedy}".strip())

    def check_classifier(self, name: str, spells: bool, labels: Sequence[str]) -> None:
        if spells:
            return
        example = next((label for label in labels if " " in label), labels[0])
        counts = Counter(word for label in labels for word in self.words_of(label))
        new = sum(n == 1 for n in counts.values()) / counts.total()  # Good and Turing's estimate
        if new > _MANY_NEW or len(counts) > MOST_WORDS:
            advice = "classifier=ctc frontend=whisper, which spells new words"
        else:
            advice = "classifier=phones, which knows only the words that it was given"
        raise ConfigError(
            f"The corpus has sentences, such as {example!r}, and {name} knows only single words. In more such speech, "
            f"about {new:.0%} of the words will be new, so use {advice}. experiment=sentences compares ctc and phones. "
            "If each label is one fixed phrase, add task=words."
        )


@dataclass(frozen=True)
class UnspacedSentences(Sentences):
    """Sentences in a script that does not divide its words. They are recognised and scored by their characters."""

    noun = "sentences without spaces"
    by_word = UNSPACED_WER

    measures: tuple[Measure, ...] = (CER, UNSPACED_WER)


WORDS, SENTENCES, UNSPACED_SENTENCES = Words(), Sentences(), UnspacedSentences()
