"""What a recognizer is fitted to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from asrexp.audio.versions import Version
from asrexp.frontend.base import Features


class Examples(NamedTuple):
    """Training recordings as a front end's features. All lists run parallel, so a copy stays with its original."""

    versions: list[list[Features]]  # the originals, then each set of noisy or faster copies
    labels: np.ndarray
    speakers: np.ndarray  # where they are unknown, a name for each recording
    # Given some rows and versions, computes those recordings' frames in each version.
    replayed: Callable[[np.ndarray, Sequence[Version]], list[list[np.ndarray]]] | None = None

    def subset(self, rows: np.ndarray) -> "Examples":
        chosen = Examples([[X[i] for i in rows] for X in self.versions], self.labels[rows], self.speakers[rows])
        if not (replayed := self.replayed):
            return chosen
        return chosen._replace(replayed=lambda inner, versions: replayed(rows[inner], versions))
