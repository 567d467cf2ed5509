"""What the sound says about a way of grouping recordings: whether the groups differ as words do, or as voices do.

Each recording of a sample is summed up thrice. *Content* is an encoder's mean output over the word, which hardly
changes with the speaker. *Voice* is the low spectrum, the background and the level, which hardly change with the word.
*Pitch* is the shape of the contour, which tells a tone from a take.
"""

import itertools
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from asrexp.audio.pitch import contour
from asrexp.audio.reading import Audio, read_audio
from asrexp.audio.words import word_span
from asrexp.base.code import file_hashes
from asrexp.base.errors import AsrexpError, DataError
from asrexp.base.threads import thread_map
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.recordings import Recording
from asrexp.frontend import network
from asrexp.frontend.cache import Cache
from asrexp.frontend.encoders import checkpoints
from asrexp.frontend.encoders.whisper import PaddedEncoder
from asrexp.frontend.encoders.whisper_encoder import HOP, RATE

LISTENER = "openai/whisper-tiny"
FEWEST_HEARD = 8  # Fewer recordings say too little to overrule a name.
CLEAR = 0.25  # A grouping that explains this share of a summary is heard. Takes explain about none, and words most.
# What listening may cost: recordings, seconds of each and of all, and bytes of long files.
_MOST_HEARD, _LONGEST_SECONDS, _MOST_SECONDS, _MOST_BYTES = 160, 6, 160, 200 * 2**20
_N_VOICE, _N_PITCH = 41, 8

logger = logging.getLogger(__name__)


class Sample:
    """Some of the recordings, and the distances between each two. Whisper is fetched only if `download` allows it."""

    def __init__(self, recordings: Sequence[Recording], columns: Sequence[Column], download: bool = False) -> None:
        rows = _chosen(recordings, columns)
        listener = _listener(download)
        self.by_whisper = listener is not _network_frames  # The small network hears too little to doubt a word.
        summaries = _summaries([recordings[i] for i in rows], listener)
        heard = np.isfinite(summaries).all(axis=1)
        self.rows = np.array(rows, int)[heard]
        self._pairs = np.triu_indices(len(self.rows), 1)
        parts = np.hsplit(summaries[heard], [_N_VOICE, _N_VOICE + _N_PITCH])
        self.voice, self.pitch, self.content = map(self._distances, parts)

    def __len__(self) -> int:
        return len(self.rows)

    def same(self, column: Column | None) -> np.ndarray:
        """For each pair, whether its two recordings have one value in the column."""
        codes = column.codes[self.rows] if column else np.arange(len(self))
        return codes[self._pairs[0]] == codes[self._pairs[1]]

    def fit(self, distances: np.ndarray, column: Column) -> float:
        """The correlation of distance with being in different groups. Splitting or merging true groups lowers it."""
        apart = ~self.same(column)
        return float(np.corrcoef(distances, apart)[0, 1]) if apart.any() and not apart.all() and distances.any() else 0

    def share(self, distances: np.ndarray, column: Column, among: np.ndarray | bool = True) -> float:
        """1 less the ratio of the mean distance within groups to that between them, `among` some of the pairs."""
        between = distances[~self.same(column) & among]
        return self.gap(distances, column, among) / float(between.mean()) if between.any() else 0

    def gap(self, distances: np.ndarray, column: Column, among: np.ndarray | bool = True) -> float:
        """By how much the mean distance between groups exceeds that within them, `among` some of the pairs."""
        within, between = (distances[pairs & among] for pairs in (self.same(column), ~self.same(column)))
        return float(between.mean() - within.mean()) if len(within) and len(between) else 0

    def sounds_like_voices(self, column: Column, among: np.ndarray | bool = True) -> bool:
        """Whether it explains much more of the voice than of the content. One speaker's words explain both alike."""
        return self.share(self.voice, column, among) > max(2 * self.share(self.content, column, among), CLEAR)

    def sounds_like_words(self, column: Column) -> bool:
        return self.share(self.content, column) > CLEAR and not self.sounds_like_voices(column)

    def sounds_like_tones(self, column: Column, label: Column) -> bool:
        """Whether it predicts the contour across different words, as a take's number does not."""
        across = ~self.same(label)
        return self.share(self.pitch, column, across) > max(self.share(self.voice, column, across), CLEAR)

    def splits_words(self, column: Column) -> bool:
        """Whether most values sound just like some other value, as when takes are taken for words."""
        codes, distances = column.codes[self.rows], np.zeros((len(self), len(self)))
        distances[self._pairs] = self.content
        values, counts = np.unique(codes, return_counts=True)
        members = (codes == values[counts > 1, None]).astype(float)
        if len(members) < 3:
            return False
        sizes, sums = members.sum(axis=1), members @ (distances + distances.T) @ members.T
        within = sums.diagonal() / (sizes * (sizes - 1))
        apart = sums / np.outer(sizes, sizes) - (within[:, None] + within) / 2 + np.diag(np.full(len(sizes), np.inf))
        return bool(np.median(apart.min(axis=1)) <= 0)

    def _distances(self, points: np.ndarray) -> np.ndarray:
        products = points @ points.T
        squares = (products.diagonal()[:, None] + products.diagonal() - 2 * products)[self._pairs]
        # Capped, so that one clipped or silent recording cannot outweigh the rest.
        return np.minimum(squares, 3 * np.median(squares)) if len(squares) else squares


