"""The cells of an Excel workbook as Excel shows them."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import DataError

_TYPED_BYTES = 200_000
_STRINGS = "xl/sharedStrings.xml"


class Worksheet(NamedTuple):
    name: str
    rows: list[list[str]]  # A cell may have several lines.
    hidden: bool


def worksheets(path: Path, content: bytes) -> list[Worksheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            found, content = [], _with_escapes_kept(content)
            # Only the slow way of reading gives merged cells. A table that a person has laid out is small.
            laid_out = openpyxl.load_workbook(io.BytesIO(content)) if len(content) < _TYPED_BYTES else None
            for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some programs declare too few rows.
                rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
                for merged in laid_out[sheet.title].merged_cells.ranges if laid_out else []:
                    _unmerge(rows[merged.min_row - 1 : merged.max_row], merged.min_col - 1, merged.max_col)
                found.append(Worksheet(sheet.title, rows, sheet.sheet_state != "visible"))
            return found
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do.
        raise DataError(f"{path}: is not a readable xlsx workbook ({error}). Save it as .xlsx or CSV.") from error


def _with_escapes_kept(content: bytes) -> bytes:
    """The workbook with each escaped underscore in small letters, since openpyxl decodes that escape and no other."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _STRINGS not in archive.namelist() or b"_x005F_" not in archive.read(_STRINGS):
            return content
        with zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as copy:
            for name in archive.namelist():
                member = archive.read(name)
                copy.writestr(name, member.replace(b"_x005F_", b"_x005f_") if name == _STRINGS else member)
    return changed.getvalue()


def _unmerge(rows: list[list[str]], column: int, end: int) -> None:
    """Fill in the rows of a merged cell as it shows them. One that spans columns, alone in its row, is a title."""
    if rows and end > column + 1 and [k for k, cell in enumerate(rows[0]) if cell] == [column]:
        rows[0][column] = f"# {rows[0][column]}"
        return
    for row in rows[1:]:
        if any(row) and len(rows[0]) > column:
            row += [""] * (column + 1 - len(row))
            row[column] = rows[0][column]


def _cell_text(cell: object) -> str:
    """The text that the spreadsheet shows in a cell: 7 in the format 00 is the label 07."""
    value = getattr(cell, "value", None)
    style = getattr(cell, "number_format", None) or ""
    if isinstance(value, str):
        return _unescaped(value)
    if isinstance(value, datetime.time | datetime.timedelta) or (
        isinstance(value, datetime.datetime) and value.year <= 1900
    ):
        return _time_as_typed(value, style)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).zfill(len(style) if re.fullmatch("0+", style) else 0)


def _unescaped(text: str) -> str:
    r"""The text with the characters that Excel has stored as _xHHHH_.

    >>> _unescaped("n_x0272_a_x000D_\nb take_x005F_x0001_")
    'nɲa\nb take_x0001_'
    """
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return re.sub(r"\r\n?", "\n", text).strip("\n")


def _time_as_typed(value: datetime.time | datetime.timedelta | datetime.datetime, style: str) -> str:
    """A time as it was typed. Excel takes 0:05 and 25:30 for hours and minutes, and shows the second as 25:30:00."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.datetime):
        value -= datetime.datetime(1899, 12, 31)
    minutes, milliseconds = divmod(round(1000 * value.total_seconds()), 60_000)
    hours_and_minutes = f"{minutes // 60}:{minutes % 60:02}"
    if not milliseconds and (not re.search(r":s", style, re.I) or value.days):  # No recording lasts a day.
        return hours_and_minutes
    return f"{hours_and_minutes}:{milliseconds / 1000:06.3f}".removesuffix(".000")
