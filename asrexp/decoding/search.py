"""Recognising and aligning: two searches for the best path through a network of words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from asrexp.audio.segments import Segment
from asrexp.base.errors import DataError
from asrexp.decoding.network import Network
from asrexp.hmm import inference
from asrexp.language.grammar import Grammar

# Gives a recording's log scores, (emissions, frames), a piece at a time. A search that fails asks for them again.
Scores = Callable[[], Iterable[np.ndarray]]
_ALIGNING_BEAM = 20_000.0  # as good as none for a sentence, yet paths through an hour of speech soon meet


class AcousticModel(Protocol):
    """What the searches need of a model that scores units of speech."""

    def scores(self, frames: np.ndarray) -> Iterator[np.ndarray]:
        """The log score of each of its emissions in each frame, (emissions, frames), a piece at a time."""

    def network(self, grammar: Grammar, weight: float = 1, penalty: float = 0) -> Network:
        """A grammar's words as states, with its log probabilities times `weight` and a `penalty` for each word."""


class Decoding(NamedTuple):
    words: list[Segment]  # with their times in frames
    confidence: float


def decode(network: Network, scores: Scores, words: Sequence[str], beam: float = np.inf) -> Decoding | None:
    """The words on the best path, by beam Viterbi. `words` is the vocabulary.

    If no path reaches an end, it tries without the beam, then with frames repeated, and then returns None.
    The confidence, from 0 to 1, is how near the path's states come to the best state of each frame.
    """
    graph, repeats = network.graph, 1
    peaks: list[np.ndarray] = []  # each frame's best score

    def pieces() -> Iterator[np.ndarray]:
        peaks.clear()
        for piece in scores():
            piece = np.repeat(piece, repeats, axis=1) if repeats > 1 else piece
            peaks.append(piece.max(axis=0))
            yield piece

    path = inference.viterbi_in_pieces(graph, pieces(), beam)
    # The beam may have lost every end, or there may be too few frames for any sentence.
    while path.score == -np.inf and (path := inference.viterbi_in_pieces(graph, pieces())).score == -np.inf:
        if repeats * sum(piece.shape[1] for piece in scores()) > graph.n_states:
            return None
        repeats *= 2
    of_arcs = graph.log_start[path.states[0]] + graph.log_prob[path.arcs[1:]].sum() + graph.log_final[path.states[-1]]
    lag = np.concatenate(peaks).mean() - (path.score - of_arcs) / len(path.states)
    confidence = float(np.exp(-0.2 * max(lag, 0)))
    timed = [(words[k], start // repeats, -(-end // repeats)) for k, start, end in network.words_on(path)]
    return Decoding([Segment(word, confidence, start, end) for word, start, end in timed], confidence)


def recognize(network: Network, scores: Scores, words: Sequence[str], beam: float = np.inf) -> Decoding:
    """The likeliest sentence of a grammar's network. Raises DataError if the grammar allows none."""
    if not (decoding := decode(network, scores, words, beam)):
        raise DataError("The grammar allows no sentence. Check classifier.lm.")
    return decoding


def align(model: AcousticModel, frames: np.ndarray, text: Sequence[int], words: Sequence[str]) -> Decoding:
    """The frames of each word of a known text, which is given as indices in `words`."""
    network = model.network(Grammar.of_text(text))
    if not (decoding := decode(network, lambda: model.scores(frames), words, _ALIGNING_BEAM)):
        raise DataError("The text does not fit the recording. Check that it is this recording's text, and all of it.")
    return decoding
