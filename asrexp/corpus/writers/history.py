"""The changes that were made to a manifest, in a file beside it, so that they can be undone after a restart."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from asrexp.base.files import writing
from asrexp.corpus.writers.table import Edit


class Change(NamedTuple):
    edits: list[Edit]
    columns: list[str]  # those that it added


class History:
    """A line of JSON for each change. Only the holder of the manifest's lock may change it."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def __bool__(self) -> bool:
        return self._file.is_file() and self._file.stat().st_size > 0

    @contextmanager
    def recording(self, change: Change) -> Iterator[None]:
        """Record a change before the block makes it, and forget it if the block fails."""
        size = self._content().rfind(b"\n") + 1  # A process that was killed may have left half a line.
        try:
            with writing(self._file), open(self._file, "ab") as file:
                file.truncate(size)
                file.write(json.dumps(change).encode() + b"\n")
            yield
        except BaseException:
            with suppress(OSError):
                os.truncate(self._file, size)
            raise

    def last(self) -> Change | None:
        """The latest change; None if there is none, or its record is damaged."""
        with suppress(ValueError, TypeError):
            edits, columns = json.loads(self._content()[self._last_line()])
            return Change([Edit(*edit) for edit in edits], columns)
        return None

    def forget_last(self) -> None:
        with writing(self._file):
            os.truncate(self._file, self._last_line().start)

    def clear(self) -> None:
        with writing(self._file):
            self._file.unlink(missing_ok=True)

    def _last_line(self) -> slice:
        content = self._content()
        end = max(content.rfind(b"\n"), 0)
        return slice(content.rfind(b"\n", 0, end) + 1, end)

    def _content(self) -> bytes:
        with writing(self._file):
            return self._file.read_bytes() if self else b""
