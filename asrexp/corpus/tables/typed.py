"""The one reader of tables that a person types. It finds their headings, and sets their titles and notes aside."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

from asrexp.base.errors import DataError, listing
from asrexp.base.text import clean
from asrexp.corpus.tables.cells import Rows, sheets, without_dittos

WORD_HEADINGS = "label word words labels mot palabra palavra wort kelime kata neno"
_MOST_TITLE_ROWS = 20
_COMMENTS = ("# ", "//", "```")
# A bullet or a number.
_MARK = re.compile(r"\s*(?:[•●○◦▪■‣·\uf0b7]\s*|[-*–—+]\s+|\(?\d+\s?[.)\]:-](?!\d)\s*|\d+\s+(?=\D))")
# What people type between a word and its gloss. Each is tried alone, since a word may itself end in a colon.
_SIGNS = [r"\s*(?:-+>|=>|→|=)\s*", r"\s+[-–—]+\s+", r"""\s+(?=[(‘“'"].*[)’”'"]$)""", r"\s{2,}", r":\s+"]
_IN_SECONDS = r"[\W_]+(s|secs?|seconds|ss\.msec|(h+:)?m+(in)?:s+(ec)?([.,]\w+)?)\W*$"
_TOTAL = re.compile(
    r"(?i)#? ?((grand|sub)[ -]?)?(total[es]?|sum(me|a)?|somme|gesamt|toplam|jumla|итого|всего|合[计計]|المجموع)\b"
)
Headings = Mapping[str, str]  # for each column, its possible headings, best first and as `heading_key` gives them

logger = logging.getLogger(__name__)


class Header(NamedTuple):
    columns: dict[str, int]
    cells: list[str]
    above: Rows
    below: Rows


class Typed(NamedTuple):
    """A table's rows, each with its line. All have the same number of cells, which are clean and may be empty."""

    path: Path
    columns: dict[str, int]  # the position of each column whose heading is known
    header: list[str]  # empty if no heading is known
    rows: Rows
    notes: Rows  # titles and remarks

    def lines(self, rows: Rows) -> str:
        """Names some rows for a message."""
        texts = ((line, " | ".join(cells).removeprefix("# ").rstrip(" |")) for line, cells in rows)
        return listing((f"line {line} (“{text[:40]}”)" for line, text in texts), 5)

    def mapping(self, key: int, values: Callable[[list[str]], object]) -> dict[str, tuple[int, list[str]]]:
        """The rows by their cell number `key`. Refuses two with one key and different `values`."""
        found: dict[str, tuple[int, list[str]]] = {}
        for row in self.rows:
            if values((first := found.setdefault(row[1][key], row))[1]) != values(row[1]):
                raise DataError(f"{self.path}: these contradict each other: {self.lines([first, row])}. Delete one.")
        return found


def heading_key(cell: str) -> str:
    """A heading in lower case, and without accents, punctuation, spaces, or a unit that is read as seconds."""
    plain = unicodedata.normalize("NFKD", cell).lower().replace("ı", "i")  # Turkish capitals: FİLE is file.
    return re.sub("[^a-z0-9]", "", re.sub(_IN_SECONDS, "", plain))


def columns_of(cells: list[str], headings: Headings) -> dict[str, int]:
    """The position in a row of each column whose heading it has."""
    keys = list(map(heading_key, cells))
    columns: dict[str, int] = {}
    for column, names in headings.items():
        if places := [keys.index(n) for n in names.split() if n in keys and keys.index(n) not in columns.values()]:
            columns[column] = places[0]
    return columns


def is_totals(cells: list[str]) -> bool:
    """Whether a row sums up the others: a word for "total", and then only figures, each perhaps with its unit.

    >>> is_totals(["Total", "", "20 words", "1:02.5"]), is_totals(["total", "a.wav"]), is_totals(["total"])
    (True, False, False)
    """
    text = "\t".join(cell.strip() for cell in cells if cell.strip())
    total = _TOTAL.match(text)
    return bool(total and re.fullmatch(r"( \w+)?:?(\s+\d[\d:.,]*( [^\W\d]+)?)+", text[total.end() :]))


def find_header(readings: Iterable[Rows], columns: Callable[[list[str]], dict[str, int]]) -> Header | None:
    """The first row near the top, in any of a sheet's readings, in which `columns` finds some."""
    for rows in readings:
        filled = [k for k, (_, row) in enumerate(rows) if any(row)]
        for k in filled[:_MOST_TITLE_ROWS]:
            if found := columns(rows[k][1]):
                return Header(found, rows[k][1], [rows[j] for j in filled if j < k], rows[k + 1 :])
    return None


def read_typed(path: Path, encoding: str | None, headings: Headings, width: int) -> Typed:
    """Read a table that needs `width` columns, with or without headings.

    Of a workbook, it reads the first sheet with known headings, or else the first that has anything.
    """
    readings = _readings_of_table(path, encoding, headings)
    rows, notes = _without_marks(without_dittos(_best_reading(readings, width)), width, headings)
    usual = min(_usual_width(rows), 2)
    first_entries = [row for row in rows if any(row[1]) and _n_filled(row[1]) >= usual][: 3 if usual < 2 else 2]
    header = find_header([first_entries], lambda cells: columns_of(cells, headings))
    if not header:
        entries, remarks = _without_remarks(rows, titled=True)
        return Typed(path, {}, [], entries, sorted(notes + remarks))
    line = first_entries[len(header.above)][0]
    if twice := [cell for cell in header.cells if cell and header.cells.count(cell) > 1]:
        raise DataError(f"{path}, line {line}: has two columns headed {twice[0]}. Put one below the other.")
    notes += [row for row in rows if row[0] < line and any(row[1])]
    entries, remarks = _without_remarks([row for row in rows if row[0] > line and row[1] != header.cells], titled=False)
    return Typed(path, header.columns, header.cells, entries, sorted(notes + remarks))


def _readings_of_table(path: Path, encoding: str | None, headings: Headings) -> list[Rows]:
    visible = {sheet.name: list(sheet.readings) for sheet in sheets(path, encoding) if not sheet.hidden}
    filled = [name for name, found in visible.items() if any(any(map(clean, row)) for _, row in found[0])]
    if len(filled) < 2:
        return visible[filled[0]] if filled else [[]]
    chosen = max(filled, key=lambda name: bool(find_header(visible[name], lambda cells: columns_of(cells, headings))))
    others = listing(name for name in filled if name != chosen)
    logger.warning(f"{path}: we guess that the table is on the sheet {chosen}. To read {others}, save it by itself.")
    return visible[chosen]


def _n_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(rows: Rows) -> int:
    """The number of filled cells that at least half of the filled rows have."""
    counts = sorted(n for _, cells in rows if (n := _n_filled(cells)))
    return counts[len(counts) // 2] if counts else 0


def _best_reading(readings: list[Rows], width: int) -> Rows:
    """The reading that cuts the most rows into cells, if it cuts half of them. Signs such as = or -> may cut too."""
    uncut = [(line, cells[:1] or [""]) for line, cells in readings[-1]]
    by_signs = [[(line, re.split(rf"(?<=\S){sign}", cells[0].strip())) for line, cells in uncut] for sign in _SIGNS]
    if width > 1:  # A remark in brackets may follow the last cell.
        by_signs = [[(k, [*row[:-1], *re.split(r"\s+(?=\(.*\)$)", row[-1])]) for k, row in rows] for rows in by_signs]
    by_spaces = [[(line, cells[0].split()) for line, cells in uncut]] if width > 1 else []
    n_lines = sum(any(map(clean, cells)) for _, cells in readings[0])

    def n_cut(rows: Rows) -> int:
        return sum(len(cells) > 1 and any(map(clean, cells)) for _, cells in rows)

    best = [max(candidates, key=n_cut, default=[]) for candidates in (readings, by_signs, by_spaces)]
    usable = [rows for rows in best[:2] if n_cut(rows) > n_lines / 2]
    usable += [rows for rows in best[:2] if n_cut(rows) and width > 1]
    usable += [rows for rows in best[2:] if n_cut(rows) > n_lines / 2]
    return usable[0] if usable else readings[-1]


def _without_marks(rows: Rows, width: int, headings: Headings) -> tuple[Rows, Rows]:
    """The rows, clean and without empty columns, bullets or numbers; and the rows that those show to be notes."""
    notes = [(line, list(map(clean, cells))) for line, cells in rows if "".join(cells).lstrip().startswith(_COMMENTS)]
    last = [row for row in rows if any(row[1])][-1:]
    notes += [(line, list(map(clean, cells))) for line, cells in last if is_totals(cells)]
    commented = {line for line, _ in notes}
    rows = [row for row in rows if row[0] not in commented]
    n_cells = max((len(cells) for _, cells in rows), default=0)
    table = {line: [*map(clean, cells), *[""] * (n_cells - len(cells))] for line, cells in rows}
    filled = {line: cells for line, cells in table.items() if any(cells)}
    columns = [k for k in range(n_cells) if any(cells[k] for cells in filled.values())]
    if len(columns) > width and 2 * sum(_is_mark(cells[columns[0]]) for cells in filled.values()) > len(filled):
        top = min(line for line, cells in filled.items() if _is_mark(cells[columns[0]]) or columns_of(cells, headings))
        for line, cells in list(filled.items()):
            is_title = _n_filled(cells) == 1 and cells[columns[0]] and not _is_mark(cells[columns[0]])
            is_unknown_header = width == 1 and line < top
            if is_title or is_unknown_header:
                notes.append((line, filled.pop(line)))
                del table[line]
        columns = columns[1:]
    table = {line: [cells[k] for k in columns] for line, cells in table.items()}
    marked = {line for line in filled if (mark := _MARK.match(table[line][0])) and table[line][0][mark.end() :]}
    if 2 * len(marked) > len(filled):
        for line in filled:
            if line in marked:
                table[line][0] = _MARK.sub("", table[line][0], count=1)
            elif _n_filled(table[line]) == 1 or (line < min(marked) and not columns_of(table[line], headings)):
                notes.append((line, table.pop(line)))
    return list(table.items()), notes


def _is_mark(cell: str) -> bool:
    return bool(re.fullmatch(r"\(?\d+[.)]?|[^\w\s]", cell))


def _without_remarks(rows: Rows, titled: bool) -> tuple[Rows, Rows]:
    """The filled rows that are entries, and those that are titles or remarks. Unless `titled`, titles are gone."""
    filled = [row for row in rows if any(row[1])]
    if not filled:
        return [], []
    lines, width = {line for line, _ in filled}, _usual_width(rows)
    length = median(len(next(filter(None, cells)).split()) for _, cells in filled)
    spaced = 2 * sum(line + 1 not in lines for line in lines) > len(lines) + 1  # Blank lines part all the entries.
    first_gap = next(k for k, (line, _) in enumerate(filled) if line + 1 not in lines)
    entries: Rows = []
    remarks: Rows = []
    for k, (line, cells) in enumerate(filled):
        text = " ".join(filter(None, cells))
        is_long, is_lone = len(text.split()) > max(2, 2 * length), _n_filled(cells) == 1
        after_gap = line - 1 not in lines and not spaced
        at_top = titled and not entries and k < len(filled) - 1
        stands_apart = not spaced and k <= first_gap < min(1 + is_long + (k > 0), len(filled) - first_gap - 2)
        is_title = at_top and (is_long or stands_apart or width > 1 or re.search(r"(?i)\b(word ?)?list\b", text))
        is_remark = re.fullmatch(r"[^,]+ [^,]+:", text) or re.match(r"(?i)(notes?|nb)\b\W+\w", text)
        is_sentence = width > 1 and len(text.split()) > 2
        is_section = after_gap and (
            "," not in text and is_long or text.endswith(":") and k < len(filled) - 1 or (width > 1 and k > 0)
        )
        (remarks if is_lone and (is_title or is_remark or is_sentence or is_section) else entries).append((line, cells))
    return entries, remarks
