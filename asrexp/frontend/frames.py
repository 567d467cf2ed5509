"""Small operations on a recording's frames."""

import numpy as np


def part_means(frames: np.ndarray, n_parts: int) -> np.ndarray:
    """The mean of each of so many equal parts, (parts, features). A frame on a border is shared between two."""
    return np.repeat(frames, n_parts, axis=0).reshape(n_parts, len(frames), -1).mean(axis=1)


def normed(vectors: np.ndarray) -> np.ndarray:
    """The vectors along the last axis, each scaled to length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
