"""What a person can do to a manifest's rows. Each function gives the edits, and changes nothing itself."""

import re
from collections.abc import Sequence
from contextlib import suppress

from asrexp.base.errors import DataError
from asrexp.base.text import as_written, number
from asrexp.corpus.rows import is_by_model, text_of, time_cell, times_of
from asrexp.corpus.writers.table import Edit, Row

SHORTEST_SECONDS = 0.05
_LONGEST_TEXT = 10_000


def confirmed(row: Row, text: str) -> list[Edit]:
    """The row says this, as a person has heard. With no text, it is left out of the corpus."""
    return [Edit([row], [_saying(row, text) | {"labelled_by": "person", "suggestion": "", "doubtful": ""}])]


def speakers_confirmed(rows: Sequence[Row]) -> list[Edit]:
    return [Edit([row], [row | {"speaker_guessed": ""}]) for row in rows if row.get("speaker_guessed")]


def retimed(row: Row, start: float, end: float, touching: Sequence[Row] = ()) -> list[Edit]:
    """The row has these times. One of `touching` that shared a boundary with it goes on sharing that."""
    edits, (old_start, old_end) = [Edit([row], [_timed(row, start, end)])], _span(row)
    for other in _of_the_same_voice(row, touching):
        first, last = _span(other)
        if other is not row and last == old_start != start:
            edits.append(Edit([other], [_timed(other, first, start)]))
        elif other is not row and first == old_end != end:
            edits.append(Edit([other], [_timed(other, end, last)]))
    return edits


def split(row: Row, before: str, after: str, times: tuple[float, float, float]) -> list[Edit]:
    """The row becomes two, with these texts. `times` are its start, the cut and its end."""
    start, cut, end = times
    return [Edit([row], [_timed(_saying(row, before), start, cut), _timed(_saying(row, after), cut, end)])]


def joined(row: Row, text: str, rows: Sequence[Row], space: str) -> list[Edit]:
    """The row, which now says `text`, and the next of its speaker in its recording become one."""
    start, end = _span(row)
    later = [other for other in _of_the_same_voice(row, rows) if _span(other)[0] > start]
    if not later:
        raise DataError("No later stretch of this speaker is in this recording, so there is none to join.")
    following = later[0]
    both = {name: cell or following[name] for name, cell in row.items()}
    for name, cell in row.items():  # What a person noted of either stays.
        if (name == "doubtful" or name.startswith("(")) and cell != following[name]:
            both[name] = f"{cell} {following[name]}".strip()
    if is_by_model(following):
        both["labelled_by"] = following["labelled_by"]
    if confidence_of(following) < confidence_of(row):
        both["confidence"] = following["confidence"]
    whole = _saying(both, space.join([text, text_of(following)]))
    return [Edit([row, following], [_timed(whole, start, max(end, _span(following)[1]))])]


def followed(row: Row, rows: Sequence[Row], words: Sequence[str]) -> list[Edit]:
    """The model's later labels in the row's take move along the list, so that they follow from the row's word.

    No row becomes checked. They stop at a later row that a person has found to be in step.
    """
    take = _of_the_same_voice(row, rows)
    at = next(k for k, other in enumerate(take) if other is row)
    if not (places := [k for k, word in enumerate(words, 1) if word == text_of(row)]):
        raise DataError("First give the clip its word from the list. The later words then follow from it.")
    # If the list has the word twice, the nearer one is meant.
    near = next((entry for other in take[at::-1] if (entry := _entry_of(other)) is not None), 0)
    place = min(places, key=lambda k: abs(k - near))
    later = [(other, entry) for other in take[at + 1 :] if (entry := _entry_of(other)) is not None]
    if (own := _entry_of(row)) is None:  # The model took it for no word, so the next one has the next word.
        own = later[0][1] - 1 if later else place
    edits = [Edit([row], [row | {"list_entry": str(place)}])]
    listed = dict(enumerate(words, 1))
    for other, entry in later:
        if not is_by_model(other) and text_of(other) == listed.get(entry):
            break
        moved = other | {"list_entry": str(entry + place - own)}
        edits.append(
            Edit([other], [_saying(moved, listed.get(entry + place - own, "")) if is_by_model(other) else moved])
        )
    return [edit for edit in edits if edit.old != edit.new]


def confidence_of(row: Row) -> float:
    """A row's confidence from 0 to 1; 1 if it gives none."""
    with suppress(ValueError):
        if 0 <= (confidence := number(row.get("confidence", ""))) <= 1:
            return confidence
    return 1.0


def _entry_of(row: Row) -> int | None:
    """The row's place in the list, from 1. Following may have moved it past either end."""
    return int(cell) if re.fullmatch(r"-?\d{1,9}", cell := row.get("list_entry", "")) else None


def _of_the_same_voice(row: Row, rows: Sequence[Row]) -> list[Row]:
    """Those of the rows that have this one's file, channel and speaker, in the order spoken."""
    same = (other for other in rows if all(other.get(k) == row.get(k) for k in ("path", "channel", "speaker")))
    return sorted(same, key=_span)


def _span(row: Row) -> tuple[float, float]:
    """A row's start and end. The end is infinite if it is the file's own, and both are if the times are spoilt."""
    try:
        start, end = times_of(row)
    except DataError:
        return float("inf"), float("inf")
    return start or 0.0, float("inf") if end is None else end


def _saying(row: Row, text: str) -> Row:
    if len(text) > _LONGEST_TEXT:
        raise DataError(f"That text has over {_LONGEST_TEXT:,} characters, the limit for a row. Split the stretch.")
    if not (text := as_written(text)):  # Either column would keep it in the corpus.
        return row | {name: "" for name in ("label", "text") if name in row}
    return row | {"text" if "text" in row and not row.get("label") else "label": text}


def _timed(row: Row, start: float, end: float) -> Row:
    if not (start >= 0 and end - start >= SHORTEST_SECONDS):
        raise DataError(f"That would leave a clip of under {SHORTEST_SECONDS:g} s.")
    last = None if end == float("inf") else end
    times = {"start": time_cell(start), "end": time_cell(last)}
    return row | times | ({"duration": time_cell(last and last - start)} if row.get("duration") else {})
