"""Fitting and testing on the splits of one run."""

import inspect
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from asrexp.audio.spectra import narrowness
from asrexp.base.errors import DataError, counted, listing
from asrexp.classifiers import SequenceClassifier
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.splits import Plan, Split
from asrexp.experiment.features import features_of
from asrexp.experiment.schema import Experiment
from asrexp.frontend import speakers


class Trial:
    """Fits and tests on the splits, and keeps account of time and of what the classifiers report."""

    def __init__(self, experiment: Experiment, corpus: Corpus) -> None:
        self.experiment, self.recordings = experiment, corpus.recordings
        self.seconds: dict[str, float] = {}
        self.outcomes: Counter[str] = Counter()
        self._notes: dict[str, list[str]] = {}
        self._n_fits = 0
        self._labels = np.array([r.label for r in self.recordings])
        self._groups = np.array([r.speaker if corpus.speakers else r.digest for r in self.recordings])
        with self.timed("features"):
            self.features = features_of(experiment, corpus)

    @contextmanager
    def timed(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[f"{step}_seconds"] = self.seconds.get(f"{step}_seconds", 0) + time.perf_counter() - start

    def fit(self, train: np.ndarray) -> Any:
        classifier, copies = self.experiment.new_classifier(), self.features.train
        rows = np.tile(train, len(copies))
        groups = {"groups": self._groups[rows]} if "groups" in inspect.signature(classifier.fit).parameters else {}
        sets = [[copy[i] for i in train] for copy in copies]
        if self.experiment.adapt == "normalize":
            self._target = speakers.moments(sets[0])
            sets = [speakers.normalized(own, self._groups[train], self._target) for own in sets]
        try:
            classifier.fit([x for own in sets for x in own], self._labels[rows], **groups)
        except ValueError as error:
            if isinstance(classifier, SequenceClassifier):
                raise
            raise DataError(
                f"{type(classifier).__name__} must take a list of (frames, features) arrays: {error}"
            ) from error
        self._n_fits += 1
        self.outcomes.update(getattr(classifier, "outcomes_", []))
        for note in getattr(classifier, "notes_", []):
            # Notes of different fits that differ only in their counts are one note.
            self._notes.setdefault(re.sub(r"^[\d,]+ \w+ of [\d,]+", "", note), []).append(note)
        return classifier

    def test(self, classifier: Any, split: Split) -> list[Prediction]:
        adapt, groups = self.experiment.adapt, self._groups[split.test]
        predictions = {}
        parts = [split.test] if adapt == "none" else [split.test[groups == speaker] for speaker in np.unique(groups)]
        for part in parts:
            X = [self.features.test[i] for i in part]
            X = speakers.normalized(X, self._groups[part], self._target) if adapt == "normalize" else X
            model = classifier.adapted(X) if adapt == "mllr" else classifier
            for i, label, confidence in zip(part, *_decide(model, X)):
                r = self.recordings[i]
                decision = str(label), round(float(confidence), 6)
                predictions[i] = Prediction(str(r.path), r.speaker, split.fold, r.label, *decision, r.start, r.end)
        return [predictions[i] for i in split.test]

    def notes(self, plan: Plan, classifier: Any, band: float) -> list[str]:
        notes = [
            same[-1] + (f" (In {len(same)} of {self._n_fits} fits.)" if self._n_fits > 1 else "")
            for same in self._notes.values()
        ]
        total = sum(self.outcomes.values())
        notes += [
            f"Training: {end} in {n} of {counted(total, 'fit')}."
            for end, n in self.outcomes.items()
            if end != "converged"
        ]
        needed = getattr(classifier, "min_frames", 0)
        if short := sum(len(x) < needed for x in self.features.test):
            notes.append(f"{counted(short, 'recording')} too short for {needed} states had frames repeated to fit.")
        untrained = {label for s in plan.splits for label in set(self._labels[s.test]) - set(self._labels[s.train])}
        if untrained and not getattr(classifier, "connected", False):
            notes.append(f"Tested but missing from training, in one split or more: {listing(sorted(untrained))}.")
        files = np.array([str(r.path) for r in self.recordings])
        if any(set(files[split.train]) & set(files[split.test]) for split in plan.splits):
            notes.append(
                "Parts of one file are in both training and test, which flatters the result. Test on other speakers."
            )
        narrow = list(filter(None, (narrowness(str(r), r.bandwidth, band) for r in self.recordings)))
        return notes + [note + f" So do {len(narrow) - 1} more." * (len(narrow) > 1) for note in narrow[:1]]


def _decide(classifier: Any, X: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Any scikit-learn classifier will do. One without probabilities is taken to be certain."""
    if hasattr(classifier, "decide"):
        labels, confidences = classifier.decide(X)
    else:
        labels = classifier.predict(X)
        confidences = (
            classifier.predict_proba(X).max(axis=1) if hasattr(classifier, "predict_proba") else np.ones(len(X))
        )
    if not np.isfinite(confidences).all():
        raise DataError(f"{type(classifier).__name__} gave scores that are not numbers. Check its word_scores.")
    return labels, confidences
