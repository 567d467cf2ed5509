"""Decides whose each tier is, and which tiers hold the speech."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError, listing
from asrexp.corpus.readers.tiers import OWN_NAME, Tier, are_numbering

# A tier is judged by the words in its name, as in FLEx's `A_phrase-gls-en` or Toolbox's `ft@ali`.
_NOT_SPEECH = re.compile(
    r"(?i:phon(?:es?|emes?|s)?|segments?|syll\w*|mau|tones?|silences|gloss\w*|glosas?|gloses?|gls|transl\w*|tradu\w*|"
    r"übersetzung|çeviri|перевод|free|literal|notes?|comments?|morph\w*|lang(?:uage)?|ref|segnum|title|gestures?)|"
    r"gl|ge|gn|ft[en]?|lit|nt|cmt|mb|pos|ps|msa"  # In capitals, these may be a person's initials.
)
_SPEECH = re.compile(r"(?i)te?xte?|tx|trs|transcri\w*|utterances?|sentences?|orth\w*|speech|vernacular")
_LANGUAGE_OF_TRANSLATIONS = re.compile(
    r"(?i)en(g(lish)?)?|fr(ench|ançais)?|spanish|español|portugu[eê]se?|russian|indonesian"
)
_NAME_PARTS = re.compile(r"[^\W_]+")
_MOST_ONCE = 0.4  # of a word list's distinct words occur once. In running speech it is more.
Files = dict[Path, list[Tier]]


def _is_named(tier: Tier, names: re.Pattern[str]) -> bool:
    return any(map(names.fullmatch, _NAME_PARTS.findall(tier.kind)))


def _usable(tiers: Sequence[Tier]) -> list[Tier]:
    return [tier for tier in tiers if tier.intervals and not tier.points]


def _words(tiers: Sequence[Tier]) -> Counter[str]:
    return Counter(word for tier in tiers for interval in tier.intervals for word in interval.label.split())


def with_speaker_tiers(files: Files) -> Files:
    """Each file's tiers, with participants taken from the tiers' names if those are people.

    That is so if no top tier names a participant, they take turns, and they use the same words, are named alike, or
    are not all in every file. A dependent tier is its parent's.
    """
    tops = [
        [t for t in _usable(tiers) if not t.dependent and not _is_named(t, _NOT_SPEECH)] for tiers in files.values()
    ]
    every = [tier for tiers in tops for tier in tiers]
    names = {tier.name for tier in every}
    if len(names) < 2 or any(tier.speaker or tier.of_words for tier in every) or not all(map(_take_turns, tops)):
        return files
    shared = set.intersection(*(set(_NAME_PARTS.findall(name)) for name in names))
    said = [set(_words([tier for tier in every if tier.name == name])) for name in names]
    in_every_file = set.intersection(*({tier.name for tier in tiers} for tiers in tops))
    if not (shared or set.intersection(*said) or (any(len(tiers) > 1 for tiers in tops) and not in_every_file)):
        return files
    people = {name: " ".join(p for p in _NAME_PARTS.findall(name) if p not in shared) for name in names}
    people = {name: person if shared and person and not person.isdecimal() else name for name, person in people.items()}
    return {
        path: [tier._replace(participant=people.get(_root(tier, tiers).name, tier.participant)) for tier in tiers]
        for path, tiers in files.items()
    }


def _take_turns(tiers: Sequence[Tier]) -> bool:
    """Whether tiers mostly label different stretches, as people's do and a text's and its translation's do not."""
    spans = sorted((i.start or 0, i.end or 0) for tier in tiers for i in tier.intervals)
    twice = sum(
        min(end, next_end) - start > 0.8 * (max(end, next_end) - first)
        for (first, end), (start, next_end) in zip(spans, spans[1:])
    )
    return 3 * twice < len(spans) or not spans


def _root(tier: Tier, tiers: Sequence[Tier]) -> Tier:
    by_name = {other.name: other for other in tiers}
    while tier.parent in by_name:
        tier = by_name.pop(tier.parent)
    return tier


