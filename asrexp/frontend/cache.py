"""Features on disk, under a key made from the sound and the settings."""

import hashlib
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from asrexp.base.errors import DataError
from asrexp.base.files import atomic


def cached(folder: Path, key: object, compute: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
    """Each recording's features as stored under `key`. If the entry is missing or damaged, compute and store them."""
    try:
        with np.load(entry(folder, key)) as stored:
            return np.split(stored["frames"], stored["ends"][:-1])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):  # Missing or damaged.
        features = compute()
    store(folder, key, features)
    return features


def entry(folder: Path, key: object) -> Path:
    """The path of the file that holds the features for `key`."""
    return folder / f"features-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.npz"


def store(folder: Path, key: object, features: list[np.ndarray]) -> None:
    """Save each recording's features, (frames, features), under `key`. Refuses arrays of different widths.

    Processes need no lock: an entry appears whole, and two that race write the same one.
    """
    if len(widths := {x.shape[1] for x in features}) > 1:
        raise DataError(f"The front end gave {min(widths)} to {max(widths)} features. It must give (frames, features).")
    with atomic(entry(folder, key)) as partial:
        _save(partial, features)


def _save(path: Path, features: list[np.ndarray]) -> None:
    """Write what `np.savez` of the joined frames would, without a second copy of them in memory."""
    ends = np.cumsum([len(x) for x in features])
    dtype = features[0].dtype
    header = {"descr": dtype.str, "fortran_order": False, "shape": (int(ends[-1]), features[0].shape[1])}
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("ends.npy", "w") as file:
            np.save(file, ends)
        with archive.open("frames.npy", "w", force_zip64=True) as file:
            np.lib.format.write_array_header_1_0(file, header)
            for x in features:
                file.write(np.ascontiguousarray(x, dtype).tobytes())
