"""Hands jobs to the Hydra launcher that the user chose."""

import logging
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from asrexp.base.files import atomic
from asrexp.base.threads import progress, thread_count, time_left
from asrexp.config import application
from asrexp.config.composition import Composer
from asrexp.experiment.sweep import PendingSweep

_CONFIG = "_launch_"
_MOST_ERROR_CHARACTERS = 400

logger = logging.getLogger(__name__)


def launch(composer: Composer, pending: PendingSweep, ended: Callable[[Path], None]) -> None:
    """Run a sweep's tasks. They save their own results, so none is lost if the launcher itself fails.

    The default launcher calls `ended` with each point's folder, as soon as that point is over.
    """
    jobs = pending.tasks
    scratch = pending.folder / ".launcher"
    if not jobs:
        return
    name = composer.master.hydra.runtime.choices["hydra/launcher"]
    if name == "basic":
        start = time.monotonic()
        lines: Iterable[str] = (line for job in jobs for line in job())
        if not logger.isEnabledFor(logging.INFO):  # as in a notebook, where a bar takes the place of the lines
            lines = progress(lines, "Points", len(pending.points))
        for done, line in enumerate(lines, 1):
            ended(pending.points[done - 1])
            logger.info(line + time_left((time.monotonic() - start) / done * (len(pending.points) - done)))
        return
    # The points are composed and checked already, so Hydra sweeps only their numbers and workers read them from a file.
    launcher = composer.master.hydra.launcher
    threads = launcher.cpus_per_task or 1 if "cpus_per_task" in launcher else None
    task = _Task(scratch / f"jobs-{os.getpid()}.pickle", threads)
    with atomic(task.file) as partial:
        partial.write_bytes(pickle.dumps(jobs))
    config = application.StoredConfig(_CONFIG, _launch_config(composer.master, name, len(jobs), threads, scratch))
    logger.info(f"Handing {len(jobs)} jobs to the {name} launcher.")
    try:
        arguments = ["-m", "--config-name", _CONFIG, f"job=range({len(jobs)})"]
        application.run_main(arguments, composer.start.folders, [config], task)
        task.file.unlink()
    except Exception as error:  # Each launcher has its own errors for a worker that was killed, or a job refused.
        logger.error(
            f"The launcher failed: {' '.join(str(error).split())[:_MOST_ERROR_CHARACTERS]} Its logs are in {scratch}."
        )


def _launch_config(master: DictConfig, name: str, n_jobs: int, threads: int | None, scratch: Path) -> dict[str, Any]:
    """The Hydra config for the launcher. It holds none of the experiment's keys, as one may have a password."""
    master = master.copy()
    OmegaConf.set_readonly(master.hydra, False)
    master.hydra.sweep.dir = str(scratch).replace("${", r"\${")
    launcher: Any = OmegaConf.to_container(master.hydra.launcher, resolve=True)
    if "submitit_folder" in launcher:
        launcher["submitit_folder"] = launcher["submitit_folder"].replace("${", r"\${")
    if "n_jobs" in launcher:  # joblib shares the cores among its workers through OMP_NUM_THREADS.
        launcher["n_jobs"] = min(launcher["n_jobs"] if launcher["n_jobs"] > 0 else thread_count(), n_jobs)
    raw: Any = OmegaConf.to_container(master.hydra)
    # submitit's local executor would start all jobs at once.
    at_once = max(thread_count() // (threads or 1), 1) if name == "submitit_local" else None
    settings = {
        "launcher": launcher,
        "sweeper": {"max_batch_size": raw["sweeper"].get("max_batch_size") or at_once},
        "sweep": {"dir": raw["sweep"]["dir"]},
        "job": {"name": "asrexp", "chdir": False, "env_set": raw["job"]["env_set"]},
        "callbacks": raw["callbacks"],
        "output_subdir": None,
    }
    groups = {"launcher": name, "job_logging": "none", "hydra_logging": "none"}
    defaults = ["_self_", *({f"override hydra/{group}": option} for group, option in groups.items())]
    return {"defaults": defaults, "job": 0, "hydra": settings}


@dataclass(frozen=True)
class _Task:
    """What a launcher's worker calls: it runs job number `config.job` of the pickled list in `file`."""

    file: Path
    threads: int | None  # what the job was granted, where the launcher does not tell it

    def __call__(self, config: DictConfig) -> None:
        if self.threads:
            os.environ["OMP_NUM_THREADS"] = str(self.threads)
        for line in pickle.loads(self.file.read_bytes())[config.job]():
            print(line, file=sys.stderr, flush=True)
