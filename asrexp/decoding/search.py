"""Recognising: the search for the best path through a network of words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrexp.audio.segments import Segment
from asrexp.base.errors import DataError
from asrexp.decoding.network import Network
from asrexp.hmm import inference

# Gives a recording's log scores, (emissions, frames), a piece at a time. A search that fails asks for them again.
Scores = Callable[[], Iterable[np.ndarray]]


class Decoding(NamedTuple):
    words: list[Segment]  # with their times in frames
    confidence: float


def confidence_of(lag: float) -> float:
    """From 0 to 1, how near a path came to each frame's best state, given by how much it fell short in the mean."""
    return float(np.exp(-0.2 * max(lag, 0)))


def decode(network: Network, scores: Scores, words: Sequence[str], beam: float = np.inf) -> Decoding | None:
    """The words on the best path, by beam Viterbi. `words` is the vocabulary.

    If no path reaches an end, it tries without the beam, then with frames repeated, and then returns None.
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
    confidence = confidence_of(np.concatenate(peaks).mean() - inference.emitted(graph, path) / len(path.states))
    timed = [(words[k], start // repeats, -(-end // repeats)) for k, start, end in network.words_on(path)]
    return Decoding([Segment(word, confidence, start, end) for word, start, end in timed], confidence)


def recognize(network: Network, scores: Scores, words: Sequence[str], beam: float = np.inf) -> Decoding:
    """The likeliest sentence of a grammar's network. Raises DataError if the grammar allows none."""
    if not (decoding := decode(network, scores, words, beam)):
        raise DataError("The grammar allows no sentence. Check classifier.lm.")
    return decoding
