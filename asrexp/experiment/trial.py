"""Fitting and testing on one split."""

import copy
import time
from collections import Counter
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np

from asrexp.base.code import digest
from asrexp.base.findings import Finding
from asrexp.base.prose import Sentence
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.splits import Plan, Split
from asrexp.experiment import sizing
from asrexp.experiment.features import CorpusFeatures, features_of
from asrexp.experiment.settings import Experiment
from asrexp.frontend.cache import frontend_key
from asrexp.recognizer import Recognizer, fitting
from asrexp.report.wording import AUTO


class Fit(NamedTuple):
    """How one training went. It leaves out the recognizer, since a run may have too many to keep."""

    seconds: float
    outcomes: Counter[str]
    notes: list[Finding]
    reduced: dict[str, int]
    size: dict[str, int] = {}  # what was chosen for the settings that are `auto`


Fits = dict[bytes, tuple[Recognizer, Fit]]  # by the rows that they were trained on
_SIZES: dict[str, dict[str, int]] = {}  # The points of a sweep choose on the same recordings, again and again.


class Score(NamedTuple):
    """What one split gave."""

    fit: Fit
    predictions: list[Prediction]
    seconds: float  # of testing
    description: dict[str, list[Sentence]]  # of the recognizer that was tested
    used: dict[str, Any]  # what its open settings came to


@dataclass(frozen=True)
class Trial:
    """What all the splits of a run share."""

    experiment: Experiment
    corpus: Corpus
    features: CorpusFeatures
    start: Recognizer  # untrained, unless the experiment names a saved model
    shared: Fits | None  # with other runs that train alike

    @classmethod
    def of(cls, experiment: Experiment, corpus: Corpus, shared: Fits | None = None) -> Self:
        if experiment.model:
            start = Recognizer.load(experiment.model, experiment.own_classes)
        else:
            frontend = experiment.frontend_at(corpus.rate)
            band = min(median(r.bandwidth for r in corpus.recordings), frontend.highest_hz)
            start = Recognizer(frontend, experiment.classifier_for(corpus), band, corpus.synthetic)
        return cls(experiment, corpus, features_of(experiment, corpus), start, shared)

    def fit(self, rows: np.ndarray, sized_on: np.ndarray | None = None) -> tuple[Recognizer, Fit]:
        """A recognizer fitted on these rows, and how that went. A shared fit keeps the time that it first took.

        A size that is `auto` is chosen on the rows `sized_on`, or else on these.
        """
        if self.experiment.model:
            return self.start, Fit(0, Counter(), [], {})
        fits = {} if self.shared is None else self.shared
        size = self._size(rows if sized_on is None else sized_on)
        if (key := rows.tobytes() + repr(size).encode()) not in fits:
            started, start = time.perf_counter(), self.start
            if size:
                start = replace(start, classifier=copy.copy(start.classifier))
                vars(start.classifier).update(size)
            recognizer = fitting.fit(start, self.features.train.subset(rows), self.experiment.training)
            seconds, classifier = time.perf_counter() - started, recognizer.classifier
            notes = list(map(Finding.of, classifier.notes_))
            fits[key] = recognizer, Fit(seconds, Counter(classifier.outcomes_), notes, classifier.reduced_, size)
        return fits[key]

    def _size(self, rows: np.ndarray) -> dict[str, int]:
        if not (names := self.experiment.open_sizes):
            return {}
        asked = {name: AUTO if name in names else vars(self.start.classifier)[name] for name in sizing.CHOICES}
        key = digest([self.corpus.fingerprint, frontend_key(self.start.frontend), asked, rows.tolist()])
        if key not in _SIZES:
            _SIZES[key] = sizing.chosen_size(self.start, self.features.train.subset(rows), asked)
        return {name: _SIZES[key][name] for name in names}

    def fit_and_score(self, plan: Plan, split: Split) -> tuple[Recognizer, Score]:
        """Fit on the split's training rows, and recognise its tests, adapting to each speaker if that was asked for."""
        recognizer, fit = self.fit(
            split.train, sizing.untested_rows(self.corpus, plan, split) if self.experiment.open_sizes else None
        )
        started = time.perf_counter()
        features, speakers = [self.features.test[i] for i in split.test], self.features.train.speakers[split.test]
        by_row = {}
        for rows, X, adapted in recognizer.for_each_speaker(features, speakers, self.experiment.adapt):
            for i, decision in zip(split.test[rows], adapted.decide(X)):
                recording = self.corpus.recordings[i]
                by_row[i] = Prediction.of(recording, split.fold, plan.tested_as(split, recording.label), *decision)
        predictions, seconds = [by_row[i] for i in split.test], time.perf_counter() - started
        used = {f"classifier.{name}": n for name, n in fit.size.items()} | recognizer.settings_used()
        return recognizer, Score(fit, predictions, seconds, recognizer.describe(), used)
