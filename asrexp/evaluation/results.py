"""What a finished run consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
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


def filled_columns(predictions: list[Prediction]) -> list[str]:
    """The columns of a table of predictions: the fields, without the optional ones that no row fills."""
    names = list(Prediction._fields)
    if all(p.start is None and p.end is None for p in predictions):
        names = [name for name in names if name not in ("start", "end")]
    if all(p.margin is None for p in predictions):
        names.remove("margin")
    return names


@dataclass(frozen=True)
class Run:
    """A finished run. As one of several that are compared, it has a label, and the values that set it apart."""

    folder: Path
    config: dict[str, Any]  # config.yaml
    metrics: Metrics
    record: RunRecord
    predictions: list[Prediction]
    label: str = ""
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def connected(self) -> bool:
        """Whether the run was on sentences, not single words."""
        return "wer" in self.metrics

    def notes(self, *levels: Level) -> list[str]:
        """The run's notes of these levels. If run.json has no `levels`, every note is a warning."""
        notes = self.record["notes"]
        note_levels = self.record.get("levels", ["warning"] * len(notes))
        return [note for note, level in zip(notes, note_levels) if level in levels]

    @property
    def bookkeeping(self) -> set[str]:
        """The config's keys that say where results go, and so cannot change them."""
        return {key for key in flattened(self.config) if key.startswith(("runs_dir", "tracking."))}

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
    """Nested dictionaries as one, with dotted keys: {"a": {"b": 1}} becomes {"a.b": 1}."""
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": leaf for inner, leaf in flattened(value).items()})
        else:
            flat[key] = value
    return flat