def with_roles(files: Files) -> Files:
    """Each file's tiers, with one kind for those that differ only in whose they are, however that is written.

    A word in a tier's name stands for its person if it is in all that person's tiers of the file, and in no one else's.
    """
    found: Files = {}
    for path, tiers in files.items():
        whose = [tier.speaker or _root(tier, tiers).speaker for tier in tiers]
        parts = [set(_NAME_PARTS.findall(tier.name)) for tier in tiers]
        found[path] = []
        for tier, person in zip(tiers, whose):
            own = set.intersection(*(words for words, other in zip(parts, whose) if other == person))
            others = [words for words, other in zip(parts, whose) if other and other != person]
            own = {
                word for word in own.difference(*others) if not (_SPEECH.fullmatch(word) or _NOT_SPEECH.fullmatch(word))
            }
            rest = [word for word in _NAME_PARTS.findall(tier.kind) if word not in own]
            tier = tier._replace(participant=person)
            if person and others and tier.kind != OWN_NAME and len(rest) < len(_NAME_PARTS.findall(tier.kind)):
                tier = tier._replace(role="-".join(rest) or OWN_NAME)
            found[path].append(tier)
    return found


def choices(tiers: Sequence[Tier]) -> str:
    """A line for each kind of tier, with its key and some of its labels."""
    kinds = {tier.kind: tier for tier in reversed(_usable(tiers))}
    lines = (f"{kind}: {listing(dict.fromkeys(i.label for i in tier.intervals), 4)}" for kind, tier in kinds.items())
    return "".join(f"\n  corpus.tier={line[:100]}" for line in sorted(lines))


def word_tiers(tiers: Sequence[Tier], asked: str | None, prefer_sentences: bool = True) -> tuple[set[str], bool]:
    """The names of the tiers that hold the speech, chosen among those of all the files, and whether that is a guess.

    `asked` is `corpus.tier`. Refuses, and lists the choices, if no tier has that name or the choice is unclear.
    """
    usable = _usable(tiers)
    if asked:
        if not (names := {tier.name for tier in usable if asked in (tier.name, tier.kind)}):
            raise ConfigError(
                f"No tier of labelled intervals is called {asked}. There are:{choices(tiers) or ' none.'}"
            )
        return names, False
    possible = [tier for tier in usable if not _is_named(tier, _NOT_SPEECH)]
    texts = [tier for tier in possible if not _numbers_utterances(tier)] or possible
    own_language = [tier for tier in texts if not (tier.dependent and _LANGUAGE_OF_TRANSLATIONS.fullmatch(tier.kind))]
    of_words = [tier for tier in possible if tier.of_words]
    named = [tier for tier in texts if _is_named(tier, _SPEECH)]
    ranked = [
        of_words,
        possible,
        named,
        [t for t in named if not t.subdivided],
        own_language,
        [t for t in texts if not t.dependent],
    ]
    if prefer_sentences and _is_running_speech(of_words) and not any(tier.subdivided for tier in of_words):
        spoken = _words(of_words)
        sentences = [t for t in texts if not t.of_words and 2 * (_words([t]) & spoken).total() > _words([t]).total()]
        ranked.insert(0, sentences)
    for candidates in ranked:
        if len({tier.kind.lower() for tier in candidates}) == 1:
            others = {tier.kind.lower() for tier in texts} - {candidates[0].kind.lower()}
            return {tier.name for tier in candidates}, bool(others) and candidates is not of_words
    if not usable:
        return set(), False
    raise DataError(f"It is not clear which tier holds the words. Add one of these:{choices(tiers)}")


def for_speech(tiers: Sequence[Tier]) -> list[Tier]:
    """Those of a file's tiers that are meant for what was said, judging by their names alone."""
    possible = [t for t in tiers if not (_is_named(t, _NOT_SPEECH) or _LANGUAGE_OF_TRANSLATIONS.fullmatch(t.kind))]
    named = [tier for tier in possible if _is_named(tier, _SPEECH)]
    top = [tier for tier in possible if not (tier.dependent or tier.of_words)]
    return [tier for tier in named if not tier.dependent] or named or top or possible


def _numbers_utterances(tier: Tier) -> bool:
    """Whether the labels count up, perhaps with gaps for the other speakers' turns."""
    labels = [interval.label for interval in tier.intervals]
    numbers = [tuple(map(int, re.findall(r"\d+", label))) for label in labels]
    rising = all(a < b for a, b in zip(numbers, numbers[1:])) and len({re.sub(r"[\d.]+", "", x) for x in labels}) == 1
    return len(labels) > 1 and (rising or are_numbering(labels))


def _is_running_speech(tiers: Sequence[Tier]) -> bool:
    counts = _words(tiers)
    return sum(n == 1 for n in counts.values()) > _MOST_ONCE * len(counts) and len(counts) < counts.total()
