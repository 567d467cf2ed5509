"""Which of several runs differ, beyond chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.results import Run

ALPHA = 0.05


class Verdict(NamedTuple):
    words: str
    p_value: float | None = None  # corrected


def same_tests(first: Run, second: Run) -> bool:
    """Whether two runs were tested on the same recordings, in the same folds."""
    alike = first.metrics["interval_over"] == second.metrics["interval_over"]
    return alike and first.record["test_set"] == second.record["test_set"]


def method(run: Run) -> str:
    unit = run.metrics["interval_over"]
    return "exact McNemar test" if unit == "recordings" and not run.connected else f"paired bootstrap over {unit}"


def p_value(first: Run, second: Run) -> float:
    unit = first.metrics["interval_over"]
    (errors, totals), (others, _) = (
        np.array(list(metrics.errors_by(run.predictions, unit, run.connected).values())).T for run in (first, second)
    )
    if unit == "recordings" and not first.connected:
        return statistics.mcnemar(int((errors < others).sum()), int((errors > others).sum()))
    return statistics.paired_bootstrap(errors - others, totals) if len(totals) > 1 else 1.0


def against(reference: Run, runs: Sequence[Run]) -> list[Verdict]:
    """Each run against the reference, corrected for the number of comparisons."""
    raw = {
        k: p_value(run, reference) for k, run in enumerate(runs) if run is not reference and same_tests(run, reference)
    }
    corrected = dict(zip(raw, statistics.holm(list(raw.values()))))
    verdicts = []
    for k, run in enumerate(runs):
        if k not in corrected:
            verdicts.append(Verdict("best" if run is reference else "no test: other test set"))
        elif corrected[k] >= ALPHA:
            verdicts.append(Verdict("not distinguishable", corrected[k]))
        else:
            verdicts.append(Verdict("worse" if run.error_rate > reference.error_rate else "better", corrected[k]))
    return verdicts
