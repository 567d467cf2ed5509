"""One run: corpus, features, splits, fits, predictions, metrics, folder."""

import inspect
import re
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from asrexp.audio.spectra import narrowness
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.threads import progress
from asrexp.classifiers import SequenceClassifier
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.source import Source
from asrexp.evaluation import metrics
from asrexp.evaluation.results import Prediction, Run
from asrexp.evaluation.splits import NAME_SPEAKERS, Plan, Split
from asrexp.experiment import identity
from asrexp.experiment.features import features_of
from asrexp.experiment.folder import write_run
from asrexp.experiment.schema import Experiment
from asrexp.frontend import speakers
from asrexp.recognizer import Recognizer


def load_corpus(source: Source) -> Corpus:
    corpus = source.load()
    corpus.check_usable(source.skip_unusable)
    return corpus


def prepare(experiment: Experiment, corpus: Corpus) -> Plan:
    """Check what could not be checked without the corpus, and plan the splits."""
    experiment.frontend.at_rate(corpus.rate)
    classifier = experiment.new_classifier()
    if corpus.connected and not getattr(classifier, "connected", False):
        sentence = next(r.label for r in corpus.recordings if " " in r.label)
        raise ConfigError(
            f"{corpus.name} has sentences, such as {sentence!r}, and {type(classifier).__name__} knows only single "
            "words: use classifier=phones. If each is one fixed phrase, name the manifest's column label, not text."
        )
    if experiment.adapt != "none" and not corpus.speakers:
        raise ConfigError(f"adapt={experiment.adapt} works on one speaker at a time. {NAME_SPEAKERS}.")
    plan = experiment.protocol.plan(corpus, experiment.seed)
    if hasattr(classifier, "check_labels"):
        classifier.check_labels(
            [corpus.recordings[i].label for i in np.unique(np.concatenate([s.train for s in plan.splits]))]
        )
    return plan


def run_experiment(experiment: Experiment, corpus: Corpus, folder: Path, name: str = "") -> Run:
    started = time.time()
    plan = prepare(experiment, corpus)
    trial = _Trial(experiment, corpus)
    predictions, kept = [], None
    for split in progress(plan.splits, "Splits"):
        with trial.timed("train"):
            classifier = trial.fit(split.train)
        with trial.timed("test"):
            predictions += trial.test(classifier, split)
        kept = classifier if kept is None else kept
    if plan.cross_validates:
        with trial.timed("refit"):
            kept = trial.fit(np.arange(len(corpus.recordings)))
    unit = metrics.unit_of(predictions, plan.kind == "shots", plan.test_speakers == "unheard")
    figures = metrics.measure(predictions, unit, corpus.connected, corpus.words)
    figures |= {"test_speakers": plan.test_speakers, "synthetic": corpus.synthetic, "timings": trial.seconds}
    frontend = experiment.frontend.at_rate(corpus.rate)
    band = min(median(r.bandwidth for r in corpus.recordings), (frontend.sample_rate or 0) / 2)
    savable = isinstance(kept, SequenceClassifier) and type(kept).to_arrays is not SequenceClassifier.to_arrays
    notes = trial.notes(plan, kept, band) + ["No model was saved: the classifier has no to_arrays."] * (not savable)
    record = {
        "id": uuid.uuid4().hex,
        "key": identity.run_key(experiment, corpus),
        "name": name or f"{experiment.classifier_name} on {corpus.name}",
        "classifier": experiment.classifier_name,
        "started": started,
        "finished": time.time(),
        "corpus": _described(corpus),
        "protocol": plan.description,
        "test_set": identity.tests_key(plan, corpus),
        "notes": _corpus_notes(corpus) + notes,
        "outcomes": dict(trial.outcomes),
        "chosen": getattr(kept, "chosen_", {}),
        "training_curve": [float(value) for value in getattr(kept, "history_", []) if np.isfinite(value)],
        "versions": identity.versions(),
    }
    run = Run(folder, replace(experiment, frontend=frontend).config(), figures, record, predictions)
    write_run(run, Recognizer(frontend, kept, band, corpus.synthetic) if savable and kept else None)
    return run


class _Trial:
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
        classifier.fit([x for own in sets for x in own], self._labels[rows], **groups)
        self._n_fits += 1
        self.outcomes.update(getattr(classifier, "outcomes_", []))
        for note in getattr(classifier, "notes_", []):
            # Notes of different fits that differ only in their counts are one note.
            self._notes.setdefault(re.sub(r"^[\d,]+ \w+ of [\d,]+", "", note), []).append(note)
        return classifier

    def test(self, classifier: Any, split: Split) -> list[Prediction]:
        adapt, groups = self.experiment.adapt, self._groups[split.test]
        predictions = {}
        for part in (
            [split.test[groups == speaker] for speaker in np.unique(groups)] if adapt != "none" else [split.test]
        ):
            X = [self.features.test[i] for i in part]
            X = speakers.normalized(X, self._groups[part], self._target) if adapt == "normalize" else X
            for i, label, confidence in zip(
                part, *_decide(classifier.adapted(X) if adapt == "mllr" else classifier, X)
            ):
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


def _corpus_notes(corpus: Corpus) -> list[str]:
    left_out = {"unusable recording": corpus.unusable, "duplicate recording": corpus.duplicates}
    notes = [
        f"Left out {counted(len(found), what)}, listed in run.json. The first: {found[0]}"
        for what, found in left_out.items()
        if found
    ]
    return [*corpus.warnings, *notes]


def _described(corpus: Corpus) -> dict[str, Any]:
    return {
        "name": corpus.name,
        "source": str(corpus.source),
        "layout": corpus.layout,
        "fingerprint": corpus.fingerprint,
        "synthetic": corpus.synthetic,
        "n_recordings": len(corpus.recordings),
        "n_speakers": len(corpus.speakers),
        "words": corpus.words,
        "skipped": list(corpus.unusable),
        "duplicates": list(corpus.duplicates),
    }
