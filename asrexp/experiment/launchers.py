"""Hands jobs to the Hydra launcher that the user chose."""

import copy
import logging
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from asrexp.base.files import atomic
from asrexp.base.threads import thread_count
from asrexp.experiment.composition import Composer

logger = logging.getLogger(__name__)


def launch(composer: Composer, jobs: Sequence[Callable[[], str]], scratch: Path) -> None:
    """Jobs record their own results, so none is lost if the launcher itself fails."""
    name = composer.master.hydra.runtime.choices["hydra/launcher"]
    if name == "basic":
        for job in jobs:
            logger.info(job())
        return
    # Workers get their job from a file and only its number from Hydra, whose grammar cannot carry every path.
    launcher = composer.master.hydra.launcher
    threads = launcher.cpus_per_task or 1 if "cpus_per_task" in launcher else None
    task = _Task(scratch / f"jobs-{os.getpid()}.pickle", threads)
    with atomic(task.file) as partial:
        partial.write_bytes(pickle.dumps(jobs))
    config = copy.deepcopy(composer.master)
    with open_dict(config):
        quiet = ["hydra.output_subdir=null", "hydra/job_logging=none", "hydra.job.chdir=false"]
        place = scratch.as_posix().replace("'", r"\'").replace("${", r"\${")
        config.hydra.overrides.hydra = [*config.hydra.overrides.hydra, *quiet, f"hydra.sweep.dir='{place}'"]
        config.hydra.sweep.dir = str(scratch).replace("${", r"\${")
        config.hydra.job.name = "asrexp"
        config.hydra.hydra_logging = {"version": 1, "disable_existing_loggers": False, "root": {}}
        if "n_jobs" in launcher:  # joblib shares the cores among its workers through OMP_NUM_THREADS.
            config.hydra.launcher.n_jobs = min(launcher.n_jobs if launcher.n_jobs > 0 else thread_count(), len(jobs))
    context = HydraContext(config_loader=composer.loader, callbacks=Callbacks(config))
    logger.info(f"Handing {len(jobs)} jobs to the {name} launcher.")
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    try:
        plugin = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=task, config=config)
        # submitit's local executor would start all jobs at once.
        at_once = max(thread_count() // (threads or 1), 1) if name == "submitit_local" else len(jobs)
        for first in range(0, len(jobs), at_once):
            for result in plugin.launch([[f"+job={k}"] for k in range(len(jobs))[first : first + at_once]], first):
                if result.status != JobStatus.COMPLETED:
                    logger.error(f"A job could not start: {result._return_value!r}")
        task.file.unlink()
    except Exception as error:  # A worker was killed, or the cluster refused the jobs.
        logger.error(f"The launcher failed: {' '.join(str(error).split())[:400]} Its logs are in {scratch}.")
    finally:
        root.handlers, root.level = handlers, level


@dataclass(frozen=True)
class _Task:
    file: Path
    threads: int | None  # what the job was granted, where the launcher does not tell it

    def __call__(self, config: DictConfig) -> None:
        if self.threads:
            os.environ["OMP_NUM_THREADS"] = str(self.threads)
        print(pickle.loads(self.file.read_bytes())[config.job](), file=sys.stderr, flush=True)
