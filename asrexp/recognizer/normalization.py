"""Per-speaker normalisation, as a fitted step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.frontend.base import Features
from asrexp.recognizer.steps import Step


@dataclass(frozen=True, eq=False)
class SpeakerNormalization(Step):
    """Gives one speaker's frames the training data's mean and deviation.

    Until it is adapted to a speaker it changes nothing, so the model also suits a recording that comes alone.
    """

    target: np.ndarray  # (2, features): the mean and the deviation
    speaker: np.ndarray  # the same, of the speaker's frames

    name = "normalization"

    @classmethod
    def fit(cls, X: Sequence[np.ndarray]) -> Self:
        target = _moments(X)
        return cls(target, target)

    def transformed(self, X: list[np.ndarray]) -> list[np.ndarray]:
        return list(map(self, X))

    def adapted(self, X: list[np.ndarray], features: Sequence[Features] = ()) -> Self:
        return replace(self, speaker=_moments(X))

    def by_speaker(self, X: Sequence[np.ndarray], speakers: np.ndarray) -> list[np.ndarray]:
        """Normalise each recording by the mean and deviation of all its speaker's recordings in `X`."""
        normalizations = {name: self.adapted(list(compress(X, speakers == name))) for name in set(speakers)}
        return [normalizations[name](x) for x, name in zip(X, speakers)]

    def describe(self) -> list[Sentence]:
        return [say("Each training speaker's features were normalised to the training data's mean and deviation")]

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        normalised = (frames - self.speaker[0]) / self.speaker[1] * self.target[1] + self.target[0]
        return normalised.astype(np.promote_types(frames.dtype, np.float16))


def _moments(X: Sequence[np.ndarray]) -> np.ndarray:
    """The mean and standard deviation of all frames, (2, features)."""
    frames = np.concatenate(X)
    return np.array([frames.mean(axis=0, dtype=float), np.maximum(frames.std(axis=0, dtype=float), 1e-9)])
