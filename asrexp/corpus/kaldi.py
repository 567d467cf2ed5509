"""Kaldi data directories: wav.scp and text, and utt2spk and segments if they are there."""

import os
import re
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import clean, read_text
from asrexp.corpus.manifest import locate, seconds
from asrexp.corpus.recordings import SPLITS, Recording


def data_directories(root: Path) -> dict[Path, str]:
    """The directory itself, or those in it such as `train` and `test_clean`, each with its split."""
    if (root / "wav.scp").is_file():
        return {root: ""}
    splits = {}
    for folder in (path.parent for path in sorted(root.glob("*/wav.scp"))):
        named = [SPLITS[part] for part in re.findall("[a-z]+", folder.name.lower()) if part in SPLITS]
        if not named:
            raise DataError(f"{folder}: is not named train, dev or test. Rename it, or give it alone as corpus.path.")
        splits[folder] = named[-1]  # train_dev is for development
    return splits


def read_kaldi(folder: Path, split: str, encoding: str | None) -> tuple[list[Recording], list[str]]:
    files, texts = _table(folder / "wav.scp", encoding), _table(folder / "text", encoding)
    speakers, segments = (_table(p, encoding) if (p := folder / n).is_file() else {} for n in ("utt2spk", "segments"))
    recordings, problems = [], []
    for utterance, text in texts.items():
        key, *times = segments.get(utterance, utterance).split() or [""]
        try:
            if key not in files or not text or len(times) not in (0, 2):
                raise DataError("lacks its words in text, its file in wav.scp or its times in segments. Add them.")
            if files[key].endswith("|"):
                raise DataError("wav.scp gives a command, and commands are never run. Give the audio file's path.")
            start, end = (None if time == "-1" else seconds(time) for time in times or ("", ""))
        except DataError as error:
            problems.append(f"{folder}, utterance {utterance}: {error}")
            continue
        # Kaldi's relative paths start at the recipe, some folders above the data directory.
        places = [locate(base, files[key]) for base in (folder, *folder.parents[:3], Path.cwd())]
        path = next(filter(os.path.exists, places), places[0])
        recordings.append(Recording(path, clean(text), clean(speakers.get(utterance, "")), split, start, end, True))
    if all(speaker == utterance for utterance, speaker in speakers.items()):
        # Kaldi's way to say that the speakers are unknown.
        recordings = [replace(r, speaker="") for r in recordings]
    return recordings, problems


def _table(path: Path, encoding: str | None) -> dict[str, str]:
    rows = [line.split(maxsplit=1) for line in read_text(path, encoding, "corpus.encoding").split("\n")]
    return {row[0]: "".join(row[1:]).strip() for row in rows if row}
