"""A run's errors, counted by speaker, recording and training draw, from which intervals and tests are computed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np


class Sampling(NamedTuple):
    """The sources of sampling error: what would differ if the experiment were done again."""

    unit: Literal["speakers", "recordings"]  # speakers if the claim is about new speakers
    draws: bool = False  # whether the training recordings were drawn at random, more than once

    def __str__(self) -> str:
        return f"{self.unit} and draws" if self.draws else self.unit


class Grouped(NamedTuple):
    """The numbers of errors and of words in each named group, as arrays (groups,)."""

    names: np.ndarray
    errors: np.ndarray
    totals: np.ndarray


@dataclass(frozen=True, eq=False)
class Tally:
    """Errors and words as arrays (tests,). A recording that is tested in several draws has a row for each."""

    unit: np.ndarray  # its speaker, or the recording itself
    recording: np.ndarray
    draw: np.ndarray  # all alike if draws do not count
    errors: np.ndarray  # in a difference of two tallies, these may be negative
    totals: np.ndarray  # words said

    @property
    def rate(self) -> float:
        return float(self.errors.sum() / self.totals.sum())

    @cached_property
    def by_unit(self) -> Grouped:
        return self._grouped(self.unit)

    @cached_property
    def by_recording(self) -> Grouped:
        return self._grouped(self.recording)

    @cached_property
    def by_draw(self) -> Grouped:
        """The counts for each draw.

        If each unit had a draw to itself, the spread of the units includes that of the draws, so all form one group.
        """
        draws, codes = np.unique(self.draw, return_inverse=True)
        one_each = len(self.by_cell.names) == len(draws) == len(self.by_unit.names)
        return self._grouped(np.zeros_like(codes) if one_each else codes)

    @cached_property
    def by_cell(self) -> Grouped:
        """The counts for each combination of unit and draw."""
        return self._grouped(np.searchsorted(self.by_unit.names, self.unit) * (self.draw.max() + 1) + self.draw)

    @cached_property
    def distinct_words(self) -> np.ndarray:
        """For each unit: the words in its recordings, each counted once however often it was tested."""
        first = np.unique(self.recording, return_index=True)[1]
        return np.bincount(np.searchsorted(self.by_unit.names, self.unit[first]), self.totals[first])

    def minus(self, other: "Tally") -> Self:
        """This tally's errors less those of another on the same tests, row by row."""
        return replace(self, errors=self.errors - other.errors)

    def for_these_speakers(self) -> Self:
        """The same counts with recordings as the sampling unit, for a claim about the tested speakers alone."""
        return replace(self, unit=self.recording)

    @classmethod
    def joined(cls, tallies: Sequence["Tally"], as_draws: bool = False) -> Self:
        """Pool the tallies' rows. With `as_draws` each is a repetition, so the spread between them counts too."""
        if as_draws:
            step = 1 + max(int(tally.draw.max()) for tally in tallies)
            tallies = [replace(tally, draw=tally.draw + k * step) for k, tally in enumerate(tallies)]
        return cls(*(np.concatenate([vars(tally)[field.name] for tally in tallies]) for field in fields(cls)))

    def _grouped(self, keys: np.ndarray) -> Grouped:
        names, codes = np.unique(keys, return_inverse=True)
        return Grouped(names, np.bincount(codes, self.errors), np.bincount(codes, self.totals))
