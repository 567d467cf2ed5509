"""Figures from predictions."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np

from asrexp.corpus.recordings import natural_order
from asrexp.evaluation import statistics
from asrexp.evaluation.results import Prediction

# What varies independently from one test to the next, and so what intervals and paired tests count.
Unit = Literal["recordings", "speakers", "draws"]
FEWEST_SPEAKERS = 5  # The spread between fewer says too little.
NOTHING = ""  # the other side of an insertion or a deletion


def unit_of(predictions: Sequence[Prediction], drawn: bool, unheard: bool) -> Unit:
    if drawn and len({p.fold for p in predictions}) > 1:
        return "draws"
    return "speakers" if unheard and len({p.speaker for p in predictions}) >= FEWEST_SPEAKERS else "recordings"


def aligned(prediction: Prediction, connected: bool) -> list[tuple[str, str]]:
    """Pairs of what was said and what was recognised: one for a word, one for each edit-distance step of a sentence."""
    if not connected:
        return [(prediction.label, prediction.predicted)]
    from kaldialign import align

    return align(prediction.label.split(), prediction.predicted.split(), NOTHING)


def confusions(predictions: Sequence[Prediction], connected: bool) -> Counter[tuple[str, str]]:
    return Counter(pair for prediction in predictions for pair in aligned(prediction, connected))


def confusion_matrix(pairs: Counter[tuple[str, str]], order: Sequence[str] = ()) -> tuple[list[str], np.ndarray]:
    """Words, and counts (said, recognised). Words in `order` come first, and NOTHING last."""
    seen = {word for pair in pairs for word in pair}
    words = [word for word in order if word in seen]
    words += sorted(seen - set(words), key=lambda word: (word == NOTHING, natural_order(word)))
    return words, np.array([[pairs[said, heard] for heard in words] for said in words])


def errors_by(predictions: Sequence[Prediction], unit: str, connected: bool) -> dict[Hashable, np.ndarray]:
    """`[errors, words]` of each of the recordings, speakers or draws."""
    sums: dict[Hashable, np.ndarray] = {}
    for k, p in enumerate(predictions):
        pairs = aligned(p, connected)
        key = {"recordings": k, "speakers": p.speaker, "draws": p.fold}[unit]
        sums[key] = sums.get(key, 0) + np.array([sum(a != b for a, b in pairs), sum(a != NOTHING for a, _ in pairs)])
    return sums


def measure(
    predictions: Sequence[Prediction], unit: Unit, connected: bool = False, order: Sequence[str] = ()
) -> dict[str, Any]:
    """The content of metrics.json, apart from timings. For sentences, accuracy is the share with no error."""
    errors, totals = np.array(list(errors_by(predictions, unit, False).values())).T
    accuracy = float((totals - errors).sum() / totals.sum())
    if unit == "recordings":
        low, high = statistics.wilson(accuracy, len(predictions))
    else:
        low, high = (statistics.student if unit == "draws" else statistics.clustered_wilson)(totals - errors, totals)
    if high - low < 1e-9:  # Draws that all agree, as at 100%, are no more certain than one of them.
        low, high = statistics.wilson(accuracy, float(totals.mean()))
    pairs = confusions(predictions, connected)
    metrics: dict[str, Any] = {"accuracy": accuracy, "accuracy_low": low, "accuracy_high": min(high, 1.0)}
    metrics |= {"interval_over": unit, "n_test": len(predictions)} | (
        _word_errors(predictions, pairs, unit) if connected else {}
    )
    metrics |= _precision_and_recall(*confusion_matrix(pairs, order))
    for name, by in (("per_speaker", "speakers"), ("per_fold", "draws")):
        groups = {str(key): sums for key, sums in errors_by(predictions, by, False).items() if key != ""}
        metrics[name] = {key: float(1 - groups[key][0] / groups[key][1]) for key in sorted(groups, key=natural_order)}
    return metrics


def _word_errors(predictions: Sequence[Prediction], pairs: Counter[tuple[str, str]], unit: Unit) -> dict[str, Any]:
    errors, totals = np.array(list(errors_by(predictions, unit, True).values())).T
    wer, n_words = float(errors.sum() / totals.sum()), int(totals.sum())
    # Never narrower than independent words would make it, which matters when there are hardly any errors.
    bounds = [
        *statistics.wilson(min(wer, 1), n_words),
        wer,
        *(statistics.student(errors, totals) if len(totals) > 1 else ()),
    ]
    insertions = sum(n for (said, _), n in pairs.items() if said == NOTHING)
    deletions = sum(n for (_, heard), n in pairs.items() if heard == NOTHING)
    return {
        "wer": wer,
        "wer_low": min(bounds),
        "wer_high": max(bounds),
        "ser": float(np.mean([p.label != p.predicted for p in predictions])),
        "substitutions": int(errors.sum()) - insertions - deletions,
        "deletions": deletions,
        "insertions": insertions,
        "n_words": n_words,
    }


def _precision_and_recall(words: list[str], matrix: np.ndarray) -> dict[str, Any]:
    n = len(words) - (NOTHING in words)
    right, support, chosen = np.diag(matrix)[:n], matrix.sum(axis=1)[:n], matrix.sum(axis=0)[:n]
    scores = {
        "precision": right / np.maximum(chosen, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / (support + chosen),
    }
    metrics: dict[str, Any] = {}
    for name, values in scores.items():
        metrics |= {f"{name}_macro": float(values.mean()), f"{name}_weighted": float(values @ support / support.sum())}
    metrics["per_word"] = {
        word: {name: float(values[k]) for name, values in scores.items()} | {"support": int(support[k])}
        for k, word in enumerate(words[:n])
    }
    return metrics
