"""The points of a sweep: each is an experiment, with the values that set it apart from the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from asrexp.base.settings import as_typed
from asrexp.experiment.settings import Experiment


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]  # of the swept keys
    experiment: Experiment
    name: str = ""  # shown in the place of the values, as for a paper's rows

    @property
    def label(self) -> str:
        return self.name or point_label(self.values)


def point_label(values: Mapping[str, Any]) -> str:
    """The values as a user would type them: `classifier=hmm classifier.n_mix=2`."""
    return " ".join(f"{key}={as_typed(value)}" for key, value in values.items())
