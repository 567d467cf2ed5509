"""Corpora listed in a table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError, listing
from asrexp.base.findings import Finding
from asrexp.base.text import EncodingError, clean
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.moved import find_moved
from asrexp.corpus.recordings import UNTRANSCRIBED, Recording, split_named
from asrexp.corpus.rows import locate, recording_of
from asrexp.corpus.tables.cells import Rows, Sheet, sheets, without_dittos
from asrexp.corpus.tables.typed import WORD_HEADINGS, Header, columns_of, find_header, heading_key, is_totals
from asrexp.corpus.tree import is_audio

SUFFIXES = (".csv", ".tsv", ".jsonl", ".xlsx")
# The headings that each column may have, best first, in lower case and without spaces, punctuation or a unit.
_COLUMNS = {
    "path": "path filepath audiofilepath audiopath wavpath file filename audiofile audiofilename wavfilename audio wav "
    "soundfile recording link fichier archivo arquivo datei dosya",
    "label": f"label word class category command digit keyword target targetword {WORD_HEADINGS}",
    "text": "text transcript transcription sentence",
    "speaker": "speaker speakerid speakername spk spkid clientid talker subject participant consultant "
    "informant locuteur hablante falante sprecher sprecherin konusmaci",
    "split": "split set subset partition",
    "start": "start starttime begin begintime onset offset",
    "end": "end endtime stop offset",
    "duration": "duration",
    "channel": "channel",
    "labelled_by": "labelledby labeledby",
    "speaker_guessed": "speakerguessed",
    "confidence": "confidence",
    "suggestion": "suggestion",
    "list_entry": "listentry",
    "doubtful": "doubtful",
}
_OTHER_UNIT = re.compile("(start|begin|onset|offset|end|stop)(time)?(ms|msec|milliseconds|samples?|frames?)")
_AUDIO_FOLDERS = ("clips", "audio", "wavs", "wav")  # Common Voice and others list bare names, and keep the files there.


def read_manifest(path: Path, encoding: str | None, ledger: Ledger, split: str = "", title: str = "") -> None:
    """Enter the rows of every visible sheet that has a header in the ledger. Refuses a table with no header.

    A row that gives no split takes the one in its sheet's name, or else `split`.
    """
    ledger.handled.add(path)
    n_before, unused_headings = len(ledger.recordings), []
    all_sheets = sheets(path, encoding)
    headers = [None if sheet.hidden else header_of(path, sheet) for sheet in all_sheets]
    if not any(headers):
        raise DataError(
            f"{path}: needs a header with the columns path and label (or text){_quoted_first_row(path, encoding)}. "
            "Give your columns those names."
        )
    for sheet, header in zip(all_sheets, headers):
        place = f"{path}, sheet {sheet.name}" if len(all_sheets) > 1 else str(path)
        if header:
            _read_rows(header, place, path, split_named(sheet.name) or split, ledger, typed=not title)
            unused_headings += [
                cell for k, cell in enumerate(header.cells) if cell.strip() and k not in header.columns.values()
            ]
        elif any(any(row) for rows in sheet.readings for _, row in rows):
            ledger.leave_out(place, "is hidden" if sheet.hidden else "has no header with the columns path and label")
    by_label_command = any(header and {"confidence", "labelled_by"} <= header.columns.keys() for header in headers)
    ledger.kind = "proposals" if by_label_command else "table"
    ledger.layout = title or f"the manifest {path.name}"
    if unused_headings:
        ledger.layout += f" (columns not used: {listing(dict.fromkeys(unused_headings))})"
    find_moved(path, ledger, n_before)


def is_manifest(path: Path, encoding: str | None) -> bool:
    """Whether a table has rows under path and label columns. An unclear encoding counts, so reading says why."""
    try:
        headers = (header_of(path, sheet) for sheet in sheets(path, encoding) if not sheet.hidden)
        return any(header and any(any(row) for _, row in header.below) for header in headers)
    except DataError as error:
        return isinstance(error, EncodingError)


def base_folder(path: Path, header: Header) -> Path:
    """The folder at which a table's paths start: the likely one that holds most of its first five files."""
    column = header.columns["path"]
    first_paths = [row[column].strip() for _, row in header.below[:5] if len(row) > column]
    bases = [path.parent, *(path.parent / name for name in (*_AUDIO_FOLDERS, path.stem)), path.parent.parent]
    return max(bases, key=lambda base: sum(locate(base, name).is_file() for name in first_paths))


def is_remark(row: list[str], header: Header) -> bool:
    """Whether a row below the header is a comment, a row of totals, or the header again."""
    is_header = row and heading_key(row[0]) == heading_key(header.cells[0]) and manifest_columns(row) == header.columns
    return bool(is_header) or _is_comment(row) or _sums_up(row, header)


def _read_rows(header: Header, place: str, path: Path, split: str, ledger: Ledger, typed: bool) -> None:
    """Enter a sheet's rows in the ledger."""
    columns, width, base = header.columns, len(header.cells), base_folder(path, header)
    read: list[tuple[int, Recording]] = []
    for line, row in [*header.above, *without_dittos(header.below)]:
        if not any(cell.strip() for cell in row):
            continue
        with ledger.entry(f"{place}, line {line}"):
            if (line, row) in header.above or is_remark(row, header):
                harmless = not any(is_audio(cell.strip()) for cell in row)
                ledger.leave_out(
                    f"{place}, line {line}", "is a title, a comment, a total or the header again", harmless
                )
            elif any(cell.strip() for cell in row[width:]):
                raise DataError(f"has {len(row)} cells under {width} headings. Quote a cell with a comma in it.")
            else:
                cells = {name: row[k].strip() if k < len(row) else "" for name, k in columns.items()}
                if cells.keys() & {"labelled_by", "text"} and not clean(cells.get("label") or cells.get("text", "")):
                    reason = UNTRANSCRIBED if "text" in cells else "was given no label, as no word of the list"
                    ledger.leave_out(f"{place}, line {line}", reason, harmless=True)
                    ledger.handled.add(locate(base, cells["path"]))
                else:
                    ledger.use(recording_of(cells | {"split": cells.get("split") or split}, base))
                    read.append((line, ledger.recordings[-1]))
    ledger.findings += _doubts(read, place, header)
    if typed:
        ledger.findings += _overlooked(dict(read), place, header)