def _chosen(recordings: Sequence[Recording], columns: Sequence[Column]) -> list[int]:
    """Rows to hear. Half come in fours that share a value, or a corpus of many words might show no word twice."""
    order = np.random.default_rng(0).permutation(len(recordings))
    fours = []
    for column in columns:
        codes = column.codes[order]
        recurring = np.flatnonzero(np.bincount(codes) > 1)[: _MOST_HEARD // 8]
        fours.append([order[codes == code][:4].tolist() for code in recurring])
    grouped = [row for turn in itertools.zip_longest(*fours, fillvalue=[]) for four in turn for row in four]
    sizes: dict[Path, int] = {}
    rows = list(dict.fromkeys([*grouped[: _MOST_HEARD // 2], *order[:_MOST_HEARD].tolist()]))[:_MOST_HEARD]
    for path in (recordings[i].path for i in rows):
        if path.is_file() and sum(sizes.values()) < _MOST_BYTES:
            sizes[path] = path.stat().st_size
    return [i for i in rows if recordings[i].path in sizes]


def _listener(download: bool) -> Callable[[np.ndarray], np.ndarray]:
    """What turns a word's samples into frames of content: Whisper, or the installed network if that cannot be had."""
    try:
        encoder = checkpoints.loaded(PaddedEncoder, LISTENER, None, download=download).network
    except AsrexpError:
        if download:
            logger.warning(f"{LISTENER} could not be downloaded, so the installed network listens to the layout.")
        return _network_frames

    def whisper_frames(samples: np.ndarray) -> np.ndarray:
        padded = np.pad(samples, (5 * HOP, max(RATE - 5 * HOP - len(samples), 0)))
        return encoder.layers(padded, len(encoder.blocks), slice(5, 5 + len(samples) // HOP))[-1]

    return whisper_frames


def _network_frames(samples: np.ndarray) -> np.ndarray:
    padded = np.pad(samples, network.REACH // 2)
    return network.embed(padded + np.random.default_rng(0).normal(0, 3e-4, len(padded)))


def _summaries(recordings: list[Recording], listener: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Each recording's voice, pitch and content; NaN if it was not heard. Kept in the user's cache, if that can be."""
    from platformdirs import user_cache_path

    files: dict[tuple[Path, int | None], list[int]] = {}
    for k, recording in enumerate(recordings):
        files.setdefault((recording.path, recording.channel), []).append(k)
    clips: dict[int, Audio] = {}
    for file, rows in files.items():
        with suppress(DataError):  # Reading the whole corpus will report it.
            audio = read_audio(*file)
            for k in rows:
                clip = audio.cut(recordings[k].start, recordings[k].end).checked()
                clips[k] = clip.cut(0, min(clip.seconds, _LONGEST_SECONDS))
        if sum(clip.seconds for clip in clips.values()) > _MOST_SECONDS:
            break
    cache = Cache(user_cache_path("asrexp") / "layouts", [listener.__name__, file_hashes([Path(__file__)])])
    names = {k: clip.digest for k, clip in clips.items()}
    known = cache.load(names.values())
    new = [k for k in clips if names[k] not in known]
    summaries = thread_map(lambda k: _summary(clips[k].resampled(RATE), listener), new, "Listening")
    heard = {names[k]: summary[None] for k, summary in zip(new, summaries)}
    with suppress(AsrexpError):  # The cache cannot be written to. The work is done all the same.
        cache.store(heard)
    known |= heard
    width = _N_VOICE + _N_PITCH + network.N_FEATURES  # Both encoders have the same.
    result = np.full((len(recordings), width), np.nan)
    for k, name in names.items():
        result[k] = known[name]
    return result


def _summary(audio: Audio, listener: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    samples = audio.samples - audio.samples.mean()
    peak = max(np.abs(samples).max(), 1e-9)
    samples = samples * (0.5 / peak)
    mel = network.log_mel(samples + np.random.default_rng(0).normal(0, 3e-4, len(samples)))
    level = np.exp(mel).sum(axis=1)
    loud, quiet = level > level.max() / 5, np.argsort(level)[: max(len(level) // 5, 1)]
    start, end = word_span(audio)
    content = listener(samples[round(start * RATE) : round(end * RATE) + 2 * HOP]).mean(axis=0)
    voice = [*mel[loud, :8].mean(axis=0), *mel[quiet].mean(axis=0), 3 * np.log(peak)]
    pitch = contour(audio.cut(start, end), _N_PITCH)
    return np.r_[voice, pitch - pitch.mean(), content / np.linalg.norm(content)]
