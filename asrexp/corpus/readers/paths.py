"""Corpora whose paths spell the labels."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.files import relative_path
from asrexp.base.findings import Finding
from asrexp.base.text import clean, read_text
from asrexp.corpus.layout import conventions
from asrexp.corpus.layout.inference import Inferred, infer_layout
from asrexp.corpus.layout.patterns import Reading, is_labelled, name_of, read_names
from asrexp.corpus.layout.takes import originals
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.recordings import SPLITS, Recording, split_named
from asrexp.corpus.tree import Tree

_LISTS = {"validation_list.txt": "dev", "testing_list.txt": "test"}  # Speech Commands' split
_NOISE = re.compile(r"(?i)(^|/)_*(noises?|silence|background)_*/")


def read_with_pattern(tree: Tree, pattern: str, ledger: Ledger) -> None:
    """Label the tree's audio by `corpus.pattern`. Refuses a pattern that gives no label, or fits no file."""
    if not is_labelled(pattern):
        raise ConfigError(f"corpus.pattern={pattern} needs {{label}}, or {{text}} for sentences.")
    names = [name_of(file, tree.root) for file in tree.audio]
    reading = read_names(pattern, names)
    if not any(reading.fields):
        raise ConfigError(f"corpus.pattern={pattern} fits no file in {tree.root}. Paths there look like {names[0]}.")
    if fault := conventions.miscut(reading):
        ledger.findings.append(Finding(f"With corpus.pattern={pattern}, a name {fault}.", "caveat"))
    record(tree, reading, ledger)


def add_speakers(pattern: str, root: Path, ledger: Ledger) -> None:
    """Give the ledger's recordings the speakers that the pattern finds in their paths, as a table stated none."""
    names = [os.path.splitext(relative_path(r.path, root).as_posix())[0] for r in ledger.recordings]
    speakers = read_names(pattern, [unicodedata.normalize("NFC", name) for name in names]).column("speaker")
    if names and not any(speakers):
        raise ConfigError(f"corpus.pattern={pattern} fits no file in the table. Paths there look like {names[0]}.")
    ledger.recordings[:] = [
        replace(r, speaker=speaker or "", speaker_guessed=False) for r, speaker in zip(ledger.recordings, speakers)
    ]
    ledger.layout += f", with speakers by corpus.pattern={pattern}"


def inferred_reading(tree: Tree, download: bool = True) -> Inferred:
    """Infer the pattern of the paths, with the folder level of the split set aside.

    Refuses train and test folders that stand beside others, since they could be a split or words.
    """
    names = [name_of(file, tree.root) for file in tree.audio]
    level = _split_level(names)
    top_splits = {SPLITS.get(name.partition("/")[0].lower()) for name in conventions.without_wrappers(names)}
    if level is None and {"train", "test"} <= top_splits:
        raise DataError(
            f"{tree.root}: has train and test folders beside others. If they are a split, move the others away; if "
            f"they are words, add {read_names('{label}/*', names)}."
        )
    if level is not None:
        names = ["/".join(p for k, p in enumerate(name.split("/")) if k != level or "/" not in name) for name in names]
    _refuse_mixed_folders(tree, names)
    sources = originals(names)  # An augmented copy is read as its take is.
    rows = [k for k, name in enumerate(names) if sources[k] == name]
    inferred = infer_layout(tree.root, [tree.audio[k] for k in rows], [names[k] for k in rows], download)
    fields = {names[k]: values for k, values in zip(rows, inferred.reading.fields)}
    reading = inferred.reading._replace(fields=[fields[source] for source in sources])
    return inferred._replace(reading=_with_split_folder(reading, names, level))


def _refuse_mixed_folders(tree: Tree, names: list[str]) -> None:
    """Refuse a corpus in which one folder has most of the files with a layout of their own, beside bare numbers."""
    folders: dict[str, list[str]] = {}
    for name in names:
        folder, _, rest = name.partition("/")
        folders.setdefault(folder, []).append(rest)
    spelled = [folder for folder, rests in folders.items() if not all(map(str.isdecimal, rests))]
    if len(spelled) == 1 < len(folders) and 2 * len(folders[spelled[0]]) > len(names):
        raise DataError(
            f"{tree.root}: only the names in {spelled[0]} can say what is spoken, and the others are bare numbers. "
            f"Give corpus.path={tree.root / spelled[0]}. If the folders are the words, add "
            f"{read_names('{label}/*', names)}."
        )


