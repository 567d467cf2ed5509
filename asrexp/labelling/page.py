"""The page beside a manifest, which says how to check it."""

import html
import shutil
from contextlib import suppress
from pathlib import Path

from asrexp.base.files import quoted, write_text

_TITLE = "<title>Check the labels</title>"


def is_our_page(path: Path) -> bool:
    """Whether the file is an earlier such page. It holds no corrections, so it may be replaced."""
    with suppress(OSError), open(path, "rb") as file:
        return _TITLE.encode() in file.read(400)
    return False


def write_page(manifest: Path) -> None:
    """Write the page, and remove the copies of clips that the page of an earlier version played."""
    page = manifest.with_suffix(".html")
    if is_our_page(page):
        shutil.rmtree(manifest.with_name(f".{manifest.stem}-clips"), ignore_errors=True)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    write_text(page, template.replace("MANIFEST", html.escape(quoted(manifest.name))))
