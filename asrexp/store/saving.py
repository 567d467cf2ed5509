"""Writes a run's folder. It is apart from `folder.py` so that the process that logs runs need not import the models."""

import logging
import shlex

import yaml

from asrexp.base.files import atomic, write_json, write_text
from asrexp.base.spreadsheets import csv_text
from asrexp.evaluation.results import Prediction, Run, filled_columns
from asrexp.recognizer import Recognizer
from asrexp.report.document import Document
from asrexp.report.pages.run import run_document
from asrexp.store.folder import FORMAT_VERSION, is_run

logger = logging.getLogger(__name__)


def save_run(run: Run, recognizer: Recognizer) -> Document:
    """Write the run's folder with its model, predictions and metrics. Then add its report, and return that.

    The folder appears whole or not at all. Even its hidden draft gets metrics.json last. A report that fails costs
    only a warning, and gives way to one that has just the headline.
    """
    with atomic(run.folder, is_run) as folder:
        folder.mkdir()
        if recognizer.classifier.abilities.saves:
            recognizer.save(folder / "model.npz")
        write_text(folder / "config.yaml", yaml.safe_dump(run.config, allow_unicode=True, sort_keys=False))
        write_text(folder / "predictions.csv", _predictions_csv(run.predictions))
        write_json(folder / "run.json", {"format_version": FORMAT_VERSION, **run.record})
        write_json(folder / "metrics.json", run.metrics)
    command = f"asrexp report {shlex.quote(str(run.folder))}"
    again = f"The model, predictions and metrics are saved. To make the report: {command}"
    try:
        document = run_document(run)
        document.save(run.folder)
    except KeyboardInterrupt:
        logger.warning(again)
        raise
    except Exception as error:  # A plot can fail in any way, and the training may have taken hours.
        logger.warning(f"The report could not be made ({type(error).__name__}: {error}). {again}")
        return Document(run.record["name"], [f"{run.measure.title}: {run.figure:.1%}"], has_page=False)
    return document


def _predictions_csv(predictions: list[Prediction]) -> str:
    names = filled_columns(predictions)
    return csv_text([names, *([row[name] for name in names] for row in map(Prediction._asdict, predictions))])
