"""Figures on refusing untaught words, and on whether confidence is a probability."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from asrexp.corpus.recordings import UNKNOWN
from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.records import Metrics
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.tally import Sampling, Tally
from asrexp.tasks import ACCURACY

_N_BINS = 10


class Bin(NamedTuple):
    """A bin of a reliability diagram: the mean confidence, the accuracy and the number of its predictions."""

    confidence: float
    accuracy: float
    size: int


def untaught_tally(predictions: Sequence[Prediction], sampling: Sampling) -> Tally:
    """The tally of the untaught words alone, in which an error is one that was not refused."""
    return metrics.tally_of([p for p in predictions if p.label == UNKNOWN], sampling)


def measure(predictions: Sequence[Prediction], sampling: Sampling, calibrated: bool, rejects: bool) -> Metrics:
    """The rates of correct and false rejections, the ROC area and the calibration error, where each applies."""
    figures: dict[str, float] = {}
    taught = [p for p in predictions if p.label != UNKNOWN]
    untaught = [p for p in predictions if p.label == UNKNOWN]
    if untaught:
        figures |= _with_bounds("untaught_refused", *metrics.score(untaught_tally(predictions, sampling), ACCURACY))
    if taught and (rejects or untaught):
        # Only a refusal is an error here, so a wrong word is counted as right.
        refusals_only = [p._replace(predicted=p.predicted if p.predicted == UNKNOWN else p.label) for p in taught]
        false_rejections = metrics.tally_of(refusals_only, sampling)
        figures |= _with_bounds("taught_lost", false_rejections.rate, *statistics.rate_interval(false_rejections))
    if taught and untaught:
        figures["rejection_auc"] = area_under_curve(list(map(_acceptance, taught)), list(map(_acceptance, untaught)))
    if calibrated and (bins := reliability(predictions)):
        gaps = [abs(bin_.confidence - bin_.accuracy) for bin_ in bins]
        figures["calibration_error"] = float(np.average(gaps, weights=[bin_.size for bin_ in bins]))
    return cast(Metrics, figures)


def _with_bounds(name: str, value: float, low: float, high: float) -> dict[str, float]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _acceptance(prediction: Prediction) -> float:
    """A score that is higher the further a prediction is from being refused."""
    if prediction.margin is not None:
        return prediction.margin
    return -prediction.confidence if prediction.predicted == UNKNOWN else prediction.confidence


def area_under_curve(taught: Sequence[float], untaught: Sequence[float]) -> float:
    """The chance that a taught recording scores above an untaught one; ties count half."""
    ordered = np.sort(untaught)
    below = (np.searchsorted(ordered, taught, "left") + np.searchsorted(ordered, taught, "right")) / 2
    return float(below.mean() / len(ordered))


def answered(predictions: Sequence[Prediction]) -> tuple[np.ndarray, np.ndarray]:
    """The confidence of each taught word that was not refused, and whether its label was right."""
    kept = [p for p in predictions if UNKNOWN not in (p.label, p.predicted)]
    return np.array([p.confidence for p in kept]), np.array([p.label == p.predicted for p in kept])


def reliability(predictions: Sequence[Prediction]) -> list[Bin]:
    """The taught words that were not refused, in ten bins of equal width of confidence. Empty bins are left out."""
    confidence, right = answered(predictions)
    bin_index = np.minimum((confidence * _N_BINS).astype(int), _N_BINS - 1)
    masks = (bin_index == k for k in np.unique(bin_index))
    return [Bin(confidence[mask].mean(), right[mask].mean(), mask.sum()) for mask in masks]
