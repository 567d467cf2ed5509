"""Runs a paper's rows as a sweep, and has the paper's module write the report."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import yaml

from asrexp.api.running import Show, run_sweep
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.prose import say
from asrexp.config.application import CONF
from asrexp.config.composition import Composer
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.source import Source
from asrexp.experiment.runner import load_corpus, prepare
from asrexp.experiment.settings import Point
from asrexp.papers import baoule, belief, turkish
from asrexp.report.blocks import Block, Heading, Notice, Result
from asrexp.report.document import Document
from asrexp.report.pages import appendix
from asrexp.report.pages.details import details_of, methods_section
from asrexp.report.pages.methods import sweep_methods
from asrexp.report.pages.points import points_csv
from asrexp.report.pages.sweep import context, failure_notices, notes_of, pages_of
from asrexp.report.render.tables import Table
from asrexp.report.wording import SHOTS
from asrexp.store.folder import read_run
from asrexp.store.sweeps import Sweep

PAPERS = {"turkish": turkish, "baoule": baoule, "belief": belief}


def reproduce(name: str, arguments: Sequence[str], show: Show) -> Sweep:
    """Run a paper's rows as a sweep, with the paper's own report."""
    composer = Composer(arguments, sweep=True)
    points = _points(name, composer)
    experiment = points[0].experiment
    corpus = load_corpus(experiment.corpus)
    if SHOTS not in composer.axes:
        points = [point for point in points if point.values.get(SHOTS, 1) == 1 or _corpus_allows(point, corpus)]
    report = partial(_document, name, arguments, corpus)
    return run_sweep(composer, points, show, name, report, {experiment.corpus: corpus})


def _document(name: str, arguments: Sequence[str], corpus: Corpus, sweep: Sweep) -> Document:
    paper = PAPERS[name]
    opening: list[Block] = [paper.CITATION, *context(sweep.runs[:1]), *failure_notices(sweep.failures)]
    routine = ("corpus", "runs_dir", "tracking", "hydra", "seed")
    if changed := [argument for argument in arguments if not argument.lstrip("+").startswith(routine)]:
        opening.append(
            Notice(f"Changed from this reproduction's own settings, wherever they apply: {' '.join(changed)}")
        )
    summary, details = paper.report(sweep.runs, corpus) if sweep.runs else ([], [])
    rows = [[run.label] for run in sweep.runs]
    details += [
        Heading("Runs"),
        Table("runs", "Each run has its own page.", ["Run"], rows, links=pages_of(sweep.runs)),
    ]
    files = {"points.csv": points_csv(sweep.runs, sweep.failures)}
    if sweep.runs:
        short = {"Paper": [say("We repeated a published method on other recordings", paper.REFERENCE)]}
        short |= sweep_methods(sweep.runs, list(sweep.failures))
        methods, texts = methods_section(short, details_of(sweep.runs, [sweep.runs]))
        details += [*methods, appendix.settings_table(sweep.runs)]
        files |= texts
    verdict: list[Block] = [block for block in summary if isinstance(block, Result)]
    summary = [*verdict, *opening, *(block for block in summary if not isinstance(block, Result))]
    return Document(paper.TITLE, summary, [*details, *notes_of(sweep.runs)], files)


def findings(sweep: Sweep) -> list[Block]:
    """The summary of a finished reproduction. Some of it is made from the corpus, which is read again."""
    corpus = load_corpus(
        Source(**read_run(sweep.runs[0].folder).config["corpus"])
    )  # A chapter hides names in its copy.
    if corpus.fingerprint != sweep.runs[0].record["corpus"]["fingerprint"]:
        raise DataError(f"{sweep.folder}: its corpus, {corpus.source}, has changed. Run the reproduction again.")
    return PAPERS[sweep.record["name"]].report(sweep.runs, corpus)[0]


def _points(name: str, composer: Composer) -> list[Point]:
    """The points of the paper's recipe, with the user's keys laid over them. Refuses keys that would add rows."""
    recipe = yaml.safe_load((CONF / "paper" / f"{name}.yaml").read_text(encoding="utf-8"))
    user_axes = composer.axes
    swept = [key for key, value in recipe["common"].items() if isinstance(value, list)]
    fixed = {"classifier", "classifier._target_", "experiment", *(key.partition(".")[0] for key in swept)}
    for key, values in user_axes.items():
        if key in fixed or (len(values) > 1 and key not in swept):
            raise ConfigError(f"reproduce {name} has its own rows, and cannot vary {key}. For that, use asrexp -m.")
    rows, choices = [], []
    for row, row_keys in recipe["rows"].items():
        # Choosing a group, as in protocol=kfold, replaces the paper's keys in that group.
        keys: dict[str, Any] = {
            k: v for k, v in (recipe["common"] | row_keys).items() if k.partition(".")[0] not in user_axes
        }
        axes = {key: value if key in swept else [value] for key, value in keys.items()} | user_axes
        for combination in itertools.product(*axes.values()):
            choices.append(dict(zip(axes, combination)))
            rows.append({"row": row} | {key: choices[-1][key] for key in swept})
    return [
        Point(values, experiment, ", ".join([values["row"], *(f"{key}={values[key]}" for key in swept)]))
        for values, (_, experiment) in zip(rows, composer.experiments(choices))
    ]


def _corpus_allows(point: Point, corpus: Corpus) -> bool:
    try:
        prepare(point.experiment, corpus)
    except ConfigError:
        return False
    return True
