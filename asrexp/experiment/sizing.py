"""Chooses the numbers of states and Gaussians that are left as `auto`, on speakers who are not tested."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from asrexp.base.prose import Sentence, alternatives, say
from asrexp.classifiers import HMMClassifier
from asrexp.classifiers.folds import folds_of, takes_in_turn
from asrexp.corpus.recordings import UNKNOWN, Corpus
from asrexp.evaluation.splits import Plan, Split
from asrexp.recognizer import Examples, Recognizer, Training, fit
from asrexp.report.wording import AUTO

CHOICES = {"n_states": (3, 5, 8, 12), "n_mix": (1, 2, 4)}
FIRST_GUESS = {"n_states": 5, "n_mix": 2}  # It stays if nothing can be held out.
_MOST_FOLDS, _ENOUGH_TESTS = 4, 200


def untested_rows(corpus: Corpus, plan: Plan, split: Split) -> np.ndarray:
    """The rows on which a split's size is chosen: its training, or all that its few examples were drawn from."""
    tested = {corpus.recordings[i].speaker for i in split.test}
    if plan.kind != "shots" or any(corpus.recordings[i].speaker in tested for i in split.train):
        return split.train
    is_free = [
        r.speaker not in tested and r.split in ("", "train") and plan.tested_as(split, r.label) != UNKNOWN
        for r in corpus.recordings
    ]
    return np.union1d(split.train, np.flatnonzero(is_free))


def chosen_size(untrained: Recognizer, examples: Examples, asked: Mapping[str, Any]) -> dict[str, int]:
    """The size at which an HMM per word makes the fewest errors on held-out examples. The smaller wins a tie.

    The states are chosen first, and then the Gaussians. Every kind of model gets this size, so that they compare.
    """
    originals = Examples(examples.versions[:1], examples.labels, examples.speakers)
    folds = _folds(originals)
    errors: dict[tuple[int, ...], int] = {}

    def errors_at(size: dict[str, int]) -> int:
        if (key := tuple(size.values())) not in errors:
            start = replace(untrained, classifier=HMMClassifier(size["n_states"], size["n_mix"]))
            answers = ((fit(start, train, Training()).decide(held.versions[0]), held.labels) for train, held in folds)
            errors[key] = sum(
                one.label != label for decisions, labels in answers for one, label in zip(decisions, labels)
            )
        return errors[key]

    size = {name: FIRST_GUESS[name] if asked[name] == AUTO else asked[name] for name in CHOICES}
    for name in (name for name in CHOICES if asked[name] == AUTO and folds):
        size = min((size | {name: value} for value in CHOICES[name]), key=errors_at)
    return size


def _folds(examples: Examples) -> list[tuple[Examples, Examples]]:
    """Examples to train on and to hold out: of other speakers if there are several, and else other takes."""
    labels, folds, n_tests = examples.labels, [], 0
    n_speakers = len(set(examples.speakers))
    groups = examples.speakers if 1 < n_speakers < len(labels) else takes_in_turn(labels)
    for train, held in folds_of(groups, _MOST_FOLDS):
        held = held[np.isin(labels[held], labels[train])]
        if len(held) and len(set(labels[train])) > 1 and n_tests < _ENOUGH_TESTS:
            folds.append((examples.subset(train), examples.subset(held)))
            n_tests += len(held)
    return folds


def describe(names: list[str]) -> list[Sentence]:
    """Sentences on how these settings are chosen."""
    nouns = {"n_states": "states", "n_mix": "Gaussians"}
    choices = ", and then ".join(f"the number of {nouns[name]} from {alternatives(CHOICES[name])}" for name in names)
    how = (
        "We kept the smallest with which an HMM per word made the fewest errors, in a cross-validation of the "
        "recordings that the split could train on. It held out whole speakers if it could, and never saw a test"
    )
    fallback = "Where no word had two such recordings, a model had {n_states} states of {n_mix} Gaussians".format(
        **FIRST_GUESS
    )
    return [say(f"For each split, we chose {choices}"), say(how), say(fallback)] if names else []
