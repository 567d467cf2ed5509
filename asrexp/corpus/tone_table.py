"""A table that states the words' tones."""

from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import clean
from asrexp.corpus.readers.cells import sheets
from asrexp.language.tones import Spelling, spelling_of


def read_tone_table(path: Path, encoding: str | None) -> dict[str, Spelling]:
    """Read the columns `label`, `tones` (one for each syllable, with spaces) and, if it is there, `syllables`."""
    for reading in sheets(path, encoding)[0].readings:
        rows = (list(map(clean, row)) for _, row in reading if any(map(clean, row)))
        headers = ([cell.lower() for cell in row] for row in rows)  # There may be a title above the header.
        if header := next((cells for cells in headers if {"label", "tones"} <= set(cells)), None):
            stated = {}
            for cells in (dict(zip(header, row)) for row in rows):
                label = cells.get("label", "")
                syllables = cells.get("syllables") or spelling_of(label).syllables
                stated[label] = Spelling(syllables, tuple(cells.get("tones", "").split()))
            return stated
    raise DataError(f"{path}: needs a header with the columns label and tones, and rows such as: baba,H L")
