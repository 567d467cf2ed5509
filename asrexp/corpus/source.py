"""Where a corpus is, and which reader it needs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.findings import Finding
from asrexp.base.sentences import Sentence, say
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
    """The `corpus` settings: where a corpus is and how to read it. The default is the bundled synthetic corpus."""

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
        """Read the corpus and check its audio. Faults of single files are listed in the result, not raised."""
        if self.path:
            path = Path(os.path.abspath(self.path))
        elif self.dataset:
            path = fsdd.download()
        else:
            path = BUNDLED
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
            name = "fsdd"
            recordings = [fsdd.with_official_split(r) for r in recordings]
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
        sound_findings = [] if ledger.sound_checked else doubts.in_sound(corpus)
        return replace(corpus, warnings=(*corpus.warnings, *sound_findings, *doubts.in_split(corpus)))

    def describe(self) -> list[Sentence]:
        sentences = [say("The labels were those of the tier {tier}", tier=self.tier)] if self.tier else []
        if self.segment:
            sentences.append(
                say("Each recording is one repetition, cut automatically from a longer take at its pauses")
            )
        return sentences

    def _read_file(self, path: Path) -> Ledger:
        """Read one manifest, or one recording and its labels. Audio beside what a manifest lists is noted as unused."""
        ledger = Ledger()
        if is_audio(path) or path.suffix.lower() in annotations.TIERED:
            siblings = sorted(path.parent.iterdir())
            tree = Tree(path.parent, [p for p in siblings if is_audio(p)], [p for p in siblings if not is_audio(p)], {})
            labels = {audio: file for audio, file in annotations.sidecars(tree).items() if path in (audio, file)}
            if not labels:
                raise ConfigError(
                    f"corpus.path={path} needs a recording and its labels. Give its folder, or a manifest."
                )
            self._annotation_reader(ledger).read(tree._replace(audio=list(labels)), labels)
            return ledger
        self._read_tables({path: ""}, path.parent, ledger)
        self._refuse_unused_tier(ledger)
        folders = sorted({r.path.parent for r in ledger.recordings if r.path.parent.is_dir()})
        beside = [file for folder in folders for file in sorted(folder.glob("[!.]*")) if is_audio(file)]
        ledger.close(Tree(path.parent, beside, [], {}))
        return ledger

    def _read_folder(self, root: Path) -> Ledger:
        """Read a folder with the first reader that applies to it."""
        tree = list_tree(root)
        ledger = Ledger()
        if not self.pattern and not self.tier and (tables := hubs.owners_tables(tree, self.encoding)):
            hubs.read_tables(tables, self.encoding, ledger)
        elif not self.pattern and not self.tier and (directories := kaldi.data_directories(tree)):
            for directory, split in directories.items():
                kaldi.read_kaldi(directory, split, self.encoding, ledger)
        elif not tree.audio:
            raise DataError(f"{root}: holds no audio files (.wav, .flac, .mp3, .m4a and so on). Check corpus.path.")
        elif self.dataset:
            paths.read_with_pattern(tree, self.pattern or "{label}_{speaker}_{take}", ledger)
        elif not patterns.is_labelled(self.pattern) and self._is_annotated(tree, labels := annotations.sidecars(tree)):
            ledger = self._read_annotated(tree, labels)
        elif not patterns.is_labelled(self.pattern) and (tables := hubs.owners_tables(tree, self.encoding)):
            self._read_tables(tables, root, ledger)
        elif self.pattern:
            paths.read_with_pattern(tree, self.pattern, ledger)
        else:
            self._read_inferred(tree, ledger)
        self._refuse_unused_tier(ledger)
        ledger.close(tree)
        return ledger

    def _read_tables(self, tables: dict[Path, str], root: Path, ledger: Ledger) -> None:
        hubs.read_tables(tables, self.encoding, ledger)
        if self.pattern and "{speaker}" in self.pattern and not any(r.speaker for r in ledger.recordings):
            paths.add_speakers(self.pattern, root, ledger)

    def _is_annotated(self, tree: Tree, labels: dict[Path, Path]) -> bool:
        """Whether the label files count: half of the recordings have one, or some hold intervals and not just notes."""
        return 2 * len(labels) >= len(tree.audio) or annotations.any_intervals(labels, self.encoding)

    def _read_annotated(self, tree: Tree, labels: dict[Path, Path]) -> Ledger:
        """Read by the label files; or by the paths, if these spell the words and the label files add nothing."""
        by_names = None if self.pattern else self._read_confirmed_paths(tree)
        by_labels = Ledger()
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

    def _read_confirmed_paths(self, tree: Tree) -> Ledger | None:
        """The corpus as its paths label it, or None unless the sound confirms that they name words."""
        try:
            inferred = paths.inferred_reading(tree)
        except DataError:
            return None
        return _record_inferred(tree, inferred, Ledger()) if inferred.confirmed else None

    def _read_inferred(self, tree: Tree, ledger: Ledger) -> None:
        """Infer the labels from the paths. If these do not clearly name words and just one table does, read that."""
        tables = [path for path in hubs.tables_in(tree)[:20] if table.is_manifest(path, self.encoding)]
        try:
            inferred = paths.inferred_reading(tree)
        except DataError:
            if len(tables) != 1:
                raise
            inferred = None
        if inferred and (inferred.confirmed or len(tables) != 1):
            _record_inferred(tree, inferred, ledger)
        else:
            hubs.read_tables({tables[0]: ""}, self.encoding, ledger)

    def _annotation_reader(self, ledger: Ledger) -> annotations.AnnotationReader:
        return annotations.AnnotationReader(self.pattern, self.encoding, self.tier, ledger)

    def _refuse_unused_tier(self, ledger: Ledger) -> None:
        """Refuse `corpus.tier` if the corpus was read from files that have no tiers."""
        if self.tier and "(tier " not in ledger.layout:
            raise ConfigError(f"corpus.tier={self.tier} is for TextGrid or ELAN files, and this is {ledger.layout}.")


def _record_inferred(tree: Tree, inferred: Inferred, ledger: Ledger) -> Ledger:
    """Enter the recordings and findings of an inferred layout in the ledger, and return the ledger."""
    paths.record(tree, inferred.reading, ledger)
    ledger.findings += inferred.findings
    ledger.sound_checked = True
    return ledger
