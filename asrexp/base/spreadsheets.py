"""CSV in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

# A spreadsheet would run these as formulas. A plain signed number is harmless.
_FORMULA = re.compile(r"'*(?![-+]\d+(\.\d+)?$)[=+\-@\t\r]")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV. A cell that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    cells = ([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def guarded(cell: str) -> str:
    """The cell, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def csv_cell(cell: str) -> str:
    """Undo the guard against formulas that `csv_text` puts on a cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
