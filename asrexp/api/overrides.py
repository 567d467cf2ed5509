"""Turns the overrides that Python callers give into a Composer."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asrexp.base.errors import ConfigError
from asrexp.base.files import write_text
from asrexp.config.composition import Composer
from asrexp.config.overrides import TEXT_KEYS, Axes, is_for_hydra, literal, spelled
from asrexp.corpus.labels import spelled_aliases
from asrexp.corpus.readers.table import manifest_columns
from asrexp.experiment.identity import digest

Override = str | Mapping[str, Any]


def composer_of(overrides: Sequence[Override], sweep: bool) -> Composer:
    """The Composer of some overrides. A DataFrame among them is saved as a manifest in `runs_dir`."""
    arguments: list[str | Axes] = []
    table = None
    for override in overrides:
        if isinstance(override, str):
            arguments.append(override)
            continue
        for key, value in _pairs({"corpus": override} if _is_table(override) else override):
            if key in ("corpus", "corpus.path") and _is_table(value):
                table = value
                continue
            values = _plain(key, value)
            values = values if sweep and isinstance(values, list) else [values]
            if not values:
                raise ConfigError(f"{key} has an empty list. Give it one value or more.")
            arguments.append(f"{key}={','.join(map(spelled, values))}" if is_for_hydra(key) else {key: values})
    if table is not None:
        runs_dir = Composer([*arguments, {"corpus.path": ["."]}], sweep).points()[0].experiment.runs_dir
        arguments.append({"corpus.path": [literal(str(_manifest(table, Path(runs_dir))))]})
    return Composer(arguments, sweep)


def _is_table(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_csv")


def _pairs(override: object, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The dotted keys and the values of a dictionary, which may be nested."""
    if not isinstance(override, Mapping):
        raise ConfigError(f"{override!r} is no override. Give a string such as 'seed=1', or a dict.")
    for name, value in override.items():
        if isinstance(value, Mapping) and f"{prefix}{name}" != "corpus.aliases":
            yield from _pairs(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}".lstrip("+"), value


def _plain(key: str, value: Any) -> Any:
    """The value in the types that a config holds."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [_plain(key, item) for item in value]
    if isinstance(value, Mapping):
        value = spelled_aliases(value)
    if isinstance(value, str | os.PathLike) or key in TEXT_KEYS and isinstance(value, int):
        return literal(str(value))
    if value is None or isinstance(value, int | float):
        return value
    raise ConfigError(f"{key} cannot be a {type(value).__name__}. Give a number, a string, a path or a list of them.")


def _manifest(table: Any, runs_dir: Path) -> Path:
    """Save a DataFrame as a manifest with absolute paths, under a name that follows its content."""
    table = table.convert_dtypes()  # A gap has made its column's whole numbers into floats.
    if not (columns := manifest_columns(list(map(str, table.columns)))):
        raise ConfigError(f"The DataFrame needs the columns path and label (or text). It has {list(table.columns)}.")
    name = table.columns[columns["path"]]
    table[name] = table[name].map(lambda path: os.path.abspath(os.path.expanduser(str(path))), na_action="ignore")
    text = table.to_csv(index=False, lineterminator="\n")
    if not (file := runs_dir / ".corpora" / digest(text) / "dataframe.csv").is_file():
        write_text(file, text)
    return file
