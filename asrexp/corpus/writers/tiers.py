"""Writes timed labels for Praat or ELAN, or as subtitles."""

import html
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from asrexp.audio.reading import VIDEO
from asrexp.audio.segments import Segment, marked
from asrexp.base.errors import ConfigError
from asrexp.base.files import atomic, relative_path
from asrexp.corpus.readers.tiers import LABELLED_BY

TierName = tuple[str, str]  # the speaker, who may be empty, and what the tier holds
Tiers = dict[TierName, list[Segment]]


def write_annotation(
    path: Path,
    tiers: Mapping[TierName, Iterable[Segment]],
    audio: Path,
    seconds: float,
    under: Mapping[str, str] | None = None,
) -> None:
    """Write tiers for a recording that lasts `seconds`: for ELAN if `path` ends in .eaf, and else as a TextGrid.

    `under` gives the parents of some tiers, for ELAN. Refuses to replace a file, which may hold a person's corrections.
    """
    if path.exists():
        raise ConfigError(f"{path} exists. Give another name, or delete that file.")
    named = named_layers(tiers, seconds)
    with atomic(path) as partial:
        if path.suffix.lower() == ".eaf":
            _write_eaf(partial, named, audio, under or {})
        else:
            _write_textgrid(partial, named, seconds)


def named_layers(tiers: Mapping[TierName, Iterable[Segment]], seconds: float, taken: Sequence[str] = ()) -> Tiers:
    """The tiers by their speakers and full names. Overlaps, and a name that is `taken`, get a numbered tier."""
    named: Tiers = {}
    for (speaker, kind), segments in tiers.items():
        name = f"{speaker} - {kind}" if speaker else kind
        names = itertools.chain([name], (f"{name} ({k})" for k in itertools.count(2)))
        free = ((speaker, name) for name in names if name not in taken)
        named |= {key: layer for layer, key in zip(_without_overlaps(segments, seconds), free)}
    return named


def subtitle_text(sentences: Sequence[Segment], suffix: str, by_model: bool) -> str:
    """The sentences as SubRip, or as WebVTT, which alone has a place to say that they are a model's."""
    is_vtt = suffix.lower() == ".vtt"
    blocks = [f"WEBVTT\n\nNOTE {LABELLED_BY}: {'model' if by_model else 'person'}\n"] if is_vtt else []
    for k, (text, _, start, end) in enumerate(sentences, 1):
        times = f"{clock_time(start):0>12} --> {clock_time(end):0>12}"
        blocks.append(
            f"{k}\n{times}\n{html.escape(text, False)}\n" if is_vtt else f"{k}\n{times.replace('.', ',')}\n{text}\n"
        )
    return "\n".join(blocks)


def clock_time(seconds: float) -> str:
    """A time in hours, minutes and seconds.

    >>> clock_time(3659.9996)
    '1:01:00.000'
    """
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def mirrored(files: Sequence[Path], root: Path | None, suffix: str) -> dict[Path, Path]:
    """A name with this suffix for each file. It has the file's sub-folders under `root`, or under what all share."""
    whole = {file: Path(os.path.abspath(file)) for file in files}
    if not (root and all(path.is_relative_to(root) for path in whole.values())):
        root = Path(os.path.commonpath([path.parent for path in whole.values()]))
    names = {file: path.relative_to(root) for file, path in whole.items()}
    n_sharing = Counter(str(name.with_suffix("")).casefold() for name in names.values())
    return {
        file: name.with_suffix(suffix if n_sharing[str(name.with_suffix("")).casefold()] == 1 else name.suffix + suffix)
        for file, name in names.items()
    }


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


def _write_eaf(path: Path, tiers: Tiers, audio: Path, under: Mapping[str, str]) -> None:
    from pympi import Eaf

    document = Eaf(author="asrexp")
    document.remove_tier("default")
    # ELAN's links look like URLs, but it neither writes nor decodes escapes such as %20.
    way, absolute = relative_path(audio, path.parent), audio.absolute().as_posix()
    relative = None if way.is_absolute() else re.sub(r"^(?!\.\./)", "./", way.as_posix())
    kind = (
        "audio/x-wav" if audio.suffix.lower() == ".wav" else "video/*" if audio.suffix.lower() in VIDEO else "audio/*"
    )
    document.add_linked_file("file:" + re.sub("^(?!//)/?", "///", absolute), relative, kind)
    if under:
        document.add_linguistic_type("part", "Included_In")
    for (speaker, name), segments in tiers.items():
        document.add_tier(name, "part" if name in under else "default-lt", under.get(name), part=speaker or None)
        for label, _, start, end in segments:
            document.add_annotation(name, round(1000 * start), round(1000 * end), label)
    document.to_file(str(path))
