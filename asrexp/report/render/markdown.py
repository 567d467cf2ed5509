"""A report as Markdown."""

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
