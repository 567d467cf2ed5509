"""Running experiments and comparing them."""

import logging
from argparse import Namespace
from pathlib import Path

import yaml

from asrexp.api.running import run_one, run_sweep, sweep_document
from asrexp.base.errors import ConfigError
from asrexp.cli.recognition import chosen_model
from asrexp.config.composition import Composer, shown_by_hydra
from asrexp.config.primary import primary_config
from asrexp.evaluation.results import Run
from asrexp.experiment.settings import Point
from asrexp.frontend import Frontend
from asrexp.report.document import Document
from asrexp.report.pages.run import run_document
from asrexp.report.pages.sweep import comparison_document
from asrexp.report.study import told_apart
from asrexp.store.folder import new_folder
from asrexp.store.sweeps import Sweep, finished_in_all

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
        status = 1 if run_sweep(composer, points, _show).failures else 0
    else:
        run_one(experiment, _show)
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
    run_one(composer.points()[0].experiment, _show)
    return 0


def reproduce(options: Namespace) -> int:
    """`asrexp reproduce`: run a paper's method, and make its tables and figures."""
    from asrexp.papers import reproduction

    return 1 if reproduction.reproduce(options.paper, options.keys, _show).failures else 0


def report(options: Namespace) -> int:
    """`asrexp report`: compare finished runs and sweeps, and make any run's own report that is missing."""
    finished = finished_in_all(options.folders)
    for run in (run for item in finished for run in (item.runs if isinstance(item, Sweep) else [item])):
        if not (run.folder / "report.html").exists() and not options.output:  # It failed, or was interrupted.
            document = run_document(run)
            document.save(run.folder)
            if len(finished) == 1 and isinstance(finished[0], Run):
                _show(document, run.folder)
                return 0
    if len(finished) == 1 and isinstance(finished[0], Sweep):
        document = sweep_document(finished[0])
    else:
        runs = [run for item in finished for run in (item.runs if isinstance(item, Sweep) else [item])]
        distinct = {run.record["id"]: run for run in runs}
        document = comparison_document("Comparison", told_apart(list(distinct.values())), {})
    output = Path(options.output) if options.output else new_folder(str(finished[0].folder.parent), "report")
    document.save(output)
    _show(document, output)
    return 0


def chapter(options: Namespace) -> int:
    """`asrexp chapter`: write finished experiments up for Word, LaTeX and the web."""
    from asrexp.thesis.speakers import KEY_FILE
    from asrexp.thesis.writing import chapter

    folder = _relative_to_cwd(chapter(*options.folders, output=options.output))
    print(f"Saved chapter.docx, chapter.tex and chapter.html in {folder}. Fill in the marked places.")
    if (key := Path(folder, KEY_FILE)).exists():
        print(f"{key} has the speakers' names. Move it somewhere safe before you share or upload that folder.")
    return 0


def _show(document: Document, folder: Path) -> None:
    best = f"The best run, with its model: {_relative_to_cwd(document.best)}\n" if document.best else ""
    page = " (open report.html)" if document.has_page else ""
    print(f"{document.text()}\n\n{best}Saved in {_relative_to_cwd(folder)}{page}", flush=True)


def _relative_to_cwd(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
