"""Long recordings, each beside an Audacity label file of the same name."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import clean, number, read_text
from asrexp.corpus.recordings import Recording

_TIME = r'"?(\d*[.,]?\d+(?:[eE][-+]?\d+)?)"?'
_LINE = re.compile(rf'\s*{_TIME}\s+{_TIME}(?:\s+"?(.*?)"?\s*)?$', re.MULTILINE)


def label_lines(spans: Iterable[tuple[float, float, str]]) -> str:
    return "".join(f"{start:.3f}\t{end:.3f}\t{name}\n" for start, end, name in spans)


def _label_file(audio: Path) -> Path:
    return upper if (upper := audio.with_suffix(".TXT")).is_file() else audio.with_suffix(".txt")


def has_labels(audio: Path, encoding: str | None) -> bool:
    path = _label_file(audio)
    if not path.is_file():
        return False
    match = _LINE.match(read_text(path, encoding, "corpus.encoding").lstrip())
    # TIMIT keeps sentences beside its audio in the same shape, but counts in whole samples and has no tabs.
    return bool(match and re.search("[.,\t]", match.string[: match.end(2)]))


def read_labels(take: Recording, encoding: str | None) -> tuple[list[Recording], list[str]]:
    """The labelled parts of a take."""
    path = _label_file(take.path)
    try:
        lines = read_text(path, encoding, "corpus.encoding").split("\n")
    except DataError as error:
        return [], [f"{take.path}: has no labels. {error}"]
    recordings, problems = [], []
    for k, line in enumerate(lines, 1):
        if not line.strip() or line.startswith("\\"):  # A backslash begins a label's frequency range.
            continue
        match = _LINE.fullmatch(line)
        if match and clean(match[3] or "") and number(match[1]) < number(match[2]):
            recordings.append(replace(take, label=clean(match[3]), start=number(match[1]), end=number(match[2])))
        else:
            problems.append(f"{path}, line {k}: needs a start, a later end and a name. Label a region, not a point.")
    return recordings, problems or [f"{path}: has no labels. Export them from Audacity again."] * (not recordings)
