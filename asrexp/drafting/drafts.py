"""From the words that were heard to sentences, and the tiers that show them."""

import itertools
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from asrexp.audio.segments import Segment, at_pauses
from asrexp.corpus.readers.tiers import CONFIDENCE, DOUBTFUL, DRAFTED, LABELLED_BY
from asrexp.corpus.writers.tiers import Tiers
from asrexp.language.orthography import Orthography

_PAUSE, _LONGEST, _MARGIN = 0.7, 8.0, 0.2  # seconds
_LONGEST_WORD = 3.0
DOUBT = 0.4  # A word of lower confidence is more likely wrong than right.


class Drafted(NamedTuple):
    sentence: Segment
    words: list[Segment]

    @property
    def doubtful(self) -> list[Segment]:
        return [word for word in self.words if word.confidence < DOUBT]


def drafted(words: Sequence[Segment], start: float, end: float, orthography: Orthography) -> Drafted:
    """The words as one sentence that has these times."""
    text, confidence = orthography.joined(w.label for w in words), fmean(w.confidence for w in words)
    inside = [w._replace(start=max(w.start, start), end=min(w.end, end)) for w in words]
    return Drafted(Segment(text, round(confidence, 3), start, end), inside)


def sentences_of(words: Sequence[Segment], start: float, end: float, orthography: Orthography) -> list[Drafted]:
    """Cut the words between two times at their pauses, into stretches that a person would transcribe at one go."""
    # A stray letter on the far side of a long pause must not stretch its word across that.
    words = [w._replace(end=min(w.end, w.start + _LONGEST_WORD)) for w in words]
    cuts = [0, *(k for k in range(1, len(words)) if words[k].start - words[k - 1].end >= _PAUSE), len(words)]
    runs = (words[first:after] for first, after in itertools.pairwise(cuts))
    groups = [run[piece.start : piece.stop] for run in runs for piece in at_pauses(run, _LONGEST)]
    middles = [start, *(round((a[-1].end + b[0].start) / 2, 3) for a, b in itertools.pairwise(groups)), end]
    return [
        drafted(
            own, max(round(own[0].start - _MARGIN, 3), before), min(round(own[-1].end + _MARGIN, 3), after), orthography
        )
        for own, before, after in zip(groups, middles, middles[1:])
    ]


def marks_of(drafts: Sequence[Drafted]) -> Tiers:
    """The tiers that say of each sentence that it is a model's, how sure that was, and which words it doubts."""
    doubted = [word for draft in drafts for word in draft.doubtful]
    return {
        ("", DOUBTFUL): [word._replace(label=f"{word.label} {word.confidence:.2f}") for word in doubted],
        ("", CONFIDENCE): [sentence._replace(label=f"{sentence.confidence:.2f}") for sentence, _ in drafts],
        ("", LABELLED_BY): [sentence._replace(label="model") for sentence, _ in drafts],
    }


def tiers_of(drafts: Sequence[Drafted]) -> Tiers:
    words = [word for draft in drafts for word in draft.words]
    return {("", DRAFTED): [draft.sentence for draft in drafts], ("", "words"): words} | marks_of(drafts)
