"""Decides which task a corpus, a classifier's labels or a saved run has."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import Literal

from asrexp.tasks.task import SENTENCES, UNSPACED_SENTENCES, WORDS, Task

Asked = Literal["auto", "words", "sentences"]
_BY_NAME = {task.name: task for task in (WORDS, SENTENCES)}


def of_labels(
    labels: Sequence[str], transcripts: Sequence[str], asked: Asked | None = "auto", unspaced: bool = False
) -> Task:
    """The task of a corpus. `transcripts` are those of its labels that were given as text, not as names of words.

    `unspaced` says that their script has no spaces, so that only their variety can show that they are sentences.

    With `asked=None`, as in a config saved without that key, one transcript with a space makes it sentences.

    >>> numbers = ["dokuz", "on", "on bir"] * 2
    >>> of_labels(numbers, numbers).name, of_labels(["yes", "she went home"], ["yes", "she went home"]).name
    ('words', 'sentences')
    """
    if asked is None:
        return of_classifier(transcripts)
    if asked == "auto" and unspaced and 2 * len(set(labels)) > len(labels) and median(map(len, labels)) > 2:
        return UNSPACED_SENTENCES
    task = _by_spaces(labels, transcripts) if asked == "auto" else _BY_NAME[asked]
    return UNSPACED_SENTENCES if unspaced and task == SENTENCES else task


def _by_spaces(labels: Sequence[str], transcripts: Sequence[str]) -> Task:
    phrases = Counter(label for label in labels if " " in label)
    are_most = 2 * phrases.total() >= len(labels) > 0
    recur = phrases.total() >= 2 * len(phrases)
    if not any(" " in text for text in transcripts):
        return SENTENCES if are_most and not recur and 2 * len(set(labels)) > len(labels) else WORDS
    are_fixed = recur or (4 * phrases.total() <= len(labels) and all(phrase.count(" ") == 1 for phrase in phrases))
    return WORDS if are_fixed and not are_most else SENTENCES


def of_classifier(labels: Iterable[str]) -> Task:
    """The task of a classifier that was told none: spaces divide words."""
    return SENTENCES if any(" " in label for label in labels) else WORDS


def of_run(metrics: Mapping[str, object]) -> Task:
    """The task of a finished run, from its metrics.json."""
    if "wer" not in metrics:
        return WORDS
    return UNSPACED_SENTENCES if metrics.get("headline") == "cer" else SENTENCES
