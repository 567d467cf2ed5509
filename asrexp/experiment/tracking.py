"""MLflow. Entries are made from finished folders, so a failure here loses nothing and can be made good later."""

import hashlib
import logging
import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote

from filelock import FileLock

from asrexp.base.errors import AsrexpError
from asrexp.base.files import atomic
from asrexp.evaluation.results import Run, flattened
from asrexp.experiment.schema import Tracking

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
_ID = "asrexp.id"
_SQLITE = "sqlite:///"

logger = logging.getLogger(__name__)


class TrackingError(AsrexpError):
    """The store cannot be reached or written to."""


class Store:
    """The default store is `mlflow.db` in `runs_dir`, with its artifacts beside it."""

    def __init__(self, tracking: Tracking, runs_dir: str) -> None:
        self.uri = tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or ""
        self.file: Path | None = None
        if not self.uri or self.uri.startswith(_SQLITE):
            path, mark, options = self.uri.removeprefix(_SQLITE).partition("?")
            self.file = Path(os.path.abspath(os.path.expanduser(unquote(path)) or Path(runs_dir, "mlflow.db")))
            self.uri = _SQLITE + self.file.as_posix().replace("%", "%25").replace("?", "%3F") + mark + options
        self._name = tracking.experiment
        self._client: Any = None
        self._experiment = ""

    def __str__(self) -> str:
        return str(self.file or re.sub(r"//[^/]*@", "//", self.uri))

    def open(self) -> None:
        with self._locked():
            pass

    def log_run(self, run: Run, identity: str | None = None, parent: str | None = None, name: str = "") -> bool:
        """Whether the run was new to the store."""
        record, corpus = run.record, run.record["corpus"]
        tags = {f"version.{library}": version for library, version in record["versions"].items()}
        tags |= {f"corpus.{key}": corpus[key] for key in ("name", "fingerprint", "synthetic")}
        tags |= {"test_speakers": run.metrics["test_speakers"], "protocol": record["protocol"]}
        tags |= {"classifier": record["classifier"], "training": ", ".join(record["outcomes"]), "folder": run.folder}
        tags |= {"mlflow.parentRunId": parent} if parent else {}
        with self._locked():
            entry, finished = self._entry(identity or record["id"], name or record["name"], record["started"])
            if not finished:
                series = {key: [value] for key, value in _metrics(run.metrics).items()}
                self._log(entry, flattened(run.config), tags, series | {"log_likelihood": record["training_curve"]})
                self._client.log_artifacts(entry, str(run.folder))
                self._client.set_terminated(entry, end_time=int(1000 * record["finished"]))
        return not finished

    def log_sweep(self, folder: Path, record: Mapping[str, Any], runs: Mapping[str, Run]) -> int:
        """A parent with the sweep's report, and a child for each finished point. Returns how many points were new."""
        with self._locked():
            parent, finished = self._entry(record["id"], record["name"], record["started"])
        new = sum(self.log_run(run, f"{record['id']}-{run.record['key']}", parent, name) for name, run in runs.items())
        if new or not finished:
            with self._locked():
                synthetic = any(run.record["corpus"]["synthetic"] for run in runs.values())
                self._log(parent, {}, {"folder": folder, "corpus.synthetic": synthetic}, {})
                for file in sorted(folder.iterdir()):
                    if file.is_file() and not file.name.startswith("."):
                        self._client.log_artifact(parent, str(file))
                self._client.set_terminated(parent, "FINISHED" if len(runs) == len(record["points"]) else "FAILED")
        return new

    def ui_command(self, port: int) -> list[str]:
        with self._locked():
            server = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
            # The job runner serves features that asrexp does not use, and starts several more processes.
            os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
            return [*server, "--workers", "1", "--backend-store-uri", self.uri]

    def page(self, port: int) -> str:
        return f"http://127.0.0.1:{port}/#/experiments/{self._experiment}/runs?workflowType=machine_learning"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """One process at a time in a SQLite store: its migrations race, and so does looking a run up to add it."""
        try:
            if self.file:
                self.file.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{self.file}.lock", timeout=300) if self.file else nullcontext():
                if not self._experiment:
                    self._connect()
                yield
        except Exception as error:  # MLflow passes on the errors of requests, SQLAlchemy and each artifact store.
            cause = re.sub(r"//[^/\s]*@", "//", str(error).partition("\n")[0])[:200]
            raise TrackingError(f"MLflow at {self} could not be used: {cause}") from error

    def _connect(self) -> None:
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        if self.uri.startswith("http"):
            _knock(self.uri)
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        if self.file and not self.file.exists():
            # Made elsewhere and copied in whole: migrations that Ctrl-C or a full disk cuts short leave a broken store.
            with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, atomic(self.file) as partial:
                MlflowClient(f"{_SQLITE}{scratch}/new.db").search_experiments()
                shutil.copyfile(f"{scratch}/new.db", partial)
        self._client = MlflowClient(self.uri)
        if not self._client.get_experiment_by_name(self._name):
            artifacts = (self.file.parent / "mlflow-artifacts").as_uri() if self.file else None
            try:
                self._client.create_experiment(
                    self._name, artifacts, {"mlflow.experimentKind": "custom_model_development"}
                )
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another client of the server came first.
                    raise
        experiment = self._client.get_experiment_by_name(self._name)
        if experiment.lifecycle_stage != "active":
            raise AsrexpError(f"its experiment {self._name} was deleted. Restore it, or set tracking.experiment=NAME.")
        self._experiment = experiment.experiment_id

    def _entry(self, identity: str, name: str, started: float) -> tuple[str, bool]:
        """The id of the entry for a folder, and whether it needs nothing more. One that a user deleted stays so."""
        from mlflow.entities import ViewType

        if not re.fullmatch("[0-9a-f-]+", identity):
            raise AsrexpError(f"the id of {name} is damaged.")
        for found in self._client.search_runs([self._experiment], f"tags.`{_ID}` = '{identity}'", ViewType.ALL, 1):
            return found.info.run_id, found.info.status == "FINISHED" or found.info.lifecycle_stage != "active"
        entry = self._client.create_run(self._experiment, int(1000 * started), {_ID: identity}, name[:250])
        return entry.info.run_id, False

    def _log(self, entry: str, params: Mapping[str, Any], tags: Mapping[str, Any], series: Mapping[str, list]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        # The time is the entry's own, so that logging again after a failure adds no second value.
        time = self._client.get_run(entry).info.start_time
        self._client.log_batch(
            entry,
            [Metric(key, value, time, step) for key, values in series.items() for step, value in enumerate(values)],
            [Param(key, str(value)[:6000]) for key, value in params.items() if key != "tracking.uri"],
            [RunTag(key, str(value)[:5000]) for key, value in tags.items()],
        )


def safe_key(text: str) -> str:
    """A word or speaker as part of a metric's name. A changed one gets a hash, so that no two collide."""
    safe = re.sub(r"[^\w\-]", "_", text)[:60]
    return text if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _metrics(tree: Mapping[str, Any]) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            numbers |= {f"{safe_key(key)}.{inner}": leaf for inner, leaf in _metrics(value).items()}
        elif isinstance(value, int | float) and not isinstance(value, bool):
            numbers[safe_key(key)] = float(value)
    return numbers


def _knock(uri: str) -> None:
    """Give up in seconds on a server that does not answer. Any answer will do, even a refusal to log in."""
    import requests

    try:
        requests.get(f"{uri.rstrip('/')}/health", timeout=5)
    except requests.exceptions.SSLError:  # MLflow has certificate settings of its own.
        pass
    except requests.RequestException as error:
        raise AsrexpError("the server does not answer.") from error
