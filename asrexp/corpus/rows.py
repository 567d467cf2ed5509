"""A recording as a table's row, and back. A row is a dictionary of text, by the column's usual name."""

import math
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.files import relative_path
from asrexp.base.spreadsheets import csv_cell
from asrexp.base.text import as_written, clean, number
from asrexp.corpus.recordings import SPLITS, Recording


def row_of(recording: Recording, folder: Path) -> dict[str, str]:
    """The recording's row, for a table in `folder`."""
    path = relative_path(recording.path, folder).as_posix()
    return {
        "path": path if path[0].isalnum() or path[0] in "./" else f"./{path}",  # A spreadsheet would run =x.wav.
        "label": recording.label,
        "speaker": recording.speaker,
        "start": time_cell(recording.start),
        "end": time_cell(recording.end),
        "labelled_by": "model" if recording.by_model else "person",
        "speaker_guessed": "yes" if recording.speaker_guessed else "",
        "split": recording.split,
        "channel": "" if recording.channel is None else str(recording.channel + 1),
    }


def recording_of(cells: Mapping[str, str], folder: Path) -> Recording:
    """The recording that a row gives, whose path starts at `folder`. Raises DataError if a cell cannot be used."""
    label = as_written(text_of(cells))
    if not cells["path"] or not label:
        raise DataError(f"has no {'label' if cells['path'] else 'path'}. Fill it in, or delete the row.")
    if any("\n" in cell for cell in cells.values()):
        raise DataError("a cell runs over several lines. Look for a quote that is not closed.")
    split = cells.get("split", "").lower()
    if split and split not in SPLITS:
        raise DataError(f"the split {split!r} is not known. Use train, dev or test.")
    start, end = times_of(cells)
    speaker = clean(cells.get("speaker", ""))
    path, by_model = locate(folder, csv_cell(cells["path"])), is_by_model(cells)
    label, speaker = csv_cell(label), csv_cell(speaker)
    channel = int(cells["channel"]) - 1 if cells.get("channel") else None
    transcript = not cells.get("label")
    recording = Recording(path, label, speaker, SPLITS.get(split, ""), start, end, transcript, channel, by_model)
    return replace(recording, speaker_guessed=is_speaker_guessed(cells))


def text_of(row: Mapping[str, str]) -> str:
    """A row's label or transcript, whichever it has."""
    return row.get("label") or row.get("text", "")


def is_by_model(row: Mapping[str, str]) -> bool:
    return "model" in unicodedata.normalize("NFKC", row.get("labelled_by", "")).lower()


def is_speaker_guessed(row: Mapping[str, str]) -> bool:
    return row.get("speaker_guessed", "").lower() not in ("", "no", "false")


def times_of(row: Mapping[str, str]) -> tuple[float | None, float | None]:
    """A row's start and end in seconds; None is its file's own. Raises DataError if a cell is no time."""
    start, end = seconds(row.get("start", "")), seconds(row.get("end", ""))
    if start is not None and end is None and (duration := seconds(row.get("duration", ""))):
        end = start + duration
    if end is not None and end <= (start or 0):
        raise DataError(f"ends at {end:g} s, which is not after its start. Mend the times.")
    return start, end


def time_cell(time: float | None) -> str:
    # With three decimals, a spreadsheet in many countries would read 2.780 as 2780.
    return "" if time is None else f"{time:.4f}"


def locate(folder: Path, spelled: str) -> Path:
    """The file that a path in a table names, allowing for Windows' separators and another case or Unicode form."""
    path = folder / os.path.expanduser(spelled.replace("\\", "/"))
    if os.path.exists(path) or path.parent == path:
        return path
    parent = locate(Path(), str(path.parent))
    names = os.listdir(parent) if os.path.isdir(parent) else []
    alike = [name for name in names if clean(name).casefold() == clean(path.name).casefold()]
    return parent / alike[0] if len(alike) == 1 else path


def seconds(text: str) -> float | None:
    """Parse a time given as seconds, minutes:seconds or hours:minutes:seconds. Empty text gives None."""
    if not text:
        return None
    try:
        parts = [number(part) for part in reversed(re.split("[:：]", text))]
        is_clock = (
            len(parts) <= 3 and all(0 <= part < 60 for part in parts[:-1]) and all(map(float.is_integer, parts[1:]))
        )
        value = sum(part * 60**k for k, part in enumerate(parts)) if is_clock else math.nan
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise DataError(f"{text!r} is not a time. Give seconds, such as 62.5, or minutes and seconds, as 1:02.5.")
    return value
