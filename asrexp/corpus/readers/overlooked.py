"""Columns of a manifest whose headings are not known, though their cells show that they matter."""

import re
from collections.abc import Iterator

from asrexp.base.findings import Finding
from asrexp.corpus.recordings import SPLITS, Recording
from asrexp.corpus.tables.typed import Header


def overlooked_columns(header: Header, read: dict[int, Recording], place: str) -> Iterator[Finding]:
    """A warning for each unused column that looks like the split, the labels or times. `read` is by line."""
    rows = [row for line, row in header.below if line in read]
    labels = {line: recording.label for line, recording in read.items()}
    files_repeat = len({recording.path for recording in read.values()}) < len(read)
    for k, heading in enumerate(header.cells):
        cells = [row[k].strip() if k < len(row) else "" for row in rows]
        if k in header.columns.values() or not any(cells):
            continue
        opening = f"{place}: the column “{heading.strip()}” is not used"
        other = [(line, cell) for (line, label), cell in zip(labels.items(), cells) if cell and cell != label]
        if "split" not in header.columns and all(cell.lower() in SPLITS for cell in cells if cell):
            yield Finding(f"{opening}, though it names training and test recordings. To use it, head it split.")
        elif other and 2 * len(other) < sum(map(bool, cells)):
            line, cell = other[0]
            difference = f"It is like the labels, but has {cell} for {labels[line]} in line {line}"
            yield Finding(f"{opening}. {difference}. To use it, head it label.")
        elif files_repeat and "start" not in header.columns and all(re.fullmatch(r"\d+[.,:][\d.:]+", c) for c in cells):
            yield Finding(f"{opening}, though it seems to hold times. To use it, head it start, end or duration.")
