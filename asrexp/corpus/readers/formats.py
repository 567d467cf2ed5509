"""The list of readers. Each gives a ledger if the corpus is in its format, and otherwise None."""

import shlex
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from asrexp.audio.takes import length_of
from asrexp.base.errors import ConfigError, DataError
from asrexp.corpus.layout.patterns import is_labelled
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers import added, annotations, hubs, kaldi, paths, precedence, table
from asrexp.corpus.tree import Tree, is_audio, list_tree

_SHORTEST_TAKE_SECONDS = 8
_FEWEST_TEXTS = 10


class Stated(NamedTuple):
    """What the user said about how to read a corpus."""

    pattern: str | None
    encoding: str | None
    tier: str | None
    verbatim: bool = False


def _owners_tables(tree: Tree, stated: Stated) -> Ledger | None:
    if stated.pattern or stated.tier or not (tables := hubs.owners_tables(tree, stated.encoding)):
        return None
    return _read_tables(tables, tree.root, stated)


def _kaldi(tree: Tree, stated: Stated) -> Ledger | None:
    ledger = Ledger()
    if stated.pattern or stated.tier or not (directories := kaldi.data_directories(tree, ledger)):
        return None
    for directory, split in directories.items():
        kaldi.read_kaldi(directory, split, stated.encoding, ledger)
    return ledger


def _stated_pattern(tree: Tree, stated: Stated) -> Ledger | None:
    if not tree.audio or not is_labelled(stated.pattern):
        return None
    ledger = Ledger()
    paths.read_with_pattern(tree, str(stated.pattern), ledger)
    return ledger


def _annotations(tree: Tree, stated: Stated) -> Ledger | None:
    """Read by the label files; or by the paths, if these spell the words and the label files add nothing."""
    labels = annotations.sidecars(tree)
    if not labels:
        return None
    if 2 * len(labels) < len(tree.audio) and not annotations.any_intervals(labels, stated.encoding):
        return None if stated.verbatim else _few_transcripts(tree, labels, stated)
    by_names = None if stated.pattern else _confirmed_paths(tree)
    by_labels = Ledger()
    reader = annotations.AnnotationReader(*stated, by_labels)
    try:
        reader.read(tree, labels)
    except DataError:
        if not by_names:
            raise
    if by_names and not stated.tier and not precedence.labels_win(by_labels, by_names, reader.of_words):
        return by_names
    if by_names and not any(r.speaker for r in by_labels.recordings):
        precedence.add_speakers(by_labels, by_names)
    return by_labels


def _few_transcripts(tree: Tree, labels: dict[Path, Path], stated: Stated) -> Ledger | None:
    """Read a folder in which only some recordings are transcribed so far. None if their files may be mere notes."""
    if len(labels) < _FEWEST_TEXTS and not any(path.suffix.lower() in annotations.TIERED for path in labels.values()):
        return None
    if not stated.tier and not stated.pattern and _confirmed_paths(tree):
        return None
    reader = annotations.AnnotationReader(*stated, Ledger())
    reader.read(tree, labels)
    return reader.ledger if reader.of_transcripts else None


def _tables_with_speakers_by_pattern(tree: Tree, stated: Stated) -> Ledger | None:
    tables = hubs.owners_tables(tree, stated.encoding)
    return _read_tables(tables, tree.root, stated) if tables else None


def _inferred_paths(tree: Tree, stated: Stated) -> Ledger | None:
    """Infer the labels from the paths. If these do not clearly name words and just one table does, read that."""
    if not tree.audio:
        return None
    if stated.pattern:
        raise ConfigError(f"corpus.pattern={stated.pattern} needs {{label}}, or {{text}} for sentences.")
    tables = [path for path in hubs.tables_in(tree)[:20] if table.is_manifest(path, stated.encoding)]
    if len(tables) != 1:
        try:
            return paths.record_inferred(tree, paths.inferred_reading(tree))
        except DataError as error:
            if median(map(length_of, tree.audio[:9])) < _SHORTEST_TAKE_SECONDS:
                raise
            command = f"asrexp label {shlex.quote(str(tree.root))} --words words.txt -o labels.csv"
            raise DataError(f"{error}\nThese are long takes. If each is a reading of a list, run: {command}") from error
    return _confirmed_paths(tree) or _read_tables({tables[0]: ""}, tree.root, stated)


READERS: list[Callable[[Tree, Stated], Ledger | None]] = [
    _owners_tables,
    _kaldi,
    _stated_pattern,
    _annotations,
    _tables_with_speakers_by_pattern,
    _inferred_paths,
]


def read_folder(root: Path, stated: Stated) -> Ledger:
    """Read a folder with the first reader that applies to it, and then any clips that were added to it."""
    tree = list_tree(root)
    rest, manifests = added.set_apart(tree)
    for reader in READERS:
        if ledger := reader(rest, stated):
            added.read_added(manifests, ledger)
            ledger.close(tree)
            return ledger
    raise DataError(f"{root}: holds no audio files (.wav, .flac, .mp3, .m4a and so on). Check corpus.path.")


def read_file(path: Path, stated: Stated) -> Ledger:
    """Read one manifest, or one recording and its labels. Audio beside what a manifest lists is noted as unused."""
    if is_audio(path) or path.suffix.lower() in annotations.TIERED:
        siblings = sorted(path.parent.iterdir())
        tree = Tree(path.parent, [p for p in siblings if is_audio(p)], [p for p in siblings if not is_audio(p)], {})
        labels = {audio: file for audio, file in annotations.sidecars(tree).items() if path in (audio, file)}
        if not labels:
            raise ConfigError(f"corpus.path={path} needs a recording and its labels. Give its folder, or a manifest.")
        ledger = Ledger()
        annotations.AnnotationReader(*stated, ledger).read(tree._replace(audio=list(labels)), labels)
        return ledger
    ledger = _read_tables({path: ""}, path.parent, stated)
    folders = sorted({r.path.parent for r in ledger.recordings if r.path.parent.is_dir()})
    beside = [file for folder in folders for file in sorted(folder.glob("[!.]*")) if is_audio(file)]
    ledger.close(Tree(path.parent, beside, [], {}))
    return ledger


def _read_tables(tables: dict[Path, str], root: Path, stated: Stated) -> Ledger:
    ledger = Ledger()
    hubs.read_tables(tables, stated.encoding, ledger)
    has_speakers = any(r.speaker and not r.speaker_guessed for r in ledger.recordings)
    if stated.pattern and "{speaker}" in stated.pattern and not has_speakers:
        paths.add_speakers(stated.pattern, root, ledger)
    return ledger


def _confirmed_paths(tree: Tree) -> Ledger | None:
    """The corpus as its paths label it, or None unless the sound confirms that they name words."""
    try:
        inferred = paths.inferred_reading(tree, download=False)
    except DataError:
        return None
    return paths.record_inferred(tree, inferred) if inferred.confirmed else None
