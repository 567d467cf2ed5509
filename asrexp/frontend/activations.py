"""What the front ends that run a network share: where its frames lie, and how MFCC are put beside them."""

from functools import cached_property
from typing import Any

import numpy as np

from asrexp.audio.reading import SHORTEST_SECONDS, Audio
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE, BaseFrontend
from asrexp.frontend.features import Frontend

STEP = 0.02  # seconds between two of a network's frames
_WORD_DIMENSIONS, _DIMENSIONS_BESIDE_MFCC = 64, 40
_AT_ONCE = 1000  # frames that are interpolated together


class NetworkFrontend(BaseFrontend):
    """A network's activations every 20 ms; or with `mfcc`, every 10 ms and after the 13 default MFCC."""

    trim: bool
    mfcc: bool | None
    dimensions: int | None

    def _activations(self, audio: Audio, first: float, n_frames: int) -> np.ndarray:
        """The activations, (n_frames, width), centred every 20 ms from `first` seconds."""
        raise NotImplementedError

    def _kept_span(self, audio: Audio) -> tuple[float, float]:
        """The times between which frames are kept. They may lie outside the audio."""
        raise NotImplementedError

    def features(self, audio: Audio) -> np.ndarray:
        """The activations, (frames, width), after any MFCC; float16, so that a large corpus fits in memory."""
        return self.timed_features(audio)[0]

    def timed_features(self, audio: Audio) -> tuple[np.ndarray, float]:
        if audio.seconds < SHORTEST_SECONDS / 2 or not np.isfinite(audio.samples).all():
            audio.checked()
        audio = audio.resampled(self.sample_rate or min(audio.rate, HIGHEST_DEFAULT_RATE))
        if self.mfcc:
            cepstra, start = self._mfcc_frontend.timed_features(audio)
            places = np.arange(len(cepstra)) * self._mfcc_frontend.at_rate(audio.rate).hop_seconds / STEP
            frames = self._activations(audio, start + self._mfcc_frontend.window_ms / 2000, int(places[-1]) + 2)
            return np.hstack([cepstra.astype(np.float16), _interpolated(frames, places)]), start
        first, last = self._kept_span(audio)
        return self._activations(audio, first, int((last - first) / STEP + 1e-6) + 1), first - STEP / 2

    @property
    def hop_seconds(self) -> float:
        if not self.mfcc:
            return STEP
        return self._mfcc_frontend.hop_seconds if self.sample_rate else 0.01

    def settings_used(self) -> dict[str, Any]:
        return {"dimensions": self._dimensions}

    @property
    def _dimensions(self) -> int:
        return self.dimensions or (_DIMENSIONS_BESIDE_MFCC if self.mfcc else _WORD_DIMENSIONS)

    @cached_property
    def _mfcc_frontend(self) -> Frontend:
        return Frontend(sample_rate=self.sample_rate, trim=self.trim, deltas=0, longest_seconds=None)


def _interpolated(frames: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The frames interpolated linearly at the fractional indices `places`."""
    result = np.empty((len(places), frames.shape[1]), frames.dtype)
    for t in range(0, len(places), _AT_ONCE):
        share, before = np.modf(places[t : t + _AT_ONCE])
        share, before = share[:, None].astype(np.float32), before.astype(int)
        result[t : t + _AT_ONCE] = (1 - share) * frames[before] + share * frames[before + 1]
    return result
