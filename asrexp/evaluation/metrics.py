"""Accuracy, error rates, confusions, precision and recall, computed from a run's predictions."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np

from asrexp.base.text import natural_order
from asrexp.corpus.recordings import UNKNOWN
from asrexp.evaluation import statistics
from asrexp.evaluation.records import Metrics
from asrexp.evaluation.results import Prediction, Run
from asrexp.evaluation.tally import Grouped, Sampling, Tally
from asrexp.tasks import ACCURACY, WORDS, Measure, Task

NOTHING = ""  # the other side of an insertion or a deletion
Tokens = Callable[[str], list[str]]  # cuts a label into what is counted


def about_new_speakers(protocol: str, test_speakers: str, n_speakers: int) -> bool:
    """Whether the result is a claim about new speakers, so that its interval must be taken over speakers.

    That includes `protocol=shots` within each of several speakers: a new one would train a model of their own.
    """
    return n_speakers > 0 and (test_speakers != "heard" or (protocol == "shots" and n_speakers > 1))


def sampling_of(predictions: Sequence[Prediction], new_speakers: bool, drawn: bool) -> Sampling:
    """What the intervals are taken over. `drawn` says that each fold's training recordings were drawn at random.

    One test speaker cannot show how speakers differ, so the interval is then for that speaker's recordings.
    """
    speakers = {p.speaker for p in predictions}
    known = "" not in speakers and len(speakers) > 1
    several_draws = drawn and len({p.fold for p in predictions}) > 1
    return Sampling("speakers" if new_speakers and known else "recordings", several_draws)


def tally_of(predictions: Sequence[Prediction], sampling: Sampling, measure: Measure = ACCURACY) -> Tally:
    """Count the errors and the tokens of each prediction."""
    recordings = np.array([p.id for p in predictions])
    alignments = [aligned(p, measure.tokens) for p in predictions]
    return Tally(
        np.array([p.speaker for p in predictions]) if sampling.unit == "speakers" else recordings,
        recordings,
        np.array([p.fold if sampling.draws else 0 for p in predictions]),
        np.array([sum(said != heard for said, heard in alignment) for alignment in alignments]),
        np.array([sum(said != NOTHING for said, _ in alignment) for alignment in alignments]),
    )


def run_tally(run: Run) -> Tally:
    """The run's errors in its headline measure."""
    return tally_of(run.predictions, run.sampling, run.measure)


def aligned(prediction: Prediction, tokens: Tokens) -> list[tuple[str, str]]:
    """Pairs of the tokens that were said and recognised, with the fewest edits between them."""
    said, heard = tokens(prediction.label), tokens(prediction.predicted)
    if len(said) == len(heard) == 1:
        return [(said[0], heard[0])]
    from kaldialign import align

    return align(said, heard, NOTHING)


def confusions(predictions: Sequence[Prediction], tokens: Tokens = ACCURACY.tokens) -> Counter[tuple[str, str]]:
    """How often each pair (said, recognised) occurs, right answers included."""
    return Counter(pair for prediction in predictions for pair in aligned(prediction, tokens))


def confusion_matrix(pairs: Counter[tuple[str, str]], order: Sequence[str] = ()) -> tuple[list[str], np.ndarray]:
    """The words, and a matrix of counts (said, recognised). Words in `order` come first, and NOTHING last."""
    seen = {word for pair in pairs for word in pair}
    words = [word for word in order if word in seen]
    words += sorted(seen - set(words), key=lambda word: (word == NOTHING, natural_order(word)))
    place, matrix = {word: k for k, word in enumerate(words)}, np.zeros((len(words), len(words)), int)
    for (said, heard), n in pairs.items():
        matrix[place[said], place[heard]] = n
    return words, matrix


def errors_by(
    predictions: Sequence[Prediction], field: Literal["speaker", "fold"], measure: Measure = ACCURACY
) -> Grouped:
    """The numbers of errors and of tokens for each speaker, or for each fold."""
    tally = tally_of(predictions, Sampling("speakers", draws=True), measure)
    return (tally if field == "speaker" else replace(tally, unit=tally.draw)).by_unit


