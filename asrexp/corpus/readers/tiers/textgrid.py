"""Praat's TextGrid files, long or short, through praatio."""

import re
from pathlib import Path
from typing import Any

from asrexp.audio.reading import read_audio
from asrexp.base.errors import DataError
from asrexp.base.text import as_written, clean, read_bytes, read_text
from asrexp.corpus.readers.tiers import Interval, Tier
from asrexp.corpus.readers.tiers.trigraphs import without_trigraphs


def read_textgrid(path: Path, encoding: str | None, audio: Path) -> list[Tier]:
    """The tiers of a TextGrid, in seconds from the start of the `audio` file. Refuses a damaged or incomplete file."""
    grid, origin = parsed_grid(path, encoding, audio)
    return [_tier(tier["name"], tier["class"] != "IntervalTier", tier["entries"], origin) for tier in grid["tiers"]]


def parsed_grid(path: Path, encoding: str | None, audio: Path) -> tuple[dict[str, Any], float]:
    """A TextGrid as praatio's dictionary, with its empty intervals, and the time in it at which `audio` starts."""
    from praatio.utilities import errors, textgrid_io

    if read_bytes(path).startswith(b"ooBinaryFile"):
        raise DataError(f"{path}: is a binary TextGrid. Open it in Praat, and choose Save, then Save as text file.")
    text = read_text(path, encoding, "corpus.encoding")
    # praatio reads no exponent, and needs a line end after the last label.
    text = re.sub(r"(?m)(?<== )\d[\d.]*e-\d+(?= *$)", lambda time: f"{float(time[0]):.12f}", text).strip() + "\n"
    try:
        grid = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=True)
        raw_tiers = grid["tiers"]
        origin = _origin(float(grid["xmin"]), float(grid["xmax"]), audio)
        for tier in raw_tiers:
            tier["entries"] = [(*map(float, entry[:-1]), entry[-1]) for entry in tier["entries"]]
    except (errors.PraatioException, ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
        raise DataError(f"{path}: is not a readable TextGrid. Save it from Praat as a text file.") from error
    if _declared_sizes(text) != [len(tier["entries"]) for tier in raw_tiers]:
        raise DataError(f"{path}: has other tiers or intervals than it declares. Open it in Praat and save it again.")
    return grid, origin


def _origin(start: float, end: float, audio: Path) -> float:
    """The time in the grid at which the sound file starts: 0, unless Praat extracted it with its times preserved."""
    return start if start > 0 and abs(read_audio(audio).seconds - (end - start)) < min(start / 2, 0.05) else 0.0


def _tier(name: str, points: bool, entries: list[tuple], origin: float) -> Tier:
    intervals = [
        Interval(entry[0] - origin, entry[-2] - origin, as_written(without_trigraphs(entry[-1]))) for entry in entries
    ]
    return Tier(clean(without_trigraphs(name)), [interval for interval in intervals if interval.label], points=points)


def _declared_sizes(text: str) -> list[int] | None:
    """The size that each tier declares, or None if tiers are missing. praatio does not notice a truncated file."""
    head = r'"(?:Interval|Text)Tier"\s*\n.*\n.*\n.*\n\D*(\d+)'
    sizes = [int(size) for size in re.findall(head, text)]
    stated = re.search(r"<exists>\D*(\d+)", text)
    return sizes if not stated or int(stated[1]) == len(sizes) else None
