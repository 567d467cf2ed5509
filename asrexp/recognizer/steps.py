"""What a recognizer fits besides its classifier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from asrexp.base.prose import Sentence
from asrexp.base.threads import thread_map
from asrexp.classifiers.base import Evidence
from asrexp.frontend.base import Features
from asrexp.frontend.projection import Projection

_AT_ONCE = 64  # recordings that a thread takes


class Step:
    """A frozen dataclass of fitted arrays, which changes the classifier's frames or its scores.

    A step defines only the methods in which it does something.
    """

    name: ClassVar[str]  # in a model file
    topic: ClassVar[str] = "features"  # the part of the methods that describes it

    def transformed(self, X: list[np.ndarray]) -> list[np.ndarray]:
        """Each recording's frames, on their way to the classifier."""
        return X

    @property
    def rescores(self) -> bool:
        """Whether `rescored` changes anything."""
        return False

    def rescored(self, evidence: Evidence, features: Sequence[Features]) -> Evidence:
        """The classifier's evidence on these recordings, as this step corrects it."""
        return evidence

    def adapted(self, X: list[np.ndarray], features: Sequence[Features]) -> Self:
        """A copy for the one speaker of some recordings. `X` is their frames as the earlier steps leave them."""
        return self

    def describe(self) -> list[Sentence]:
        """Sentences for the methods paragraph."""
        return []


@dataclass(frozen=True, eq=False)
class ProjectionStep(Projection, Step):
    """The projection that a front end asks for. The front end describes it."""

    name = "projection"

    @classmethod
    def of(cls, projection: Projection | None) -> Self | None:
        return cls(projection.mean, projection.matrix) if projection else None

    def transformed(self, X: list[np.ndarray]) -> list[np.ndarray]:
        parts = thread_map(lambda k: list(map(self, X[k : k + _AT_ONCE])), range(0, len(X), _AT_ONCE))
        return [x for part in parts for x in part]