def measure(
    predictions: Sequence[Prediction], sampling: Sampling, task: Task = WORDS, order: Sequence[str] = ()
) -> Metrics:
    """The content of metrics.json, apart from timings. For sentences, accuracy is the share with no error."""
    pairs = confusions(predictions, task.words_of)
    metrics: dict[str, Any] = {**intervals(predictions, sampling, task), "n_test": len(predictions)}
    metrics["headline"] = task.headline.name
    for figures in task.chosen({"word errors": _word_errors}):
        metrics |= figures(predictions, pairs)
    metrics |= _precision_and_recall(*confusion_matrix(pairs, order))
    for field in ("speaker", "fold"):
        groups = zip(*errors_by(predictions, field))
        shares = {str(name): float(1 - errors / total) for name, errors, total in groups if name != ""}
        metrics[f"per_{field}"] = {name: shares[name] for name in sorted(shares, key=natural_order)}
    return cast(Metrics, metrics)


def intervals(predictions: Sequence[Prediction], sampling: Sampling, task: Task) -> Metrics:
    """The accuracy and the task's measures, with 95% intervals, keyed as in metrics.json."""
    figures: dict[str, Any] = {}
    for measure in dict.fromkeys((ACCURACY, *task.measures)):
        name, tally = measure.name, tally_of(predictions, sampling, measure)
        if measure != ACCURACY:
            figures[f"n_{measure.token}s"] = int(tally.totals.sum())
        figures |= dict(zip((name, f"{name}_low", f"{name}_high"), score(tally, measure)))
        if all(p.speaker for p in predictions):
            _, low, high = score(tally.for_these_speakers(), measure)
            figures |= {f"{name}_low_these_speakers": low, f"{name}_high_these_speakers": high}
    figures |= {"interval_over": "draws" if sampling.draws else sampling.unit, "interval_unit": sampling.unit}
    return cast(Metrics, figures)


def score(tally: Tally, measure: Measure) -> tuple[float, float, float]:
    """The figure that a tally gives, and the ends of its 95% interval."""
    low, high = statistics.rate_interval(tally)
    if measure.sign > 0:
        return tally.rate, low, high
    return float((tally.totals - tally.errors).sum() / tally.totals.sum()), 1 - high, 1 - low


def unseen_share(tested: Iterable[tuple[Sequence[str], Collection[str]]]) -> float:
    """The share of running words that training lacked, given each test's words and those of its training text."""
    return float(np.mean([word not in known for words, known in tested for word in words]))


def _word_errors(predictions: Sequence[Prediction], pairs: Counter[tuple[str, str]]) -> dict[str, Any]:
    wrong = {(said, heard): n for (said, heard), n in pairs.items() if said != heard}
    return {
        "ser": float(np.mean([p.label != p.predicted for p in predictions])),
        "substitutions": sum(n for pair, n in wrong.items() if NOTHING not in pair),
        "deletions": sum(n for (_, heard), n in wrong.items() if heard == NOTHING),
        "insertions": sum(n for (said, _), n in wrong.items() if said == NOTHING),
    }


def _precision_and_recall(words: list[str], matrix: np.ndarray) -> dict[str, Any]:
    # A refusal is no word, unless untaught ones were tested.
    scored = [k for k, word in enumerate(words) if word != NOTHING and (word != UNKNOWN or matrix[k].any())]
    right, support, predicted = np.diag(matrix)[scored], matrix.sum(axis=1)[scored], matrix.sum(axis=0)[scored]
    scores = {
        "precision": right / np.maximum(predicted, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / (support + predicted),
    }
    metrics: dict[str, Any] = {}
    for name, values in scores.items():
        metrics |= {f"{name}_macro": float(values.mean()), f"{name}_weighted": float(values @ support / support.sum())}
    metrics["per_word"] = {
        word: {name: float(values[k]) for name, values in scores.items()} | {"support": int(support[k])}
        for k, word in enumerate(words[place] for place in scored)
    }
    return metrics
