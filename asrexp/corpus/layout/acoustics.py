"""What the sound says about a way of grouping recordings: whether the groups differ as words do, or as voices do.

Each recording of a sample is summed up twice. *Content* is the pretrained network's mean output over the word, which
hardly changes with the speaker. *Voice* is the low spectrum, the background and the level, which hardly change with the
word. The squared distances between recordings are then regressed on whether the two differ in each grouping, which
gives the variance that each explains however they nest or cross (Haseman and Elston's regression).
"""

import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrexp.audio.reading import Audio, read_audio
from asrexp.audio.words import find_words
from asrexp.base.errors import AsrexpError, DataError
from asrexp.base.threads import thread_map
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.recordings import Recording
from asrexp.frontend import network, weights
from asrexp.frontend.cache import cached

# Content has length 1. In 49 of 50 samples of 3 words x 4 speakers, on four corpora in three languages:
_WORD_VARIANCE = 0.03  # words had more variance than this,
_SURELY_WORDS = 0.17  # and speakers less than this, even where all said one word;
_CLEAR_SHARE = 0.25  # words had this share of the content's variance, and speakers about this of the voice's.
_NO_SHARE = 0.1  # Takes had less.
_NO_VARIANCE = _WORD_VARIANCE / 5
# Takes of one word varied less than this from one speaker, and from many.
_ONE_VOICE_VARIANCE, _MANY_VOICES_VARIANCE = 0.09, 0.17
FEWEST_HEARD = 8  # Fewer recordings say too little to overrule a name.
_MOST_HEARD, _MOST_WAYS = 200, 8
_BYTES_READ = 200 * 2**20  # of long files
_LONGEST_SECONDS = 1.5
_N_VOICE = 41  # the last numbers of a summary


class Effect(NamedTuple):
    variance: float  # of the content
    content_share: float
    voice_share: float

    @property
    def of_words(self) -> bool:
        # Among very similar words the speakers explain most of the content too, but yet more of the voice.
        not_voices = self.content_share > self.voice_share or self.variance >= _SURELY_WORDS
        return self.variance >= _WORD_VARIANCE and self.content_share >= _CLEAR_SHARE and not_voices

    @property
    def of_some_words(self) -> bool:
        """For a column that divides only a few of the words further, and so has a small share."""
        return self.of_words or (self.variance >= _WORD_VARIANCE and self.content_share > 2 * self.voice_share)

    @property
    def of_one_word(self) -> bool:
        return self.variance < _NO_VARIANCE

    @property
    def of_voices(self) -> bool:
        return self.voice_share >= _CLEAR_SHARE and not self.of_words

    @property
    def of_no_voices(self) -> bool:
        return self.voice_share < _NO_SHARE


class Sample:
    """Some of the recordings, chosen so that each column has values that recur."""

    def __init__(self, recordings: Sequence[Recording], columns: Sequence[Column]) -> None:
        rows = _affordable(_chosen(len(recordings), columns), recordings)
        summaries = _summaries([recordings[i] for i in rows])
        heard = np.isfinite(summaries).all(axis=1)
        self.rows = np.array(rows, int)[heard]
        self._pairs = np.triu_indices(len(self.rows), 1)
        self._content, self._voice = (self._half_squares(part) for part in np.hsplit(summaries[heard], [-_N_VOICE]))

    def __len__(self) -> int:
        return len(self.rows)

    def effects(self, columns: Sequence[Column]) -> dict[Column, Effect]:
        content, voice = (self._variances(columns, distances) for distances in (self._content, self._voice))
        return {c: Effect(a, a / content.sum(), b / voice.sum()) for c, a, b in zip(columns, content, voice)}

    def mixes_words(self, column: Column) -> bool:
        """Whether recordings with one value differ as much as different words do."""
        same = ~self._differ(column)
        most = _ONE_VOICE_VARIANCE if self.effects([column])[column].of_voices else _MANY_VOICES_VARIANCE
        return bool(same.any() and self._content[same].mean() >= most)

    def splits_words(self, column: Column) -> bool:
        """Whether most values sound just like some other value, as when takes are taken for words."""
        codes, distances = column.codes[self.rows], np.zeros((len(self), len(self)))
        distances[self._pairs] = self._content
        values, counts = np.unique(codes, return_counts=True)
        members = (codes == values[counts > 1, None]).astype(float)
        if len(members) < 3:
            return False
        sizes, sums = members.sum(axis=1), members @ (distances + distances.T) @ members.T
        within = sums.diagonal() / (sizes * (sizes - 1))
        apart = sums / np.outer(sizes, sizes) - (within[:, None] + within) / 2 + np.diag(np.full(len(sizes), np.inf))
        return bool(np.median(apart.min(axis=1)) < _NO_VARIANCE)

    def _differ(self, column: Column) -> np.ndarray:
        codes = column.codes[self.rows]
        return codes[self._pairs[0]] != codes[self._pairs[1]]

    def _half_squares(self, points: np.ndarray) -> np.ndarray:
        products = points @ points.T
        distances = ((products.diagonal()[:, None] + products.diagonal()) / 2 - products)[self._pairs]
        # Capped, so that one clipped or silent recording cannot outweigh the rest.
        return np.minimum(distances, 3 * np.median(distances)) if len(distances) else distances

    def _variances(self, columns: Sequence[Column], distances: np.ndarray) -> np.ndarray:
        """Of each column, then the rest. A column that would explain less than nothing is dropped."""
        design = np.column_stack([*map(self._differ, columns), np.ones(len(distances))])
        active = np.r_[design[:, :-1].any(axis=0) & ~design[:, :-1].all(axis=0), True]
        while True:
            variances = np.zeros(len(active))
            variances[active] = np.linalg.lstsq(design[:, active], distances)[0]
            if variances[:-1].min(initial=0) >= 0:
                return np.maximum(variances, 1e-12)
            active[variances[:-1].argmin()] = False


