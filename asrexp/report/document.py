"""A report as a list of blocks, from which its page, its terminal text and its files are all made."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from asrexp.base.files import atomic
from asrexp.report.blocks import Block
from asrexp.report.figures.plots import Figure
from asrexp.report.render.html import html_page
from asrexp.report.render.latex import preamble
from asrexp.report.render.tables import Table
from asrexp.report.render.text import markdown_page, terminal_text


@dataclass
class Document:
    """A report: a summary, details, and extra files to save with them."""

    title: str
    summary: list[Block]  # opens the page
    details: list[Block] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # saved beside it
    best: Path | None = None  # the folder of the run that won
    brief: list[Block] | None = None  # what the terminal shows, if not the whole summary
    has_page: bool = True  # False in one that stands in for a report that failed

    def text(self) -> str:
        """The answer, for the terminal."""
        return terminal_text(self.title, self.summary if self.brief is None else self.brief)

    def html(self, folder: Path) -> str:
        """The whole report, as a page to be saved in that folder."""
        return html_page(self.title, self.summary, self._shown(), folder)

    def contents(self, folder: Path) -> dict[str, bytes]:
        """By name, the files to save in that folder.

        They are the report as HTML and Markdown, each table as CSV, Markdown and LaTeX, and each figure as PNG and PDF.
        """
        texts = dict(self.files)
        pictures: dict[str, bytes] = {}
        for block in self.summary + self.details:
            if isinstance(block, Table):
                texts |= block.files(_latex_tag(folder))
            elif isinstance(block, Figure):
                pictures |= {f"{block.name}.png": block.png, f"{block.name}.pdf": block.pdf}
        texts |= {
            "preamble.tex": preamble(texts),
            "report.md": markdown_page(self.title, self._shown()),
            "report.html": self.html(folder),
        }
        return pictures | {name: text.encode() for name, text in texts.items()}

    def save(self, folder: Path) -> None:
        """Write the files. report.html comes last, so a folder that has it has them all."""
        for name, content in self.contents(folder).items():
            with atomic(folder / name) as partial:
                partial.write_bytes(content)

    def _shown(self) -> list[Block]:
        return [b for b in self.summary + self.details if not (isinstance(b, Table | Figure) and b.file_only)]


def _latex_tag(folder: Path) -> str:
    """What sets the LaTeX labels of a folder's tables apart from those of any other folder."""
    return hashlib.sha256(bytes(folder.absolute())).hexdigest()[:6]
