"""Features on disk, each under its recording's sound and the front end.

They lie in packs, since a file for each recording would make a warm run slow. A pack appears whole and never changes,
so processes need no lock. One that is damaged is deleted, and its arrays are computed again.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.base.arrays import Arrays, read_arrays
from asrexp.base.code import digest, syntax_hash, users_code_hash
from asrexp.base.files import atomic
from asrexp.base.threads import thread_map
from asrexp.frontend.base import BaseFrontend

MOST_BYTES = 5 * 2**30  # Beyond this, the packs that were used longest ago are deleted.
_PACK = 500  # recordings
_NAMES: dict[Path, frozenset[str]] = {}
_LIBRARIES = ("numpy", "scipy", "numba", "librosa", "soxr")


def frontend_key(frontend: BaseFrontend) -> str:
    """A hash of a front end's settings, weights and code, which may be a user's own."""
    return digest([_our_code_hash(), frontend.config(), frontend.weights_id, users_code_hash(type(frontend))])


@cache
def _our_code_hash() -> str:
    package = Path(__file__).parents[1]
    files = [file for part in ("audio", "frontend") for file in sorted((package / part).rglob("*.py"))]
    return digest([syntax_hash(files), list(map(metadata.version, _LIBRARIES))])


class Cache:
    """The arrays (frames, features) that a folder holds under one key, by the digest of their sound."""

    def __init__(self, folder: Path, key: object) -> None:
        self._folder, self._prefix = folder, f"features-{digest(key)}"

    def missing(self, names: Iterable[str]) -> set[str]:
        """Those of the names that no pack lists."""
        return set(names).difference(*(_names_in(pack) for pack in self._packs()))

    def load(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """Those of the named arrays that the cache has."""
        wanted = set(names)
        found: dict[str, np.ndarray] = {}
        for pack in self._packs():
            if wanted.isdisjoint(_names_in(pack)) or not (stored := _read(pack, "names", "frames", "ends")):
                continue
            arrays = zip(stored["names"].tolist(), np.split(stored["frames"], stored["ends"]))
            found |= {name: x for name, x in arrays if name in wanted}
            wanted -= found.keys()
            with suppress(OSError):
                os.utime(pack)
        return found

    def store(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Add the arrays, and make room for them."""
        all_names = list(arrays)
        for first in range(0, len(all_names), _PACK):
            names = all_names[first : first + _PACK]
            ends = np.cumsum([len(arrays[name]) for name in names])[:-1]
            with atomic(self._folder / f"{self._prefix}-{digest(names)}.npz") as partial:
                np.savez(partial, names=names, ends=ends, frames=np.concatenate([arrays[name] for name in names]))
        if arrays:
            self._make_room()

    def _packs(self) -> list[Path]:
        return sorted(self._folder.glob(f"{self._prefix}-*.npz"))

    def _make_room(self) -> None:
        with suppress(OSError):  # Another process may be doing the same.
            packs = [(pack.stat(), pack) for pack in self._folder.glob("features-*.npz")]
            total = 0
            for status, pack in sorted(packs, key=lambda item: -item[0].st_mtime_ns):
                total += status.st_size
                if total > MOST_BYTES:
                    pack.unlink()


def _names_in(pack: Path) -> frozenset[str]:
    """The names that a pack lists. They are read once, since its own name is a hash of them."""
    if pack not in _NAMES and (stored := _read(pack, "names")):
        _NAMES[pack] = frozenset(stored["names"].tolist())
    return _NAMES.get(pack, frozenset())


def _read(pack: Path, *entries: str) -> Arrays | None:
    """These arrays of a pack, all of them whole; or None if the pack is damaged or gone."""
    with suppress(OSError):
        try:
            return read_arrays(pack, entries)
        except ValueError:
            pack.unlink()
    return None


class CachedFrontend:
    """Gives a front end's features of sounds, and computes only those that the cache in `folder` lacks."""

    def __init__(self, frontend: BaseFrontend, folder: Path) -> None:
        self._frontend, self._cache = frontend, Cache(folder, [frontend_key(frontend), "sounds"])

    def __call__(self, sounds: Sequence[Audio]) -> list[np.ndarray]:
        names = [sound.digest for sound in sounds]
        found = self._cache.load(names)
        new = {name: sound for name, sound in zip(names, sounds) if name not in found}
        if self._frontend.thread_safe:
            computed = dict(zip(new, thread_map(self._frontend.features, list(new.values()), "Features")))
        else:
            computed = dict(zip(new, map(self._frontend.features, new.values())))
        self._cache.store(computed)
        found |= computed
        return [found[name] for name in names]
