"""Layouts that public corpora and our own manual use. Where the sound cannot decide, a convention does."""

import re
from collections import Counter

from asrexp.corpus.layout.columns import SHARED
from asrexp.corpus.layout.patterns import Reading, fields_of

_TAKE = r"\d+(?: \(\d+\))?"  # File managers call a second one `1 (1)`.
_NAMED = r"(?P<label>[^_/]+)_(?!nohash_)(?P<speaker>[^/]+)_" + _TAKE
LINGUA_LIBRE = "LL-Q*)-{speaker}-{label}"
UNMISTAKABLE = (LINGUA_LIBRE, "{label}/{speaker}_nohash_{take}")  # Their names say whose they are.
# Tried in order, on paths without their suffix, their wrapper folders and their train or test folder.
_CONVENTIONS = {
    LINGUA_LIBRE: r"(?:.*/)?LL-Q\d+[ _]\([\w-]+\)-(?P<speaker>[^/]+?)-(?P<label>[^/]+)",
    "{label}_{speaker}_{take}": _NAMED,
    "{label}/{speaker}_nohash_{take}": r"(?P<label>[^/]+)/(?P<speaker>[^/]+)_nohash_" + _TAKE,
    "{label}/{label}_{speaker}_{take}": r"(?P<label>[^/]+)/(?P=label)_(?P<speaker>[^/]+)_" + _TAKE,
    "{speaker}/{label}_{speaker}_{take}": r"(?P<speaker>[^/]+)/(?P<label>[^/]+)_(?P=speaker)_" + _TAKE,
    "{label}/*": r"(?P<label>[^/]+)/[^/]+",
    "{label}_{take}": r"(?P<label>[^_/]+)_" + _TAKE,
}
_LEAST_FIT = 0.6  # With fewer than this share of the names fitting, it is not the layout.


def conventional(names: list[str]) -> Reading | None:
    names = without_wrappers(names)
    expressions = {pattern: re.compile(text) for pattern, text in _CONVENTIONS.items()}
    fits = {pattern: sum(1 for name in names if e.fullmatch(name)) / len(names) for pattern, e in expressions.items()}
    best = max(fits, key=lambda pattern: min(fits[pattern], SHARED))  # A few strays cannot make a vaguer one win.
    if fits[best] < _LEAST_FIT:
        return None
    return Reading(best, [fields_of(expressions[best].fullmatch(name)) for name in names])


def guesses_speakers(reading: Reading) -> bool:
    """Whether a convention's speakers are only a guess. Bare numbers could as well count sentences or sessions."""
    speakers = set(filter(None, reading.column("speaker")))
    return bool(speakers) and reading.pattern not in UNMISTAKABLE and all(map(str.isdecimal, speakers))


def without_wrappers(names: list[str]) -> list[str]:
    """Step into a lone folder such as `recordings/`, unless it names the only word."""
    while len({name.partition("/")[0] for name in names}) == 1 and "/" in names[0]:
        inner = [name.partition("/")[2] for name in names]
        if sum(bool("/" in name or re.fullmatch(_NAMED, name)) for name in inner) < _LEAST_FIT * len(inner):
            break
        names = inner
    return names


def miscut(reading: Reading) -> str:
    """Why the names seem to be cut in the wrong place, if they do. A separator may also be part of a name."""
    said: dict[str, set[str]] = {}
    for fields in filter(None, reading.fields):
        said.setdefault(fields.get("speaker", ""), set()).add(fields.get("label", ""))
    every_word = set().union(*said.values()) - {""}
    for speaker, words in said.items():
        # Where one person wrote `ali_one` for `one_ali`, `one` is a speaker who shares no word with those who say it.
        sayers = [others for others in said.values() if speaker in others] if speaker in every_word else []
        if sayers and not speaker.isdigit() and all(map(words.isdisjoint, sayers)):
            return f"has {speaker} as its speaker, though others have it as their word"
    if between := re.search(r"(?<![^/])\{label\}([^/{])\{speaker\}", reading.pattern):
        # `turn_on_ali_1` would be the word `turn` from a speaker `on_ali`, who says nothing else.
        mark = between[1]
        tails = Counter(speaker.rpartition(mark)[2] for speaker in said)
        for speaker, words in said.items():
            lone = mark in speaker and len(words) == 1 and tails[speaker.rpartition(mark)[2]] > 1
            if lone and reading.pattern.count("{label}") == 1:
                return (
                    f"reads as the word {min(words)} from the speaker {speaker}, though {mark} may be inside the word"
                )
    if between := re.search(r"\{speaker\}([^/{])\{label\}", reading.pattern):
        # `Jean-Luc-un` and `Jean-Luc-deux` would be the words `Luc-un` and `Luc-deux`.
        mark = between[1]
        heads = {speaker: {word.partition(mark)[0] for word in words} for speaker, words in said.items()}
        for speaker, words in said.items():
            alone = sum(heads[speaker] <= others for others in heads.values()) == 1
            # Beside `Jean-Marc-un`, they differ in their heads and share their tails.
            shared = (
                all(mark in word for word in words) and len({w.partition(mark)[2] for w in words}) <= len(words) / 2
            )
            if len(words) > 1 and alone and (shared or (len(heads[speaker]) == 1 and len(said) > 1)):
                return (
                    f"reads as the word {min(words)} from the speaker {speaker}, though {mark} may be inside the name"
                )
    return ""
