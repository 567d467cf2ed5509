"""The cells of a CSV, TSV, JSON Lines or xlsx file, as text."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import read_bytes, read_text

Rows = list[tuple[int, list[str]]]  # each with its line number


def readings(path: Path, encoding: str | None) -> Iterator[Rows]:
    """The ways to read a file: one for each sheet or separator. The caller takes the one in which it finds a header."""
    content = read_bytes(path)
    if content.startswith(b"PK\3\4"):
        yield from _sheets(path, content)
        return
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path}: is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    text = read_text(path, encoding, "corpus.encoding")
    if text.lstrip().startswith(("{", "[")):
        yield _json_rows(path, text)
        return
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise DataError(f"{path}, line {reader.line_num}: {error}. Look for a quote that is not closed.") from error


def _sheets(path: Path, content: bytes) -> list[Rows]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs declare too few rows.
            return [[(k, [_cell(c) for c in row]) for k, row in enumerate(s.iter_rows(), 1)] for s in book.worksheets]
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do.
        raise DataError(f"{path}: is not a readable xlsx workbook ({error}). Save it as .xlsx or CSV.") from error


def _cell(cell: object) -> str:
    """What the spreadsheet shows: 7 in the format 00 is the label 07."""
    value, style = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).zfill(len(style) if re.fullmatch("0+", style) else 0)


def _json_rows(path: Path, text: str) -> Rows:
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    records: list[tuple[int, object]] = []
    position, line = 0, 1
    while start := re.compile(r"\S").search(text, position):
        try:
            value, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise DataError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}). Mend it.") from error
        line, position = line + text.count("\n", position, end), end
        records += [(line, record) for record in (value if isinstance(value, list) else [value])]
    objects = [(line, record) for line, record in records if isinstance(record, dict)]
    if len(objects) < len(records):
        raise DataError(f'{path}: each line must be an object such as {{"path": "a.wav", "label": "one"}}.')
    keys = list(dict.fromkeys(key for _, record in objects for key in record))
    cells = [(line, [record.get(key) for key in keys]) for line, record in objects]
    return [(0, keys), *((line, ["" if v is None else str(v) for v in row]) for line, row in cells)]
