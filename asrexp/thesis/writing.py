"""`asrexp.chapter`: reads the experiments, and saves their chapter without harming a person's edits."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from asrexp.api.results import RunResult, SweepResult
from asrexp.base.errors import ConfigError, listing
from asrexp.base.files import write_together, writing
from asrexp.report.document import Document
from asrexp.report.render.article import latex_files
from asrexp.report.render.html import chapter_html
from asrexp.report.render.word import word_file
from asrexp.report.versions import with_versions_named
from asrexp.store.sweeps import Sweep, finished_in_all
from asrexp.thesis.outline import chapter_blocks
from asrexp.thesis.results import sections_of
from asrexp.thesis.speakers import KEY_FILE, Codes

_WRITTEN = ".asrexp-chapter.json"  # for each file, the hashes of what asrexp wrote


def chapter(*folders: str | os.PathLike[str] | RunResult | SweepResult, output: str | os.PathLike[str]) -> Path:
    """Write chapter.docx, chapter.tex and chapter.html in the folder `output`, and return that folder.

    Each of `folders` is a run, a sweep, a reproduction, or a folder of them. Refuses to replace an edited file.
    The chapter has codes for the speakers, and speakers-key.csv their names.
    """
    if not folders:
        raise ConfigError("Give the runs or sweeps that the chapter is about.")
    finished = finished_in_all(item.folder if isinstance(item, RunResult | SweepResult) else item for item in folders)
    runs = [run for item in finished for run in (item.runs if isinstance(item, Sweep) else [item])]
    codes = Codes(runs)
    shown = iter(map(codes.coded, with_versions_named(runs)))
    finished = [
        replace(item, runs=[next(shown) for _ in item.runs]) if isinstance(item, Sweep) else next(shown)
        for item in finished
    ]
    blocks, appendix = chapter_blocks(sections_of(finished), codes.hidden)
    folder = Path(output).expanduser().absolute()
    Chapter("Speech recognition experiments", blocks, appendix, {KEY_FILE: codes.key()} if codes.by_name else {}).save(
        folder
    )
    return folder


class Chapter(Document):
    """A document whose summary is the chapter itself, and whose details are its appendix."""

    def html(self, folder: Path) -> str:
        return chapter_html(self.title, self.summary + self.details)

    def contents(self, folder: Path) -> dict[str, bytes]:
        blocks = self.summary + self.details
        pages = {"chapter.docx": word_file(self.title, blocks), "chapter.html": self.html(folder).encode()}
        return pages | latex_files(self.title, blocks) | {name: text.encode() for name, text in self.files.items()}

    def save(self, folder: Path) -> None:
        """Save all the files, or none if one of them would replace what a person has written, or is open in Word."""
        contents, written = self.contents(folder), {}
        with suppress(OSError, ValueError):
            written = json.loads((folder / _WRITTEN).read_text(encoding="utf-8"))
        present = {name: _hash_of(file) for name in contents | written if (file := folder / name).is_file()}
        ours = {name for name, found in present.items() if found in written.get(name, [])}
        if edited := [name for name in contents if name in present.keys() - ours]:
            raise ConfigError(
                f"{folder}: {listing(edited)} would be lost, since asrexp did not write what is there now. Nothing was "
                "changed. Give another folder for the new chapter."
            )
        # Both hashes are kept, so that an interruption leaves no file that looks edited.
        hashes = {name: [present[name]] for name in ours}
        hashes |= {name: [*hashes.get(name, []), _hash(content)] for name, content in contents.items()}
        contents = {_WRITTEN: json.dumps(hashes).encode()} | contents
        write_together({folder / name: content for name, content in contents.items()})
        for name in ours - contents.keys():
            if Path(name).name == name:
                with suppress(OSError):  # It is a figure that nothing uses any more.
                    (folder / name).unlink()


def _hash_of(file: Path) -> str:
    with writing(file):  # Windows may not even let a file be read while Word has it open.
        return _hash(file.read_bytes())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