def record_inferred(tree: Tree, inferred: Inferred) -> Ledger:
    """A ledger of the recordings and findings of an inferred layout."""
    ledger = Ledger(pattern=inferred.reading.pattern, conventional=inferred.conventional, speakers_checked=True)
    ledger.speakers_guessed = inferred.speakers_guessed
    record(tree, inferred.reading, ledger)
    ledger.findings += inferred.findings
    return ledger


def _with_split_folder(reading: Reading, names: list[str], level: int | None) -> Reading:
    """The reading with `{split}` put back in its pattern, if that folder level lies inside what the pattern spans."""
    folders = reading.pattern.split("/")
    if level is not None and (place := level - (max(name.count("/") for name in names) + 1 - len(folders))) > 0:
        folders.insert(place, "{split}")
    return reading._replace(pattern="/".join(folders))


def record(tree: Tree, reading: Reading, ledger: Ledger) -> None:
    """Enter each audio file of the tree in the ledger, with the label, speaker and split that `reading` gives it."""
    ledger.layout = f"corpus.pattern={reading.pattern}"
    names = [name_of(file, tree.root) for file in tree.audio]
    listed = _listed_splits(tree, ledger)
    splits = split_folders(names)
    has_split = any(splits)
    for file, name, fields, split in zip(tree.audio, names, reading.fields, splits):
        with ledger.entry(file):
            if has_split and not split:
                ledger.leave_out(file, "lies outside the train and test folders")
                continue
            if not fields and _NOISE.search(name):
                ledger.leave_out(file, "seems to be noise, not a word. To test in it, use noise.source", harmless=True)
                continue
            if not fields:
                raise DataError(f"does not fit the pattern {reading.pattern}. Rename it, or change corpus.pattern.")
            if "split" in fields and not (split := split_named(fields["split"])):
                raise DataError(f"its split, {fields['split']!r}, is not train, dev or test. Rename it.")
            if listed:
                split = listed[name][0] if name in listed else "train"
            label = fields["label"] if "label" in fields else clean(fields["text"].replace("_", " "))
            ledger.use(Recording(file, label, fields.get("speaker", ""), split, transcript="text" in fields))
    for name in sorted(listed.keys() - set(names)):
        ledger.leave_out(listed[name][1], "names a recording that is not there")
    if not any(r.split for r in ledger.recordings):
        ledger.findings += _unused_test_folder(names, {r.label for r in ledger.recordings})


def _unused_test_folder(names: list[str], words: set[str]) -> list[Finding]:
    """A caveat if a folder is named as a test set but gave no split, as when `train` is in another language."""
    folders = {folder for name in conventions.without_wrappers(names) for folder in name.split("/")[:-1]}
    text = "The folder {} may be the corpus's own test set, and is not used as one. If it is, name the other one train."
    tests = [folder for folder in sorted(folders - words) if split_named(folder) == "test"]
    return [Finding(text.format(folder), "caveat") for folder in tests[:1] if len(folders) > 1]


def split_folders(names: Sequence[str]) -> list[str]:
    """For each path, the split that its folders give, or ""."""
    level = _split_level(names)
    return ["" if level is None or "/" not in name else split_named(name.split("/")[level]) for name in names]


def _split_level(names: Sequence[str]) -> int | None:
    """The folder level at which all names are splits, such as `train`, or None. A level that varies is preferred."""
    in_folders = [name for name in names if "/" in name]  # A loose file beside the folders does not undo their split.
    if 2 * len(in_folders) <= len(names):
        return None
    levels = [set(level) for level in zip(*(name.split("/")[:-1] for name in in_folders))]
    split_levels = [k for k, level in enumerate(levels) if _are_splits(level)]
    return max(split_levels, key=lambda k: len(levels[k]) > 1, default=None)


def _are_splits(folders: set[str]) -> bool:
    """Whether all the folders name splits. A longer name, such as `train_set`, counts only beside its counterpart."""
    splits = set(map(split_named, folders))
    return all(folder.lower() in SPLITS for folder in folders) or {"train", "test"} <= splits <= set(SPLITS.values())


def _listed_splits(tree: Tree, ledger: Ledger) -> dict[str, tuple[str, str]]:
    """For each name in Speech Commands' list files: its split, and the file and line that say so."""
    listed = {}
    for path in tree.others:
        if path.name in _LISTS:
            ledger.handled.add(path)
            for number, line in enumerate(read_text(path).splitlines(), 1):
                if line.strip():
                    file = Path(os.path.normpath(path.parent / clean(line).replace("\\", "/")))
                    listed[name_of(file, tree.root)] = _LISTS[path.name], f"{path}, line {number}"
    return listed
