"""A rough model that can be learned from one long recording with no times.

It starts by knowing only silence from speech, and learns the units by Baum-Welch. That works if the text begins within
a few seconds of where it is expected, and otherwise learns nothing. So several beginnings are tried.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_closing

from asrexp.acoustic.aligner import FIRST_UNIT, OTHER_SPEECH, SILENCE, SharedGaussians, Statistics, Stream
from asrexp.aligning.frames import N_CEPSTRA, Frames
from asrexp.base.threads import progress, thread_map
from asrexp.decoding.alignment import Entry, TextNetwork, Topology
from asrexp.hmm import banded
from asrexp.hmm.graph import Graph

STRIDE = 3  # frames in one of this model's
LOG_OTHER = -10.0
_SOFTNESS = 0.5
_COST_OF_OTHER = 2.5  # for each frame in training, or it would take whatever has not been learned yet
_SHORTEST_PAUSE = 15  # frames. A shorter quiet is a consonant.
_BEGINNINGS = range(0, 18_000, 600)  # frames
_STREAMS = [Stream(slice(N_CEPSTRA), 1), Stream(slice(N_CEPSTRA, None), 1)]


class Stage(NamedTuple):
    n_frames: int  # of each recording
    most_frames: int  # of all
    n_features: int
    n_rounds: int


_TRYING, _REFINING = Stage(15_000, 45_000, N_CEPSTRA + 16, 7), Stage(45_000, 90_000, N_CEPSTRA + 48, 4)


class Excerpt(NamedTuple):
    recording: int
    start: int
    end: int


class RoughModel:
    """One state for each unit. `texts` has the text of each recording, by its index in `frames`."""

    def __init__(self, texts: Mapping[int, Sequence[Entry]], frames: Sequence[Frames], n_emissions: int) -> None:
        self._texts, self._frames, self._n_units = texts, frames, n_emissions - FIRST_UNIT
        self._graph = cache(self._graph_of)
        self._speech = cache(self._speech_of)
        trials = thread_map(self._tried, self._trials(), "Finding the beginning")
        statistics = max(trials, key=_separation)
        excerpts = self._openings(_REFINING)
        for _ in progress(range(_REFINING.n_rounds), "Learning the sounds"):
            statistics = self._round(statistics, excerpts, _REFINING)
        self._gaussians, self._n_features = _gaussians(statistics), statistics.sums.shape[1]

    def scores(self, rows: np.ndarray) -> np.ndarray:
        return self._gaussians.scores(_coarse(rows, self._n_features))

    def network(self, recording: int) -> TextNetwork:
        """A recording's text, whose units last as long as its speech has time for."""
        text = self._texts[recording]
        n_states = sum(len(sound.emissions) for entry in text for sound in entry.pronunciations[0])
        length = np.clip(self._speech(recording).sum() / STRIDE / n_states, 1.5, 6)
        stay = np.r_[0.9, 0.99, np.full(self._n_units, 1 - 1 / length)]
        return TextNetwork(text, Topology((SILENCE,) * 4, OTHER_SPEECH, stay, math.log(0.03), LOG_OTHER))

    def _graph_of(self, recording: int) -> Graph:
        return self.network(recording).graph

    def _speech_of(self, recording: int) -> np.ndarray:
        return binary_closing(self._frames[recording].loud, np.ones(_SHORTEST_PAUSE))

    def _openings(self, stage: Stage) -> list[Excerpt]:
        """The openings of enough recordings."""
        shuffled = np.random.default_rng(0).permutation(list(self._texts)).tolist()
        openings = [Excerpt(k, 0, min(len(self._frames[k]), stage.n_frames)) for k in shuffled]
        return openings[: 1 + np.searchsorted(np.cumsum([opening.end for opening in openings]), stage.most_frames)]

    def _trials(self) -> list[list[Excerpt]]:
        """What to learn from: many recordings from their start, or the longest from some later beginning."""
        longest = max(self._texts, key=lambda k: len(self._frames[k]))
        n_frames = len(self._frames[longest])
        starts = [start for start in _BEGINNINGS if start < n_frames / 3]
        size = min(_TRYING.n_frames, n_frames - starts[-1])  # Little sound is easy to fit, so each gets as much.
        later = [[Excerpt(longest, start, start + size)] for start in starts]
        has_enough = size > _TRYING.n_frames / 3 or len(self._texts) == 1
        return [self._openings(_TRYING), *(later if has_enough else [])]

    def _tried(self, excerpts: list[Excerpt]) -> Statistics:
        statistics = self._round(None, excerpts, _TRYING)
        for _ in range(_TRYING.n_rounds - 1):
            statistics = self._round(statistics, excerpts, _TRYING)
        return statistics

    def _round(self, last: Statistics | None, excerpts: list[Excerpt], stage: Stage) -> Statistics:
        gaussians = _gaussians(last) if last else None

        def of_excerpt(excerpt: Excerpt) -> Statistics:
            k, start, end = excerpt
            rows = _coarse(self._frames[k].rows(start, end, stage.n_features), stage.n_features)
            if gaussians and last:
                scores = _SOFTNESS * gaussians.scores(rows[:, : last.sums.shape[1]])
                scores[OTHER_SPEECH] -= _COST_OF_OTHER
            else:
                speech = self._speech(k)[start:end:STRIDE]
                scores = np.where([speech, *[~speech] * (1 + self._n_units)], -3.0, 0.0)
            return Statistics.of(rows, banded.occupancy(self._graph(k), scores, end < len(self._frames[k])))

        return reduce(add, thread_map(of_excerpt, excerpts))


def _gaussians(statistics: Statistics) -> SharedGaussians:
    return SharedGaussians(statistics.means(1, 1), statistics.precision(_STREAMS))


def _separation(statistics: Statistics) -> float:
    """How far apart the units' means are, beside the spread within each. It is small if the text was misplaced."""
    counts, means = statistics.counts[FIRST_UNIT:], statistics.means(1, 1)[FIRST_UNIT:]
    means = means - counts @ means / (counts.sum() + 1)
    return float(counts @ (means @ statistics.precision(_STREAMS) * means).sum(axis=1) / (counts.sum() + 1))


def _coarse(rows: np.ndarray, n_features: int) -> np.ndarray:
    """The mean of every few frames, with only their first features."""
    padded = np.pad(rows[:, :n_features], ((0, -len(rows) % STRIDE), (0, 0)), "edge")
    return padded.reshape(-1, STRIDE, padded.shape[1]).mean(axis=1)
