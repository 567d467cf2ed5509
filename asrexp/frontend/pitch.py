"""The pitch contour of a word, for `tone=true`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrexp.audio import pitch
from asrexp.audio.hum import without_hum
from asrexp.audio.reading import Audio
from asrexp.audio.words import word_span
from asrexp.frontend.base import BaseFrontend, Features

POINTS = 24  # of a contour; it divides among one to four syllables


@dataclass(frozen=True)
class PitchContour(BaseFrontend):
    """The contour of a recording's word, (POINTS, 1), in semitones; zeros if it is unvoiced."""

    sample_rate: int | None = None  # at which noise is added: that of the other features

    thread_safe = True

    def features(self, audio: Audio) -> np.ndarray:
        audio = without_hum(audio)
        start, end = word_span(audio)
        word = audio.cut(max(start - 0.02, 0), min(end + 0.02, audio.seconds))
        return pitch.contour(word, POINTS)[:, None].astype(np.float32)


def with_contour(frames: np.ndarray, contour: np.ndarray) -> Features:
    """The frames, and the contour stretched to their number."""
    return Features(frames, pitch.resampled(contour[:, 0], len(frames)).astype(np.result_type(frames, np.float16)))


def contours_of(features: Sequence[Features], n_points: int) -> np.ndarray:
    """The recordings' contours, (recordings, n_points)."""
    return np.array([pitch.resampled(np.array(x.pitch, float), n_points) for x in features])
