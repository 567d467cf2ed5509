"""What the aligner hears: cepstra, which place a boundary, and an encoder's frames, which keep it from straying."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from asrexp.audio.reading import Audio
from asrexp.base.threads import progress, thread_map
from asrexp.corpus.recordings import Recording
from asrexp.corpus.scan import sounds_of
from asrexp.frontend import Frontend
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE
from asrexp.frontend.encoders.base import EncoderFrontend

HOP, _WINDOW = 0.01, 0.015  # seconds
N_CEPSTRA, _N_COMPONENTS = 13, 128
_CHUNK = 2000  # frames that are computed at once
_BATCH = 12  # chunks
_FITTED_FRAMES = 15_000  # of the encoder's, from which its components are found
_MEAN_FRAMES = 600  # around a frame, whose speech gives the mean that is taken from it


@dataclass(frozen=True)
class Frames:
    """A recording's features."""

    cepstra: np.ndarray  # (frames, 13)
    context: np.ndarray  # (frames / 2, components), the strongest first; there are none without an encoder
    loud: np.ndarray  # (frames,) a first guess at which are speech

    def __len__(self) -> int:
        return len(self.cepstra)

    def rows(self, start: int, end: int, n_features: int = N_CEPSTRA + _N_COMPONENTS) -> np.ndarray:
        """The frames from `start` to `end`, with the cepstra first in each."""
        end = min(end, len(self))
        if not self.context.size:  # Slopes are the only context left.
            cepstra = np.pad(self.cepstra[start:end], ((1, 1), (0, 0)), "edge")
            return np.hstack([cepstra[1:-1], cepstra[2:] - cepstra[:-2]])
        place = np.clip((np.arange(start, end) + _WINDOW / HOP / 2 - 1) / 2, 0, len(self.context) - 1)
        context = self.context[:, : n_features - N_CEPSTRA]
        before, after = (context[k.astype(int)].astype(np.float32) for k in (np.floor(place), np.ceil(place)))
        return np.hstack([self.cepstra[start:end], before + (place % 1).astype(np.float32)[:, None] * (after - before)])


def seconds_at(frame: float) -> float:
    """The time of the boundary before a frame: halfway between its centre and that of the one before."""
    return frame * HOP + (_WINDOW - HOP) / 2


class _Chunk(NamedTuple):
    owner: int
    cepstra: np.ndarray
    encoded: np.ndarray


def frames_of(recordings: Sequence[Recording], rate: int, encoder: EncoderFrontend | None) -> list[Frames]:
    """The features of each recording, for a corpus of this sample rate."""
    rate = min(rate, HIGHEST_DEFAULT_RATE) // 200 * 200  # so that a hop is a whole number of samples
    mfcc = Frontend(sample_rate=rate, window_ms=1000 * _WINDOW, n_fft=512, low_hz=60.0)
    if encoder:
        lower_half = list(range(1, encoder.encoder.n_layers // 2 + 1))
        encoder = replace(encoder, layers=encoder.layers or lower_half, trim=False, network=True, sample_rate=rate)

    def computed(item: tuple[int, Audio]) -> _Chunk:
        owner, audio = item[0], item[1].resampled(rate)
        samples = np.pad(audio.samples - audio.samples.mean(), (0, round(_WINDOW * rate)))
        n_frames = max(round(audio.seconds / HOP), 1)
        cepstra, n_encoded = mfcc.cepstra(samples)[:n_frames].astype(np.float32), -(-n_frames // 2)
        if not encoder:
            return _Chunk(owner, cepstra, np.zeros((n_encoded, 0), np.int8))
        padded = np.pad(audio.samples, (0, max(rate // 10 - len(audio.samples), 0)))
        padded[-1] += 1e-6  # The encoder refuses digital silence, which a stretch of a long recording may be.
        return _Chunk(owner, cepstra, encoder.features(Audio(padded, rate))[:n_encoded])

    def all_chunks() -> Iterator[_Chunk]:
        total = sum(-(-round(r.seconds / HOP) // _CHUNK) for r in recordings)
        waiting = iter(progress(_cut(recordings), "Listening", total))
        while batch := list(itertools.islice(waiting, _BATCH)):
            yield from thread_map(computed, batch) if not encoder or encoder.thread_safe else map(computed, batch)

    chunks, opening = all_chunks(), []
    for chunk in chunks:
        opening.append(chunk)
        if sum(len(chunk.encoded) for chunk in opening) >= _FITTED_FRAMES:
            break
    mean, axes = _components(np.concatenate([chunk.encoded for chunk in opening]).astype(np.float32))
    frames = {}
    for owner, own in itertools.groupby(itertools.chain(opening, chunks), lambda chunk: chunk.owner):
        parts = [(chunk.cepstra, ((chunk.encoded - mean) @ axes).astype(np.float16)) for chunk in own]
        cepstra, context = map(np.concatenate, zip(*parts))
        loud = _loud(cepstra[:, 0])
        frames[owner] = Frames(cepstra - _local_mean(cepstra, loud), context, loud)
    return [frames[k] for k in range(len(recordings))]


def _cut(recordings: Sequence[Recording]) -> Iterator[tuple[int, Audio]]:
    """Each recording's index with its sound, in chunks. Files are shuffled, so that the first are of many voices."""
    for k, audio in sounds_of(recordings, np.random.default_rng(0)):
        step = round(_CHUNK * HOP * audio.rate)
        for start in range(0, len(audio.samples), step):
            yield k, replace(audio, samples=audio.samples[start : start + step].copy())


def _components(encoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the frames, and their principal axes."""
    mean = encoded.mean(axis=0)
    centred = encoded - mean
    return mean, np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :_N_COMPONENTS].copy()


def _loud(level: np.ndarray) -> np.ndarray:
    loud = np.empty(len(level), bool)
    for part in np.array_split(np.arange(len(level)), 1 + len(level) // _CHUNK):
        low, high = np.quantile(level[part], [0.02, 0.98])
        loud[part] = level[part] >= low + 0.3 * (high - low)
    return loud


def _local_mean(cepstra: np.ndarray, loud: np.ndarray) -> np.ndarray:
    """For each frame, the mean of the speech near it. That follows a change of speaker, and no pause can skew it."""
    weights = loud.astype(np.float32)[:, None]
    sums, shares = (uniform_filter1d(x, _MEAN_FRAMES, axis=0, mode="constant") for x in (weights * cepstra, weights))
    return (sums + 0.05 * cepstra[loud].mean(axis=0)) / (shares + 0.05)
