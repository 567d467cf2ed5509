"""Where a corpus is, and which reader it needs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.findings import Finding
from asrexp.base.settings import check_settings
from asrexp.base.text import clean
from asrexp.corpus import doubts
from asrexp.corpus.layout import patterns
from asrexp.corpus.layout.inference import Inferred
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers import annotations, fsdd, hubs, kaldi, paths, precedence, table
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.scan import scan
from asrexp.corpus.tree import Tree, is_audio, list_tree

BUNDLED = Path(__file__).parent / "synthetic_turkish"
SYNTHETIC_MARK = "SYNTHETIC.txt"


@dataclass(frozen=True)
class Source:
    """The `corpus` keys."""

    dataset: Literal["fsdd"] | None = None
    path: str | None = None
    pattern: str | None = None
    encoding: str | None = None
    segment: bool = False
    skip_unusable: bool = False
    tier: str | None = None

    def __post_init__(self) -> None:
        check_settings(Source, vars(self), "corpus.")
        if self.pattern:
            patterns.compile_pattern(self.pattern)
        if self.path is not None and not os.path.exists(self.path):
            raise ConfigError(f"corpus.path={self.path} does not exist. Give a folder of recordings, or a manifest.")

    def load(self) -> Corpus:
        """The corpus with its audio checked. What is wrong with single files is listed in it, not raised."""
        path = Path(os.path.abspath(self.path)) if self.path else fsdd.download() if self.dataset else BUNDLED
        if self.dataset and (path / "recordings").is_dir():
            path /= "recordings"
        ledger = self._read_folder(path) if path.is_dir() else self._read_file(path)
        recordings = ledger.recordings
        if not recordings and not ledger.unusable:
            cause = f" {ledger.left_out[0]}." if ledger.left_out else " Add a row for each."
            raise DataError(f"{path}: lists no recordings.{cause}")
        folder = path if path.is_dir() else path.parent
        name = folder.name if path.is_dir() or path.stem in ("manifest", "metadata") else path.stem
        findings = [*ledger.findings, *doubts.in_names(recordings), *doubts.in_left_out(ledger.left_out)]
        if self.dataset:
            name, recordings = "fsdd", [fsdd.with_official_split(r) for r in recordings]
            if fsdd.content_hash([r.path for r in recordings]) != fsdd.CONTENT_SHA256:
                findings.append(
                    Finding(f"{path} is not FSDD as of commit {fsdd.COMMIT[:8]}, so results may not compare.")
                )
        parents = {r.path.parent.parent for r in recordings} | {folder, folder.parent}
        synthetic = any(os.path.exists(parent / SYNTHETIC_MARK) for parent in parents)
        corpus = Corpus(clean(name), path, ledger.layout, tuple(recordings), synthetic, tuple(ledger.unusable))
        corpus = scan(replace(corpus, warnings=tuple(findings), left_out=tuple(ledger.left_out)), self.segment)
        if self.dataset or path == BUNDLED:
            return corpus
        heard = [] if ledger.sound_checked else doubts.in_sound(corpus)
        return replace(corpus, warnings=(*corpus.warnings, *heard, *doubts.in_split(corpus)))

    def _read_file(self, path: Path) -> Ledger:
        """One file was asked for, so only the recordings that lie beside the ones it lists are accounted for."""
        ledger = Ledger()
        if is_audio(path) or path.suffix.lower() in annotations.TIERED:
            siblings = sorted(path.parent.iterdir())
            tree = Tree(path.parent, [p for p in siblings if is_audio(p)], [p for p in siblings if not is_audio(p)], {})
            if not (labels := {a: b for a, b in annotations.sidecars(tree).items() if path in (a, b)}):
                raise ConfigError(
                    f"corpus.path={path} needs a recording and its labels. Give its folder, or a manifest."
                )
            self._annotation_reader(ledger).read(tree._replace(audio=list(labels)), labels)
            return ledger
        self._read_tables({path: ""}, path.parent, ledger)
        self._refuse_tier(ledger)
        places = sorted({r.path.parent for r in ledger.recordings if r.path.parent.is_dir()})
        beside = [file for place in places for file in sorted(place.glob("[!.]*")) if is_audio(file)]
        ledger.close(Tree(path.parent, beside, [], {}))
        return ledger

    def _read_folder(self, root: Path) -> Ledger:
        tree, ledger = list_tree(root), Ledger()
        if not self.pattern and not self.tier and (tables := hubs.owners_tables(tree, self.encoding)):
            hubs.read_tables(tables, self.encoding, ledger)
        elif not self.pattern and not self.tier and (directories := kaldi.data_directories(tree)):
            for directory, split in directories.items():
                kaldi.read_kaldi(directory, split, self.encoding, ledger)
        elif not tree.audio:
            raise DataError(f"{root}: holds no audio files (.wav, .flac, .mp3, .m4a and so on). Check corpus.path.")
        elif self.dataset:
            paths.read_with_pattern(tree, self.pattern or "{label}_{speaker}_{take}", ledger)
        elif not patterns.is_labelled(self.pattern) and self._annotated(tree, labels := annotations.sidecars(tree)):
            ledger = self._read_annotated(tree, labels)
        elif not patterns.is_labelled(self.pattern) and (tables := hubs.owners_tables(tree, self.encoding)):
            self._read_tables(tables, root, ledger)
        elif self.pattern:
            paths.read_with_pattern(tree, self.pattern, ledger)
        else:
            self._read_unmarked(tree, ledger)
        self._refuse_tier(ledger)
        ledger.close(tree)
        return ledger

    def _read_tables(self, tables: dict[Path, str], root: Path, ledger: Ledger) -> None:
        hubs.read_tables(tables, self.encoding, ledger)
        if self.pattern and "{speaker}" in self.pattern and not any(r.speaker for r in ledger.recordings):
            paths.add_speakers(self.pattern, root, ledger)

    def _annotated(self, tree: Tree, labels: dict[Path, Path]) -> bool:
        """A note beside a few of the recordings does not make a format, but labelled intervals do."""
        return 2 * len(labels) >= len(tree.audio) or annotations.any_intervals(labels, self.encoding)

    def _read_annotated(self, tree: Tree, labels: dict[Path, Path]) -> Ledger:
        """Where each file is one word and its path spells it, the labels beside it only repeat that, or divide it."""
        by_names, by_labels = None if self.pattern else self._confirmed_names(tree), Ledger()
        reader = self._annotation_reader(by_labels)
        try:
            reader.read(tree, labels)
        except DataError:
            if not by_names:
                raise
        if by_names and not self.tier and not precedence.labels_win(by_labels, by_names, reader.of_words):
            return by_names
        if by_names and not any(r.speaker for r in by_labels.recordings):
            precedence.add_speakers(by_labels, by_names)
        return by_labels

    def _confirmed_names(self, tree: Tree) -> Ledger | None:
        try:
            inferred = paths.inferred_reading(tree)
        except DataError:
            return None
        return _recorded(tree, inferred, Ledger()) if inferred.confirmed else None

    def _read_unmarked(self, tree: Tree, ledger: Ledger) -> None:
        """By the paths; or, where they name no words, by the one table that does."""
        tables = [path for path in hubs.tables_in(tree)[:20] if table.is_manifest(path, self.encoding)]
        try:
            inferred = paths.inferred_reading(tree)
        except DataError:
            if len(tables) != 1:
                raise
            inferred = None
        if inferred and (inferred.confirmed or len(tables) != 1):
            _recorded(tree, inferred, ledger)
        else:
            hubs.read_tables({tables[0]: ""}, self.encoding, ledger)

    def _annotation_reader(self, ledger: Ledger) -> annotations.AnnotationReader:
        return annotations.AnnotationReader(self.pattern, self.encoding, self.tier, ledger)

    def _refuse_tier(self, ledger: Ledger) -> None:
        if self.tier and "(tier " not in ledger.layout:
            raise ConfigError(f"corpus.tier={self.tier} is for TextGrid or ELAN files, and this is {ledger.layout}.")


def _recorded(tree: Tree, inferred: Inferred, ledger: Ledger) -> Ledger:
    paths.record(tree, inferred.reading, ledger)
    ledger.findings += inferred.findings
    ledger.sound_checked = True
    return ledger
