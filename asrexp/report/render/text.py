"""A report as Markdown, and its summary as plain text."""

import textwrap
from collections.abc import Sequence

from asrexp.report.blocks import Block, Heading, Notice, Qualifier, Result
from asrexp.report.figures.plots import Figure
from asrexp.report.render.tables import Table, markdown_text


def markdown_page(title: str, blocks: Sequence[Block]) -> str:
    """The text of report.md. It shows figures from the PNG files beside it."""
    parts = [f"# {markdown_text(title)}"]
    for block in blocks:
        match block:
            case str(text) | Result(text) | Qualifier(text):
                parts.append(markdown_text(text))
            case Heading(text) | Notice(text):
                parts.append(f"{'##' if isinstance(block, Heading) else '>'} {markdown_text(text)}")
            case Table():
                parts.append(block.shown().markdown().rstrip())
            case Figure():
                parts.append(f"![{block.name}]({block.name}.png)\n\n{markdown_text(block.caption)}")
    return "\n\n".join(parts) + "\n"


def terminal_text(title: str, blocks: Sequence[Block]) -> str:
    """The sentences, each on lines of its own, and the tables. Figures are left out."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append(f"\n{_wrapped(block.caption)}\n".rstrip("\n") + f"\n{block.shown().text()}\n")
        elif isinstance(block, str | Notice | Result | Qualifier):
            parts.append(_wrapped(block if isinstance(block, str) else block.text))
    return "\n".join([title, *parts]).replace("\n\n\n", "\n\n").rstrip()


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 118, break_long_words=False, break_on_hyphens=False)
