"""What gets a model, a word or each of its recordings, and how the scores of a word's models make its own."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.base.settings import Range

Per = Literal["word", "recording"]
Softness = Annotated[float, Range(0.01, 1000)]
OWNERS = {"word": "word", "recording": "training recording"}


def training_sets(words: list[list[np.ndarray]], per: Per) -> tuple[list[list[np.ndarray]], np.ndarray]:
    """The recordings that each model is trained on, and each model's word."""
    if per == "word":
        return words, np.arange(len(words))
    return [[x] for word in words for x in word], np.repeat(np.arange(len(words)), list(map(len, words)))


def word_scores(scores: np.ndarray, word_of_model: np.ndarray, best: int | None, softness: float | None) -> np.ndarray:
    """From scores (sequences, models), each word's, (sequences, words).

    It is `softness * log(mean(exp(score / softness)))` over the word's `best` models, which lies between their mean and
    their maximum. Without `softness` it is their mean, and without `best` the mean of all.
    """
    columns = []
    for word in np.unique(word_of_model):
        ranked = -np.sort(-scores[:, word_of_model == word], axis=1)[:, :best]
        if best and softness:
            top = ranked[:, 0]
            columns.append(top + softness * np.log(np.exp((ranked - top[:, None]) / softness).mean(axis=1)))
        else:
            columns.append(ranked.mean(axis=1))
    return np.stack(columns, axis=1)


def describe_rule(per: Per, best: int | None, softness: float | None) -> Sequence[Sentence]:
    if per == "word":
        return []
    if not best:
        return [say("A word's score was the mean of all its models' scores")]
    if not softness:
        return [say("A word's score was the mean score of its best {n:model}, or of all if it had fewer", n=best)]
    text = (
        "A word's score was t log(mean(exp(x / t))) with t = {softness}, over the scores x of its best {n:model}, "
        "or of all if it had fewer"
    )
    return [say(text, softness=softness, n=best)]
