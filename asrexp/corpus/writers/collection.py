"""A corpus that grows take by take: clips in a folder per word, and a manifest that holds the true labels."""

import codecs
import csv
import io
import itertools
from collections.abc import Sequence
from pathlib import Path

from asrexp.audio.reading import Audio, wav_bytes
from asrexp.base.errors import DataError
from asrexp.base.files import safe_name, write_text, writing
from asrexp.base.spreadsheets import csv_cell, csv_text
from asrexp.base.text import read_text
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.table import read_manifest
from asrexp.corpus.tree import audio_files

_HEADER = "path,label,speaker"
_MARGIN = 0.1  # seconds of background kept on each side, from which the front end finds the noise floor


def write_clips(folder: Path, stem: str, audio: Audio, spans: Sequence[tuple[float, float]]) -> list[Path]:
    """Write each span of the audio as `stem_N.wav`, with the lowest free numbers, and return the paths."""
    names = (folder / f"{safe_name(stem, 100)}_{number}.wav" for number in itertools.count(1))
    paths = []
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for (start, end), path in zip(spans, (name for name in names if not name.exists())):
            with open(path, "xb") as file:
                file.write(wav_bytes(audio.cut(max(start - _MARGIN, 0), min(end + _MARGIN, audio.seconds))))
            paths.append(path)
    return paths


class Collection:
    """A folder that takes are recorded into, or a manifest that they join.

    Refuses a folder that has recordings but no manifest, and a manifest that begins with other columns.
    """

    def __init__(self, place: Path) -> None:
        is_manifest = place.suffix.lower() == ".csv"
        self.folder = place.with_name(f"{place.stem}-added") if is_manifest else place
        self.manifest = place if is_manifest else place / "manifest.csv"
        if self.manifest.exists():
            if not read_text(self.manifest).startswith((f"{_HEADER}\n", f"{_HEADER},")):
                raise DataError(f"{self.manifest}: has other columns than {_HEADER}. Record into a new folder.")
        elif place.is_dir() and audio_files(place):
            raise DataError(f"{place}: has recordings that a new manifest would hide. Record into a new folder.")
        else:
            write_text(self.manifest, f"{_HEADER}\n")

    def count(self, word: str, speaker: str) -> int:
        """How many of the speaker's takes of the word are in the manifest and still on disk."""
        ledger = Ledger()
        read_manifest(self.manifest, None, ledger)
        return sum((r.label, r.speaker) == (word, speaker) and r.path.exists() for r in ledger.recordings)

    def add(self, word: str, speaker: str, audio: Audio, spans: Sequence[tuple[float, float]]) -> None:
        """Save each span of the audio as a take of the word, and list it in the manifest."""
        # Drop the rows of deleted clips, since their names are about to be used again.
        header, *rows = (list(map(csv_cell, row)) for row in csv.reader(io.StringIO(read_text(self.manifest))))
        base = self.manifest.parent
        rows = [row for row in rows if row and not (self._is_ours(row, word, speaker) and not (base / row[0]).exists())]
        for path in write_clips(self.folder / safe_name(word), f"{safe_name(word)}_{safe_name(speaker)}", audio, spans):
            others = ["person" if heading == "labelled_by" else "" for heading in header[3:]]
            rows.append([path.relative_to(base).as_posix(), word, speaker, *others])
        # Excel takes a file for UTF-8 only if it has this mark.
        mark = "\ufeff" * self.manifest.read_bytes().startswith(codecs.BOM_UTF8)
        write_text(self.manifest, mark + csv_text([header, *rows]))

    def _is_ours(self, row: list[str], word: str, speaker: str) -> bool:
        return row[1:3] == [word, speaker] and (self.manifest.parent / row[0]).parent == self.folder / safe_name(word)
