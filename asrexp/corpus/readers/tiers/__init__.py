"""Tiers of labelled intervals, as Praat and ELAN keep them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_WORDS = re.compile(r"(?i)(words?|w|wrd|mots?|wort|wörter|palabras?|kelime|ort(-mau)?)")
OWN_NAME = "(the participant's name)"  # the kind of a tier that has no other name
LABELLED_BY = "labelled_by"  # a tier that says `model` for the times whose labels no person has checked
SPEAKER_GUESSED, SUGGESTIONS, CONFIDENCE, DOUBTFUL = "speaker_guessed", "suggestions", "confidence", "doubtful"
OURS = LABELLED_BY, SPEAKER_GUESSED, SUGGESTIONS, CONFIDENCE, DOUBTFUL  # the tiers of remarks that asrexp writes
DRAFTED, HITS = "sentences", "hits"


class Interval(NamedTuple):
    start: float | None  # None if the annotation has no time of its own
    end: float | None
    label: str


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]  # those with a label
    participant: str = ""
    dependent: bool = False  # whether it has a parent tier, as a gloss does
    points: bool = False  # whether it marks instants and not intervals
    subdivided: bool = False  # whether a label joins several words, which have no times of their own
    parent: str = ""  # the name of the tier that it depends on
    role: str = ""  # its kind, where only comparing it with other people's tiers shows that

    @property
    def kind(self) -> str:
        """The name less the speaker: `words` for ELAN's `words@ayşe` or Montreal Forced Aligner's `ayşe - words`."""
        if self.role:
            return self.role
        kind = re.sub(r" \(\d+\)$", "", self.name.partition("@")[0].rpartition(" - ")[2])  # (2) holds overlaps.
        if self.participant and kind != self.participant:
            kind = re.sub(rf"^{re.escape(self.participant)}[-_ ]|[-_ ]{re.escape(self.participant)}$", "", kind)
        return OWN_NAME if kind == self.participant else kind

    @property
    def speaker(self) -> str:
        return self.participant or self.name.partition("@")[2] or self.name.rpartition(" - ")[0]

    @property
    def of_words(self) -> bool:
        """Whether its name, such as `words` or `mots`, says that it holds words."""
        return bool(_WORDS.fullmatch(self.kind))


def are_numbering(labels: Sequence[str]) -> bool:
    """Whether the labels count up from 1, as `001`, `002` or `ref.1`, `ref.2` do."""
    return all(re.search(rf"(?<!\d)0*{k}$", label) for k, label in enumerate(labels, 1))
