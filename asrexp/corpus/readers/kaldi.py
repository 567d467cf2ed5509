"""Kaldi data directories: wav.scp and text, and utt2spk and segments if they are there."""

import os
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import as_written, clean, read_text
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.moved import find_moved
from asrexp.corpus.recordings import UNTRANSCRIBED, Recording, split_named
from asrexp.corpus.rows import locate, seconds
from asrexp.corpus.tree import Tree

_CHANNELS = {"A": 0, "B": 1}


def data_directories(tree: Tree, ledger: Ledger) -> dict[Path, str]:
    """The Kaldi data directories with their splits: the root, or those in it such as `train` and `test_clean`."""
    folders = [path.parent for path in tree.others if path.name == "wav.scp"]
    if tree.root in folders:
        return {tree.root: ""}
    if labelled := [folder for folder in folders if (folder / "text").is_file()]:
        for folder in sorted(set(folders) - set(labelled)):
            ledger.leave_out(folder, "has no file text, and so no labels")
            ledger.handled.update(folder.iterdir())
        folders = labelled
    depth = min((len(folder.parts) for folder in folders), default=0)
    splits = {folder: split_named(folder.name) for folder in folders if len(folder.parts) == depth}
    if len(splits) > 1 and (unnamed := [folder for folder, split in splits.items() if not split]):
        raise DataError(f"{unnamed[0]}: is not named train, dev or test. Rename it, or give it alone as corpus.path.")
    return splits


def read_kaldi(folder: Path, split: str, encoding: str | None, ledger: Ledger) -> None:
    """Enter the utterances of one data directory in the ledger."""
    files, texts = (_table(folder / name, encoding, ledger) for name in ("wav.scp", "text"))
    speakers, segments = (
        _table(folder / name, encoding, ledger) if (folder / name).is_file() else {} for name in ("utt2spk", "segments")
    )
    # Kaldi marks unknown speakers by making each utterance its own speaker.
    speakers_known = any(speaker != utterance for utterance, speaker in speakers.items())
    n_before = len(ledger.recordings)
    for utterance, text in texts.items():
        with ledger.entry(f"{folder}, utterance {utterance}"):
            key, *times = segments.get(utterance, utterance).split() or [""]
            if not text.strip():
                ledger.leave_out(f"{folder}, utterance {utterance}", UNTRANSCRIBED, harmless=True)
                continue
            if not files.get(key) or len(times) not in (0, 2, 3):
                raise DataError("lacks its file in wav.scp or its times in segments. Add them.")
            speaker = clean(speakers.get(utterance, "")) if speakers_known else ""
            recording = Recording(_file(folder, files[key]), as_written(text), speaker, split, transcript=True)
            ledger.use(_segment(recording, *times) if times else recording)
    find_moved(folder / "wav.scp", ledger, n_before)
    segmented_files = {line.partition(" ")[0] for line in map(clean, segments.values())}
    for utterance in dict.fromkeys([*segments, *speakers, *(key for key in files if key not in segmented_files)]):
        if utterance not in texts:
            ledger.leave_out(f"{folder}, utterance {utterance}", "has no line in text")
    ledger.layout, ledger.kind = "Kaldi data", "kaldi"


def _file(folder: Path, spelled: str) -> Path:
    """The audio file that an entry of wav.scp names. Refuses an entry that is a command."""
    if spelled.endswith("|"):
        raise DataError("wav.scp gives a command, and commands are never run. Give the audio file's path.")
    # Kaldi's relative paths start at the recipe, some folders above the data directory.
    candidates = [locate(base, spelled) for base in (folder, *folder.parents[:3], Path.cwd())]
    return next(filter(os.path.exists, candidates), candidates[0])


def _segment(recording: Recording, start: str, end: str, channel: str = "") -> Recording:
    """The part of a recording that a line of `segments` gives. An end of -1 is the end of the file."""
    if channel and not channel.isdecimal() and channel not in _CHANNELS:
        raise DataError(f"its channel, {channel!r}, is not a number. Mend the line in segments.")
    number = int(channel) if channel.isdecimal() else _CHANNELS.get(channel)
    to_the_end = end.rstrip("0") in ("-1", "-1.")
    return replace(recording, start=seconds(start), end=None if to_the_end else seconds(end), channel=number)


def _table(path: Path, encoding: str | None, ledger: Ledger) -> dict[str, str]:
    """A Kaldi file as a map from each line's first field to the rest. A repeated key is listed as unusable."""
    table: dict[str, str] = {}
    for number, line in enumerate(read_text(path, encoding, "corpus.encoding").split("\n"), 1):
        if fields := line.split(maxsplit=1):
            if fields[0] in table:
                ledger.unusable.append(f"{path}, line {number}: {fields[0]} is there twice. Delete or rename one.")
            table.setdefault(fields[0], "".join(fields[1:]).strip())
    ledger.handled.add(path)
    return table
