"""Features on disk, under a key made from the sound and the settings."""

import hashlib
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from asrexp.base.files import atomic


def cached(folder: Path, key: object, compute: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
    """Processes need no lock: an entry appears whole, and two that race write the same one."""
    path = folder / f"features-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.npz"
    try:
        with np.load(path) as stored:
            return np.split(stored["frames"], stored["ends"][:-1])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):  # Missing or damaged.
        features = compute()
    with atomic(path) as partial:
        np.savez(partial, frames=np.concatenate(features), ends=np.cumsum([len(x) for x in features]))
    return features
