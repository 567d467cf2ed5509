"""Writes timed labels for Praat or ELAN."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from asrexp.base.errors import ConfigError
from asrexp.base.files import atomic, relative_path
from asrexp.corpus.readers.tiers import LABELLED_BY

Span = tuple[float, float, str]
TierName = tuple[str, str]  # the speaker, who may be empty, and what the tier holds
Tiers = dict[TierName, list[Span]]


def write_annotation(path: Path, tiers: Mapping[TierName, Iterable[Span]], audio: Path, seconds: float) -> None:
    """Write tiers for a recording that lasts `seconds`: for ELAN if `path` ends in .eaf, and else as a TextGrid.

    Refuses to replace a file, which may hold a person's corrections.
    """
    if path.exists():
        raise ConfigError(f"{path} exists. Give another name, or delete that file.")
    named: Tiers = {}
    for (speaker, kind), spans in tiers.items():
        for k, layer in enumerate(_without_overlaps(spans, seconds), 1):
            named[speaker, f"{speaker} - " * bool(speaker) + kind + f" ({k})" * (k > 1)] = layer
    with atomic(path) as partial:
        if path.suffix.lower() == ".eaf":
            _write_eaf(partial, named, audio)
        else:
            _write_textgrid(partial, named, seconds)


def word_tiers(spans: Iterable[Span], seconds: float, by_model: bool = False) -> Tiers:
    """The tier of one unnamed speaker's words, and the mark of a model's labels."""
    return {("", "words"): list(spans)} | ({("", LABELLED_BY): [(0, seconds, "model")]} if by_model else {})


def _without_overlaps(spans: Iterable[Span], seconds: float) -> list[list[Span]]:
    """The spans in as many layers as it takes, since neither program lets those of one tier overlap."""
    layers: list[list[Span]] = [[]]
    for start, end, label in sorted(span for span in spans if span[0] < min(span[1], seconds)):
        if (free := next((layer for layer in layers if not layer or layer[-1][1] <= start), None)) is None:
            layers.append(free := [])
        free.append((start, min(end, seconds), label))
    return layers


def _write_textgrid(path: Path, tiers: Tiers, seconds: float) -> None:
    from praatio import textgrid

    grid = textgrid.Textgrid(0, seconds)
    for (_, name), spans in tiers.items():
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
    for (speaker, name), spans in tiers.items():
        document.add_tier(name, part=speaker or None)
        for start, end, label in spans:
            document.add_annotation(name, round(1000 * start), round(1000 * end), label)
    document.to_file(str(path))
