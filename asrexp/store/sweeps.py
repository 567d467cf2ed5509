"""A sweep's folder."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.files import atomic, write_json, write_text
from asrexp.evaluation.records import SweepRecord
from asrexp.evaluation.results import Run, titled
from asrexp.report.study import rankings, systems_of
from asrexp.store.folder import FORMAT_VERSION, is_run, read_record, read_run


@dataclass(frozen=True)
class Sweep:
    """A sweep's folder as it stands."""

    folder: Path
    record: SweepRecord
    runs: list[Run]
    failures: dict[str, str]  # the cause, by the point's label

    @property
    def title(self) -> str:
        """A title that says what was swept, on which corpora, and with which other settings."""
        name = self.record["name"]
        keys = dict.fromkeys(
            key.removeprefix("classifier.") for point in self.record["points"] for key in point["values"]
        )
        what = f"sweep of {', '.join(keys)}" if name == "sweep" and keys else name
        corpora = dict.fromkeys(run.record["corpus"]["name"] for run in self.runs)
        if not self.runs:
            return what
        first, *others = (run.record.get("departures", {}) for run in self.runs)
        shared = {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}
        return titled(f"{what} on {listing(corpora, 3)}", shared, ())


def is_sweep(folder: Path) -> bool:
    return (folder / "sweep.json").is_file()


def write_sweep(folder: Path, record: SweepRecord) -> None:
    """Start a sweep's folder. If the same sweep is started twice at once, both use the record of the first."""
    content = {"format_version": FORMAT_VERSION, **record}
    if folder.is_dir() and not is_sweep(folder):  # It has lost its record, and may still have points.
        write_json(folder / "sweep.json", content)
    with atomic(folder, is_sweep) as draft:
        write_json(draft / "sweep.json", content)


def write_failure(point: Path, cause: str, traceback: str) -> None:
    """Save why a point failed, beside the place where its folder would be."""
    write_text(cause_file(point), json.dumps({"cause": cause, "traceback": traceback}))


def read_sweep(folder: Path) -> Sweep:
    """Read a sweep's folder. A point that has not finished counts as a failure."""
    record: SweepRecord = read_record(folder / "sweep.json")
    runs, failures = [], {}
    for point in record["points"]:
        place = folder / point["folder"]
        if is_run(place):
            run, values = read_run(place), dict(point["values"])
            if "protocol.speakers" in values:  # sweep.json may list the number asked for, not the number used.
                values["protocol.speakers"] = run.config["protocol"]["speakers"]
            runs.append(replace(run, label=point["label"], values=values))
        elif cause_file(place).is_file():
            failures[point["label"]] = json.loads(cause_file(place).read_text(encoding="utf-8"))["cause"]
        else:
            failures[point["label"]] = "It did not finish: its job was stopped, or never ran."
    return Sweep(folder, record, runs, failures)


def best_run(runs: Sequence[Run]) -> Run:
    """The point with the fewest errors. Points that were tested on new speakers come before all others."""
    groups = rankings(systems_of(runs))
    # A test on new speakers says most about use, though it has more errors.
    unheard = [group for group in groups if group[0].run.metrics["test_speakers"] == "unheard"]
    return min((group[0] for group in unheard or groups), key=lambda system: system.tally.rate).runs[0]


def best_model(folder: Path) -> tuple[Path, str]:
    """The folder of a sweep's best point that saved a model, and a sentence that says which it is."""
    runs = [run for run in read_sweep(folder).runs if (run.folder / "model.npz").is_file()]
    if not runs:
        raise DataError(f"{folder}: no point of this sweep saved a model. Its report says why.")
    best = best_run(runs)
    description = f"the best of the sweep's {counted(len(runs), 'point')}"
    if len(rankings(systems_of(runs))) > 1:
        description += ", although they were not all tested alike"
    explanation = f"Using {best.label}, {description}: {best.folder}"
    training, n_all = best.record.get("trained_on"), best.record["corpus"]["n_recordings"]
    if best.config["protocol"]["kind"] == "shots":
        n_used = len(training["digests"]) if training else "a few"
        explanation += (
            f"\nWith protocol=shots, it was trained on only {n_used} of the {n_all:,} recordings. "
            "For a better model, run those settings without it."
        )
    return best.folder, explanation


def finished_in(folder: Path) -> list[Run | Sweep]:
    """Read the run or sweep in this folder, or else those in its immediate subfolders."""
    places = [folder] if is_run(folder) or is_sweep(folder) else sorted(folder.glob("[!.]*/"))
    return [read_run(p) if is_run(p) else read_sweep(p) for p in places if is_run(p) or is_sweep(p)]


def finished_in_all(folders: Iterable[str | os.PathLike[str]]) -> list[Run | Sweep]:
    """Read each run and sweep in these folders once. Refuses a folder that has none."""
    finished: dict[Path, Run | Sweep] = {}
    for folder in (Path(name).expanduser().resolve() for name in folders):
        if not folder.is_dir():
            raise ConfigError(f"{folder} is not a folder. Give the folders of runs or sweeps.")
        if not (inside := finished_in(folder)):
            raise DataError(f"{folder}: holds no finished run or sweep. Give a folder that asrexp saved.")
        finished |= {item.folder: item for item in inside}
    return list(finished.values())


def cause_file(folder: Path) -> Path:
    """The path of the file that says why the point with this folder failed."""
    return folder.with_name(f"{folder.name}.failed.json")
