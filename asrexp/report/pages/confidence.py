"""What a run's report says of refusals and of confidence."""

from typing import Any

import numpy as np

from asrexp.evaluation import rejection, statistics
from asrexp.evaluation.records import with_interval
from asrexp.evaluation.results import Run
from asrexp.report.figures.plots import COLOURS, Figure
from asrexp.report.render.tables import interval, percent

# The metrics, and their names in a sweep's table.
REJECTION = {"untaught_refused": "Untaught refused", "taught_lost": "Taught lost", "rejection_auc": "ROC area"}


def rejection_sentences(run: Run) -> list[str]:
    """A sentence for each metric of rejection or calibration that the run has."""
    figures = run.metrics
    sentences = []

    def share(name: str) -> str:
        value, low, high = with_interval(figures, name)
        return f"{percent(value)} ({interval(low, high)})"

    if "untaught_refused" in figures:
        sentences.append(f"Untaught words refused: {share('untaught_refused')}. The accuracy counts them too.")
    if "taught_lost" in figures:
        sentences.append(f"False rejections (taught words that got <unk>): {share('taught_lost')}.")
    if "rejection_auc" in figures:
        sentences.append(f"Area under the ROC curve, taught against untaught: {figures['rejection_auc']:.3f}.")
    if "calibration_error" in figures:
        sentences.append(f"Calibration error: {100 * figures['calibration_error']:.1f} percentage points.")
    return sentences


def confidence_figures(run: Run, source: str) -> list[Figure]:
    """A reliability diagram, and a plot of accuracy against coverage; nothing unless the run was calibrated."""
    if "calibration_error" not in run.metrics:
        return []
    bins = rejection.reliability(run.predictions)
    confidence, right = rejection.answered(run.predictions)

    def reliability(figure: Any) -> None:
        axes = figure.subplots()
        x, y, _ = 100 * np.array(bins).T
        low, high = 100 * np.array([statistics.clopper_pearson(bin_.accuracy, bin_.size) for bin_ in bins]).T
        axes.plot([0, 100], [0, 100], color="0.7", linewidth=1)
        axes.errorbar(x, y, [y - low, high - y], fmt="o", color=COLOURS[0], markersize=4, linewidth=1, clip_on=False)
        axes.set(xlabel="Confidence (%)", ylabel="Right (%)", xlim=(0, 100), ylim=(0, 100))

    def coverage(figure: Any) -> None:
        axes = figure.subplots()
        counts = np.arange(1, len(right) + 1)
        ranked = right[np.argsort(-confidence, kind="stable")]
        axes.plot(100 * counts / len(right), 100 * ranked.cumsum() / counts, color=COLOURS[0])
        axes.set(xlabel="Share answered, most confident first (%)", ylabel="Accuracy (%)", xlim=(0, 100))
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.25)

    caption = "Reliability on taught words: a probability lies on the line. Bars are 95% intervals over recordings."
    return [
        Figure("reliability", caption, (3.8, 3.6), reliability, source),
        Figure(
            "answered", "Accuracy on taught words, if only the most confident are answered.", (4.6, 3), coverage, source
        ),
    ]
