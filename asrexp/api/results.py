"""A finished run or sweep, as Python callers and notebooks see it."""

from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from asrexp.api import running
from asrexp.base.errors import DataError, counted
from asrexp.evaluation.records import Metrics
from asrexp.evaluation.results import Run, filled_columns
from asrexp.experiment.settings import Experiment
from asrexp.recognizer import Recognizer
from asrexp.report.figures.plots import Figure
from asrexp.report.pages.points import point_rows
from asrexp.report.pages.run import run_document, score_cells
from asrexp.report.render.html import notebook_html
from asrexp.report.render.tables import Table
from asrexp.store.address import Tracking
from asrexp.store.sweeps import Sweep, best_run, is_sweep
from asrexp.store.tracking import Store

if TYPE_CHECKING:
    import pandas as pd

_IN_A_NOTEBOOK = ["words", "confusion", "confusion_key", "letter_confusion"]


class RunResult:
    """A finished run. In a notebook it shows its figure, its cautions, its words and its confusion matrix."""

    def __init__(self, run: Run, experiment: Experiment | None = None) -> None:
        self._run, self._experiment = run, experiment

    @property
    def folder(self) -> Path:
        return self._run.folder

    @property
    def metrics(self) -> Metrics:
        """The content of metrics.json."""
        return self._run.metrics

    @cached_property
    def predictions(self) -> "pd.DataFrame":
        """The content of predictions.csv."""
        import pandas as pd

        return pd.DataFrame(self._run.predictions)[filled_columns(self._run.predictions)]

    @cached_property
    def recognizer(self) -> Recognizer:
        return Recognizer.load(self.folder, self._experiment.own_classes if self._experiment else ())

    @cached_property
    def model_uri(self) -> str | None:
        """The address of the run's MLflow model, which is logged now if the store lacks it.

        None if the run was not tracked, or if its model needs a class of the user's own.
        """
        tracking = self._experiment.tracking if self._experiment else Tracking(**self._run.config["tracking"])
        if not tracking.enabled:
            return None
        # The folder may have moved since its config was saved.
        runs_dir = self.folder.parents[1 if is_sweep(self.folder.parent) else 0]
        with closing(running.BackgroundStore(Store(tracking, str(runs_dir)))) as store:
            return store.finish("model_uri", self._run)

    def __repr__(self) -> str:
        return f"<Run {self._run.record['name']}: {_figure(self._run)}; in {self.folder.name}>"

    def _repr_html_(self) -> str:
        document = run_document(self._run)
        shown = [b for b in document.details if isinstance(b, Table | Figure) and b.name in _IN_A_NOTEBOOK]
        shown.sort(key=lambda block: _IN_A_NOTEBOOK.index(block.name))
        return notebook_html(document.title, [*document.summary, *shown], self.folder)


class SweepResult:
    """A sweep. In a notebook it shows its answer, its cautions, its ranking and its plots."""

    def __init__(self, sweep: Sweep, experiment: Experiment | None = None) -> None:
        self._sweep, self._experiment = sweep, experiment

    @property
    def folder(self) -> Path:
        return self._sweep.folder

    @property
    def failures(self) -> dict[str, str]:
        """Why each point that did not finish failed, by its name."""
        return self._sweep.failures

    @cached_property
    def points(self) -> "pd.DataFrame":
        """The content of points.csv: a row for each point, with its settings and metrics."""
        import pandas as pd

        header, *rows = point_rows(self._sweep.runs, self.failures)
        return pd.DataFrame(rows, columns=header)

    @cached_property
    def best(self) -> RunResult:
        """The point with the fewest errors. Its figure is a little too good, since it was picked for it."""
        if not self._sweep.runs:
            raise DataError(f"{self.folder}: no point of this sweep finished. Run it again.")
        return RunResult(best_run(self._sweep.runs), self._experiment)

    def __repr__(self) -> str:
        parts = [f"{self._sweep.title}: {counted(len(self._sweep.record['points']), 'point')}"]
        if self.failures:
            parts.append(f"{len(self.failures)} failed")
        if self._sweep.runs:
            best = best_run(self._sweep.runs)
            parts.append(f"best is {best.label}, {_figure(best)}")
        return f"<{'; '.join(parts)}; in {self.folder.name}>"

    def _repr_html_(self) -> str:
        document = running.sweep_document(self._sweep)
        return notebook_html(document.title, document.summary, self.folder)


def _figure(run: Run) -> str:
    value, bounds = score_cells(run.metrics, run.measure)
    doubts = {
        "synthetic speech": run.metrics["synthetic"],
        "speakers guessed": run.metrics.get("speakers_guessed"),
        "see its cautions": run.notes("caveat"),
    }
    return ", ".join([f"{run.measure.phrase} {value} ({bounds})", *filter(doubts.get, doubts)])
