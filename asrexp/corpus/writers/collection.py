"""A corpus that grows take by take: clips in a folder per word, and a manifest that holds the true labels."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from asrexp.audio.reading import Audio, wav_bytes
from asrexp.base.errors import DataError
from asrexp.base.files import relative_path, safe_name, write_durably, write_text, writing
from asrexp.base.text import Encoding
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import locate, row_of, text_of
from asrexp.corpus.tree import ADDED_MARK, audio_files
from asrexp.corpus.writers.manifest import SUFFIXES, Manifest, refuse_moved
from asrexp.corpus.writers.table import Row, Table, id_of

_COLUMNS = ("path", "label", "speaker")
_OTHER_TABLES = (".xlsx", ".jsonl")
_MARGIN = 0.1  # seconds of background kept on each side, from which the front end finds the noise floor


def write_clips(folder: Path, stem: str, audio: Audio, spans: Sequence[tuple[float, float]]) -> list[Path]:
    """Write each span of the audio as `stem_N.wav`, with the lowest free numbers, and return the paths."""
    names = (folder / f"{safe_name(stem, 100)}_{number}.wav" for number in itertools.count(1))
    paths = []
    for (start, end), path in zip(spans, (name for name in names if not name.exists())):
        write_durably(path, wav_bytes(audio.cut(max(start - _MARGIN, 0), min(end + _MARGIN, audio.seconds))))
        paths.append(path)
    return paths


class Collection:
    """A folder that takes are recorded into, or a manifest that they join.

    With `joins`, a new collection may lie inside a corpus of any kind, whose reader then adds its clips to the rest.
    Without, a folder that has recordings but no manifest is refused.
    """

    def __init__(self, place: Path, joins: bool = False, encoding: str | None = None) -> None:
        place = place.absolute()
        if place.suffix.lower() in (*SUFFIXES, *_OTHER_TABLES):
            self.folder, file = place.with_name(f"{place.stem}-added"), place
        elif (place / "manifest.csv").exists() or not (place.is_dir() and audio_files(place)):
            self.folder, file = place, place / "manifest.csv"
        elif joins:
            self.folder, file = place / "added", place / "added" / "manifest.csv"
        else:
            raise DataError(f"{place}: has recordings that a new manifest would hide. Record into a new folder.")
        if file.suffix.lower() in _OTHER_TABLES:
            raise DataError(f"{file}: clips can join only a .csv or .tsv manifest. Save it as CSV UTF-8.")
        self.manifest = Manifest(file, encoding)
        if not file.exists() and self.folder.is_dir() and audio_files(self.folder):
            raise DataError(f"{self.folder}: has recordings that a new manifest would hide. Choose a new folder.")
        if joins and not file.exists():
            write_text(self.folder / ADDED_MARK, f"{relative_path(file, self.folder).as_posix()}\n")
        self.manifest.start(_COLUMNS, Encoding("utf-8", marked=False))
        refuse_moved(self.manifest.read().table)

    def count(self, word: str, speaker: str) -> int:
        """How many of the speaker's takes of the word are in the manifest and still on disk."""
        table = self.manifest.read().table
        return sum(locate(table.folder, row["path"]).exists() for row in _takes(table, word, speaker))

    def add(self, word: str, speaker: str, audio: Audio, spans: Sequence[tuple[float, float]]) -> list[str]:
        """Save each span of the audio as a take of the word, and list it in the manifest. Returns the rows' ids."""
        folder = self.folder / safe_name(word)
        with self.manifest.locked():
            table = self.manifest.read().table
            files = [(row, locate(table.folder, row["path"])) for row in _takes(table, word, speaker)]
            # The names of deleted clips are about to be used again.
            if deleted := [
                row for row, file in files if file.parent.resolve() == folder.resolve() and not file.exists()
            ]:
                self.manifest.remove(deleted)
            paths = write_clips(folder, f"{safe_name(word)}_{safe_name(speaker)}", audio, spans)
            try:
                rows = self.manifest.add(lambda now: [_row(path, word, speaker, now) for path in paths], _COLUMNS)
            except Exception:
                for path in paths:
                    path.unlink(missing_ok=True)
                raise
        return list(map(id_of, rows))

    def take_back(self, id: str) -> None:
        """Remove a row that `add` wrote, and its clip. Raises RowChanged if the row has been changed since."""
        with self.manifest.locked():
            table = self.manifest.read().table
            file = locate(table.folder, (row := table.row(id))["path"])
            if file.resolve().parent.parent != self.folder.resolve():
                raise DataError(f"{file}: was not saved here, so it is left as it is.")
            self.manifest.remove([row])
            with writing(file):
                file.unlink(missing_ok=True)


def _takes(table: Table, word: str, speaker: str) -> list[Row]:
    return [row for row in table.rows if (text_of(row), row.get("speaker")) == (word, speaker)]


def _row(path: Path, word: str, speaker: str, table: Table) -> Row:
    row = row_of(Recording(path, word, speaker), table.folder)
    return row if "labelled_by" in table.names else row | {"labelled_by": ""}
