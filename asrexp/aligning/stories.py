"""Finds the sentences of long recordings that have no times."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from asrexp.acoustic.aligner import OTHER_SPEECH, SILENCE
from asrexp.aligning.frames import Frames
from asrexp.aligning.rough import LOG_OTHER, STRIDE, RoughModel
from asrexp.aligning.texts import Texts
from asrexp.aligning.training import FIRST_ROUNDS, N_STATES, Aligner, Piece
from asrexp.audio.segments import at_pauses
from asrexp.base.threads import thread_map
from asrexp.decoding.alignment import Entry, TextNetwork

LONGEST_PIECE = 2000  # frames
_MARGIN = 30  # frames of the pause on each side of a piece
_AT_ONCE = 3000  # frames


class Stories:
    """The long recordings of a corpus: those of several lines, or too long for one piece."""

    def __init__(self, texts: Texts, frames: Sequence[Frames]) -> None:
        self._texts, self._frames = texts, frames
        by_recording = itertools.groupby(range(len(texts.sentences)), lambda k: texts.sentences[k].recording)
        self._sentences = {recording: list(own) for recording, own in by_recording}
        self.long = [k for k, own in self._sentences.items() if len(own) > 1 or len(frames[k]) > LONGEST_PIECE]
        self.short_pieces = [
            Piece(own[0], range(len(texts.sentences[own[0]].words)), 0, len(frames[k]))
            for k, own in self._sentences.items()
            if k not in self.long
        ]

    def _text(self, recording: int, n_states: int) -> list[Entry]:
        sentences = (self._texts.sentences[k] for k in self._sentences[recording])
        return [entry for sentence in sentences for entry in self._texts.entries(sentence.words, n_states)]

    def rough_pieces(self) -> list[Piece]:
        """The pieces of the long recordings, as the rough model finds them."""
        if not self.long:
            return []
        texts = {k: self._text(k, 1) for k in self._sentences}
        model = RoughModel(texts, self._frames, self._texts.n_emissions(1))

        def of_recording(k: int) -> list[Piece]:
            return self._pieces(k, model.network(k), model.scores, STRIDE)

        return list(itertools.chain(*thread_map(of_recording, self.long, "Finding sentences")))

    def pieces(self, aligner: Aligner) -> list[Piece]:
        """The pieces of the long recordings, as a trained model finds them."""
        model, stay = aligner.model(FIRST_ROUNDS[-1]), aligner.topology.stay.copy()
        stay[OTHER_SPEECH] = stay[SILENCE]
        topology = replace(aligner.topology, stay=stay, log_other=STRIDE * LOG_OTHER)

        def of_recording(k: int) -> list[Piece]:
            return self._pieces(k, TextNetwork(self._text(k, N_STATES), topology), model.scores, 1)

        return list(itertools.chain(*thread_map(of_recording, self.long, "Finding sentences")))

    def _pieces(
        self, recording: int, network: TextNetwork, score: Callable[[np.ndarray], np.ndarray], stride: int
    ) -> list[Piece]:
        frames = self._frames[recording]

        def scores() -> Iterator[np.ndarray]:
            return (score(frames.rows(t, t + _AT_ONCE)) for t in range(0, len(frames), _AT_ONCE))

        if not (found := network.align(scores)):
            return []
        timed = (word._replace(start=stride * word.start, end=stride * word.end) for word in found.words)
        tight = []
        for k in self._sentences[recording]:
            words = list(itertools.islice(timed, len(self._texts.sentences[k].words)))
            said = [word.end > word.start for word in words]
            for was_said, group in itertools.groupby(range(len(words)), said.__getitem__):
                run = list(group)
                for part in at_pauses([words[i] for i in run], LONGEST_PIECE) if was_said else []:
                    first, last = run[part[0]], run[part[-1]]
                    tight.append(Piece(k, range(first, last + 1), int(words[first].start), int(words[last].end)))
        middles = [0, *((a.end + b.start) // 2 for a, b in itertools.pairwise(tight)), len(frames)]
        return [
            piece._replace(start=max(piece.start - _MARGIN, before), end=min(piece.end + _MARGIN, after))
            for piece, before, after in zip(tight, middles, middles[1:])
        ]
