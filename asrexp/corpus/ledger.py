"""The one rule of the readers: each file, row, sheet, segment and annotation is used, or listed with the reason."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from asrexp.base.errors import ConfigError, DataError, nearest
from asrexp.base.findings import Finding
from asrexp.corpus.recordings import LeftOut, Recording, split_named
from asrexp.corpus.tree import Tree

_ANNOTATIONS = frozenset(
    ".textgrid .eaf .lab .trs .cha .exb .ant .stm .ctm .rttm .srt .vtt .phn .wrd .mlf .par .flextext .xml .scp".split()
)
_TABLES = frozenset(".csv .tsv .jsonl .xlsx .xls .ods .json .parquet .arrow .txt .lst .list".split())
_NOTES = re.compile(r"(?i)readme|licen[cs]e|copying|notes?$|synthetic$|citation|changelog|requirements")


@dataclass
class Ledger:
    """What a reader made of a corpus. Whatever it does not mention is listed when the ledger is closed."""

    layout: str = ""
    recordings: list[Recording] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)  # a message for each faulty recording; these stop a run
    left_out: list[LeftOut] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    handled: set[Path] = field(default_factory=set)  # files that were read, refused or left out
    kind: Literal["paths", "table", "proposals", "kaldi", "tiers", "audacity", "transcripts"] = "paths"
    pattern: str = ""  # the corpus.pattern that states what was inferred, if anything was
    conventional: bool = False  # whether that pattern is one of the conventions
    speakers_guessed: bool = False
    speakers_checked: bool = False  # whether the speakers were already checked against the sound

    def use(self, recording: Recording) -> None:
        self.recordings.append(recording)
        self.handled.add(recording.path)

    def leave_out(self, item: object, reason: str, harmless: bool = False) -> None:
        """List an item as unused. `harmless` marks what cannot be a recording or a label, such as a pause."""
        self.left_out.append(LeftOut(str(item), reason, harmless))
        if isinstance(item, Path):
            self.handled.add(item)

    def leave_out_speakers(self, names: Sequence[str]) -> None:
        """Take out these speakers' recordings. Refuses a name that is no speaker's, and leaving nobody."""
        speakers = {r.speaker for r in self.recordings} - {""}
        for name in names:
            # A config reads 03 as the number 3.
            same = {s for s in speakers if s == name} or {
                s for s in speakers if s.isdecimal() and s.lstrip("0") == name.lstrip("0")
            }
            if not same:
                remedy = (
                    nearest(name, speakers) if speakers else "Name the speakers with corpus.pattern, or in a manifest."
                )
                raise ConfigError(f"corpus.leave_out names {name}, who is no speaker of this corpus. {remedy}")
            for recording in (r for r in self.recordings if r.speaker in same):
                self.leave_out(recording, "is by a speaker whom corpus.leave_out names", harmless=True)
            self.recordings[:] = [r for r in self.recordings if r.speaker not in same]
        if names and not self.recordings:
            raise ConfigError("corpus.leave_out names every speaker of this corpus. Keep some.")

    @contextmanager
    def entry(self, item: object) -> Iterator[None]:
        """Wrap the reading of one item: a DataError lists it as unusable, and if it yields nothing it is left out."""
        before = len(self.recordings), len(self.unusable), len(self.left_out)
        try:
            yield
        except DataError as error:
            self.unusable.append(str(error) if str(error).startswith(str(item)) else f"{item}: {error}")
        if before == (len(self.recordings), len(self.unusable), len(self.left_out)):
            self.leave_out(item, "gave no recording")
        if isinstance(item, Path):
            self.handled.add(item)

    def close(self, tree: Tree) -> None:
        """List the files that no reader mentioned."""
        for path, reason in tree.passed_over.items():
            self.leave_out(path, reason, harmless=True)
        if unmentioned := [path for path in (*tree.audio, *tree.others) if path not in self.handled]:
            handled_real_paths = {os.path.realpath(path) for path in self.handled}
            audio = set(tree.audio)
            for path in unmentioned:
                if os.path.realpath(path) not in handled_real_paths:  # A table may reach a file through .. or a link.
                    self._leave_out_file(path, path in audio)

    def _leave_out_file(self, path: Path, is_audio: bool) -> None:
        suffix = path.suffix.lower()
        if is_audio:
            self.leave_out(path, "is not in the table that was read")
        elif suffix in _ANNOTATIONS:
            self.leave_out(path, "is an annotation file that was not read")
        elif suffix in _TABLES and not _NOTES.match(path.stem):
            self.leave_out(path, "is a table or text that was not read. If it lists the corpus, give it as corpus.path")
            if split_named(path.stem) == "test" and not any(r.split for r in self.recordings):
                self.findings.append(
                    Finding(f"{path.name} may be the corpus's own test set, and was not used.", "caveat")
                )
        else:
            self.leave_out(path, "is neither audio nor labels in a format that asrexp reads", harmless=True)
