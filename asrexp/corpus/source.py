"""Where a corpus is, and which reader it needs."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asrexp.audio.reading import SUFFIXES
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.settings import check_settings
from asrexp.base.text import clean
from asrexp.corpus import audacity, folders, fsdd, kaldi, manifest
from asrexp.corpus.recordings import SPLITS, Corpus, Recording
from asrexp.corpus.scan import scan

BUNDLED = Path(__file__).parent / "synthetic_turkish"
SYNTHETIC_MARK = "SYNTHETIC.txt"
Found = tuple[list[Recording], list[str], str]  # recordings, problems, layout


@dataclass(frozen=True)
class Source:
    """The `corpus` keys."""

    dataset: Literal["fsdd"] | None = None
    path: str | None = None
    pattern: str | None = None
    encoding: str | None = None
    segment: bool = False
    skip_unusable: bool = False

    def __post_init__(self) -> None:
        check_settings(Source, vars(self), "corpus.")
        if self.pattern:
            folders.compile_pattern(self.pattern, labelled=False)
        if self.path is not None and not os.path.exists(self.path):
            raise ConfigError(f"corpus.path={self.path} does not exist. Give a folder of recordings, or a manifest.")

    def load(self) -> Corpus:
        """The corpus with its audio checked. What is wrong with single files is listed in it, not raised."""
        path = Path(os.path.abspath(self.path)) if self.path else fsdd.download() if self.dataset else BUNDLED
        if self.dataset and (path / "recordings").is_dir():
            path /= "recordings"
        recordings, problems, layout = self._read_folder(path) if path.is_dir() else self._read_file(path)
        if not recordings and not problems:
            raise DataError(f"{path}: lists no recordings. Add a row for each.")
        folder = path if path.is_dir() else path.parent
        name = clean(
            folder.name if path.stem in ("manifest", "metadata") else path.name if path.is_dir() else path.stem
        )
        warnings = _gaps(recordings) + ([] if self.pattern else folders.layout_warnings(recordings, layout))
        if self.dataset:
            name, recordings = "fsdd", [fsdd.with_official_split(r) for r in recordings]
            if fsdd.content_hash([r.path for r in recordings]) != fsdd.CONTENT_SHA256:
                warnings.append(f"{path} is not FSDD as of commit {fsdd.COMMIT[:8]}, so results may not compare.")
        synthetic = any(
            os.path.exists(parent / SYNTHETIC_MARK)
            for parent in {r.path.parent.parent for r in recordings} | {folder, folder.parent}
        )
        corpus = Corpus(name, path, layout, tuple(recordings), synthetic, tuple(problems), warnings=tuple(warnings))
        return scan(corpus, self.segment)

    def _read_file(self, path: Path) -> Found:
        if path.suffix.lower() not in SUFFIXES:
            return manifest.read_manifest(path, self.encoding)
        if not audacity.has_labels(path, self.encoding):
            raise ConfigError(f"corpus.path={path} is one recording without labels. Give its folder, or a manifest.")
        return self._read_takes(path.parent, [path])

    def _read_folder(self, root: Path) -> Found:
        if not self.pattern:
            tables = [p for p in sorted(root.glob("*")) if p.suffix.lower() in manifest.SUFFIXES]
            named = [p for p in tables if p.stem.lower() in ("manifest", "metadata")]
            if len(named) > 1:
                raise ConfigError(f"{root} has {listing(p.name for p in named)}. Name one with corpus.path.")
            if named:
                return manifest.read_manifest(named[0], self.encoding)
            if directories := kaldi.data_directories(root):
                return _joined([kaldi.read_kaldi(*item, self.encoding) for item in directories.items()], "Kaldi data")
        if not (files := folders.audio_files(root)):
            raise DataError(f"{root}: holds no audio files (.wav, .flac, .mp3, .m4a and so on). Check corpus.path.")
        labelled = self.pattern and ("{label}" in self.pattern or "{text}" in self.pattern)
        if not labelled and any(audacity.has_labels(file, self.encoding) for file in files[:50]):
            return self._read_takes(root, files)
        return folders.read_folder(root, files, self.pattern)

    def _read_takes(self, root: Path, files: list[Path]) -> Found:
        expression = folders.compile_pattern(self.pattern or "*", labelled=False)
        parts: list[tuple[list[Recording], list[str]]] = []
        for file in files:
            name = file.relative_to(root).with_suffix("")
            match = expression.fullmatch(clean(name.as_posix()))
            if not match:
                parts.append(([], [f"{file}: does not fit the pattern {self.pattern}. Change corpus.pattern."]))
                continue
            fields = {"speaker": "", "split": name.parts[0] * (len(name.parts) > 1)} | match.groupdict()
            take = Recording(file, "", fields["speaker"], SPLITS.get(fields["split"].lower(), ""))
            parts.append(audacity.read_labels(take, self.encoding))
        return _joined(parts, "Audacity labels")


def _joined(parts: list[tuple[list[Recording], list[str]]], layout: str) -> Found:
    return [r for recordings, _ in parts for r in recordings], [p for _, problems in parts for p in problems], layout


def _gaps(recordings: list[Recording]) -> list[str]:
    """Warnings for a column that is filled in for some recordings only, and for names that differ only in case."""
    warnings = []
    for field, effect in (("speaker", "all speakers count as unknown"), ("split", "the given split leaves them out")):
        blank = [r for r in recordings if not getattr(r, field)]
        if 0 < len(blank) < len(recordings):
            warnings.append(
                f"No {field} is given for {counted(len(blank), 'recording')}, such as {blank[0]}: {effect}."
            )
    words = {word for r in recordings for word in (r.label.split() if r.transcript else [r.label])}
    for kind, names in (("words", words), ("speakers", {r.speaker for r in recordings})):
        spellings: dict[str, list[str]] = {}
        for name in sorted(names):
            # Turkish I may be the capital of ı, but kır and kir are two words.
            for lower in {name.replace("İ", "i").replace("I", i).casefold() for i in "iı"}:
                spellings.setdefault(lower.strip(".,;:!?") or lower, []).append(name)
        if alike := sorted({" and ".join(same) for same in spellings.values() if len(same) > 1}):
            warnings.append(
                f"These differ only in case or punctuation, yet count as different {kind}: {listing(alike)}"
            )
    return warnings
