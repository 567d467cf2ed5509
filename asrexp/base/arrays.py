"""Stores dataclasses of arrays as plain named arrays, as a model file holds them, and reads such files."""

import os
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
LARGEST_BYTES = 4 * 2**30


def pack(prefix: str, *values: Any) -> Arrays:
    """Join dataclasses of arrays into one array `prefix.field` per field, with the lengths in `prefix.field.sizes`."""
    arrays = {}
    for field in fields(values[0]):
        parts = [getattr(value, field.name) for value in values]
        arrays[f"{prefix}.{field.name}"] = np.concatenate(parts)
        arrays[f"{prefix}.{field.name}.sizes"] = np.array([len(part) for part in parts])
    return arrays


def unpack(prefix: str, cls: type[T], arrays: Mapping[str, np.ndarray]) -> list[T]:
    """Rebuild the instances of `cls` that `pack` stored under `prefix`."""
    names = [f"{prefix}.{field.name}" for field in fields(cls)]  # type: ignore[arg-type]
    columns = [np.split(arrays[name], np.cumsum(arrays[f"{name}.sizes"])[:-1]) for name in names]
    return [cls(*parts) for parts in zip(*columns, strict=True)]


def read_arrays(file: Path, only: Collection[str] | None = None) -> Arrays:
    """The arrays of an .npz file, or `only` some, just as they were written. Raises ValueError if it is damaged.

    NumPy alone checks an array only if it reads it to its end, and does not miss one that has dropped out of the list.
    """
    with open(file, "rb") as opened:
        try:
            with zipfile.ZipFile(opened) as archive:
                members = archive.infolist()
                if sum(member.file_size for member in members) > LARGEST_BYTES:
                    raise ValueError(f"it unpacks to more than {LARGEST_BYTES >> 30} GB, the limit")
                if len(members) != _stated_count(opened):
                    raise ValueError("some of its arrays are missing")
                wanted = {m.filename.removesuffix(".npy"): m for m in members}
                return {name: _checked_array(archive, wanted[name]) for name in (wanted if only is None else only)}
        except MemoryError:
            raise
        except Exception as error:  # Damage can surface as nearly anything in zipfile, zlib or NumPy.
            raise ValueError(str(error)) from error


def _stated_count(file: BinaryIO) -> int:
    """The number of members that a ZIP archive's last record gives."""
    file.seek(max(file.seek(0, os.SEEK_END) - 2**17, 0))
    record = file.read().rpartition(b"PK\5\6")[2]
    return int.from_bytes(record[6:8], "little")


def _checked_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(member) as stream:
        while stream.read(2**22):  # At the end, zipfile compares the checksum.
            pass
    with archive.open(member) as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)
