"""Tells speech from music and noise, in which a recognizer would hear words.

In speech, Whisper's frames change at the pace of sounds and syllables. In other sound they change faster or slower.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_opening, uniform_filter1d

from asrexp.audio.reading import Audio
from asrexp.frontend import BaseFrontend, WhisperFrontend
from asrexp.frontend.encoders.checkpoints import Unavailable

_FASTEST, _SLOWEST = 4, 20  # frames, between which a change counts
_WINDOW, _SHORTEST_OTHER = 100, 100  # frames
_LEAST_CHANGE = 510  # Clean speech has 600 to 800, and music under 450.
_COLUMNS = 64  # features at once

logger = logging.getLogger(__name__)


class SpeechDetector:
    """Finds the music and noise in recordings that are heard through `frontend`."""

    def __init__(self, frontend: BaseFrontend) -> None:
        self._own: WhisperFrontend | None = None
        try:
            self._own = WhisperFrontend().for_a_network().settled(16_000, phones=True)
        except Unavailable as error:
            logger.warning(f"Without Whisper, music and noise may get text. {error}")
        self._is_shared = isinstance(frontend, WhisperFrontend) and replace(frontend, sample_rate=16_000) == self._own

    def other_sound(self, audio: Audio, frames: np.ndarray, times: np.ndarray) -> np.ndarray:
        """For each of the front end's frames of the audio, which come with their times, whether it is not speech."""
        if not self._own:
            return np.zeros(len(frames), bool)
        if self._is_shared:
            return _other_sound(frames)
        own_frames, own_times = self._own.features_and_times(audio)
        nearest = np.searchsorted(own_times[:, 1], times[:, 0]).clip(max=len(own_times) - 1)
        return _other_sound(own_frames)[nearest]


def _other_sound(frames: np.ndarray) -> np.ndarray:
    change = np.zeros(len(frames))
    for first in range(0, frames.shape[1], _COLUMNS):
        x = frames[:, first : first + _COLUMNS].astype(np.float32)
        change += np.square(uniform_filter1d(x, _FASTEST, axis=0) - uniform_filter1d(x, _SLOWEST, axis=0)).sum(axis=1)
    still = uniform_filter1d(change / frames.shape[1], _WINDOW) < _LEAST_CHANGE
    return binary_opening(still, np.ones(_SHORTEST_OTHER))
