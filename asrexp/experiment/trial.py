"""Fitting and testing on the splits of one run."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from asrexp.audio.spectra import narrowness
from asrexp.base.errors import counted, listing
from asrexp.base.findings import Finding
from asrexp.base.sentences import Sentence, distinct, merged, say
from asrexp.corpus.recordings import UNKNOWN, Corpus
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.splits import Plan, Split
from asrexp.experiment.features import describe_versions, features_of
from asrexp.experiment.settings import Experiment
from asrexp.hmm import mllr
from asrexp.recognizer import Examples, Recognizer
from asrexp.recognizer.calibration import holds_speakers_out


def groups_of(corpus: Corpus) -> np.ndarray:
    """Each recording's speaker, as an array (recordings,). If speakers are unknown, each is a group of its own."""
    return np.array([r.speaker if corpus.speakers else r.digest for r in corpus.recordings])


def describe_adaptation(adapt: str) -> list[Sentence]:
    unlabelled = "each test speaker's recordings, without their labels"
    if adapt == "mllr":
        return [say(f"The models were adapted to {unlabelled}"), mllr.describe()]
    return [say(f"Test features were normalised by speaker, using {unlabelled}")] if adapt == "normalize" else []


class Fit(NamedTuple):
    recognizer: Recognizer
    seconds: float


Fits = dict[bytes, Fit]  # by the rows that they were trained on


