"""A sweep: checked as a whole, cut into tasks that any process can run, and resumable."""

import logging
import shutil
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from asrexp.base.code import digest
from asrexp.base.errors import AsrexpError, ConfigError, all_of, counted
from asrexp.base.files import atomic, safe_name
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.source import Source
from asrexp.evaluation.records import PointRecord
from asrexp.evaluation.splits import Plan
from asrexp.experiment import identity
from asrexp.experiment.features import fill_cache
from asrexp.experiment.runner import load_corpus, prepare, run_experiment
from asrexp.experiment.settings import Point
from asrexp.experiment.trial import Fits
from asrexp.store.folder import check_writable, is_run
from asrexp.store.saving import save_run
from asrexp.store.sweeps import cause_file, is_sweep, write_failure, write_sweep

logger = logging.getLogger(__name__)


class PendingSweep(NamedTuple):
    """A sweep whose folder exists, and the work that is left in it."""

    folder: Path
    tasks: list[Callable[[], Iterator[str]]]  # Each runs some points, and yields a line of progress for each.
    points: list[Path]  # the folders that the tasks make, in their order


def prepare_sweep(points: Sequence[Point], name: str, corpora: dict[Source, Corpus] | None = None) -> PendingSweep:
    """Check all the points, make the sweep's folder and cache the features. `corpora` are those already loaded.

    The folder is named after the points' configs, data and code, so the same command finds its finished points again.
    """
    runs_dir = Path(points[0].experiment.runs_dir)
    corpora = dict(corpora or {})
    check_writable(runs_dir)
    for source in (point.experiment.corpus for point in points):
        corpora[source] = corpora.get(source) or load_corpus(source)
    planned = _planned(points, corpora)
    if len({corpus.task for corpus in corpora.values()}) > 1:
        raise ConfigError("Corpora of sentences and of single words have different measures: sweep them apart.")
    keys = [identity.run_key(point.experiment, corpora[point.experiment.corpus]) for point, _ in planned]
    folder = runs_dir / f"{safe_name(name)}-{digest([keys, [point.label for point, _ in planned]])[:8]}"
    jobs = [
        Job(point, corpora[point.experiment.corpus], plan, folder / f"{k:02}-{key}", f"[{k}/{len(planned)}]")
        for k, ((point, plan), key) in enumerate(zip(planned, keys), 1)
    ]
    if not is_sweep(folder):
        listed = [PointRecord(folder=job.folder.name, label=job.label, values=job.point.values) for job in jobs]
        now = time.time()
        write_sweep(folder, {"id": digest([folder.name, now]), "name": name, "started": now, "points": listed})
    waiting = [job for job, key in zip(jobs, keys) if not _reuse_finished(job.folder, key)]
    if len(waiting) < len(jobs):
        logger.info(f"Reusing {len(jobs) - len(waiting)} of {counted(len(jobs), 'point')}, finished earlier.")
    for job in waiting:
        cause_file(job.folder).unlink(missing_ok=True)
    for source, corpus in corpora.items():
        fill_cache([job.point.experiment for job in waiting if job.point.experiment.corpus == source], corpus)
    by_fit: dict[str, list[Job]] = {}
    for job in waiting:
        by_fit.setdefault(identity.fit_key(job.point.experiment), []).append(job)
    tasks: list[Callable[[], Iterator[str]]] = [partial(_run_sharing_fits, group) for group in by_fit.values()]
    return PendingSweep(folder, tasks, [job.folder for group in by_fit.values() for job in group])


def _planned(points: Sequence[Point], corpora: dict[Source, Corpus]) -> list[tuple[Point, Plan]]:
    """Check and plan each point, merging those that their corpus makes equal. One error lists all the faults."""
    planned: dict[str, tuple[Point, Plan]] = {}
    faults = []
    for point in points:
        try:
            for settled, plan in _plans_for(corpora[point.experiment.corpus], point):
                planned.setdefault(repr([settled.name, settled.experiment]), (settled, plan))
        except ConfigError as error:
            faults.append((point.label, str(error)))
    if faults:
        raise all_of(faults, len(points))
    return list(planned.values())


def _plans_for(corpus: Corpus, point: Point) -> list[tuple[Point, Plan]]:
    """The point, with the values that the corpus can supply, and its plan. A learning curve gives several."""
    experiment = point.experiment
    planned = []
    for asked in experiment.protocol.sized(corpus, experiment.seed):
        plan = prepare(replace(experiment, protocol=asked), corpus)
        values = dict(point.values)
        used = plan.protocol
        for key in ("train_speakers", "train_minutes", "shots"):
            if getattr(experiment.protocol, key) != getattr(asked, key):
                values[f"protocol.{key}"] = getattr(used, key)
                if getattr(used, key) is None:  # The curve is over something else.
                    del values[f"protocol.{key}"]
        if used.speakers != asked.speakers and "protocol.speakers" in values:
            logger.warning(f"protocol.speakers={asked.speakers} is more than the corpus has: using {used.speakers}.")
            values["protocol.speakers"] = used.speakers
        planned.append((replace(point, values=values, experiment=replace(experiment, protocol=used)), plan))
    return planned


@dataclass(frozen=True)
class Job:
    """A point to run, possibly on another machine. It leaves its folder or its cause of failure, and no more."""

    point: Point
    corpus: Corpus
    plan: Plan
    folder: Path
    position: str

    @property
    def label(self) -> str:
        return self.point.label or self.point.experiment.classifier_name

    def run(self, shared: Fits | None) -> str:
        """Run the point and save its folder, or else its cause of failure. Returns a line of progress."""
        if is_run(self.folder):
            return f"{self.position} {self.label}: finished earlier"
        try:
            run, model = run_experiment(self.point, self.corpus, self.plan, self.folder, shared)
            save_run(run, model)
        except Exception as error:  # Whatever one point does, the others go on.
            cause = str(error) if isinstance(error, AsrexpError) else f"{type(error).__name__}: {error}"
            write_failure(self.folder, cause, traceback.format_exc())
            return f"{self.position} {self.label}: failed"
        return f"{self.position} {self.label}: {run.measure.name} {run.figure:.1%}"


def _run_sharing_fits(jobs: Sequence[Job]) -> Iterator[str]:
    """Run in turn jobs that differ only in how they are tested, fitting once. Yields their lines of progress."""
    shared: Fits | None = {} if len(jobs) > 1 else None
    for job in jobs:
        yield job.run(shared)


def _reuse_finished(folder: Path, key: str) -> bool:
    """Copy the point's run from another sweep if one has finished it. Returns whether `folder` now holds a run."""
    if not is_run(folder) and (earlier := next(filter(is_run, folder.parents[1].glob(f"[!.]*/*-{key}")), None)):
        with atomic(folder, is_run) as draft:
            shutil.copytree(earlier, draft)
    return is_run(folder)