def _chosen(n: int, columns: Sequence[Column]) -> list[int]:
    """Half at random, and half in fours that share a value, or a corpus of many words might show no word twice."""
    order = np.random.default_rng(0).permutation(n)
    if n <= _MOST_HEARD:
        return order.tolist()
    fours = []
    for column in columns[:_MOST_WAYS]:
        codes = column.codes[order]
        recurring = np.flatnonzero(np.bincount(codes) > 1)[: _MOST_HEARD // 8]
        fours.append([order[codes == code][:4].tolist() for code in recurring])
    grouped = [row for turn in itertools.zip_longest(*fours, fillvalue=[]) for four in turn for row in four]
    return list(dict.fromkeys([*grouped[: _MOST_HEARD // 2], *order[:_MOST_HEARD].tolist()]))[:_MOST_HEARD]


def _affordable(rows: list[int], recordings: Sequence[Recording]) -> list[int]:
    sizes: dict[Path, int] = {}
    for path in (recordings[i].path for i in rows):
        if path.is_file() and sum(sizes.values()) < _BYTES_READ:
            sizes[path] = path.stat().st_size
    return sorted(i for i in rows if recordings[i].path in sizes)


def _summaries(recordings: list[Recording]) -> np.ndarray:
    """(recordings, content and voice); NaN for one that cannot be used. Kept in the user's cache, if that can be."""
    from platformdirs import user_cache_path

    result = np.full((len(recordings), network.N_FEATURES + _N_VOICE), np.nan)
    files: dict[tuple[Path, int | None], list[int]] = {}
    for k, recording in enumerate(recordings):
        files.setdefault((recording.path, recording.channel), []).append(k)

    def listen(file: tuple[Path, int | None]) -> None:
        with suppress(DataError):  # Reading the whole corpus will report it.
            audio = read_audio(*file)
            for k in files[file]:
                with suppress(DataError):
                    result[k] = _summary(audio.cut(recordings[k].start, recordings[k].end).checked())

    def compute() -> list[np.ndarray]:
        thread_map(listen, list(files), "Listening")
        return [result]

    weights.convolutions()
    stamps = [(path, (s := os.stat(path)).st_size, s.st_mtime_ns) for path in (Path(__file__), *(p for p, _ in files))]
    key = [stamps, [(r.path, r.start, r.end, r.channel) for r in recordings]]
    try:
        return cached(user_cache_path("asrexp") / "layouts", key, compute)[0]
    except AsrexpError:  # The cache cannot be written to. The work is done all the same.
        return result


def _summary(audio: Audio) -> np.ndarray:
    if audio.seconds > _LONGEST_SECONDS:  # A take of several words: one of them stands for it.
        opening = audio.cut(0, min(audio.seconds, 20))
        start, end = max(find_words(opening), key=lambda span: span[1] - span[0], default=(0, _LONGEST_SECONDS))
        audio = audio.cut(max(start - 0.15, 0), min(end + 0.15, start + _LONGEST_SECONDS, audio.seconds)).checked()
    samples = audio.resampled(network.RATE).samples
    peak, edge = np.abs(samples - samples.mean()).max(), (network.REACH - 400) // 2
    padded = np.pad((samples - samples.mean()) * 0.5 / peak, edge)
    padded = padded + np.random.default_rng(0).normal(0, 3e-4, len(padded))
    mel = network.log_mel(padded[edge:-edge])
    level = np.exp(mel).sum(axis=1)
    loud, quiet = np.flatnonzero(level > level.max() / 5), np.argsort(level)[: max(len(level) // 5, 1)]
    content = network.embed(padded[loud[0] * network.HOP // 2 : loud[-1] * network.HOP // 2 + network.REACH]).mean(
        axis=0
    )
    return np.r_[
        content / np.linalg.norm(content), mel[loud, :8].mean(axis=0), mel[quiet].mean(axis=0), 3 * np.log(peak)
    ]
