"""Holds training recordings out, so that a setting can be chosen on speech that the model has not heard."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_MOST_HELD_OUT, _FEWEST_TO_HOLD_OUT = 200, 12  # recordings


class Fold(NamedTuple):
    """The rows to train on, and those to hold out."""

    train: np.ndarray
    held: np.ndarray


def folds_of(groups: ArrayLike, n: int) -> list[Fold]:
    """Deal whole groups, such as speakers, into `n` folds in turn. With fewer groups, some hold nothing out.

    >>> [fold.held.tolist() for fold in folds_of(["ali", "can", "ali", "ece"], 2)]
    [[0, 2, 3], [1]]
    """
    place = np.unique(groups, return_inverse=True)[1] % n
    return [Fold(np.flatnonzero(place != k), np.flatnonzero(place == k)) for k in range(n)]


def takes_in_turn(labels: np.ndarray) -> np.ndarray:
    """A group for each recording, numbered so that `folds_of` spreads each label's takes over the folds."""
    return np.argsort(np.argsort(labels, kind="stable"))


def tuning_fold(groups: ArrayLike | None, n_recordings: int) -> Fold:
    """The fold on which to choose settings: whole groups, spread over the corpus, that make up about a sixth of it.

    A large corpus holds out a smaller share, and a tiny one nothing.
    """
    rows = np.arange(n_recordings)
    if n_recordings < _FEWEST_TO_HOLD_OUT:
        return Fold(rows, rows[:0])
    if groups is None or len(np.unique(groups)) < 3:
        groups = rows
    return folds_of(groups, min(max(6, n_recordings // _MOST_HELD_OUT), len(np.unique(groups))))[-1]
