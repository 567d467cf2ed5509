"""Long recordings, each beside an Audacity label file of the same name."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from asrexp.audio.segments import Segment
from asrexp.base.errors import DataError
from asrexp.base.text import as_written, clean, number
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.recordings import Recording

_TIME = r'"?(\d*[.,]?\d+(?:[eE][-+]?\d+)?)"?'
_LINE = re.compile(rf'\s*{_TIME}\s+{_TIME}(?:\s+"?(.*?)"?\s*)?$', re.MULTILINE)


def label_lines(segments: Iterable[Segment]) -> str:
    """The text of an Audacity label file."""
    return "".join(f"{start:.3f}\t{end:.3f}\t{name}\n" for name, _, start, end in segments)


def are_labels(text: str) -> bool:
    """Whether a text begins as an Audacity label file does, with a start and an end in seconds."""
    match = _LINE.match(text.lstrip())
    # TIMIT keeps sentences beside its audio in the same shape, but counts in whole samples and has no tabs.
    return bool(match and re.search("[.,\t]", match.string[: match.end(2)]))


def read_labels(take: Recording, path: Path, text: str, ledger: Ledger, pauses: Collection[str] = ()) -> None:
    """Enter each labelled region of a take in the ledger as a recording. Labels among `pauses` are left out."""
    for line_number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith("\\"):  # A backslash begins the frequency range of the label above.
            with ledger.entry(f"{path}, line {line_number}"):
                match = _LINE.fullmatch(line)
                if not re.match(rf"\s*{_TIME}", line):
                    ledger.leave_out(f"{path}, line {line_number}", "does not begin with a time")
                    continue
                if not (match and clean(match[3] or "") and number(match[1]) < number(match[2])):
                    raise DataError("needs a start, a later end and a name. Label a region, not a point.")
                if clean(match[3]) in pauses:
                    ledger.leave_out(f"{path}, line {line_number}", "is a pause", harmless=True)
                else:
                    ledger.use(replace(take, label=as_written(match[3]), start=number(match[1]), end=number(match[2])))
