"""A manifest's text as rows that can be changed. Whatever is not changed stays as it was written."""

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

from asrexp.base.errors import DataError
from asrexp.base.spreadsheets import csv_cell, guarded
from asrexp.base.text import clean
from asrexp.corpus.readers.table import base_folder, header_of, is_remark
from asrexp.corpus.rows import is_by_model, text_of, times_of
from asrexp.corpus.tables.cells import Sheet, delimited_rows, ways_to_cut, without_dittos
from asrexp.corpus.tables.typed import Header

Row = dict[str, str]  # by the column's usual name, or else by its heading in brackets
_NUMBERS = ("start", "end", "duration", "confidence")


class Edit(NamedTuple):
    """Rows that others replace: one by one, one by two, or none by some, which then come last."""

    old: list[Row]
    new: list[Row]


class RowChanged(DataError):
    """A row is no longer as it was last seen, since another program or page has changed it."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"That row of {path.name} was changed elsewhere, so it is left as it is now.")


def id_of(row: Row) -> str:
    """A row's identity. It changes with what the row says, so nothing meant for an earlier state of it is applied."""
    times: object = row.get("start", ""), row.get("end", "")
    with suppress(DataError):  # As numbers, since a spreadsheet writes them anew.
        times = times_of(row)
    said = row["path"], times, row.get("channel", ""), row.get("speaker", ""), clean(text_of(row)), is_by_model(row)
    return hashlib.sha256(ascii(said).encode()).hexdigest()[:16]


class _Line(NamedTuple):
    text: str
    cells: list[str]
    row: Row  # empty for a comment or a blank line
    id: str


@dataclass(frozen=True)
class Table:
    path: Path
    folder: Path  # where its paths start
    separator: str
    titles: list[str]
    header: _Line
    names: list[str]  # of the columns, as a `Row` has them
    lines: list[_Line]

    @classmethod
    def parse(cls, path: Path, text: str) -> Self:
        """The table in a text whose lines end in \\n. Raises DataError if it is no manifest."""
        for texts, separator in ways_to_cut(text.removesuffix("\n").split("\n")):
            rows = delimited_rows(texts, separator)
            if header := header_of(path, Sheet("", [rows])):
                break
        else:
            raise DataError(f"{path}: is no manifest, since it has no columns path and label (or text). Give another.")
        starts = [line - 1 for line, _ in rows[-len(header.below) - 1 :]]
        heading, *below = ("\n".join(texts[first:after]) for first, after in zip(starts, [*starts[1:], len(texts)]))
        folder, top = base_folder(path.absolute(), header), _Line(heading, header.cells, {}, "")
        table = cls(path, folder, separator, texts[: starts[0]], top, _names_in(header), [])
        for written, (_, cells), (_, meant) in zip(below, header.below, without_dittos(header.below)):
            line = table._line(meant, written if cells == meant else None)  # A ditto would follow a change above it.
            is_row = line.row["path"] and not is_remark(meant, header)
            table.lines.append(line if is_row else _Line(written, cells, {}, ""))
        return table

    @property
    def text(self) -> str:
        return "\n".join([*self.titles, self.header.text, *(line.text for line in self.lines), ""])

    @cached_property
    def rows(self) -> list[Row]:
        return [line.row for line in self.lines if line.row]

    @cached_property
    def ids(self) -> list[str]:
        """The id of each of `rows`."""
        return [line.id for line in self.lines if line.row]

    def row(self, id: str) -> Row:
        """The first row with this id. Raises RowChanged if there is none."""
        if id not in self.ids:
            raise RowChanged(self.path)
        return self.rows[self.ids.index(id)]

    def edited(self, edits: Sequence[Edit]) -> Self:
        """A copy with the edits, and with a column for each new cell that has none. May raise RowChanged."""
        filled = (name for edit in edits for row in edit.new for name, cell in row.items() if cell)
        table = self.with_columns([*self.names, *(name for name in dict.fromkeys(filled) if name not in self.names)])
        places: dict[str, list[int]] = {}
        for k, line in enumerate(table.lines):
            places.setdefault(line.id, []).append(k)
        replaced, added = dict[int, list[_Line]](), list[_Line]()
        for old, new in edits:
            try:
                taken = [places.get(id_of(row), []).pop(0) for row in old]
            except IndexError:
                raise RowChanged(self.path) from None
            if not taken:
                added += [table._changed([], {}, row) for row in new]
                continue
            replaced |= dict.fromkeys(taken, [])
            replaced[taken[0]] = [table._changed(table.lines[taken[0]].cells, old[0], row) for row in new]
        lines = [new for k, line in enumerate(table.lines) for new in replaced.get(k, [line])]
        return replace(table, lines=lines + added)

    def with_columns(self, names: list[str]) -> Self:
        """A copy with these columns, of which any new one is empty."""
        if names == self.names:
            return self
        width, places = len(self.names), {name: k for k, name in enumerate(self.names)}

        def rearranged(cells: list[str]) -> list[str]:
            cells = [*cells, *[""] * (width - len(cells))]
            return [*(cells[places[name]] if name in places else "" for name in names), *cells[width:]]

        headings = [heading if name in places else name for name, heading in zip(names, rearranged(self.header.cells))]
        table = replace(self, names=names, header=_Line(self._joined(headings), headings, {}, ""))
        return replace(table, lines=[table._line(rearranged(line.cells)) if line.row else line for line in self.lines])

    def _changed(self, cells: list[str], old: Row, new: Row) -> _Line:
        """A line with those cells replaced in which two rows differ. Another's change to the rest of it is kept."""
        cells = [*cells, *[""] * (len(self.names) - len(cells))]
        for k, name in enumerate(self.names):
            if (cell := new.get(name, "")) != old.get(name, ""):
                cells[k] = guarded(cell.replace(".", ",") if name in _NUMBERS and self._has_decimal_commas else cell)
        return self._line(cells)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (row.get(name, "") for row in self.rows for name in _NUMBERS)
        return next(("," in cell for cell in cells if re.search("[.,]", cell)), False)

    def _line(self, cells: list[str], text: str | None = None) -> _Line:
        row = dict.fromkeys(self.names, "") | {name: csv_cell(cell.strip()) for name, cell in zip(self.names, cells)}
        return _Line(self._joined(cells) if text is None else text, cells, row, id_of(row))

    def _joined(self, cells: Iterable[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator="\n").writerow(cells)
        return text.getvalue().removesuffix("\n")


def _names_in(header: Header) -> list[str]:
    usual = {k: name for name, k in header.columns.items()}
    names: list[str] = []
    for k, heading in enumerate(header.cells):
        name = usual.get(k, f"({heading})")
        names.append(f"{name} {k}" if name in names else name)
    return names
