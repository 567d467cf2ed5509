"""Tiers of labelled intervals, as Praat and ELAN keep them, and the choice of the one that holds the words."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import ConfigError, DataError, listing

_WORDS = re.compile(r"(?i)(words?|w|wrd|mots?|wort|wörter|palabras?|kelime|ort(-mau)?)")
_NOT_WORDS = re.compile(r"(?i)(phon\w*|segments?|syll\w*|mau|tones?|gloss\w*|translations?|notes?|comments?|silences)")
LABELLED_BY = "labelled_by"  # a tier whose one label says `model` until a person has checked the others
SPEAKER_GUESSED, SUGGESTIONS = "speaker_guessed", "suggestions"  # the other tiers that asrexp writes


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

    @property
    def kind(self) -> str:
        """The name less the speaker: `words` for ELAN's `words@ayşe` or Montreal Forced Aligner's `ayşe - words`."""
        kind = re.sub(r" \(\d+\)$", "", self.name.partition("@")[0].rpartition(" - ")[2])  # (2) holds overlaps.
        if self.participant and kind != self.participant:
            kind = re.sub(rf"^{re.escape(self.participant)}[-_ ]|[-_ ]{re.escape(self.participant)}$", "", kind)
        return "(the participant's name)" if kind == self.participant else kind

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


def with_speaker_tiers(tiers: dict[Path, list[Tier]]) -> dict[Path, list[Tier]]:
    """Each file's tiers, with the tiers' names as participants if they are people, as in the Montreal Forced Aligner.

    That is so if no name says what a tier holds, the tiers never label one stretch twice, and either some files lack
    a name or the tiers use the same labels.
    """
    usable = [[tier for tier in of_file if tier.intervals and not tier.points] for of_file in tiers.values()]
    every = [tier for of_file in usable for tier in of_file]
    names = {tier.name for tier in every}
    if len(names) < 2 or any(t.speaker or t.dependent or t.of_words or _NOT_WORDS.fullmatch(t.kind) for t in every):
        return tiers
    for of_file in usable:
        starts = [interval.start for tier in of_file for interval in tier.intervals]
        if 2 * len(set(starts)) <= len(starts):
            return tiers
    said = [{i.label for tier in every if tier.name == name for i in tier.intervals} for name in names]
    in_every_file = set.intersection(*({tier.name for tier in of_file} for of_file in usable))
    several_in_a_file = any(len(of_file) > 1 for of_file in usable)
    if not (set.intersection(*said) or (several_in_a_file and not in_every_file)):
        return tiers
    return {path: [tier._replace(participant=tier.name) for tier in of_file] for path, of_file in tiers.items()}


def word_tiers(tiers: Sequence[Tier], asked: str | None) -> set[str]:
    """The names of the tiers that hold the words, chosen among the tiers of all the files.

    `asked` is `corpus.tier`. Refuses, and lists the choices, if no tier has that name or the choice is unclear.
    """
    usable = [tier for tier in tiers if tier.intervals and not tier.points]
    kinds = {tier.kind: tier for tier in reversed(usable)}
    choices = "".join(
        f"\n  corpus.tier={kind}: {listing(dict.fromkeys(i.label for i in tier.intervals), 4)}"
        for kind, tier in sorted(kinds.items())
    )
    if asked:
        if not (names := {tier.name for tier in usable if asked in (tier.name, tier.kind)}):
            raise ConfigError(f"No tier of labelled intervals is called {asked}. There are:{choices or ' none.'}")
        return names
    possible = [tier for tier in usable if not _NOT_WORDS.fullmatch(tier.kind)]
    # A top tier whose labels count up, or never repeat, is likely to number the utterances, with their text below it.
    labels = [interval.label for tier in possible if not tier.dependent for interval in tier.intervals]
    top = [tier for tier in possible if not tier.dependent and len(set(labels)) < len(labels)]
    top = [] if all(are_numbering([interval.label for interval in tier.intervals]) for tier in top) else top
    for candidates in ([tier for tier in possible if tier.of_words], possible, top):
        if len({tier.kind.lower() for tier in candidates}) == 1:
            return {tier.name for tier in candidates}
    if not usable:
        return set()
    raise DataError(f"It is not clear which tier holds the words. Add one of these:{choices}")
