"""The files below a folder."""

import os
import unicodedata
from pathlib import Path
from typing import NamedTuple

from asrexp.audio.reading import SUFFIXES
from asrexp.base.errors import DataError
from asrexp.base.text import natural_order

MOST_FILES = 500_000
ADDED_MARK = ".asrexp-added"  # It marks a folder of clips that join the corpus around them, and names their manifest.
_OUR_OUTPUT = {"run.json", "sweep.json", "mlflow.db"}


class Tree(NamedTuple):
    """The audio files and the other files below a folder."""

    root: Path
    audio: list[Path]
    others: list[Path]
    passed_over: dict[Path, str]  # files and whole folders that are never data, with the reason

    def top(self) -> Path:
        """The deepest folder that holds everything but notes: archives often unpack into a wrapper."""
        folders = {path.parent for path in self.audio}
        folders |= {path.parent for path in self.others if path.suffix.lower() not in ("", ".md", ".pdf")}
        return Path(os.path.commonpath(folders)) if folders else self.root


def is_audio(name: str | Path) -> bool:
    return os.path.splitext(name)[1].lower() in SUFFIXES


def audio_files(folder: Path) -> list[Path]:
    return list_tree(folder).audio


def list_tree(root: Path) -> Tree:
    """List the files below a folder in natural order, following links. Refuses over `MOST_FILES` recordings."""

    def refuse(error: OSError) -> None:
        raise DataError(f"{error.filename}: cannot be listed ({error.strerror}). Check its permissions.") from error

    tree = Tree(root, [], [], {})
    seen = set()
    for parent, folders, files in os.walk(root, onerror=refuse, followlinks=True):
        here = Path(parent)
        real_path = os.path.realpath(parent)
        reason = _reason_to_pass_over(here.name, files) if here != root else ""
        if reason or real_path in seen:
            tree.passed_over[here] = reason or "is a link to a folder that is read already"
            folders.clear()
            continue
        seen.add(real_path)
        folders.sort()
        for name in files:
            if name.startswith("."):
                tree.passed_over[here / name] = "is hidden"
            else:
                (tree.audio if is_audio(name) else tree.others).append(here / name)
        if len(tree.audio) > MOST_FILES:
            raise DataError(f"{root}: holds over {MOST_FILES:,} recordings, the limit. Choose a smaller folder.")
    for paths in (tree.audio, tree.others):
        paths.sort(key=lambda path: natural_order(unicodedata.normalize("NFC", path.as_posix())))
    return tree


def _reason_to_pass_over(folder: str, files: list[str]) -> str:
    """The reason to pass over a folder that has this name and these files, or "" if it may hold data."""
    if folder.startswith((".", "__MACOSX")):
        return "is hidden"
    if "background" in folder.lower() and "noise" in folder.lower():
        return "holds background noise, not words. To test in it, use noise.source"
    return "holds asrexp's own results" if _OUR_OUTPUT & set(files) else ""
