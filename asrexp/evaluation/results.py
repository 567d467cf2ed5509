"""What a finished run consists of."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from asrexp import tasks
from asrexp.base.errors import listing
from asrexp.base.findings import Level
from asrexp.base.settings import as_typed
from asrexp.corpus.recordings import Recording, recording_id
from asrexp.evaluation.records import Metrics, RunRecord, numbers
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
    channel: int | None = None  # counted from 1, as in a manifest
    written: str = ""  # the transcript before it was read, if that changed it

    @classmethod
    def of(cls, r: Recording, fold: int, said: str, heard: str, confidence: float, margin: float | None) -> Self:
        margin = None if margin is None else round(margin, 6)
        channel = None if r.channel is None else r.channel + 1
        answer = said, heard, round(confidence, 6)
        return cls(str(r.path), r.speaker, fold, *answer, r.start, r.end, margin, channel, r.written)

    @property
    def recording(self) -> Recording:
        return Recording(Path(self.path), self.label, self.speaker, "", self.start, self.end, channel=self._index)

    @property
    def id(self) -> str:
        """The id of its recording."""
        return recording_id(self.path, self.start, self.end, self._index, self.speaker)

    @property
    def _index(self) -> int | None:
        return None if self.channel is None else self.channel - 1


def filled_columns(predictions: list[Prediction]) -> list[str]:
    """The columns of a table of predictions: the fields, without the optional ones that no row fills."""
    names = list(Prediction._fields)
    if all(p.start is None and p.end is None for p in predictions):
        names = [name for name in names if name not in ("start", "end")]
    if all(p.margin is None for p in predictions):
        names.remove("margin")
    if all(p.channel is None for p in predictions):
        names.remove("channel")
    if not any(p.written for p in predictions):
        names.remove("written")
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
    def task(self) -> tasks.Task:
        return tasks.of_run(self.metrics)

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
    def measure(self) -> tasks.Measure:
        """The metric that a run is judged by."""
        return self.task.headline

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.metrics["interval_unit"], self.metrics["interval_over"] == "draws")

    @property
    def error_rate(self) -> float:
        return self.measure.of_errors(self.figure)

    @property
    def figure(self) -> float:
        """The value of its headline measure."""
        return numbers(self.metrics)[self.measure.name]


def flattened(tree: Mapping[str, Any]) -> dict[str, Any]:
    """Nested dictionaries as one, with dotted keys: {"a": {"b": 1}} becomes {"a.b": 1}."""
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": leaf for inner, leaf in flattened(value).items()})
        else:
            flat[key] = value
    return flat


def titled(name: str, departures: Mapping[str, Any], named: Collection[str]) -> str:
    """A name, followed by the settings that set it apart and whose keys are not `named` in it already.

    >>> titled("hmm on digits", {"tone": True, "seed": 3}, ["seed"])
    'hmm on digits (tone=true)'
    """
    settings = [f"{key}={as_typed(value)}" for key, value in departures.items() if key not in named]
    return f"{name} ({listing(settings, 4)})" if settings else name