def _doubts(read: list[tuple[int, Recording]], place: str, header: Header) -> Iterator[Finding]:
    """Warnings of rows that contradict each other, and of a column that cannot mean what its heading says."""
    firsts: dict[str, tuple[int, Recording]] = {}
    for line, recording in read:
        first_line, first = firsts.setdefault(replace(recording, speaker="").id, (line, recording))
        if (first.label, first.speaker) != (recording.label, recording.speaker):
            told = [" by ".join(filter(None, [r.label, r.speaker])) for r in (first, recording)]
            text = f"{place}: line {first_line} has {first.path.name} as {told[0]}, and line {line} as {told[1]}."
            yield Finding(f"{text} Only one is used. Delete the other, or give each a start and an end.")
    for column in ("label", "speaker"):
        if names := [(line, vars(r)[column]) for line, r in read if is_audio(vars(r)[column])]:
            heading = header.cells[header.columns.get(column, header.columns.get("text", 0))]
            text = f"{place}: the column {heading} has a file's name, {names[0][1]}, in line {names[0][0]}."
            yield Finding(f"{text} Check the headings.", "caveat")


def _overlooked(read: dict[int, Recording], place: str, header: Header) -> Iterator[Finding]:
    """A warning of unused columns that sort the recordings into groups, as labels, speakers and splits do.

    Notes fill few rows, numbers do not repeat, and a gloss only names the labels again. `read` is by line.
    """
    rows, named = [(row, read[line].label) for line, row in header.below if line in read], []
    for k, heading in enumerate(header.cells):
        pairs = [(row[k].strip(), label) for row, label in rows if k < len(row) and row[k].strip()]
        values = list(dict.fromkeys(cell for cell, _ in pairs))
        is_gloss = len(values) == len(set(pairs)) == len({label for _, label in pairs})
        if k not in header.columns.values() and 2 <= len(values) <= len(rows) / 2 < len(pairs) and not is_gloss:
            named.append(f"{heading.strip()} ({listing(values, 2)})")
    if named:
        advice = "If one holds the label, speaker or split, give it that heading."
        yield Finding(f"{place}: these columns are not used: {'; '.join(named)}. {advice}")


def _sums_up(row: list[str], header: Header) -> bool:
    """Whether a row has only totals: with a word that says so, or with figures under neither the path nor the label."""
    cells = [cell.strip() for cell in row]
    named = [k for name, k in header.columns.items() if name in ("path", "label", "text")]
    is_bare = not any(cell for k, cell in enumerate(cells) if k in named) and re.fullmatch(r"[\d:.,]+", "".join(cells))
    return bool(is_bare) or is_totals(cells)


def _is_comment(row: list[str]) -> bool:
    """Whether a row is a note: it has one filled cell, and that is a remark or a sentence, not a file's name."""
    filled = [cell.strip() for cell in row if cell.strip()]
    return len(filled) == 1 and (filled[0].startswith("#") or (" " in filled[0] and not is_audio(filled[0])))


def header_of(path: Path, sheet: Sheet) -> Header | None:
    """The first row near the top that has path and label (or text) headings, or None. Refuses times not in seconds."""
    if not (header := find_header(sheet.readings, manifest_columns)):
        return None
    for cell in header.cells:  # ELAN exports each time in several units, and one that can be read will do.
        if (other := _OTHER_UNIT.fullmatch(heading_key(cell))) and not {"start", "end"} <= header.columns.keys():
            unit = "milliseconds. Divide it by 1,000" if other[3].startswith("m") else f"{other[3]}. Convert it"
            raise DataError(f"{path}: the column {cell!r} is not in seconds, but in {unit}, and head it start or end.")
    if "channel" in header.columns and not _holds_channels(header.below, header.columns["channel"]):
        del header.columns["channel"]
    return header


def _holds_channels(rows: Rows, column: int) -> bool:
    """Whether a column counts a file's channels from 1. Under that heading, some corpora name a device instead."""
    return all(re.fullmatch(r"([1-9]\d?)?", row[column].strip()) for _, row in rows if len(row) > column)


def _quoted_first_row(path: Path, encoding: str | None) -> str:
    """The end of an error message, which quotes the row that is likeliest to be the header."""
    visible = (rows for sheet in sheets(path, encoding) if not sheet.hidden for rows in sheet.readings)
    top = [list(filter(None, row)) for rows in visible for _, row in rows[:10]]
    widest = max(top or [[]], key=len)
    return f". It has: {', '.join(widest)[:100]!r}"


def manifest_columns(cells: list[str]) -> dict[str, int]:
    """The position of each column of `_COLUMNS` in a row; nothing unless it has those of a path and a label."""
    columns = columns_of(cells, _COLUMNS)
    if "text" in columns and "label" in columns and heading_key(cells[columns["label"]]) not in ("label", "word"):
        del columns["label"]  # A class or category beside a transcript is about something else.
    return columns if "path" in columns and columns.keys() & {"label", "text"} else {}
