"""The lines of a Word document as Word shows them, with tracked changes accepted."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from asrexp.base.errors import DataError

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
# What is deleted, what only says how to show the rest, and the copy of a drawing that is kept for old versions of Word.
_NOT_SHOWN = ("del", "moveFrom", "pPr", "rPr", "sdtPr", "rt", "Fallback", "txbxContent")
_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}


class _Paragraph(NamedTuple):
    text: str
    is_title: bool
    number: str  # that Word puts before it; empty if it is in no list


def document_lines(path: Path, content: bytes) -> list[str]:
    """A line for each paragraph and each row of a table, whose cells have tabs between them. Titles begin with #."""
    import docx

    try:
        document = docx.Document(io.BytesIO(content))
        return list(_Reader(document.styles.element).lines(document.element.body))
    except Exception as error:  # python-docx raises whatever its zip and XML readers do.
        raise DataError(f"{path}: is not a readable Word file ({error}). Save it as plain text.") from error


class _Reader:
    def __init__(self, styles: Any) -> None:
        self._styles = {style.get(f"{_W}styleId"): style for style in styles.iter(f"{_W}style")}
        self._counts = Counter[str]()  # of the paragraphs in each list
        self._fields: list[bool] = []  # for each field that is open, whether its instruction is over

    def lines(self, parent: Any) -> Iterator[str]:
        for block in self._blocks(parent):
            if isinstance(block, _Paragraph):
                yield from [f"# {' '.join(block.text.split())}"] if block.is_title else block.text.split("\n")
            else:
                yield from block

    def _blocks(self, parent: Any) -> Iterator[_Paragraph | list[str]]:
        """Each paragraph, and the lines of each table or text box."""
        begun = ""
        for element in _inside(parent, "p", "tbl"):
            if _name(element) == "tbl":
                yield list(self._table(element))
                continue
            begun += "".join(self._characters(element))
            if not _has(element, "pPr/rPr/del", "pPr/rPr/moveFrom"):  # Else it runs on into the next.
                yield self._paragraph(element, begun)
                begun = ""
            for box in element.iter(f"{_W}txbxContent"):
                if not any(_name(outer) in ("del", "Fallback") for outer in box.iterancestors()):
                    yield list(self.lines(box))
        if begun:
            yield _Paragraph(begun, False, "")

    def _paragraph(self, element: Any, text: str) -> _Paragraph:
        style = self._styles.get(_value(element, "pPr/pStyle"))
        is_title = style is not None and bool(re.match("(?i)title|subtitle|heading", _value(style, "name")))
        listed = _value(element, "pPr/numPr/numId") or ("" if style is None else _value(style, "pPr/numPr/numId"))
        self._counts[listed] += 1
        return _Paragraph(text, is_title, "" if listed in ("", "0") else str(self._counts[listed]))

    def _characters(self, parent: Any) -> Iterator[str]:
        for element in filter(_is_shown, parent):
            name = _name(element)
            if name == "fldChar":
                kind = element.get(f"{_W}fldCharType")
                self._fields = (
                    self._fields + [False] if kind == "begin" else self._fields[:-1] + [True] * (kind == "separate")
                )
            elif len(element):
                yield from self._characters(element)
            elif all(self._fields):
                symbol = chr(int(element.get(f"{_W}char"), 16)) if name == "sym" else _CHARACTERS.get(name, "")
                yield (element.text or "") if name == "t" else symbol

    def _table(self, table: Any) -> Iterator[str]:
        above: list[list[str]] = []
        for row in _inside(table, "tr"):
            if _has(row, "trPr/del"):
                continue
            cells: list[list[str]] = [[]] * int(_value(row, "trPr/gridBefore") or 0)
            for cell in (own := list(_inside(row, "tc"))):
                goes_on = _has(cell, "tcPr/vMerge") and _value(cell, "tcPr/vMerge") != "restart"
                lines = above[len(cells)] if goes_on and len(above) > len(cells) else self._cell(cell)
                cells += [lines] * int(_value(cell, "tcPr/gridSpan") or 1)
            above = cells
            if len(own) == 1 < len(cells):
                yield f"# {' '.join(cells[-1])}"
            else:
                yield from map("\t".join, _side_by_side(cells))

    def _cell(self, cell: Any) -> list[str]:
        """A cell's lines. One that holds only a number of Word's own has that."""
        blocks = list(self._blocks(cell))
        lines = (line for b in blocks for line in (b.text.split("\n") if isinstance(b, _Paragraph) else b))
        filled = [" ".join(line.split()) for line in lines if line.strip()]
        return filled or [block.number for block in blocks if isinstance(block, _Paragraph) and block.number]


def _side_by_side(cells: list[list[str]]) -> list[list[str]]:
    """The rows that a table's row comes to. Its lines are entries of their own if its first text has several."""
    texts = [lines for lines in cells if lines and not (len(lines) == 1 and re.fullmatch(r"\d+\.?", lines[0]))]
    if texts and len(texts[0]) > 1:
        return [list(row) for row in itertools.zip_longest(*cells, fillvalue="")]
    return [[" ".join(lines) for lines in cells]]


def _inside(parent: Any, *names: str) -> Iterator[Any]:
    """The children that have these names, also those that a content control or a tracked change wraps."""
    for element in filter(_is_shown, parent):
        yield from [element] if _name(element) in names else _inside(element, *names)


def _is_shown(element: Any) -> bool:
    is_hidden = _has(element, "rPr/vanish") and _value(element, "rPr/vanish") not in ("0", "false")
    is_prompt = _has(element, "sdtPr/showingPlcHdr")  # "Click here to enter text."
    return not (_name(element) in _NOT_SHOWN or is_hidden or is_prompt)


def _name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _has(element: Any, *paths: str) -> bool:
    return any(element.find(_qualified(path)) is not None for path in paths)


def _value(element: Any, path: str) -> str:
    found = element.find(_qualified(path))
    return "" if found is None else found.get(f"{_W}val", "")


def _qualified(path: str) -> str:
    return "/".join(_W + step for step in path.split("/"))
