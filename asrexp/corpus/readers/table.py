"""Corpora listed in a table."""

import re
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError, listing
from asrexp.base.findings import Finding
from asrexp.base.text import EncodingError, clean
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.cells import Rows, Sheet, sheets
from asrexp.corpus.recordings import split_named
from asrexp.corpus.rows import locate, recording_of
from asrexp.corpus.tree import audio_files, is_audio
from asrexp.corpus.typed import WORD_HEADINGS, Header, columns_of, find_header, heading_key

SUFFIXES = (".csv", ".tsv", ".jsonl", ".xlsx")
# The headings that each column may have, best first, in lower case and without spaces, punctuation or a unit.
_COLUMNS = {
    "path": "path filepath audiofilepath audiopath wavpath file filename audiofile audiofilename wavfilename audio wav "
    "recording link fichier archivo arquivo datei dosya",
    "label": f"label word class category command digit keyword target {WORD_HEADINGS}",
    "text": "text transcript transcription sentence",
    "speaker": "speaker speakerid speakername spk spkid clientid talker subject participant locuteur hablante "
    "falante sprecher konusmaci",
    "split": "split set subset partition",
    "start": "start starttime begin onset offset",
    "end": "end endtime stop offset",
    "duration": "duration",
    "channel": "channel",
    "labelled_by": "labelledby labeledby",
    "speaker_guessed": "speakerguessed",
    "confidence": "confidence",
    "suggestion": "suggestion",
}
_OTHER_UNIT = re.compile("(start|begin|onset|offset|end|stop)(time)?(ms|msec|milliseconds|samples?|frames?)")
_AUDIO_FOLDERS = ("clips", "audio", "wavs", "wav")  # Common Voice and others list bare names, and keep the files there.


def read_manifest(path: Path, encoding: str | None, ledger: Ledger, split: str = "", title: str = "") -> None:
    """Enter the rows of every visible sheet that has a header in the ledger. Refuses a table with no header.

    A row that gives no split takes the one in its sheet's name, or else `split`.
    """
    ledger.handled.add(path)
    unused_headings = []
    all_sheets = sheets(path, encoding)
    headers = [None if sheet.hidden else header_of(path, sheet) for sheet in all_sheets]
    if not any(headers):
        raise DataError(
            f"{path}: needs a header with the columns path and label (or text){_quoted_first_row(path, encoding)}."
        )
    for sheet, header in zip(all_sheets, headers):
        place = f"{path}, sheet {sheet.name}" if len(all_sheets) > 1 else str(path)
        if header:
            _read_rows(header, place, path, split_named(sheet.name) or split, ledger)
            unused_headings += [
                cell for k, cell in enumerate(header.cells) if cell.strip() and k not in header.columns.values()
            ]
        elif any(any(row) for rows in sheet.readings for _, row in rows):
            ledger.leave_out(place, "is hidden" if sheet.hidden else "has no header with the columns path and label")
    ledger.kind, ledger.layout = "table", title or f"the manifest {path.name}"
    if unused_headings:
        ledger.layout += f" (columns not used: {listing(dict.fromkeys(unused_headings))})"
    _match_by_name(path, ledger)


def _match_by_name(table: Path, ledger: Ledger) -> None:
    """If none of a table's paths exists, as when they are another machine's, find the files below it by their names."""
    if not ledger.recordings or any(r.path.exists() for r in ledger.recordings):
        return
    by_name: dict[str, list[Path]] = {}
    for file in audio_files(table.parent):
        for name in (file.name, file.stem):  # A spreadsheet often leaves the suffix out.
            by_name.setdefault(clean(name), []).append(file)
    matches = [by_name.get(clean(r.path.name), []) for r in ledger.recordings]
    if any(matches) and all(len(files) < 2 for files in matches):
        recordings = [replace(r, path=files[0]) if files else r for r, files in zip(ledger.recordings, matches)]
        ledger.recordings[:] = recordings
        ledger.handled.update(r.path for r in recordings)
        ledger.findings.append(
            Finding(f"The paths in {table.name} do not exist, so its rows were matched by file name.")
        )


