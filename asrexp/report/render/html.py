"""A report as one self-contained web page."""

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from asrexp.base.files import relative_path
from asrexp.report.blocks import Block, Notice, Qualifier, Result, numbers_of
from asrexp.report.figures.plots import Figure
from asrexp.report.render.citations import cited, reference
from asrexp.report.render.fonts import RIGHT_TO_LEFT
from asrexp.report.render.tables import Table


def html_page(title: str, summary: Sequence[Block], blocks: Sequence[Block], folder: Path) -> str:
    """The page of `blocks`, with links that work from `folder`.

    It opens with the summary's results, or else its first table, and has the summary's cautions beside them.
    """
    tables: list[Block] = [block for block in summary if isinstance(block, Table)]
    results = [block for block in summary if isinstance(block, Result)] or tables[:1]
    qualifiers = [block for block in summary if isinstance(block, Notice | Qualifier)]
    rest = [block for block in blocks if not any(block is first for first in (*results, *qualifiers))]
    return _template("page.html").render(
        title=title, results=results, qualifiers=qualifiers, blocks=rest, link=lambda to: _link(to, folder)
    )


def notebook_html(title: str, blocks: Sequence[Block], folder: Path) -> str:
    """The blocks as a notebook's output, which must not restyle the notebook. Only the first tables are shown."""
    tables = [block for block in blocks if isinstance(block, Table) and not block.file_only]
    shown = [
        block
        for block in blocks
        if not (isinstance(block, Table | Figure) and block.file_only)
        and (not isinstance(block, Table) or block is tables[0] or block.name in ("results", "confusion_key"))
    ]
    return _template("notebook.html").render(title=title, blocks=shown, page=folder / "report.html")


def chapter_html(title: str, blocks: Sequence[Block]) -> str:
    """A chapter as one page, with its tables and figures numbered."""
    template = _template("chapter.html")
    return template.render(title=title, blocks=blocks, numbers=numbers_of(blocks), cited=cited, reference=reference)


def _link(page: Path, folder: Path) -> str:
    path = relative_path(page, folder)
    return path.as_uri() if path.is_absolute() else quote(path.as_posix())


def _isolated(text: str) -> Any:
    """The text as HTML, with right-to-left words in <bdi> so that they do not displace the numbers next to them."""
    from markupsafe import Markup

    parts = RIGHT_TO_LEFT.split(text)
    return Markup("").join(Markup("<bdi>{}</bdi>").format(part) if k % 2 else part for k, part in enumerate(parts))


@cache
def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["isolated"] = _isolated
    return environment.from_string(Path(__file__).with_name(name).read_text(encoding="utf-8"))
