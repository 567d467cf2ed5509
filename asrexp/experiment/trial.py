"""Fitting and testing on one split."""

import time
from collections import Counter
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np

from asrexp.base.findings import Finding
from asrexp.base.prose import Sentence
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.splits import Plan, Split
from asrexp.experiment.features import CorpusFeatures, features_of
from asrexp.experiment.settings import Experiment
from asrexp.recognizer import Recognizer, fitting


class Fit(NamedTuple):
    """How one training went. It leaves out the recognizer, since a run may have too many to keep."""

    seconds: float
    outcomes: Counter[str]
    notes: list[Finding]
    reduced: dict[str, int]


Fits = dict[bytes, tuple[Recognizer, Fit]]  # by the rows that they were trained on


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

    def fit(self, rows: np.ndarray) -> tuple[Recognizer, Fit]:
        """A recognizer fitted on these rows, and how that went. A shared fit keeps the time that it first took."""
        if self.experiment.model:
            return self.start, Fit(0, Counter(), [], {})
        fits = {} if self.shared is None else self.shared
        if (key := rows.tobytes()) not in fits:
            started = time.perf_counter()
            recognizer = fitting.fit(self.start, self.features.train.subset(rows), self.experiment.training)
            seconds, classifier = time.perf_counter() - started, recognizer.classifier
            notes = list(map(Finding.of, classifier.notes_))
            fits[key] = recognizer, Fit(seconds, Counter(classifier.outcomes_), notes, classifier.reduced_)
        return fits[key]

    def fit_and_score(self, plan: Plan, split: Split) -> tuple[Recognizer, Score]:
        """Fit on the split's training rows, and recognise its tests, adapting to each speaker if that was asked for."""
        recognizer, fit = self.fit(split.train)
        started = time.perf_counter()
        features, speakers = [self.features.test[i] for i in split.test], self.features.train.speakers[split.test]
        by_row = {}
        for rows, X, adapted in recognizer.for_each_speaker(features, speakers, self.experiment.adapt):
            for i, decision in zip(split.test[rows], adapted.decide(X)):
                recording = self.corpus.recordings[i]
                by_row[i] = Prediction.of(recording, split.fold, plan.tested_as(split, recording.label), *decision)
        predictions, seconds = [by_row[i] for i in split.test], time.perf_counter() - started
        return recognizer, Score(fit, predictions, seconds, recognizer.describe(), recognizer.settings_used())
