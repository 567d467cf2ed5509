"""MLflow. Entries are made from finished folders, so a failure here loses nothing and can be made good later."""

import json
import logging
import os
import re
import shutil
import sqlite3
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal
from urllib.parse import unquote

from filelock import FileLock

from asrexp.base.errors import AsrexpError
from asrexp.base.files import atomic
from asrexp.base.passwords import without_passwords
from asrexp.evaluation.records import SweepRecord
from asrexp.evaluation.results import Run, flattened
from asrexp.store import mlflow_model, relocation
from asrexp.store.address import Tracking
from asrexp.store.figures import best_figures, named_metrics
from asrexp.store.folder import is_run, read_record, read_run
from asrexp.store.relocation import ID_TAG
from asrexp.store.sweeps import Sweep, best_run, is_sweep, read_sweep

# MLflow reads the first as it is imported. Its own retries would hold a finished run for minutes if a server is down.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
_SQLITE = "sqlite:///"
_MOST_ERROR_CHARACTERS = 200
_MODELS_TAG = "mlflow.log-model.history"
Entry = Any  # a run as MLflow gives it
_VIEW_KEY = "asrexp"
_FIGURES = ("accuracy", "wer", "cer", "unseen_words")
_COLUMNS = [*(f"metrics.`{name}`" for name in _FIGURES), "attributes.`Dataset`", "attributes.`Models`"]
_NAME = "attributes.`Run Name`"  # Its width counts only if it is in the order too.
_VIEW = {"selectedColumns": _COLUMNS, "columnOrder": [_NAME, *_COLUMNS], "columnWidths": {_NAME: 430}}
_WITH_CONFIG = ("config.yaml", "report.html")

logger = logging.getLogger(__name__)


class TrackingError(AsrexpError):
    """The store cannot be reached or written to."""


class _Refusal(Exception):
    """The reason for a TrackingError."""


