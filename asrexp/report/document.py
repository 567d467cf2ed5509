"""A report as a list of blocks, from which its page, its terminal text and its files are all made."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from asrexp.base.files import atomic, write_text
from asrexp.report.blocks import Block
from asrexp.report.figures.plots import Figure
from asrexp.report.render.html import html_page
from asrexp.report.render.latex import preamble
from asrexp.report.render.markdown import markdown_page
from asrexp.report.render.tables import Table
from asrexp.report.render.terminal import terminal_text


@dataclass
class Document:
    """A report: a summary, details, and extra files to save with them."""

    title: str
    summary: list[Block]  # opens the page
    details: list[Block] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # saved beside it
    best: Path | None = None  # the folder of the run that won
    brief: list[Block] | None = None  # what the terminal shows, if not the whole summary

    def text(self) -> str:
        """The answer, for the terminal."""
        return terminal_text(self.title, self.summary if self.brief is None else self.brief)

    def html(self, folder: Path) -> str:
        """The whole report, as a page to be saved in that folder."""
        return html_page(self.title, self.summary, self._shown(), folder)

    def save(self, folder: Path) -> None:
        """Write the report as HTML and Markdown, each table as CSV, Markdown and LaTeX, and figures as PNG and PDF."""
        texts = dict(self.files)
        for block in self.summary + self.details:
            if isinstance(block, Table):
                texts |= block.files(latex_tag(folder))
            elif isinstance(block, Figure):
                for suffix, content in (("png", block.png), ("pdf", block.pdf)):
                    with atomic(folder / f"{block.name}.{suffix}") as partial:
                        partial.write_bytes(content)
        texts |= {
            "preamble.tex": preamble(texts),
            "report.md": markdown_page(self.title, self._shown()),
            "report.html": self.html(folder),
        }
        for name, text in texts.items():
            write_text(folder / name, text)

    def _shown(self) -> list[Block]:
        return [b for b in self.summary + self.details if not (isinstance(b, Table | Figure) and b.file_only)]


def latex_tag(folder: Path) -> str:
    """What sets the LaTeX labels of a folder's tables apart from those of any other folder."""
    return hashlib.sha256(bytes(folder.absolute())).hexdigest()[:6]
