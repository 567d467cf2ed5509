"""Writes timed labels for Praat or ELAN."""

import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from asrexp.base.errors import ConfigError
from asrexp.base.files import atomic, relative_path
from asrexp.corpus.readers.tiers import LABELLED_BY

Span = tuple[float, float, str]


def write_annotation(
    path: Path, spans: Iterable[Span], audio: Path, seconds: float, speaker: str = "", by_model: bool = False
) -> None:
    """Write the spans of a recording that lasts `seconds`: for ELAN if `path` ends in .eaf, and else as a TextGrid.

    Refuses to replace a file, which may hold a person's corrections.
    """
    if path.exists():
        raise ConfigError(f"{path} exists. Give another name, or delete that file.")
    tiers = {"words": [(start, min(end, seconds), label) for start, end, label in spans if start < min(end, seconds)]}
    if by_model:
        tiers[LABELLED_BY] = [(0, seconds, "model")]
    with atomic(path) as partial:
        if path.suffix.lower() == ".eaf":
            _write_eaf(partial, tiers, audio, speaker)
        else:
            _write_textgrid(partial, tiers, seconds, speaker)


def _write_textgrid(path: Path, tiers: dict[str, list[Span]], seconds: float, speaker: str) -> None:
    from praatio import textgrid

    grid = textgrid.Textgrid(0, seconds)
    for name, spans in tiers.items():
        title = f"{speaker} - words" if speaker and name == "words" else name
        grid.addTier(textgrid.IntervalTier(title, spans, 0, seconds))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def _write_eaf(path: Path, tiers: dict[str, list[Span]], audio: Path, speaker: str) -> None:
    from pympi import Eaf

    document = Eaf(author="asrexp")
    document.remove_tier("default")
    way = relative_path(audio, path.parent)
    relative = None if way.is_absolute() else re.sub(r"^(?!\.\./)", "./", quote(way.as_posix()))
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else "audio/*"
    document.add_linked_file(audio.absolute().as_uri(), relative, kind)
    for name, spans in tiers.items():
        document.add_tier(name, part=speaker or None)
        for start, end, label in spans:
            document.add_annotation(name, round(1000 * start), round(1000 * end), label)
    document.to_file(str(path))
