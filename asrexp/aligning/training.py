"""Trains the aligner's model on pieces of a sentence or less, from an even cut of each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from asrexp.acoustic.aligner import FIRST_UNIT, OTHER_SPEECH, SILENCE, SharedGaussians, Statistics, Stream
from asrexp.aligning.frames import N_CEPSTRA, Frames
from asrexp.aligning.texts import Texts
from asrexp.base.threads import thread_map
from asrexp.decoding.alignment import Alignment, Entry, TextNetwork, Topology, backward
from asrexp.hmm import inference

N_STATES = 2
_N_FOLDS, _FOLD_FRAMES = 8, 3000
_MOST_FRAMES = 180_000  # to train on. Half an hour is plenty for one mean a state.
_PRIOR_VISITS = 40  # of the usual length, in a unit's


class Round(NamedTuple):
    """How one round of training goes."""

    tie: float  # the share of a state's mean that is its unit's
    context: float  # the weight of the encoder's frames
    soft: bool = False  # whether every path counts, and not only the best


# The encoder's frames find the right place, and then give way to the cepstra, which are sharper.
FIRST_ROUNDS = [Round(1, 0.5, soft=True)] * 2 + [Round(0.7, 0.5, soft=True)] * 2 + [Round(0.7, 0.5)] * 6
LAST_ROUNDS = [Round(0.7, 0.35)] * 3
_SOFTNESS = 0.3


class Piece(NamedTuple):
    """Some words of a sentence, or all, and the frames that hold them."""

    sentence: int
    words: range
    start: int
    end: int


class Aligner:
    """A model in training. Its statistics are in folds, so that a piece can be judged by what the others taught."""

    def __init__(self, texts: Texts, frames: Sequence[Frames]) -> None:
        self.texts, self.frames = texts, frames
        stay = np.full(texts.n_emissions(N_STATES), 0.73)
        stay[SILENCE] = 0.9
        self.topology = Topology((SILENCE,) * 3, OTHER_SPEECH, stay, math.log(0.03))

    def text_of(self, piece: Piece) -> list[Entry]:
        return self.texts.entries(
            self.texts.sentences[piece.sentence].words[piece.words.start : piece.words.stop], N_STATES
        )

    def _frames_of(self, piece: Piece) -> Frames:
        return self.frames[self.texts.sentences[piece.sentence].recording]

    def _rows(self, piece: Piece) -> np.ndarray:
        return self._frames_of(piece).rows(piece.start, piece.end)

    def _fold(self, piece: Piece) -> int:
        return (self.texts.sentences[piece.sentence].recording + piece.start // _FOLD_FRAMES) % _N_FOLDS

    def use(self, pieces: Sequence[Piece]) -> None:
        """Choose what is trained on: these pieces, or enough of them."""
        shuffled = [pieces[k] for k in np.random.default_rng(0).permutation(len(pieces))]
        enough = 1 + int(np.searchsorted(np.cumsum([piece.end - piece.start for piece in shuffled]), _MOST_FRAMES))
        self._networks = {piece: TextNetwork(self.text_of(piece), self.topology) for piece in shuffled[:enough]}

    def start(self) -> None:
        """Spread each piece's states evenly over its loud frames."""

        def even_cut(piece: Piece, _: np.ndarray) -> np.ndarray:
            text = self._networks[piece].text
            states = np.array([e for entry in text for sound in entry.pronunciations[0] for e in sound.emissions])
            loud = np.flatnonzero(self._frames_of(piece).loud[piece.start : piece.end])
            guess = np.full(piece.end - piece.start, SILENCE)
            guess[loud] = states[np.arange(len(loud)) * len(states) // max(len(loud), 1)]
            return self._occupancy(guess)

        self._gather(even_cut)

    def train(self, how: Round) -> None:
        """Align what is trained on, and learn from that."""
        model = self.model(how)

        def aligned(piece: Piece, rows: np.ndarray) -> np.ndarray:
            network, scores = self._networks[piece], model.scores(rows)
            if how.soft:
                graph, bounds = network.graph, np.array([0, len(rows)])
                return inference.expectation(graph, _SOFTNESS * scores.astype(float), bounds, graph.emission).occupancy
            found = network.align(lambda: [scores])
            return self._occupancy(found.emissions if found else np.full(len(rows), OTHER_SPEECH))

        self._gather(aligned)

    def _occupancy(self, emissions: np.ndarray) -> np.ndarray:
        return np.arange(len(self.topology.stay))[:, None] == emissions

    def _gather(self, occupancy_of: Callable[[Piece, np.ndarray], np.ndarray]) -> None:
        def of_fold(fold: int) -> tuple[Statistics, np.ndarray]:
            total = Statistics.of(self.frames[0].rows(0, 1), self._occupancy(np.array([OTHER_SPEECH])))  # nothing yet
            visits = np.zeros(len(self.topology.stay))
            for piece in (piece for piece in self._networks if self._fold(piece) == fold):
                occupancy = occupancy_of(piece, rows := self._rows(piece))
                total += Statistics.of(rows, occupancy)
                visits += (occupancy[:, 1:] > occupancy[:, :-1]).sum(axis=1)
            return total, visits

        self._folds, visits = zip(*thread_map(of_fold, range(_N_FOLDS)))
        self._total, self._visits = reduce(add, self._folds), np.sum(visits, axis=0)

    def learn_lengths(self) -> None:
        """Give each unit the length that it had in the last round, which must not have been a soft one."""
        frames, visits = (x[FIRST_UNIT:].reshape(-1, N_STATES).sum(axis=1) for x in (self._total.counts, self._visits))
        usual = frames.sum() / max(visits.sum(), 1)
        lengths = np.maximum((frames + _PRIOR_VISITS * usual) / (visits + _PRIOR_VISITS), 1.2)
        stay = np.r_[self.topology.stay[:FIRST_UNIT], np.repeat(1 - 1 / lengths, N_STATES)]
        self.topology = replace(self.topology, stay=stay)

    def model(self, how: Round, without_fold: int | None = None) -> SharedGaussians:
        streams = [Stream(slice(N_CEPSTRA), 1), Stream(slice(N_CEPSTRA, None), how.context)]
        if not self.frames[0].context.size:
            streams = [Stream(slice(None), 1)]
        taught = self._total if without_fold is None else self._total - self._folds[without_fold]
        return SharedGaussians(taught.means(N_STATES, how.tie), self._total.precision(streams))

    def lags(self, pieces: Sequence[Piece], texts: Sequence[Piece] | None = None) -> np.ndarray:
        """The lag of each piece's text and of its reverse, (pieces, 2), under a model that has not heard it.

        They are infinite if it cannot be aligned. With `texts`, each piece is tried with another's text.
        """
        models = [self.model(FIRST_ROUNDS[-1], fold) for fold in range(_N_FOLDS)]

        def of_piece(k: int) -> list[float]:
            piece = pieces[k]
            text, scores = self.text_of((texts or pieces)[k]), models[self._fold(piece)].scores(self._rows(piece))
            both = (TextNetwork(words, self.topology).align(lambda: [scores]) for words in (text, backward(text)))
            return [found.lag if found else np.inf for found in both]

        return np.reshape(thread_map(of_piece, range(len(pieces)), "Checking the texts"), (-1, 2))

    def alignments(self, pieces: Sequence[Piece]) -> list[Alignment | None]:
        """The finished model's alignment of each piece."""
        model = self.model(LAST_ROUNDS[-1])

        def of_piece(piece: Piece) -> Alignment | None:
            scores = model.scores(self._rows(piece))
            return TextNetwork(self.text_of(piece), self.topology).align(lambda: [scores], exact=True)

        return thread_map(of_piece, pieces, "Aligning")
