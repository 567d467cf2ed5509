"""Corpora listed in a table."""

import math
import os
import re
import unicodedata
from pathlib import Path

from asrexp.base.errors import DataError, listing
from asrexp.base.text import clean, number
from asrexp.corpus.recordings import SPLITS, Recording
from asrexp.corpus.tables import Rows, readings

SUFFIXES = (".csv", ".tsv", ".jsonl", ".xlsx")
# A column's names, best first, in lower case and without spaces, punctuation or a unit.
_COLUMNS = {
    "path": "path filepath audiofilepath audiopath wavpath file filename audiofile wavfilename audio wav recording",
    "label": "label word class category command digit keyword target",
    "text": "text transcript transcription sentence",
    "speaker": "speaker speakerid speakername spk spkid clientid talker subject participant",
    "split": "split set subset partition",
    "start": "start starttime begin onset offset",
    "end": "end endtime stop offset",
    "duration": "duration",
}
_OTHER_UNIT = re.compile("(start|begin|onset|offset|end|stop)(time)?(ms|msec|milliseconds|samples?|frames?)")


def read_manifest(path: Path, encoding: str | None) -> tuple[list[Recording], list[str], str]:
    """The recordings, a message for each row that cannot be used, and how the file was read."""
    columns, header, rows = _find_header(path, encoding)
    recordings, problems = [], []
    for line, row in rows:
        if not any(cell.strip() for cell in row) or _columns(row) == columns or _is_comment(row):
            continue
        try:
            if any(cell.strip() for cell in row[len(header) :]):
                raise DataError(f"has {len(row)} cells under {len(header)} headings. Quote a cell with a comma in it.")
            cells = {name: row[k].strip() if k < len(row) else "" for name, k in columns.items()}
            recordings.append(_recording(path.parent, cells))
        except DataError as error:
            problems.append(f"{path}, line {line}: {error}")
    unused = [cell for k, cell in enumerate(header) if cell.strip() and k not in columns.values()]
    return recordings, problems, f"the manifest {path.name}" + f" (columns not used: {listing(unused)})" * bool(unused)


def locate(folder: Path, spelled: str) -> Path:
    """The file that a path names, though it was written on Windows or macOS."""
    path = folder / os.path.expanduser(spelled.replace("\\", "/"))
    if os.path.exists(path) or path.parent == path:
        return path
    parent = locate(Path(), str(path.parent))
    names = os.listdir(parent) if os.path.isdir(parent) else []
    alike = [name for name in names if clean(name).casefold() == clean(path.name).casefold()]
    return parent / alike[0] if len(alike) == 1 else path


def seconds(text: str) -> float | None:
    """Seconds, or minutes:seconds, or hours:minutes:seconds."""
    if not text:
        return None
    try:
        value = sum(number(part) * 60**k for k, part in enumerate(reversed(text.split(":"))))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise DataError(f"{text!r} is not a time. Give seconds, such as 1.25.")
    return value


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(row[1:])


def _find_header(path: Path, encoding: str | None) -> tuple[dict[str, int], list[str], Rows]:
    first = ""
    for rows in readings(path, encoding):
        filled = [k for k, (_, row) in enumerate(rows) if any(row)]
        first = first or (", ".join(rows[filled[0]][1]) if filled else "")
        for k in filled[:20]:
            columns = _columns(rows[k][1])
            if "path" in columns and columns.keys() & {"label", "text"}:
                if timed := [cell for cell in rows[k][1] if _OTHER_UNIT.fullmatch(_key(cell))]:
                    raise DataError(f"{path}: the column {timed[0]!r} is not in seconds. Convert and rename it.")
                return columns, rows[k][1], rows[k + 1 :]
    raise DataError(f"{path}: needs a header with the columns path and label (or text). It begins: {first[:100]!r}.")


def _key(cell: str) -> str:
    plain = unicodedata.normalize("NFKD", cell).lower().replace("ı", "i")  # Turkish capitals: FİLE is file.
    return re.sub("[^a-z0-9]", "", re.sub(r"[\W_]+(s|secs?|seconds)\W*$", "", plain))


def _columns(header: list[str]) -> dict[str, int]:
    keys = list(map(_key, header))
    columns: dict[str, int] = {}
    for column, names in _COLUMNS.items():
        if places := [keys.index(n) for n in names.split() if n in keys and keys.index(n) not in columns.values()]:
            columns[column] = places[0]
    if "text" in columns and "label" in columns and keys[columns["label"]] not in ("label", "word"):
        del columns["label"]  # A class or category beside a transcript is about something else.
    return columns


def _recording(folder: Path, cells: dict[str, str]) -> Recording:
    label = clean(cells.get("label") or cells.get("text", ""))
    if not cells["path"] or not label:
        raise DataError(f"has no {'label' if cells['path'] else 'path'}. Fill it in, or delete the row.")
    if any("\n" in cell for cell in cells.values()):
        raise DataError("a cell runs over several lines. Look for a quote that is not closed.")
    split = cells.get("split", "").lower()
    if split and split not in SPLITS:
        raise DataError(f"the split {split!r} is not known. Use train, dev or test.")
    start, end = seconds(cells.get("start", "")), seconds(cells.get("end", ""))
    if start is not None and end is None and (duration := seconds(cells.get("duration", ""))):
        end = start + duration
    if end is not None and end <= (start or 0):
        raise DataError(f"ends at {end:g} s, which is not after its start. Mend the times.")
    speaker = clean(cells.get("speaker", ""))
    return Recording(
        locate(folder, cells["path"]), label, speaker, SPLITS.get(split, ""), start, end, not cells.get("label")
    )
