"""Runs an experiment or a sweep, then saves, shows and logs it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from asrexp.config.composition import Composer
from asrexp.config.launchers import launch
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.source import Source
from asrexp.evaluation.results import Run
from asrexp.experiment.runner import load_corpus, prepare, run_experiment
from asrexp.experiment.settings import Experiment, Point
from asrexp.experiment.sweep import prepare_sweep
from asrexp.report.document import Document
from asrexp.report.pages.sweep import comparison_document
from asrexp.store.background import BackgroundStore
from asrexp.store.folder import check_writable, new_folder
from asrexp.store.saving import save_run
from asrexp.store.sweeps import Sweep, read_sweep
from asrexp.store.tracking import Store, TrackingError

Show = Callable[[Document, Path], None]  # given a report and its folder, before they are logged

logger = logging.getLogger(__name__)


def run_one(experiment: Experiment, show: Show | None = None) -> Run:
    """Run one experiment, then save it, show it and log it to MLflow."""
    check_writable(Path(experiment.runs_dir))
    corpus = load_corpus(experiment.corpus)
    plan = prepare(experiment, corpus)
    folder = new_folder(experiment.runs_dir, f"{corpus.name}-{experiment.classifier_name}")
    with _tracking(experiment) as store:
        run, model = run_experiment(Point({}, experiment), corpus, plan, folder)
        document = save_run(run, model)
        for note in run.notes("warning"):
            logger.warning(note)
        if show:
            show(document, folder)
        if store:
            store.finish("log_run", run)
    return run


def sweep_document(sweep: Sweep) -> Document:
    """The report that compares a sweep's points."""
    return comparison_document(f"{sweep.title}: {len(sweep.record['points'])} points", sweep.runs, sweep.failures)


def run_sweep(
    composer: Composer,
    points: Sequence[Point],
    show: Show | None = None,
    name: str = "",
    report: Callable[[Sweep], Document] = sweep_document,
    corpora: dict[Source, Corpus] | None = None,
) -> Sweep:
    """Run the points that have not finished, then save, show and log their report. `corpora` are already loaded."""
    pending = prepare_sweep(points, name or str(composer.axes.get("experiment", ["sweep"])[0]), corpora)
    with _tracking(points[0].experiment) as store:
        try:
            launch(composer, pending, lambda folder: store.start("log_point", folder) if store else None)
        except KeyboardInterrupt:
            if store:
                store.start("stop_sweep", pending.folder)
            raise
        sweep = read_sweep(pending.folder)
        document = report(sweep)
        document.save(sweep.folder)
        if show:
            show(document, sweep.folder)
        if n := sum(bool(run.notes("warning")) for run in sweep.runs):
            logger.warning(f"{n} of {len(sweep.runs)} runs have warnings: see Notes, at the end of report.html.")
        for label, cause in sweep.failures.items():
            logger.error(f"{label}: {cause}")
        if store:
            store.finish("log_sweep", sweep)
    return sweep


@contextmanager
def _tracking(experiment: Experiment) -> Iterator[BackgroundStore | None]:
    """The experiment's store, if it is tracked. A failure to log ends the block with only a warning."""
    store = BackgroundStore(Store(experiment.tracking, experiment.runs_dir)) if experiment.tracking.enabled else None
    try:
        yield store
    except TrackingError as error:
        logger.warning(f"{error}\nThe results are saved. To log them later: asrexp sync, with the same keys.")
    finally:
        if store:
            store.close()
