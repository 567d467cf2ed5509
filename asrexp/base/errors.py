"""Errors that a user can mend. Each message names the file or key, and the remedy."""

import difflib
from collections.abc import Iterable, Sequence


class AsrexpError(Exception):
    """Something failed for a reason that the message explains. The command exits with status 1."""


class ConfigError(AsrexpError, ValueError):
    """A key, value or argument is wrong. The command exits with status 2."""


class DataError(AsrexpError, ValueError):
    """A recording, corpus, lexicon or model file cannot be used."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name: the closest valid one, or all of them."""
    names = sorted(valid)
    close = difflib.get_close_matches(name, names, n=1, cutoff=0.6)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {listing(names, 40)}."


def listing(items: Iterable[object], most: int = 10) -> str:
    """The first `most` items, separated by commas, and how many more there are."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    """The number with its noun, in the plural where needed: "1 word", "1,200 words"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def all_of(faults: Sequence[tuple[str, str]], n_points: int) -> ConfigError:
    """One error for a sweep's bad points, each given as its label and its fault. Each fault is said once."""
    labels: dict[str, list[str]] = {}
    for label, fault in faults:
        labels.setdefault(fault, []).append(label)
    lines = [
        f"{listing(points, 6)}: {fault}" if all(points) and len(points) < n_points else fault
        for fault, points in labels.items()
    ]
    return ConfigError("\n".join(lines))


def joined(items: Sequence[str]) -> str:
    """Join the items as a sentence would.

    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
