"""Writes timed labels for Praat or ELAN."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from asrexp.audio.segments import Segment, marked
from asrexp.base.errors import ConfigError
from asrexp.base.files import atomic, relative_path
from asrexp.corpus.readers.tiers import LABELLED_BY

TierName = tuple[str, str]  # the speaker, who may be empty, and what the tier holds
Tiers = dict[TierName, list[Segment]]


def write_annotation(path: Path, tiers: Mapping[TierName, Iterable[Segment]], audio: Path, seconds: float) -> None:
    """Write tiers for a recording that lasts `seconds`: for ELAN if `path` ends in .eaf, and else as a TextGrid.

    Refuses to replace a file, which may hold a person's corrections.
    """
    if path.exists():
        raise ConfigError(f"{path} exists. Give another name, or delete that file.")
    named: Tiers = {}
    for (speaker, kind), segments in tiers.items():
        for k, layer in enumerate(_without_overlaps(segments, seconds), 1):
            named[speaker, f"{speaker} - " * bool(speaker) + kind + f" ({k})" * (k > 1)] = layer
    with atomic(path) as partial:
        if path.suffix.lower() == ".eaf":
            _write_eaf(partial, named, audio)
        else:
            _write_textgrid(partial, named, seconds)


def word_tiers(words: Iterable[Segment], seconds: float, by_model: bool = False) -> Tiers:
    """The tier of one unnamed speaker's words, and the mark of a model's labels."""
    tiers = {("", "words"): list(words)}
    if by_model:
        tiers["", LABELLED_BY] = [marked(0, seconds, "model")]
    return tiers


def _without_overlaps(segments: Iterable[Segment], seconds: float) -> list[list[Segment]]:
    """The segments in as many layers as it takes, since neither program lets those of one tier overlap."""
    layers: list[list[Segment]] = [[]]
    inside = [s._replace(end=min(s.end, seconds)) for s in segments if s.start < min(s.end, seconds)]
    for segment in sorted(inside, key=lambda s: (s.start, s.end, s.label)):
        if (free := next((layer for layer in layers if not layer or layer[-1].end <= segment.start), None)) is None:
            layers.append(free := [])
        free.append(segment)
    return layers


def _write_textgrid(path: Path, tiers: Tiers, seconds: float) -> None:
    from praatio import textgrid

    grid = textgrid.Textgrid(0, seconds)
    for (_, name), segments in tiers.items():
        spans = [(start, end, label) for label, _, start, end in segments]
        grid.addTier(textgrid.IntervalTier(name, spans, 0, seconds))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def _write_eaf(path: Path, tiers: Tiers, audio: Path) -> None:
    from pympi import Eaf

    document = Eaf(author="asrexp")
    document.remove_tier("default")
    # ELAN's links look like URLs, but it neither writes nor decodes escapes such as %20.
    way, absolute = relative_path(audio, path.parent), audio.absolute().as_posix()
    relative = None if way.is_absolute() else re.sub(r"^(?!\.\./)", "./", way.as_posix())
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else "audio/*"
    document.add_linked_file("file:" + re.sub("^(?!//)/?", "///", absolute), relative, kind)
    for (speaker, name), segments in tiers.items():
        document.add_tier(name, part=speaker or None)
        for label, _, start, end in segments:
            document.add_annotation(name, round(1000 * start), round(1000 * end), label)
    document.to_file(str(path))