class Store:
    """An MLflow store. By default it is `mlflow.db` in `runs_dir`, with its artifacts beside it."""

    def __init__(self, tracking: Tracking, runs_dir: str) -> None:
        self.uri = tracking.login_uri or os.environ.get("MLFLOW_TRACKING_URI") or ""
        self.file: Path | None = None
        if not self.uri or self.uri.startswith(_SQLITE):
            path, mark, options = self.uri.removeprefix(_SQLITE).partition("?")
            self.file = Path(os.path.abspath(os.path.expanduser(unquote(path)) or Path(runs_dir, "mlflow.db")))
            self.uri = _SQLITE + self.file.as_posix().replace("%", "%25").replace("?", "%3F") + mark + options
        self._name = tracking.experiment
        self._client: Any = None
        self._experiment = ""

    def __str__(self) -> str:
        return str(self.file or without_passwords(self.uri))

    def open(self) -> None:
        """Connect, and create the store and its experiment if need be. Raises TrackingError if that fails."""
        with self._locked():
            pass

    def log_run(self, run: Run, identity: str | None = None, parent: str | None = None) -> bool:
        """Log a finished run, unless the store has it already. Returns whether it was logged.

        A run that is no sweep's point gets an MLflow model too.
        """
        record, corpus = run.record, run.record["corpus"]
        tags: dict[str, object] = {f"version.{library}": version for library, version in record["versions"].items()}
        tags |= {f"corpus.{key}": value for key, value in corpus.items() if key in ("name", "fingerprint", "synthetic")}
        tags |= {"test_speakers": run.metrics["test_speakers"], "protocol": record["protocol"]}
        tags["speakers_guessed"] = run.metrics.get("speakers_guessed", False)
        tags |= {"classifier": record["classifier"], "training": ", ".join(record["outcomes"]), "folder": run.folder}
        if parent:
            tags["mlflow.parentRunId"] = parent
        with self._locked():
            entry, state = self._find_or_create_entry(identity or record["id"], record["name"], record["started"])
            if state == "open":
                series = {key: [value] for key, value in named_metrics(run.metrics).items()}
                series |= {"log_likelihood": record["training_curve"], **record.get("curves", {})}
                self._log(entry, flattened(run.config), tags, series)
                self._log_corpora(entry, [run])
                self._upload(entry, [file for file in run.folder.iterdir() if file.is_file()])
                if not parent:
                    self._log_model(entry, run)
                self._client.set_terminated(entry.info.run_id, end_time=int(1000 * record["finished"]))
        return state == "open"

    def log_point(self, folder: Path) -> None:
        """Log one point of a sweep that is still running, if that point finished."""
        if is_run(folder):
            record, run = read_record(folder.parent / "sweep.json"), read_run(folder)
            with self._locked():
                parent, state = self._find_or_create_entry(record["id"], folder.parent.name, record["started"])
            if state != "deleted":
                self.log_run(run, _point_identity(record, run), parent.info.run_id)

    def log_sweep(self, sweep: Sweep) -> int:
        """Log a parent run with the sweep's report, a child for each finished point, and the best one's model.

        Returns how many points were new.
        """
        record = sweep.record
        runs = sweep.runs
        with self._locked():
            parent, state = self._find_or_create_entry(record["id"], sweep.folder.name, record["started"])
        if state == "deleted":
            return 0
        n_new = sum(self.log_run(run, _point_identity(record, run), parent.info.run_id) for run in runs)
        if n_new or state == "open":
            best, series = best_figures(sweep)
            tags = {"folder": sweep.folder, "corpus.synthetic": any(run.metrics["synthetic"] for run in runs)}
            # Two sweeps of the same keys differ in the end of their folders' names.
            tags["mlflow.runName"] = f"{sweep.title[:230]} ({sweep.folder.name[-8:]})"
            if runs:
                winner = best_run(sweep.runs)
                self._model_uri(winner, _point_identity(record, winner))
            with self._locked():
                self._log(parent, {}, tags | best, series)
                self._log_corpora(parent, runs)
                self._upload(parent, [file for file in sorted(sweep.folder.glob("[!.]*")) if file.is_file()])
                self._client.set_terminated(parent.info.run_id, "FAILED" if sweep.failures else "FINISHED")
        return n_new

    def stop_sweep(self, folder: Path) -> None:
        """Mark a sweep that was interrupted, so that it does not seem to be running."""
        record = read_record(folder / "sweep.json")
        with self._locked():
            parent, state = self._find_or_create_entry(record["id"], folder.name, record["started"])
            if state == "open":
                self._client.set_terminated(parent.info.run_id, "KILLED")

    def model_uri(self, run: Run) -> str | None:
        """The address of a run's MLflow model, which is logged now if need be. None if it can have none."""
        if not is_sweep(run.folder.parent):
            self.log_run(run)
            return self._model_uri(run, run.record["id"])
        self.log_sweep(sweep := read_sweep(run.folder.parent))
        return self._model_uri(run, _point_identity(sweep.record, run))

    def _model_uri(self, run: Run, identity: str) -> str | None:
        with self._locked():
            entry = self._find_entry(identity, run.record["name"])
            if not entry or entry.info.lifecycle_stage != "active" or not self._log_model(entry, run):
                return None
        # A place on the disk can be loaded without first naming the store to MLflow.
        on_disk = entry.info.artifact_uri.startswith(("file:", "/"))
        return f"{entry.info.artifact_uri if on_disk else f'runs:/{entry.info.run_id}'}/{mlflow_model.FOLDER}"

    def ui_command(self, port: int) -> tuple[list[str], dict[str, str]]:
        """The command that serves MLflow's UI, and its environment.

        The store's address goes in the environment, since other users can see a command's arguments.
        """
        with self._locked():
            self._client.set_experiment_tag(self._experiment, f"mlflow.sharedViewState.{_VIEW_KEY}", json.dumps(_VIEW))
        command = [
            sys.executable,
            "-m",
            "mlflow",
            "server",
            "--host",
            "127.0.0.1",
            "--port",
            str(port),
            "--workers",
            "1",
        ]
        command += ["--uvicorn-opts", "--log-level warning --no-access-log"]
        if self.file:  # for experiments that are made in the UI
            command += ["--default-artifact-root", (self.file.parent / relocation.FOLDER).as_uri()]
        # The job runner serves features that asrexp does not use, and starts several more processes.
        quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
        return command, quiet | dict(os.environ) | {"MLFLOW_BACKEND_STORE_URI": self.uri}

    def page(self, port: int) -> str:
        """The address of this experiment in a UI that runs on `port`, with the accuracy in view."""
        query = f"workflowType=machine_learning&viewStateShareKey={_VIEW_KEY}"
        return f"http://127.0.0.1:{port}/#/experiments/{self._experiment}/runs?{query}"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Connect for the length of a block, and turn the store's errors into TrackingError.

        A SQLite store is locked meanwhile: its migrations race, and so does looking a run up in order to add it.
        """
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        try:
            if self.file:
                self.file.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{self.file}.lock", timeout=300) if self.file else nullcontext():
                if not self._experiment:
                    self._connect()
                yield
        except _store_errors() as error:
            cause = without_passwords(str(error).partition("\n")[0])[:_MOST_ERROR_CHARACTERS]
            raise TrackingError(f"MLflow at {self} could not be used: {cause}") from error

    def _connect(self) -> None:
        if self.uri.startswith("http"):
            _check_server_answers(self.uri)
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        if self.file and not self.file.exists():
            create_store(self.file)
        self._client = MlflowClient(self.uri)
        if self.file:
            relocation.follow_folder(self.file)
        if not self._client.get_experiment_by_name(self._name):
            artifacts = (self.file.parent / relocation.FOLDER).as_uri() if self.file else None
            try:
                self._client.create_experiment(
                    self._name, artifacts, {"mlflow.experimentKind": "custom_model_development"}
                )
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another client of the server came first.
                    raise
        experiment = self._client.get_experiment_by_name(self._name)
        if experiment.lifecycle_stage != "active":
            raise _Refusal(f"its experiment {self._name} was deleted. Restore it, or set tracking.experiment=NAME.")
        self._experiment = experiment.experiment_id

    def _find_entry(self, identity: str, name: str) -> Entry | None:
        """The MLflow run tagged with `identity`, even if a user deleted it."""
        from mlflow.entities import ViewType

        if not re.fullmatch("[0-9a-f-]+", identity):
            raise _Refusal(f"the id of {name} is damaged.")
        found = self._client.search_runs([self._experiment], f"tags.`{ID_TAG}` = '{identity}'", ViewType.ALL, 1)
        return found[0] if found else None

    def _find_or_create_entry(
        self, identity: str, name: str, started: float
    ) -> tuple[Entry, Literal["open", "finished", "deleted"]]:
        """The MLflow run tagged with `identity`, and its state. One that a user deleted stays deleted."""
        if entry := self._find_entry(identity, name):
            if entry.info.lifecycle_stage != "active":
                return entry, "deleted"
            return entry, "finished" if entry.info.status == "FINISHED" else "open"
        entry = self._client.create_run(self._experiment, int(1000 * started), {ID_TAG: identity}, name[:250])
        if self.file:
            relocation.place_new(self.file, relocation.RUNS, entry.info.run_id, entry.info.artifact_uri)
        return entry, "open"

    def _log_model(self, entry: Entry, run: Run) -> bool:
        """Log the run's MLflow model, unless the entry has it. Returns whether the run can have one."""
        if _MODELS_TAG in entry.data.tags:
            return True
        if not mlflow_model.can_be_exported(run):
            return False
        from mlflow.entities import LoggedModelOutput, Metric

        run_id, name = entry.info.run_id, mlflow_model.name_of(run)
        params = {key: str(value)[:6000] for key, value in run.record.get("departures", {}).items()}
        model = self._client.create_logged_model(self._experiment, name, run_id, params=params)
        if self.file:
            relocation.place_new(self.file, relocation.MODELS, model.model_id, model.artifact_location)
        with TemporaryDirectory() as scratch:
            summary = mlflow_model.export(run, run_id, model.model_id, Path(scratch))
            with _any_error_as_refusal():
                self._client.log_model_artifacts(model.model_id, scratch)
                # This copy is the one that `model_uri` names, and that `runs:/ID/model` finds.
                self._client.log_artifacts(run_id, scratch, mlflow_model.FOLDER)
        self._client.finalize_logged_model(model.model_id, "READY")
        self._client.log_outputs(run_id, [LoggedModelOutput(model.model_id, 0)])
        score = Metric(run.measure.name, run.figure, entry.info.start_time, 0, model.model_id)
        self._client.log_batch(run_id, [score])
        self._client.set_tag(entry.info.run_id, _MODELS_TAG, json.dumps([summary]))
        return True

    def _log_corpora(self, entry: Entry, runs: Sequence[Run]) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag

        inputs = []
        for corpus in {run.record["corpus"]["fingerprint"]: run.record["corpus"] for run in runs}.values():
            name = f"{corpus['name']} (synthetic)" if corpus["synthetic"] else corpus["name"]
            size = {"num_rows": corpus["n_recordings"], "speakers": corpus["n_speakers"], "words": len(corpus["words"])}
            source = json.dumps({"uri": corpus["source"]})
            dataset = Dataset(name[:500], corpus["fingerprint"], "local", source, profile=json.dumps(size))
            inputs.append(DatasetInput(dataset, [InputTag("mlflow.data.context", "train, test")]))
        if inputs:
            self._client.log_inputs(entry.info.run_id, inputs)

    def _upload(self, entry: Entry, files: Sequence[Path]) -> None:
        with TemporaryDirectory() as scratch:
            for file in files:
                # Format 1 does not promise that a folder's tracking.uri is free of its password.
                if file.name in _WITH_CONFIG and b"://" in (content := file.read_bytes()):
                    file = Path(scratch, file.name)
                    file.write_bytes(without_passwords(content.decode()).encode())
                with _any_error_as_refusal():
                    self._client.log_artifact(entry.info.run_id, str(file))

    def _log(
        self, entry: Entry, params: Mapping[str, Any], tags: Mapping[str, Any], series: Mapping[str, list]
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        # The time is the entry's own, so that logging again after a failure adds no second value.
        time = entry.info.start_time
        self._client.log_batch(
            entry.info.run_id,
            [Metric(key, value, time, step) for key, values in series.items() for step, value in enumerate(values)],
            [Param(key, str(value)[:6000]) for key, value in params.items() if key != "tracking.uri"],
            [RunTag(key, str(value)[:5000]) for key, value in tags.items()],
        )


def create_store(file: Path) -> None:
    """Make an empty SQLite store.

    It is made elsewhere and copied in whole, since migrations that Ctrl-C or a full disk cuts short leave it broken.
    """
    from mlflow import MlflowClient

    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, atomic(file) as partial:
        MlflowClient(f"{_SQLITE}{scratch}/new.db").search_experiments()
        shutil.copyfile(f"{scratch}/new.db", partial)


@contextmanager
def _any_error_as_refusal() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each kind of artifact store raises its own client's errors.
        raise _Refusal(error) from error


def _point_identity(sweep: SweepRecord, run: Run) -> str:
    return f"{sweep['id']}-{run.record['key']}"


def _store_errors() -> tuple[type[Exception], ...]:
    """The exceptions that MLflow raises or passes on, including OSErrors and a missing database driver's."""
    from alembic.util import CommandError
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    return _Refusal, AsrexpError, OSError, ImportError, sqlite3.Error, CommandError, MlflowException, SQLAlchemyError


def _check_server_answers(uri: str) -> None:
    """Refuse within seconds a server that does not answer. Any answer will do, even a refusal to log in."""
    import requests

    try:
        requests.get(f"{uri.rstrip('/')}/health", timeout=5)
    except requests.exceptions.SSLError:  # MLflow has certificate settings of its own.
        pass
    except requests.RequestException as error:
        raise _Refusal("the server does not answer.") from error
