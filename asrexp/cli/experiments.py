"""Running experiments and comparing them."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import yaml

from asrexp.base.errors import ConfigError, DataError
from asrexp.cli.models import chosen_model
from asrexp.config.composition import Composer, shown_by_hydra
from asrexp.config.launchers import launch
from asrexp.config.primary import primary_config
from asrexp.evaluation.results import Run
from asrexp.experiment.points import Point
from asrexp.experiment.runner import load_corpus, prepare, run_experiment
from asrexp.experiment.settings import Experiment
from asrexp.experiment.sweep import prepare_sweep
from asrexp.frontend import Frontend
from asrexp.report.document import Document
from asrexp.report.pages.sweep import comparison_document
from asrexp.report.study import entries_of
from asrexp.store.early_tracking import EarlyStore
from asrexp.store.folder import check_writable, new_folder, save_run
from asrexp.store.sweeps import Sweep, finished_in, read_sweep
from asrexp.store.tracking import Store, TrackingError

logger = logging.getLogger(__name__)


def run(options: Namespace) -> int:
    """The default command: run one experiment or a sweep, or only print its config."""
    start = primary_config(options.config_dir, options.config_path, options.config_name)
    if options.shell_completion or options.hydra_help:
        print(shown_by_hydra([*options.keys, "-sc" if options.shell_completion else "--hydra-help"], start), end="")
        return 0
    composer = Composer(options.keys, options.multirun, start)
    points = composer.points()
    experiment = points[0].experiment
    if options.info or options.cfg:
        print(_shown_config(composer, points, options), end="")
        return 0
    if composer.sweep:
        pending = prepare_sweep(points, str(composer.axes.get("experiment", ["sweep"])[0]))
        launch(composer, pending)
        sweep = read_sweep(pending.folder)
        status = _finish(sweep, _sweep_document(sweep), experiment)
    else:
        _run_one(experiment)
        status = 0
    if experiment.corpus.path and all(point.experiment.frontend == Frontend() for point in points):
        logger.info("Tip: frontend=whisper is usually much more accurate, above all with few recordings.")
    return status


def _shown_config(composer: Composer, points: list[Point], options: Namespace) -> str:
    """The text that --cfg or --info prints."""
    if options.info:
        return composer.shown_by_hydra(["--info", options.info])
    if options.cfg == "job" and not options.package:  # Checked, and always resolved.
        return yaml.safe_dump_all([point.experiment.config() for point in points], allow_unicode=True, sort_keys=False)
    flags = ["--cfg", options.cfg]
    if options.package:
        flags += ["--package", options.package]
    return composer.shown_by_hydra([*flags, "--resolve"] if options.resolve else flags)


def evaluate(options: Namespace) -> int:
    """`asrexp evaluate`: score a saved model on labelled recordings."""
    composer = Composer([*options.keys, f"model={chosen_model(options.model)}"])
    if not composer.axes.keys() & {"corpus", "corpus.path"}:
        raise ConfigError("Say which recordings to score the model on: corpus.path=FOLDER.")
    _run_one(composer.points()[0].experiment)
    return 0


def _run_one(experiment: Experiment) -> None:
    """Run one experiment, then save it, show it and log it to MLflow."""
    check_writable(Path(experiment.runs_dir))
    corpus = load_corpus(experiment.corpus)
    plan = prepare(experiment, corpus)
    folder = new_folder(experiment.runs_dir, f"{corpus.name}-{experiment.classifier_name}")
    tracked = experiment.tracking.enabled
    with closing(EarlyStore(Store(experiment.tracking, experiment.runs_dir))) if tracked else nullcontext() as store:
        result, model = run_experiment(experiment, corpus, plan, folder)
        document = save_run(result, model)
        for note in result.notes("warning"):
            logger.warning(note)
        _show(document, folder)
        if store:
            with _tracking_errors_as_warnings():
                store.log_run(result)


def reproduce(options: Namespace) -> int:
    """`asrexp reproduce`: run a paper's method, and make its tables and figures."""
    from asrexp.papers import reproduction

    return _finish(*reproduction.reproduce(options.paper, options.keys))


def _finish(sweep: Sweep, document: Document, experiment: Experiment) -> int:
    """Save, show and log a sweep's report. Returns the exit status, which is 1 if any point failed."""
    document.save(sweep.folder)
    _show(document, sweep.folder)
    if n_warned := sum(bool(entry.run.notes("warning")) for entry in sweep.entries):
        logger.warning(f"{n_warned} of {len(sweep.entries)} runs have warnings: see Notes, at the end of report.html.")
    for label, cause in sweep.failures.items():
        logger.error(f"{label}: {cause}")
    if experiment.tracking.enabled:
        with _tracking_errors_as_warnings():
            Store(experiment.tracking, experiment.runs_dir).log_sweep(sweep)
    return 1 if sweep.failures else 0


def report(options: Namespace) -> int:
    """`asrexp report`: compare finished runs and sweeps."""
    finished: list[Run | Sweep] = []
    for folder in dict.fromkeys(Path(name).resolve() for name in options.folders):
        if not folder.is_dir():
            raise ConfigError(f"{folder} is not a folder. Give the folders of runs or sweeps.")
        if not (inside := finished_in(folder)):
            raise DataError(f"{folder}: holds no finished run or sweep. Give a folder that asrexp saved.")
        finished += inside
    if len(finished) == 1 and isinstance(finished[0], Sweep):
        document = _sweep_document(finished[0])
    else:
        runs = [run for item in finished for run in (item.runs.values() if isinstance(item, Sweep) else [item])]
        distinct = {run.record["id"]: run for run in runs}
        document = comparison_document("Comparison", entries_of(list(distinct.values())), {})
    output = Path(options.output) if options.output else new_folder(str(finished[0].folder.parent), "report")
    document.save(output)
    _show(document, output)
    return 0


def _sweep_document(sweep: Sweep) -> Document:
    title = f"{sweep.title}: {len(sweep.record['points'])} points"
    return comparison_document(title, sweep.entries, sweep.failures)


def _show(document: Document, folder: Path) -> None:
    best = f"The best run, with its model: {_relative_to_cwd(document.best)}\n" if document.best else ""
    print(f"{document.text()}\n\n{best}Saved in {_relative_to_cwd(folder)} (open report.html)", flush=True)


def _relative_to_cwd(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


@contextmanager
def _tracking_errors_as_warnings() -> Iterator[None]:
    try:
        yield
    except TrackingError as error:
        logger.warning(f"{error}\nThe results are saved. To log them later: asrexp sync, with the same keys.")
