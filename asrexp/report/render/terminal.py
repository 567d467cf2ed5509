"""A report's summary as plain text."""

import textwrap
from collections.abc import Sequence

from asrexp.report.blocks import Block, Notice, Qualifier, Result
from asrexp.report.render.tables import Table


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
