"""Something that was heard: a sound, a word or a sentence."""

from typing import NamedTuple


class Segment(NamedTuple):
    """A stretch of a recording, and its text. Times are in seconds, except in a search, which counts frames.

    The text is called `label` and comes first, since released programs unpack these tuples.
    """

    label: str
    confidence: float
    start: float
    end: float


def marked(start: float, end: float, label: str) -> Segment:
    """A segment whose label is given, and so is not in doubt."""
    return Segment(label, 1.0, start, end)
