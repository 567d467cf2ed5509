"""A sweep's points as plain numbers, for pandas or R."""

from collections.abc import Mapping, Sequence
from typing import Any

from asrexp.base.settings import as_typed
from asrexp.base.spreadsheets import csv_text
from asrexp.evaluation.records import numbers
from asrexp.evaluation.results import Run
from asrexp.report.study import System


def points_csv(runs: Sequence[Run], failures: Mapping[str, str]) -> str:
    """The text of points.csv."""
    return csv_text(map(_cell, row) for row in point_rows(runs, failures))


def point_rows(runs: Sequence[Run], failures: Mapping[str, str]) -> list[list[Any]]:
    """A header, and a row for each point with its settings and metrics, or its cause of failure.

    A setting has the value that was actually used. A cell is None where its key does not apply.
    """
    settings, figures = [], []
    for run in runs:
        system = System(run.values, [run])
        metrics = run.metrics
        settings.append({key: system.used(key) for key in system.settings})
        words = {key: value for key, value in metrics.items() if isinstance(value, str | bool)}
        figures.append(numbers(metrics) | metrics["timings"] | words)
    columns = list(dict.fromkeys(key for row in (*settings, *figures) for key in row))
    rows: list[list[object]] = [
        [*map((used | measured).get, columns), run.label, run.folder.name, None]
        for run, used, measured in zip(runs, settings, figures)
    ]
    rows += [[*[None] * len(columns), label, None, cause] for label, cause in failures.items()]
    return [[*columns, "point", "folder", "failure"], *rows]


def _cell(value: object) -> object:
    if value is None or type(value) in (int, float, str):
        return value
    return str(value) if isinstance(value, bool) else as_typed(value)  # Both pandas and R read True and False.
