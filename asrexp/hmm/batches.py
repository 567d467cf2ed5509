"""Sequences laid end to end, in batches that fit the processor's cache."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

BATCH_FRAMES = 1500


class Batch(NamedTuple):
    frames: np.ndarray  # (frames, features)
    bounds: np.ndarray  # sequence k is frames[bounds[k]:bounds[k + 1]]


def batches(sequences: Sequence[np.ndarray], most: int = BATCH_FRAMES) -> list[Batch]:
    """Join whole sequences, in order, into batches of up to `most` frames. A longer sequence is a batch alone."""
    groups: list[list[np.ndarray]] = []
    size = most
    for sequence in sequences:
        if size + len(sequence) > most:
            groups.append([])
            size = 0
        groups[-1].append(sequence)
        size += len(sequence)
    # Front ends give float32, and doubling it here would double the memory. `expand` does that, a batch at a time.
    dtype = np.float32 if all(sequence.dtype == np.float32 for sequence in sequences) else float
    return [Batch(np.concatenate(group, dtype=dtype), np.cumsum([0, *map(len, group)])) for group in groups]


def stretched(sequence: np.ndarray, n_frames: int) -> np.ndarray:
    """Repeat frames evenly, if need be, so that a path can visit `n_frames` states."""
    return sequence if len(sequence) >= n_frames else sequence[np.arange(n_frames) * len(sequence) // n_frames]
