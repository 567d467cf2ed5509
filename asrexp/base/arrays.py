"""Stores dataclasses of arrays as plain named arrays, as a model file holds them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Arrays = dict[str, np.ndarray]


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