def is_manifest(path: Path, encoding: str | None) -> bool:
    """Whether a table has rows under path and label columns. An unclear encoding counts, so reading says why."""
    try:
        headers = (header_of(path, sheet) for sheet in sheets(path, encoding) if not sheet.hidden)
        return any(header and any(any(row) for _, row in header.below) for header in headers)
    except DataError as error:
        return isinstance(error, EncodingError)


def _read_rows(header: Header, place: str, path: Path, split: str, ledger: Ledger) -> None:
    """Enter a sheet's rows in the ledger. Paths start at the likely folder that holds most of the first five files."""
    columns = header.columns
    width = len(header.cells)
    first_paths = [row[columns["path"]].strip() for _, row in header.below[:5] if len(row) > columns["path"]]
    bases = [path.parent, *(path.parent / name for name in (*_AUDIO_FOLDERS, path.stem)), path.parent.parent]
    base = max(bases, key=lambda base: sum(locate(base, name).is_file() for name in first_paths))
    for line, row in [*header.above, *header.below]:
        if not any(cell.strip() for cell in row):
            continue
        with ledger.entry(f"{place}, line {line}"):
            if (
                (line, row) in header.above
                or _is_comment(row)
                or (row and heading_key(row[0]) == heading_key(header.cells[0]) and manifest_columns(row) == columns)
            ):
                harmless = not any(is_audio(cell.strip()) for cell in row)
                ledger.leave_out(f"{place}, line {line}", "is a title, a comment or the header again", harmless)
            elif any(cell.strip() for cell in row[width:]):
                raise DataError(f"has {len(row)} cells under {width} headings. Quote a cell with a comma in it.")
            else:
                cells = {name: row[k].strip() if k < len(row) else "" for name, k in columns.items()}
                if "labelled_by" in cells and not (cells.get("label") or cells.get("text")):
                    ledger.leave_out(f"{place}, line {line}", "was given no label, as no word of the list", True)
                    ledger.handled.add(locate(base, cells["path"]))
                else:
                    ledger.use(recording_of(cells | {"split": cells.get("split") or split}, base))


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(row[1:])


def header_of(path: Path, sheet: Sheet) -> Header | None:
    """The first row near the top that has path and label (or text) headings, or None. Refuses times not in seconds."""
    if not (header := find_header(sheet.readings, manifest_columns)):
        return None
    if in_other_units := [cell for cell in header.cells if _OTHER_UNIT.fullmatch(heading_key(cell))]:
        raise DataError(f"{path}: the column {in_other_units[0]!r} is not in seconds. Convert and rename it.")
    if "channel" in header.columns and not _holds_channels(header.below, header.columns["channel"]):
        del header.columns["channel"]
    return header


def _holds_channels(rows: Rows, column: int) -> bool:
    """Whether a column counts a file's channels from 1. Under that heading, some corpora name a device instead."""
    return all(re.fullmatch(r"([1-9]\d?)?", row[column].strip()) for _, row in rows if len(row) > column)


def _quoted_first_row(path: Path, encoding: str | None) -> str:
    """The end of an error message, which quotes the table's first row."""
    visible = (next(iter(sheet.readings)) for sheet in sheets(path, encoding) if not sheet.hidden)
    first = next((", ".join(row) for rows in visible for _, row in rows if any(row)), "")
    return f". It begins: {first[:100]!r}"


def manifest_columns(cells: list[str]) -> dict[str, int]:
    """The position of each column of `_COLUMNS` in a row; nothing unless it has those of a path and a label."""
    columns = columns_of(cells, _COLUMNS)
    if "text" in columns and "label" in columns and heading_key(cells[columns["label"]]) not in ("label", "word"):
        del columns["label"]  # A class or category beside a transcript is about something else.
    return columns if "path" in columns and columns.keys() & {"label", "text"} else {}
