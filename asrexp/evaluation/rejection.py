"""Figures on refusing untaught words, and on whether confidence is a probability."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from asrexp.corpus.recordings import UNKNOWN
from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.records import Metrics
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.tally import Sampling, Tally

_N_BINS = 10


class Bin(NamedTuple):
    confidence: float
    accuracy: float
    size: int


def untaught_tally(predictions: Sequence[Prediction], sampling: Sampling) -> Tally:
    """An error is an untaught word that got a word's label."""
    return metrics.tally_of([p for p in predictions if p.label == UNKNOWN], sampling, False)


def measure(predictions: Sequence[Prediction], sampling: Sampling, calibrated: bool, rejects: bool) -> Metrics:
    figures: dict[str, float] = {}
    taught, untaught = ([p for p in predictions if (p.label == UNKNOWN) == kind] for kind in (False, True))
    if untaught:
        figures |= _named("untaught_refused", *metrics.score(untaught_tally(predictions, sampling), "accuracy"))
    if taught and (rejects or untaught):
        kept = [p._replace(predicted=p.predicted if p.predicted == UNKNOWN else p.label) for p in taught]
        lost = metrics.tally_of(kept, sampling, False)
        figures |= _named("taught_lost", lost.rate, *statistics.rate_interval(lost))
    if taught and untaught:
        figures["rejection_auc"] = area_under_curve(*([_acceptance(p) for p in side] for side in (taught, untaught)))
    if calibrated and (bins := reliability(predictions)):
        gaps = [abs(one.confidence - one.accuracy) for one in bins]
        figures["calibration_error"] = float(np.average(gaps, weights=[one.size for one in bins]))
    return cast(Metrics, figures)


def _named(name: str, value: float, low: float, high: float) -> dict[str, float]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _acceptance(prediction: Prediction) -> float:
    if prediction.margin is not None:
        return prediction.margin
    return -prediction.confidence if prediction.predicted == UNKNOWN else prediction.confidence


def area_under_curve(taught: Sequence[float], untaught: Sequence[float]) -> float:
    """The chance that a taught recording scores above an untaught one; ties count half."""
    ordered = np.sort(untaught)
    below = (np.searchsorted(ordered, taught, "left") + np.searchsorted(ordered, taught, "right")) / 2
    return float(below.mean() / len(ordered))


def answered(predictions: Sequence[Prediction]) -> tuple[np.ndarray, np.ndarray]:
    """Of taught words that got a word's label: the confidence, and whether it was right."""
    kept = [p for p in predictions if UNKNOWN not in (p.label, p.predicted)]
    return np.array([p.confidence for p in kept]), np.array([p.label == p.predicted for p in kept])


def reliability(predictions: Sequence[Prediction]) -> list[Bin]:
    confidence, right = answered(predictions)
    place = np.minimum((confidence * _N_BINS).astype(int), _N_BINS - 1)
    return [Bin(confidence[own].mean(), right[own].mean(), own.sum()) for own in (place == k for k in np.unique(place))]
