"""Something that was heard: a sound, a word or a sentence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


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


def at_pauses(words: Sequence[Segment], longest: float) -> list[range]:
    """The indices of the words in each piece. A piece that lasts over `longest` is cut at its longest pause.

    Of pauses that are about equal, the one nearest the middle is taken.

    >>> at_pauses([Segment("a", 1, 0, 2), Segment("b", 1, 2, 4), Segment("c", 1, 5, 7)], longest=5)
    [range(0, 2), range(2, 3)]
    """
    starts, ends = np.array([word.start for word in words]), np.array([word.end for word in words])
    pieces, waiting = [], [range(len(words))] if words else []
    while waiting:
        piece = waiting.pop()
        first, last = starts[piece[0]], ends[piece[-1]]
        if len(piece) == 1 or last - first <= longest:
            pieces.append(piece)
            continue
        before, after = ends[piece[0] : piece[-1]], starts[piece[1] : piece.stop]
        balance = np.minimum(before - first, last - after) / (last - first)
        cut = piece[1] + int(np.argmax(after - before + 0.02 * longest * balance))
        waiting += [range(cut, piece.stop), range(piece.start, cut)]
    return pieces


def cut_frames(words: Sequence[Segment], frames: np.ndarray, longest: float) -> list[tuple[slice, np.ndarray]]:
    """Cut a recording's frames in the middle of pauses, given its words' frames. Each piece comes with its words."""
    pieces = at_pauses(words, longest)
    middles = [int(words[piece.start - 1].end + words[piece.start].start) // 2 for piece in pieces[1:]]
    return [(slice(piece.start, piece.stop), part) for piece, part in zip(pieces, np.split(frames, middles))]
