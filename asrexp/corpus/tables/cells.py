"""The cells of a CSV, TSV, JSON Lines, xlsx or docx file, as text."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import DataError
from asrexp.base.text import read_bytes, read_text
from asrexp.corpus.tables.documents import document_lines
from asrexp.corpus.tables.workbooks import Worksheet, worksheets
from asrexp.corpus.tree import is_audio

_MOST_LINES = 50  # that one row may span, through line breaks in quoted cells
_DITTOS = ('"', "''", "“", "”", "„", "〃", '-"-', "ditto")
Rows = list[tuple[int, list[str]]]  # each with its line number


class Sheet(NamedTuple):
    name: str  # empty for a text file
    readings: Iterable[Rows]  # one for each separator. The caller takes the one in which it finds a header.
    hidden: bool = False


def sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """The sheets of an xlsx workbook, or the one sheet of a Word or text file. The content decides the format."""
    content = read_bytes(path)
    if content.startswith(b"PK\3\4"):
        return _from_archive(path, content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path}: is an old or password-protected Office file. Save it as .xlsx, .docx or CSV.")
    if content.startswith((b"{\\rtf", b"%PDF")):
        raise DataError(f"{path}: is formatted text. Save it as plain text (.txt, in UTF-8), or as .docx.")
    text = read_text(path, encoding, "corpus.encoding")
    if re.match(r"\s*(\{|\[\s*[{\]])", text):
        return [Sheet("", [_json_rows(path, text)])]
    return [Sheet("", _readings(text.split("\n")))]


def _readings(lines: list[str]) -> Iterator[Rows]:
    """The lines as cut in each way, and uncut."""
    yield from (delimited_rows(texts, separator) for texts, separator in ways_to_cut(lines))
    yield [(k, [line]) for k, line in enumerate(lines, 1)]


def ways_to_cut(lines: list[str]) -> Iterator[tuple[list[str], str]]:
    """The lines with each separator that they may have; then the same without any quotes around whole lines."""
    whole = delimited_rows(lines, "\x1f") if lines and lines[0].startswith('"') else []
    for texts in filter(None, [lines, ["".join(row) for _, row in whole]]):
        yield from ((texts, separator) for separator in ",;\t|")


def _from_archive(path: Path, content: bytes) -> list[Sheet]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "word/document.xml" in names:
            return [Sheet("", _readings(document_lines(path, content)))]
        if "content.xml" in names:
            raise DataError(f"{path}: is an OpenDocument file. Save it as .xlsx, .docx or CSV.")
        if "[Content_Types].xml" not in names:
            raise DataError(f"{path}: is a ZIP archive. Unpack it, and give its folder.")
    return list(map(_sheet, worksheets(path, content)))


def delimited_rows(lines: list[str], separator: str) -> Rows:
    """Split lines into rows of cells. A quoted cell may span lines, but an unclosed quote swallows no rows."""
    rows = []
    first = 0
    while first < len(lines):
        following = (lines[k] + "\n" for k in range(first, min(first + _MOST_LINES, len(lines))))
        reader = csv.reader(following, delimiter=separator, skipinitialspace=True)
        try:
            row = next(reader)
        except csv.Error:
            row = None
        continuation = lines[first + 1 : first + reader.line_num]
        unclosed = row is None or (bool(row) and row[-1].endswith("\n"))
        if (
            row is None
            or unclosed
            or any(is_audio(cell.strip('" ')) for line in continuation for cell in line.split(separator))
        ):
            row, continuation = [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in lines[first].split(separator)], []
        rows.append((first + 1, row))
        first += 1 + len(continuation)
    return rows


def _sheet(worksheet: Worksheet) -> Sheet:
    """A sheet's rows. If it has one column, it may be pasted text, and each line of a cell is then a row."""
    rows = [(k, [cell.replace("\n", " ") for cell in row]) for k, row in enumerate(worksheet.rows, 1)]
    if any(len(row) > 1 for row in worksheet.rows):
        return Sheet(worksheet.name, [rows], worksheet.hidden)
    lines = "\n".join(map("".join, worksheet.rows)).split("\n")
    return Sheet(
        worksheet.name, [[(k, [line]) for k, line in enumerate(lines, 1)], *_readings(lines)], worksheet.hidden
    )


def without_dittos(rows: Rows) -> Rows:
    """The rows with each ditto mark replaced by the cell above it."""
    above: dict[int, str] = {}
    result = []
    for line, row in rows:
        cells = [above.get(k, cell) if cell.strip() in _DITTOS else cell for k, cell in enumerate(row)]
        above |= {k: cell for k, cell in enumerate(cells) if cell.strip()}
        result.append((line, cells))
    return result


def _json_rows(path: Path, text: str) -> Rows:
    """JSON Lines or a JSON array of objects as rows, under a header row of all their keys."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    records: list[tuple[int, object]] = []
    position, line = 0, 1
    while start := re.compile(r"\S").search(text, position):
        try:
            value, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise DataError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}). Mend it.") from error
        line = line + text.count("\n", position, end)
        position = end
        records += [(line, record) for record in (value if isinstance(value, list) else [value])]
    objects = [(line, record) for line, record in records if isinstance(record, dict)]
    if len(objects) < len(records):
        raise DataError(f'{path}: each line must be an object such as {{"path": "a.wav", "label": "one"}}.')
    keys = list(dict.fromkeys(key for _, record in objects for key in record))
    rows: Rows = [(0, keys)]
    for line, record in objects:
        rows.append((line, ["" if record.get(key) is None else str(record[key]) for key in keys]))
    return rows