class Trial:
    """Fits and tests on the splits, and keeps account of time and of what the classifiers report."""

    def __init__(self, experiment: Experiment, corpus: Corpus, shared: Fits | None = None) -> None:
        self.experiment = experiment
        self.recordings = corpus.recordings
        self._shared = shared
        self.seconds: dict[str, float] = {}
        self.outcomes: Counter[str] = Counter()
        self._notes: dict[str, list[Finding]] = {}
        self._n_fits = 0
        self._reductions: list[dict[str, int]] = []
        self._descriptions: list[dict[str, list[Sentence]]] = []  # of the recognizers that were tested
        self._used: list[dict[str, Any]] = []
        self._labels = np.array([r.label for r in self.recordings])
        self._groups = groups_of(corpus)
        with self.timed("features"):
            self.features = features_of(experiment, corpus)
        self._saved = Recognizer.load(experiment.model, experiment.own_classes) if experiment.model else None
        frontend = experiment.frontend_at(corpus.rate)
        band = min(median(r.bandwidth for r in self.recordings), frontend.highest_hz)
        self._untrained = Recognizer(frontend, experiment.new_classifier(), band, corpus.synthetic)

    @contextmanager
    def timed(self, step: str) -> Iterator[None]:
        """Add the time that the block takes to the seconds of `step`."""
        start = time.perf_counter()
        yield
        self._add_seconds(step, time.perf_counter() - start)

    def _add_seconds(self, step: str, seconds: float) -> None:
        self.seconds[f"{step}_seconds"] = self.seconds.get(f"{step}_seconds", 0) + seconds

    def fit(self, train: np.ndarray, step: str) -> Recognizer:
        """A recognizer fitted on the rows in `train`, or the saved model if the experiment names one.

        The time is added to `step`. A shared fit counts for the time that it first took, so points can be compared.
        """
        if self._saved:
            self._add_seconds(step, 0)
            return self._saved
        fits = {} if self._shared is None else self._shared
        start = time.perf_counter()
        if (rows := train.tobytes()) not in fits:
            examples = Examples(self.features.train, self._labels, self._groups).subset(train)
            fits[rows] = Fit(self._untrained.fitted(examples, self.experiment.training), time.perf_counter() - start)
        recognizer = fits[rows].recognizer
        self._add_seconds(step, fits[rows].seconds)
        self._n_fits += 1
        self._reductions.append(recognizer.classifier.reduced_)
        self.outcomes.update(recognizer.classifier.outcomes_)
        for note in map(Finding.of, recognizer.classifier.notes_):
            self._notes.setdefault(note.kind, []).append(note)
        return recognizer

    def test(self, recognizer: Recognizer, plan: Plan, split: Split) -> list[Prediction]:
        """Recognise the split's test recordings, in order, adapting to each speaker if the experiment asks for it."""
        self._descriptions.append(recognizer.describe())
        self._used.append(recognizer.settings_used())
        features = [self.features.test[i] for i in split.test]
        predictions = {}
        for rows, X, adapted in recognizer.for_each_speaker(features, self._groups[split.test], self.experiment.adapt):
            for i, (label, confidence, margin) in zip(split.test[rows], adapted.decide(X)):
                r = self.recordings[i]
                said = plan.tested_as(split, r.label)
                rounded = round(confidence, 6), r.start, r.end, None if margin is None else round(margin, 6)
                predictions[i] = Prediction(str(r.path), r.speaker, split.fold, said, label, *rounded)
        return [predictions[i] for i in split.test]

    def describe(self) -> dict[str, list[Sentence]]:
        """By topic, sentences on the recognizers that were tested, and on how they were trained and adapted."""
        topics = {
            topic: merged(sentence for description in self._descriptions for sentence in description[topic])
            for topic in self._descriptions[0]
        }
        return topics | {
            "noise": describe_versions(self.experiment),
            "adaptation": describe_adaptation(self.experiment.adapt),
        }

    def settings_used(self) -> dict[str, list[Any]]:
        """By config key, the values that a setting took in the recognizers that were tested."""
        return {key: distinct(used[key] for used in self._used if key in used) for key in self._used[0]}

    def reduced(self) -> dict[str, int]:
        """The classifier's settings that every fit had to lower for lack of data, and the highest value used."""
        fits = self._reductions
        if not fits:
            return {}
        always_reduced = [key for key in fits[0] if all(key in fit for fit in fits)]
        return {f"classifier.{key}": max(fit[key] for fit in fits) for key in always_reduced}

    def _label_findings(self, plan: Plan) -> Iterator[Finding]:
        tested = {i for split in plan.splits for i in split.test}
        if n := sum(self.recordings[i].by_model for i in tested):
            text = (
                f"{n:,} of the {len(tested):,} test recordings were labelled by a model, and no person confirmed them."
            )
            yield Finding(f"{text} For those, the figure measures agreement with that model.", "caveat")

    def findings(self, plan: Plan, recognizer: Recognizer) -> list[Finding]:
        """What the run should report about its training, splits, calibration and bandwidth."""
        return [
            *self._label_findings(plan),
            *self._training_findings(recognizer),
            *self._split_findings(plan, recognizer),
            *self._calibration_findings(plan),
            *self._bandwidth_findings(recognizer),
        ]

    def _training_findings(self, recognizer: Recognizer) -> Iterator[Finding]:
        for *others, last in self._notes.values():
            share = f" (In {len(others) + 1} of {self._n_fits} fits.)" if self._n_fits > 1 else ""
            yield Finding(last + share, last.level, last.kind)
        for outcome, n in self.outcomes.items():
            if outcome != "converged":
                yield Finding(f"Training: {outcome} in {n} of {counted(self.outcomes.total(), 'fit')}.")
        needed = recognizer.classifier.min_frames
        if short := sum(len(x) < needed for x in self.features.test):
            yield Finding(f"{counted(short, 'recording')} too short for {needed} states had frames repeated to fit.")

    def _split_findings(self, plan: Plan, recognizer: Recognizer) -> Iterator[Finding]:
        if self._saved:
            return
        untrained = {
            plan.tested_as(s, w) for s in plan.splits for w in set(self._labels[s.test]) - set(self._labels[s.train])
        }
        untrained -= {UNKNOWN}
        if untrained and not recognizer.classifier.abilities.sentences:
            text = f"Tested but missing from training, in one split or more: {listing(sorted(untrained))}."
            yield Finding(text, "caveat")
        if plan.protocol.train_speakers and plan.kind == "speakers" and any(r.split == "test" for r in self.recordings):
            yield Finding("The corpus's own split is not used. To keep its test set, add protocol=given.")
        takes = np.array([f"{r.path}|{r.speaker}" for r in self.recordings])
        if any(set(takes[split.train]) & set(takes[split.test]) for split in plan.splits):
            text = "Parts of one file are in both training and test, which flatters the result. Test on other speakers."
            yield Finding(text, "caveat")

    def _calibration_findings(self, plan: Plan) -> Iterator[Finding]:
        training = self.experiment.training
        if self._saved or not training.calibrates:
            return
        taught = [split.train[self._labels[split.train] != UNKNOWN] for split in plan.splits]
        if not all(holds_speakers_out(self._labels[rows], self._groups[rows], training.reject) for rows in taught):
            effect = "many more of their words are refused" if training.reject else "their confidence is too high"
            text = f"No training speaker could be held out to calibrate on, so for new speakers {effect}."
            remedy = "That takes two training speakers who say the same words, and three are better."
            yield Finding(f"{text} {remedy}", "warning" if plan.test_speakers == "heard" else "caveat")
        if training.reject and training.adapt == "mllr":
            yield Finding("adapt=mllr moves the model toward untaught words too, so fewer of them are refused.")

    def _bandwidth_findings(self, recognizer: Recognizer) -> Iterator[Finding]:
        narrow = list(filter(None, (narrowness(str(r), r.bandwidth, recognizer.bandwidth) for r in self.recordings)))
        if narrow:
            yield Finding(f"{narrow[0]} So do {len(narrow) - 1} more." if len(narrow) > 1 else narrow[0])
