"""The figures by which a recognizer is judged. Each counts the errors among some kind of token."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from asrexp.language.scripts import characters_and_words


@dataclass(frozen=True)
class Measure:
    name: str  # in metrics.json
    phrase: str  # as it stands in a sentence
    token: str  # what is counted
    definition: str
    tokens: Callable[[str], list[str]] = field(compare=False)  # cuts a label into those
    sign: int = 1  # of its change when there are more errors

    @property
    def title(self) -> str:
        return self.phrase.capitalize()

    @property
    def with_article(self) -> str:
        return f"{'an' if self.phrase[0] in 'aeiou' else 'a'} {self.phrase}"

    def of_errors(self, rate: float) -> float:
        """The figure that an error rate gives. It also turns a figure back into its error rate."""
        return rate if self.sign > 0 else 1 - rate


def _whole(label: str) -> list[str]:
    return [label]


def _characters(label: str) -> list[str]:
    return list(unicodedata.normalize("NFC", " ".join(label.split())))


ACCURACY = Measure(
    "accuracy",
    "accuracy",
    "test",
    "Accuracy is the share of test recordings that were recognised correctly",
    _whole,
    -1,
)
WER = Measure(
    "wer",
    "word error rate",
    "word",
    "The word error rate counts substitutions, deletions and insertions per spoken word",
    str.split,
)
CER = Measure(
    "cer",
    "character error rate",
    "character",
    "The character error rate counts substitutions, deletions and insertions per character, the spaces between words "
    "included",
    _characters,
)
# Where nothing divides the words, each character counts as one.
UNSPACED_WER = replace(
    WER,
    definition=f"{WER.definition}. In a script without spaces, each character counts as a word",
    tokens=characters_and_words,
)
