"""Aligning: the best path through the states of a known text, whatever model scores them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrexp.audio.segments import Segment, marked
from asrexp.decoding.search import Scores
from asrexp.hmm import inference
from asrexp.hmm.graph import Graph

DOES_NOT_FIT = "The text does not fit the recording: it is too long for it. Check that it is this recording's text."
UNKNOWN_SOUND = "spn"  # "spoken noise", as other aligners call it
POOR_FIT = 0.25
_BEAMS = (2000.0, 20_000.0)  # A search that loses every path is tried again with the wider one.
_NONE = -1
_TEMPERATURE = 0.3  # Neighbouring frames say much the same, so each frame's scores count for only this share.
_SHARPNESS = 0.7  # puts unknown speech about halfway between a right text and a wrong one
_LOG_SKIP = -5.0  # for each sound of a phrase that was never said
_PRIOR_LAGS = 10, 30  # of a right and a wrong text, so that one of a sound or two is not in doubt
Exits = list[tuple[int, float]]  # states, each with the log weight of leaving it


class Sound(NamedTuple):
    name: str
    emissions: tuple[int, ...]  # of its states, in order


class Entry(NamedTuple):
    """A word of the text."""

    written: str
    pronunciations: Sequence[Sequence[Sound]]
    ends_phrase: bool = False  # whether a pause is likely after it


@dataclass(frozen=True)
class Topology:
    """How a model's emissions make silence and other speech, and how long its states last."""

    silence: tuple[int, ...]
    other_speech: int
    stay: np.ndarray  # (emissions,) the probability of staying in a state
    log_pause: float = math.log(0.5)  # between two words of a phrase
    log_other: float = -np.inf  # If finite, speech that the text lacks may lie between phrases, or replace one.


class Alignment(NamedTuple):
    """Where the words are, with their times in frames. A word that was never said lasts no time."""

    words: list[Segment]
    sounds: list[list[Segment]]  # of each word
    emissions: np.ndarray  # (frames,)
    lag: float  # by how much the path's score falls short of each frame's best, in all


def any_sound(scores: np.ndarray) -> np.ndarray:
    """The scores (frames,) of speech whose sounds are unknown: the right sound beats them, and a wrong one does not."""
    peaks = scores.max(axis=0)
    return peaks + np.log(np.exp(_SHARPNESS * (scores - peaks)).mean(axis=0)) / _SHARPNESS


def backward(text: Sequence[Entry]) -> list[Entry]:
    """The text's own sounds in reverse, which is a wrong text of the same kind."""
    return [Entry(entry.written, [sounds[::-1] for sounds in entry.pronunciations]) for entry in text[::-1]]


def fit_of(lag: float, backward_lag: float) -> float:
    """How well a text fits its sound, from its lag and that of its reverse: 1 at best, and about 0 for a wrong one."""
    return 1 - (lag + _PRIOR_LAGS[0]) / (backward_lag + _PRIOR_LAGS[1])


