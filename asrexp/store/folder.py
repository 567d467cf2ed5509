"""The run folder: the truth from which MLflow entries and reports are made."""

import csv
import io
import json
import re
import uuid
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from asrexp.base.errors import AsrexpError, DataError
from asrexp.base.files import safe_name, writing
from asrexp.base.passwords import without_passwords
from asrexp.base.prose import say
from asrexp.base.spreadsheets import csv_cell
from asrexp.base.text import read_text
from asrexp.evaluation import metrics, rejection
from asrexp.evaluation.results import Prediction, Run

FORMAT_VERSION = 1
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def new_folder(runs_dir: str, name: str) -> Path:
    """A path for a new folder in `runs_dir`, which is unique and sorts by time. The folder is not made."""
    return Path(runs_dir, f"{datetime.now():%Y%m%d-%H%M%S}-{safe_name(name, 40)}-{uuid.uuid4().hex[:4]}")


def check_writable(folder: Path) -> None:
    """Make the folder and try a write in it, so that a full or read-only disk fails before the training."""
    probe = folder / f".partial-{uuid.uuid4().hex[:12]}"
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            probe.write_bytes(bytes(4096))
        finally:
            probe.unlink(missing_ok=True)


def is_run(folder: Path) -> bool:
    """Whether the folder holds a finished run."""
    return not folder.name.startswith(".partial") and (folder / "metrics.json").is_file()


def read_record(path: Path) -> Any:
    """Read run.json or sweep.json. Refuses a file that is damaged or has a newer format."""
    try:
        record = json.loads(read_text(path))
        newer = record["format_version"] > FORMAT_VERSION
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise DataError(f"{path}: is damaged ({error}). Run the experiment again.") from error
    if newer:
        raise DataError(f"{path}: has format {record['format_version']}, from a newer asrexp. Upgrade asrexp.")
    return record


def read_run(folder: Path) -> Run:
    """Read a finished run from its folder. Refuses one with a damaged file."""
    record = read_record(folder / "run.json")
    config, figures, rows = (read_text(folder / name) for name in ("config.yaml", "metrics.json", "predictions.csv"))
    try:
        predictions = [_prediction(row) for row in csv.DictReader(io.StringIO(rows))]
        run = Run(folder, yaml.load(without_passwords(config), _LOADER), json.loads(figures), record, predictions)
        if len(predictions) != run.metrics["n_test"]:
            raise ValueError("predictions.csv has lost or gained rows")
        if "methods" not in record:
            run = _with_methods(_with_intervals_recomputed(run))
        if any(measure.name not in run.metrics for measure in run.task.measures):  # It was saved before there was one.
            run = replace(run, metrics=metrics.intervals(predictions, run.sampling, run.task) | run.metrics)
    except (ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise DataError(f"{folder}: has a damaged or edited file ({error}). Run the experiment again.") from error
    return run


def _with_intervals_recomputed(run: Run) -> Run:
    """Update a run whose run.json lacks `methods`, and so has intervals of another kind.

    They are computed again from its predictions, and `protocol.speakers` becomes the number that was used.
    """
    protocol, n_speakers = run.config["protocol"], run.record["corpus"]["n_speakers"]
    new_speakers = metrics.about_new_speakers(protocol["kind"], run.metrics["test_speakers"], n_speakers)
    drawn = protocol["kind"] == "shots" or run.metrics["interval_over"] == "draws"
    sampling = metrics.sampling_of(run.predictions, new_speakers, drawn)
    if protocol["kind"] == "holdout" and (used := re.search(r"\d[\d,]*", run.record["protocol"])):
        protocol = protocol | {"speakers": int(used[0].replace(",", ""))}
    figures = run.metrics | metrics.intervals(run.predictions, sampling, run.task)
    for measure in run.task.chosen({"refusals": rejection.measure}):
        figures |= measure(run.predictions, sampling, "calibration_error" in figures, "taught_lost" in figures)
    return replace(run, metrics=figures, config=run.config | {"protocol": protocol})


def _with_methods(run: Run) -> Run:
    """Give a run that was saved without a description as much of one as its model file can tell."""
    from asrexp.recognizer import Recognizer

    caution = "This run was saved without its methods, so only its settings table is complete"
    methods = {"corpus": [say(caution)]}
    with suppress(AsrexpError):  # It may have no model, or one of a user's class.
        methods = {"corpus": [say(f"{caution}, and what follows describes its saved model")]} | Recognizer.load(
            run.folder
        ).describe()
    methods["protocol"] = [say("The test protocol was {protocol}", protocol=run.record["protocol"])]
    return replace(run, record=run.record | {"methods": methods})


def _prediction(row: dict[str, str]) -> Prediction:
    path, speaker, label, predicted = (csv_cell(row[key]) for key in ("path", "speaker", "label", "predicted"))
    start, end, margin = (float(row[key]) if row.get(key) else None for key in ("start", "end", "margin"))
    channel = int(row["channel"]) if row.get("channel") else None
    answer, written = (label, predicted, float(row["confidence"])), csv_cell(row.get("written", ""))
    return Prediction(path, speaker, int(row["fold"]), *answer, start, end, margin, channel, written)
