"""What a finished run consists of."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from asrexp.base.findings import Level
from asrexp.evaluation.records import Measure, Metrics, RunRecord
from asrexp.evaluation.tally import Sampling


class Prediction(NamedTuple):
    path: str
    speaker: str
    fold: int
    label: str
    predicted: str
    confidence: float
    start: float | None = None
    end: float | None = None
    margin: float | None = None  # by which it cleared the threshold of `reject`


@dataclass(frozen=True)
class Run:
    folder: Path
    config: dict[str, Any]  # config.yaml
    metrics: Metrics
    record: RunRecord
    predictions: list[Prediction]

    @property
    def connected(self) -> bool:
        return "wer" in self.metrics

    def notes(self, *levels: Level) -> list[str]:
        """A run from before notes had levels has only warnings."""
        notes = self.record["notes"]
        return [
            note for note, level in zip(notes, self.record.get("levels", ["warning"] * len(notes))) if level in levels
        ]

    @property
    def has_mfcc(self) -> bool:
        return "_target_" not in self.config["frontend"]

    @property
    def measure(self) -> Measure:
        """The metric that a run is judged by."""
        return "wer" if self.connected else "accuracy"

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.metrics["interval_unit"], self.metrics["interval_over"] == "draws")

    @property
    def error_rate(self) -> float:
        return self.metrics["wer"] if self.connected else 1 - self.metrics["accuracy"]


def flattened(tree: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": leaf for inner, leaf in flattened(value).items()})
        else:
            flat[key] = value
    return flat
