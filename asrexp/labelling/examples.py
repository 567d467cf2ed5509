"""Labels clips from a few examples of each word, by training again on the surest of its own labels."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from asrexp.base.threads import progress
from asrexp.classifiers.base import Evidence
from asrexp.classifiers.estimator import fit_with_speakers
from asrexp.classifiers.folds import folds_of
from asrexp.corpus.recordings import Recording
from asrexp.frontend.base import Features
from asrexp.labelling.clips import Proposal
from asrexp.recognizer import Examples, Recognizer, Training, fit
from asrexp.recognizer.calibration import Judged, fits_of
from asrexp.recognizer.steps import ProjectionStep

# The most clips of a word that each round trains on. The limit keeps a frequent word from swallowing the rare ones.
_MOST_PER_WORD = (2, 4, 8, 16)
_FOLDS = 3
# A clip's shortfall is how far its fit is below that of a usual clip. Above the first it is not trained on, and above
# the second it is no word of the list.
_TRUSTED, _NO_WORD = 0.75, 1.6


def label_by_examples(
    untrained: Recognizer, examples: Examples, clips: Sequence[Recording], features: Sequence[Features]
) -> list[Proposal]:
    """A proposal for each clip. One that fits no word gets no label, and its nearest word as the suggestion."""
    first = fit(untrained, examples, Training())
    words = first.classifier.classes_
    rounds = [first.evidence(features)]
    for most in progress(_MOST_PER_WORD, "Rounds"):
        best, shortfalls = _judged(rounds)
        trusted = np.zeros(len(clips), bool)
        for word in np.unique(best):
            rows = np.flatnonzero(best == word)
            trusted[rows[np.argsort(shortfalls[rows])][: min(most, int(np.ceil(0.8 * len(rows))))]] = True
        rounds.append(_held_out(untrained, examples, features, words[best], trusted & (shortfalls < _TRUSTED)))
    best, shortfalls = _judged(rounds)
    leads = Judged.of(rounds[-1]).lead
    clear = 0.5 + np.tanh(2 * leads / max(float(np.median(leads)), 1e-9)) / 2
    proposals = []
    for clip, word, is_word, sure in zip(clips, words[best].tolist(), expit(4 * (_NO_WORD - shortfalls)), clear):
        if is_word < 0.5:
            proposals.append(Proposal(clip, float(1 - is_word), word))
        else:
            proposals.append(Proposal(replace(clip, label=word), float(is_word * sure)))
    return proposals


def _judged(rounds: Sequence[Evidence]) -> tuple[np.ndarray, np.ndarray]:
    """Each clip's best word in the last round, and its shortfall for that word over all the rounds.

    The early rounds count too, since a later model may have been taught other clips of a word that is not on the list.
    """
    best = rounds[-1].scores.argmax(axis=1)
    fits = np.mean([fits_of(evidence, best) for evidence in rounds], axis=0)
    return best, np.median(fits) - fits


def _held_out(
    untrained: Recognizer, examples: Examples, features: Sequence[Features], labels: np.ndarray, trusted: np.ndarray
) -> Evidence:
    """Evidence on each clip from a model of the examples and of other trusted clips: a label would confirm itself."""

    def with_clips(rows: np.ndarray) -> tuple[list[Features], np.ndarray]:
        return [*examples.versions[0], *(features[k] for k in rows)], np.r_[examples.labels, labels[rows]]

    X, y = with_clips(np.flatnonzero(trusted))
    projected = untrained.with_steps(ProjectionStep.of(untrained.frontend.fit_projection([x.frames for x in X], y)))
    folds = folds_of(np.argsort(np.lexsort((trusted, labels))), min(_FOLDS, len(labels)))
    parts = []
    for train, held in folds:
        X, y = with_clips(train[trusted[train]])
        classifier = copy.deepcopy(untrained.classifier)
        fit_with_speakers(classifier, projected.transformed(X), y, np.arange(len(y)))
        parts.append(classifier.evidence(projected.transformed([features[k] for k in held.tolist()])))
    order = np.argsort(np.concatenate([held for _, held in folds]))
    return Evidence(*(np.concatenate(column)[order] for column in zip(*parts)))
