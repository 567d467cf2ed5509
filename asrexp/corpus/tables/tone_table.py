"""A table that states the words' tones."""

import re
from collections.abc import Collection
from pathlib import Path

from asrexp.base.errors import DataError, listing
from asrexp.base.findings import Finding
from asrexp.corpus.tables.typed import WORD_HEADINGS, Typed, read_typed
from asrexp.language.tones import Spelling, spelling_of

_HEADINGS = {
    "label": WORD_HEADINGS,
    "tones": "tones tone tonepattern pattern melody tons ton tonos tono",
    "syllables": "syllables syllable syllabes syllabe silabas silaba",
}
_MOST_TONES = 12  # that a language has


def read_tone_table(path: Path, encoding: str | None) -> dict[str, Spelling]:
    """Read the columns `label`, `tones` (one for each syllable, with spaces) and, if it is there, `syllables`."""
    table = _read(path, encoding)
    label, tones, syllables = table.columns["label"], table.columns["tones"], table.columns.get("syllables")
    if blank := [row for row in table.rows if not (row[1][label] and row[1][tones])]:
        raise DataError(f"{path}: a word or its tones are missing in {table.lines(blank)}. Fill in, or delete the row.")
    if syllables is not None and (counts := [row for row in table.rows if row[1][syllables].isdecimal()]):
        raise DataError(
            f"{path}: the column syllables has a number in {table.lines(counts[:1])}. It should spell the word without "
            "its tones. Delete or rename that column."
        )
    marks = {mark for _, cells in table.rows for mark in _tones_in(cells[tones])}
    if len(marks) > max(_MOST_TONES, len(table.rows) / 2):
        raise DataError(f"{path}: its tones would be {listing(sorted(marks), 4)}. Head the right column tones.")

    def spelling(cells: list[str]) -> Spelling:
        stated = "" if syllables is None else cells[syllables]
        return Spelling(stated or spelling_of(cells[label]).syllables, _tones_in(cells[tones]))

    return {word: spelling(cells) for word, (_, cells) in table.mapping(label, spelling).items()}


def mismatches(path: Path, encoding: str | None, words: Collection[str]) -> list[Finding]:
    """Warnings of the table's rows that match none of the words, and of the words that it lacks."""
    table = _read(path, encoding)
    label, findings = table.columns["label"], []
    if unmatched := [row for row in table.rows if row[1][label] not in words]:
        findings.append(Finding(f"{path.name}: no recording has the word of {table.lines(unmatched)}."))
    if lacking := sorted(set(words) - {cells[label] for _, cells in table.rows}):
        findings.append(Finding(f"tone_table lacks {listing(lacking)}, so those tones are read from the spelling."))
    unread = [cell for k, cell in enumerate(table.header) if cell and k not in table.columns.values()]
    if unread and "syllables" not in table.columns:
        advice = "If one spells the words without their tones, head it syllables."
        findings.append(Finding(f"{path.name}: these columns are not used: {listing(unread)}. {advice}"))
    return findings


def _tones_in(cell: str) -> tuple[str, ...]:
    """The tones of a cell, without a remark in brackets after them."""
    return tuple(re.sub(r"\s+\(.*\)$", "", cell).split())


def _read(path: Path, encoding: str | None) -> Typed:
    """The table, with its columns known. Of just two, the one without a known heading is the other."""
    table = read_typed(path, encoding, _HEADINGS, width=2)
    width = len(table.rows[0][1]) if table.rows else 0
    free = [k for k in range(width) if k not in table.columns.values()]
    missing = [name for name in ("label", "tones") if name not in table.columns]
    if not width or (missing and len(free) != len(missing)):
        found = f" It has: {', '.join(table.header or table.rows[0][1])}" if width else ""
        raise DataError(f"{path}: needs a header with the columns label and tones, and rows such as baba,H L.{found}")
    return table._replace(columns=table.columns | dict(zip(missing, free)))
