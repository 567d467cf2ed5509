"""One table, for the terminal, CSV, Markdown and LaTeX. Users' text stays text in each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wcwidth import wcswidth

from asrexp.base.spreadsheets import csv_text
from asrexp.report.render.latex import latex_text, self_contained

_LATEX_LINE = 75  # characters
_LATEX_PAGE = 32  # rows; a longer table is set in parts
PAGE_ROWS = 30  # In a chapter, a longer table may break between pages.
_FLOATS_HELD = 10  # LaTeX can keep only so many waiting for a page.
_INTERVAL = re.compile(r"(?:[\d.]+% \()?([-+]?\d+\.\d+)(?:–| to )([-+]?\d+\.\d+)%?\)?")
_FIGURE = re.compile(r"[-+<]?\d([-+\d.,%–() ]|to|used)*|–|")


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    provenance: str = ""  # what must stay with the table when it is copied out of its report
    csv_only: Sequence[str] = ()  # columns that say nothing here, but that a program may look for
    links: Sequence[Path] = ()  # a page for each row
    file_only: bool = False  # The page already has the same.

    def shown(self) -> "Table":
        """The table without the columns that are empty or only for programs."""
        empty = [bool(self.rows) and all(row[k] == "–" for row in self.rows) for k in range(len(self.header))]
        kept = [k for k, title in enumerate(self.header) if title not in self.csv_only and not empty[k]]
        header, *rows = ([row[k] for k in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows, csv_only=())

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only figures, and so is set flush right."""
        return [k > 0 and all(_FIGURE.fullmatch(row[k]) for row in self.rows) for k in range(len(self.header))]

    @property
    def width(self) -> int:
        """The table's least width in characters, if titles and text wrap at spaces."""
        columns = zip(self.header, zip(*self.rows), self.numeric)
        return sum(
            2 + max(map(_width, [*title.split(), *(cells if numeric else " ".join(cells).split())]), default=0)
            for title, cells, numeric in columns
        )

    def shares(self, line: int) -> list[float]:
        """Each column's share of a line of so many characters. If that is too short, titles and then text wrap."""
        columns = [(title, [row[k] for row in self.rows]) for k, title in enumerate(self.header)]
        whole = [4 + max(map(_width, [title, *cells])) for title, cells in columns]
        if sum(whole) <= line:
            return [width / line for width in whole]
        least = []
        for (title, cells), numeric in zip(columns, self.numeric):  # Figures may part only before a bracket.
            parts = [part for cell in cells for part in re.split(r" (?=\()" if numeric else " ", cell)]
            least.append(4 + max(map(_width, [*title.split(), *parts]), default=0))
        wanted = [max(low, 4 + max(map(_width, cells))) - low for low, (_, cells) in zip(least, columns)]
        spare = max(line - sum(least), 0)
        # The root keeps one long text from taking all the room.
        extra = [min(want, spare * want**0.5 / (sum(w**0.5 for w in wanted) or 1)) for want in wanted]
        widths = [low + more for low, more in zip(least, extra)]
        return [width / sum(widths) for width in widths]

    def text(self) -> str:
        rows = [[_printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths, numeric = [max(map(_width, column)) for column in zip(*rows)], self.numeric
        lines = []
        for row in rows:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths)]
            lines.append("  ".join(gap + c if right else c + gap for c, gap, right in zip(row, gaps, numeric)).rstrip())
        return "\n".join(lines)

    def csv(self) -> str:
        """The table for a spreadsheet. After its own columns come the ends of each column of intervals, as numbers."""
        header, rows = list(self.header), [list(row) for row in self.rows]
        if self.provenance:
            header, rows = [*header, "Data"], [[*row, self.provenance] for row in rows]
        for k, title in list(enumerate(self.header))[1:]:
            found = [_INTERVAL.fullmatch(row[k]) for row in rows]
            if any(found) and all(match or row[k] in ("–", "") for match, row in zip(found, rows)):
                header += [f"{title}: low", f"{title}: high"]
                for match, row in zip(found, rows):
                    row += [end.removeprefix("+") for end in match.groups()] if match else ["", ""]
                    if match and row[k][0] in "+-":  # After a space it is no formula, and so needs no apostrophe.
                        row[k] = f" {row[k]}"
        return csv_text([header, *rows])

    def markdown(self) -> str:
        rows = [[markdown_text(cell) for cell in row] for row in (self.header, *self.rows)]
        rows.insert(1, ["--:" if right else ":--" for right in self.numeric])
        return markdown_text(self._titled()) + "\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def files(self, tag: str) -> dict[str, str]:
        """By name, the table as CSV, Markdown and LaTeX."""
        shown = self.shown()
        return {
            f"{self.name}.csv": self.csv(),
            f"{self.name}.md": shown.markdown(),
            f"{self.name}.tex": shown.latex(tag),
        }

    def latex(self, tag: str = "") -> str:
        """The table as a float labelled `tab:NAME-TAG`. In a document, the first of its name is `tab:NAME` too."""
        short = f"tab:{self.name}"
        labels = rf"\label{{{short}-{tag}}}" if tag else ""
        labels += rf"\ifcsname {short}\endcsname\else\global\expandafter\let\csname {short}\endcsname\empty"
        labels += rf"\csname label\endcsname{{{short}}}\fi"
        numeric, crowded = self.numeric, self.width > _LATEX_LINE
        columns = "".join("r" if right else "l" for right in numeric)
        titles = [_stacked(title, side) if crowded else latex_text(title) for title, side in zip(self.header, columns)]
        cells = [list(map(latex_text, row)) for row in self.rows]
        head, *body = (" & ".join(row) + r" \\" for row in (titles, *cells))
        n_parts, lines = max(math.ceil(len(body) / _LATEX_PAGE), 1), []
        for k in range(n_parts):
            caption = rf"\caption{{{latex_text(self._titled())}}}{labels}"
            lines += [
                r"\begin{table}[!htbp]\centering" + r"\setlength{\tabcolsep}{4pt}" * crowded,
                (r"\addtocounter{table}{-1}\caption[]{Continued.}" if k else caption) + r"\smallskip",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                *(rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule"),
                *body[k * len(body) // n_parts : (k + 1) * len(body) // n_parts],
                *(r"\bottomrule", r"\end{tabular}}", r"\end{table}"),
            ]
            if k % _FLOATS_HELD == _FLOATS_HELD - 1:
                lines.append(r"\clearpage")
        needs = r"% Needs preamble.tex, or \usepackage{booktabs,graphicx} and your own fonts."
        return needs + "\n" + self_contained("\n".join(lines))

    def _titled(self) -> str:
        return f"{self.caption} Data: {self.provenance}." if self.provenance else self.caption


def percent(share: float, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f}%"


def interval(low: float, high: float) -> str:
    return f"{100 * low:.1f}–{100 * high:.1f}%"


def with_interval(share: float, low: float, high: float) -> str:
    return f"{percent(share)} ({interval(low, high)})"


def markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _stacked(title: str, side: str) -> str:
    """A column's title in LaTeX on two lines, so that a wide table has to shrink less."""
    upper, _, lower = title.rpartition(" ")
    return rf"\shortstack[{side}]{{{latex_text(upper)}\\{latex_text(lower)}}}" if upper else latex_text(title)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _width(text: str) -> int:
    """The number of terminal columns that the text takes."""
    return wcswidth(_printable(text))
