"""The commands that act on the MLflow store."""

import logging
import signal
import subprocess
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryFile

from asrexp.base.errors import AsrexpError, ConfigError, DataError, counted
from asrexp.cli.ports import free_port
from asrexp.config.composition import Composer
from asrexp.store.sweeps import Sweep, finished_in
from asrexp.store.tracking import Store, TrackingError

logger = logging.getLogger(__name__)


def sync(options: Namespace) -> int:
    """`asrexp sync`: log to MLflow the finished runs and sweeps that it lacks."""
    store, runs_dir = _store(options)
    if not runs_dir.is_dir():
        raise ConfigError(f"{runs_dir} does not exist. Say where the runs are with runs_dir=FOLDER.")
    n_new = 0
    status = 0
    store.open()
    for folder in sorted(runs_dir.glob("[!.]*/")):
        try:
            for item in finished_in(folder):
                n_new += store.log_sweep(item) if isinstance(item, Sweep) else store.log_run(item)
        except (DataError, TrackingError) as error:
            logger.error(error)
            status = 1
    print(f"Logged {counted(n_new, 'new run')} to {store}.")
    return status


def ui(options: Namespace) -> int:
    """`asrexp ui`: serve MLflow's UI on 127.0.0.1 until it is stopped."""
    store, _ = _store(options)
    if store.uri.startswith("http"):
        print(f"This store is a server with its own UI: {store}")
        return 0
    if store.file and not store.file.is_file():
        raise AsrexpError(f"{store} does not exist yet. Run an experiment first, or give runs_dir=FOLDER.")
    port = free_port(options.port, 5000)
    command, environment = store.ui_command(port)
    print(f"MLflow's UI is starting at {store.page(port)} (Ctrl-C stops it)", flush=True)
    folder = store.file.parent if store.file else None
    with (
        TemporaryFile() as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as server,
    ):
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        try:
            if server.wait() <= 0:
                return 0
        except KeyboardInterrupt:
            server.terminate()
            return 0
        log.seek(0)
        raise AsrexpError(f"MLflow's UI stopped:\n{log.read()[-2000:].decode(errors='replace')}")


def _store(options: Namespace) -> tuple[Store, Path]:
    """The MLflow store and the folder of runs that the command's keys name."""
    experiment = Composer(options.keys).points()[0].experiment
    return Store(experiment.tracking, experiment.runs_dir), Path(experiment.runs_dir)
