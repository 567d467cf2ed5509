"""The one writer of manifests. It locks the file, reads it again, changes rows by their id, and replaces it whole."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from asrexp.base.errors import AsrexpError, DataError
from asrexp.base.files import OwnFiles, write_durably, writing
from asrexp.base.text import Encoding, decoded, read_bytes
from asrexp.corpus.readers.moved import moved_files
from asrexp.corpus.rows import locate, text_of
from asrexp.corpus.writers.history import Change, History
from asrexp.corpus.writers.table import Edit, Row, RowChanged, Table, id_of

SUFFIXES = (".csv", ".tsv")
FOR_EXCEL = Encoding("utf-8", marked=True)  # Without the mark, Excel takes a file for one in a code page.
_PATIENCE = 10  # seconds


class Saved(NamedTuple):
    """A manifest as it is on the disk."""

    table: Table
    content: bytes
    encoding: Encoding
    newline: str

    @property
    def version(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]


class Manifest:
    """A manifest that several programs, and several threads of each, may change at once.

    It keeps the file's separator, encoding, ends of lines, titles, comments and unknown columns.
    """

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._stated_encoding = path, encoding
        self.history = History(self.beside("undo"))
        self._lock, self._one_thread = FileLock(self.beside("lock"), _PATIENCE), threading.RLock()
        self._latest: Saved | None = None

    def beside(self, kind: str) -> Path:
        """The name of a hidden file that belongs to this manifest."""
        path = Path(os.path.realpath(self.path))
        return path.with_name(f".{path.name}.{kind}")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. It may be entered again from inside."""
        with self._one_thread:
            with writing(self.path):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    self._lock.acquire()
                except Timeout:
                    raise AsrexpError(f"{self.path} is being written by another asrexp. Try again.") from None
            try:
                yield
            finally:
                self._lock.release()

    def read(self) -> Saved:
        """The manifest as it is now. Raises DataError if it is of a kind that cannot be written."""
        with self._one_thread:  # Windows cannot replace a file while it is being read.
            content = read_bytes(self.path)
            if not self._latest or content != self._latest.content:
                if self.path.suffix.lower() not in SUFFIXES or content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
                    raise DataError(f"{self.path}: only a .csv or .tsv manifest can be changed. Save it as CSV UTF-8.")
                text, encoding = decoded(content, self.path, self._stated_encoding, "corpus.encoding")
                newline = re.search(r"\r\n?|\n", f"{text}\n")[0]  # type: ignore[index]
                table = Table.parse(self.path, re.sub(r"\r\n?", "\n", text).rstrip("\x1a"))
                self._latest = Saved(table, content, encoding, newline)
            return self._latest

    def start(self, columns: Sequence[str], encoding: Encoding = FOR_EXCEL) -> None:
        """Write a header with these columns, unless the file exists."""
        with self.locked():
            if not self.path.exists():
                self.history.clear()
                self._write(Saved(self._empty(columns), b"", encoding, "\n"))

    def add(self, rows_for: Callable[[Table], list[Row]], columns: Sequence[str]) -> list[Row]:
        """Add the rows that a function gives for the table as it is now, and return them as they were written.

        A new file gets `columns`. If the table has a split, the rows are for training.
        """
        with self.locked():
            if self.path.exists():
                saved = self.read()
                refuse_moved(saved.table)
            else:
                self.history.clear()
                saved = Saved(self._empty(columns), b"", FOR_EXCEL, "\n")
            rows = _suited(rows_for(saved.table), saved.table)
            table = saved.table.edited([Edit([], rows)])
            self._write(saved._replace(table=table))
            return table.rows[len(saved.table.rows) :]

    def remove(self, rows: list[Row]) -> None:
        with self.locked():
            saved = self.read()
            self._write(saved._replace(table=saved.table.edited([Edit([row], []) for row in rows])))

    def replace(self, rows: list[Row], columns: Sequence[str], own_files: OwnFiles) -> None:
        """Write a manifest of these rows, unless a person has made or edited the file."""
        with self.locked():
            if not own_files.is_edited(self.path):
                self.history.clear()
            with own_files.replacing(self.path) as partial:
                partial.write_bytes(FOR_EXCEL.encode(self._empty(columns).edited([Edit([], rows)]).text))

    def change(self, edits: list[Edit]) -> None:
        """Make the edits, as one change that can be undone. If a row is gone, raises RowChanged and makes none."""
        with self.locked():
            saved = self.read()
            table = saved.table.edited(edits)
            if table.text != saved.table.text:
                with self.history.recording(Change(edits, table.names[len(saved.table.names) :])):
                    self._write(saved._replace(table=table))

    def undo(self) -> list[Edit]:
        """Take back the latest change, and return the edits that did so; none if there was nothing to undo."""
        with self.locked():
            saved = self.read()
            ids = set(saved.table.ids)
            while self.history:
                edits, columns = self.history.last() or Change([], [])
                back = [Edit(new, old) for old, new in edits]
                if back and all(id_of(row) in ids for edit in back for row in edit.old):
                    table = saved.table.edited(back)
                    unused = [name for name in columns if not any(row.get(name) for row in table.rows)]
                    self._write(saved._replace(table=table.with_columns([n for n in table.names if n not in unused])))
                    self.history.forget_last()
                    return back
                self.history.forget_last()
                # If its old rows are all there, the process was killed before it made that change.
                if not all(id_of(row) in ids for edit in edits for row in edit.old):
                    raise RowChanged(self.path)
            return []

    def _empty(self, columns: Sequence[str]) -> Table:
        return Table.parse(self.path, ("\t" if self.path.suffix.lower() == ".tsv" else ",").join(columns))

    def _write(self, saved: Saved) -> None:
        """Write the table in its encoding, or else in UTF-8 if it would not be read back rightly from that."""
        text = saved.table.text.replace("\n", saved.newline)
        encoding, content = FOR_EXCEL, None
        with suppress(UnicodeError, DataError):
            if decoded(own := saved.encoding.encode(text), self.path, self._stated_encoding)[0] == text:
                encoding, content = saved.encoding, own
        content = content or encoding.encode(text)
        write_durably(self.path, content)
        self._latest = Saved(saved.table, content, encoding, saved.newline)


def files_of(table: Table) -> dict[str, Path]:
    """The file that each of a table's paths names, or is taken to name if the corpus has moved."""
    files = {name: locate(table.folder, name) for name in dict.fromkeys(row["path"] for row in table.rows)}
    found, _ = moved_files(table.path, list(files.values()))
    return {name: found.get(file, file) for name, file in files.items()}


def refuse_moved(table: Table) -> None:
    """Refuse a table whose files are found only by the ends of their paths: one true path would end that search."""
    if any(locate(table.folder, row["path"]).exists() for row in table.rows):
        return
    if any(file.exists() for file in files_of(table).values()):
        raise DataError(f"{table.path}: its paths, such as {table.rows[0]['path']}, are out of date. Mend them first.")


def _suited(rows: list[Row], table: Table) -> list[Row]:
    """New rows with their text in the table's column for it, and for training if the table has a split."""
    column = "label" if "label" in table.names else "text"
    split = "train" if any(row.get("split") for row in table.rows) else ""
    suited = []
    for row in rows:
        others = {name: cell for name, cell in row.items() if name not in ("label", "text")}
        suited.append(others | {column: text_of(row), "split": row.get("split") or split})
    return suited