class TextNetwork:
    """The states of a text. Each has its word and its sound, and those of pauses and other speech have neither."""

    def __init__(self, text: Sequence[Entry], topology: Topology) -> None:
        self.text, self._topology = text, topology
        self._emission: list[int] = []
        self._owners: list[tuple[int, int]] = []
        self._arcs: list[tuple[int, int, float]] = []
        self._names: list[str] = []
        self._last_other: tuple[int, int] | None = None  # the last state of other speech, and the sounds before it
        exits = self._gap([(_NONE, 0.0)], between_phrases=True)
        for k, entry in enumerate(text):
            ends = []
            for sounds in entry.pronunciations:
                last = [(state, log_p - math.log(len(entry.pronunciations))) for state, log_p in exits]
                for name, emissions in sounds:
                    last = self._chain(last, emissions, (k, len(self._names)))
                    self._names.append(name)
                ends += last
            exits = self._gap(ends, entry.ends_phrase or k == len(text) - 1)
        self._word, self._sound = np.array(self._owners).T
        self.graph = self._graph(exits)
        del self._emission, self._owners, self._arcs

    def _chain(self, exits: Exits, emissions: Sequence[int], owner: tuple[int, int] = (_NONE, _NONE)) -> Exits:
        """Add states in a row after `exits`, and return the last as the new exit."""
        for emission in emissions:
            state = len(self._emission)
            self._emission.append(emission)
            self._owners.append(owner)
            self._arcs += [(state, state, 0.0), *((source, state, log_p) for source, log_p in exits)]
            exits = [(state, 0.0)]
        return exits

    def _gap(self, exits: Exits, between_phrases: bool) -> Exits:
        """Add what may lie between two words."""
        topology, first = self._topology, len(self._emission)
        log_pause = math.log(0.5) if between_phrases else topology.log_pause
        paused = self._chain([(state, log_p + log_pause) for state, log_p in exits], topology.silence)
        exits = [*((state, log_p + math.log1p(-math.exp(log_pause))) for state, log_p in exits), *paused]
        if not between_phrases or topology.log_other == -np.inf:
            return exits
        entries = [(state, log_p + topology.log_other) for state, log_p in exits]
        if self._last_other:
            entries.append((self._last_other[0], _LOG_SKIP * (len(self._names) - self._last_other[1])))
        ((other, _),) = self._chain(entries, [topology.other_speech])
        self._arcs.append((other, first, 0.0))
        self._last_other = other, len(self._names)
        return [*exits, (other, 0.0)]

    def _graph(self, exits: Exits) -> Graph:
        emission = np.array(self._emission)
        source, target, log_p = map(np.array, zip(*self._arcs))
        log_start, log_final = np.full((2, len(emission)), -np.inf)
        opens = source == _NONE
        log_start[target[opens]] = log_p[opens]
        for state, log_end in exits:
            log_final[state] = log_end
        order = np.flatnonzero(~opens)[np.argsort(target[~opens], kind="stable")]
        source, target = source[order], target[order]
        stay = self._topology.stay[emission[source]]
        log_p = log_p[order] + np.log(np.where(source == target, stay, 1 - stay))
        return Graph(emission, log_start, log_final, source, target, log_p)

    def align(self, scores: Scores, exact: bool = False) -> Alignment | None:
        """The best path. None if the frames are too few for the text, or no path survives the wider beam.

        With `exact`, for a sentence, each boundary is its mean over all timings of that path, not a whole frame.
        """
        graph, best = self.graph, 0.0

        def pieces() -> Iterator[np.ndarray]:
            nonlocal best
            best = 0.0
            for piece in scores():
                best += piece.max(axis=0).sum(dtype=float)
                yield piece

        paths = (inference.viterbi_in_pieces(graph, pieces(), beam) for beam in _BEAMS)
        if not (path := next((path for path in paths if path.score > -np.inf), None)):
            return None
        edges = np.flatnonzero(np.diff(path.states, prepend=-1, append=-1))
        visited = path.states[edges[:-1]]
        if exact:
            edges = self._mean_edges(graph.emission[visited], np.hstack(list(scores())))
        lag = max(float(best - inference.emitted(graph, path)), 0.0)
        return Alignment(*self._segments(visited, edges.tolist()), graph.emission[path.states], lag)

    def _mean_edges(self, emissions: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The expected frame at which each state of a row begins, and at which the last ends."""
        n, stay = len(emissions), self._topology.stay[emissions]
        source, target = np.arange(2 * n - 1) // 2, np.arange(1, 2 * n) // 2
        log_p = np.log(np.where(source == target, stay[source], 1 - stay[source]))
        log_start = np.where(np.arange(n), -np.inf, 0)
        row = Graph(emissions, log_start, log_start[::-1].copy(), source, target, log_p)
        return np.r_[0, inference.smoothed(row, _TEMPERATURE * scores.astype(float)).sum(axis=0).cumsum()]

    def _segments(self, visited: np.ndarray, edges: Sequence[float]) -> tuple[list[Segment], list[list[Segment]]]:
        sound = self._sound[visited]
        changes = np.flatnonzero(np.diff(sound, prepend=-2, append=-2)).tolist()
        sounds: list[list[Segment]] = [[] for _ in self.text]
        for first, after in zip(changes, changes[1:]):
            if sound[first] != _NONE:
                sounds[self._word[visited[first]]].append(marked(edges[first], edges[after], self._names[sound[first]]))
        words, end = [], 0.0
        for entry, own in zip(self.text, sounds):
            start, end = (own[0].start, own[-1].end) if own else (end, end)
            words.append(marked(start, end, entry.written))
        return words, sounds
