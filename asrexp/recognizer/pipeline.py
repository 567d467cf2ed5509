"""The part of a recognizer that works on features: its fitted steps, and its classifier."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from asrexp.base.errors import DataError
from asrexp.base.prose import Sentence, description_of
from asrexp.base.settings import settings_of
from asrexp.classifiers.base import Evidence, SequenceClassifier
from asrexp.corpus.recordings import UNKNOWN
from asrexp.frontend.base import BaseFrontend, Features
from asrexp.recognizer.calibration import Calibration, Judged, variability
from asrexp.recognizer.few_examples import FewExamples
from asrexp.recognizer.normalization import SpeakerNormalization
from asrexp.recognizer.steps import ProjectionStep, Step
from asrexp.recognizer.tone import Tone

Adaptation = Literal["none", "mllr", "normalize"]
STEPS: tuple[type[Step], ...] = (ProjectionStep, FewExamples, SpeakerNormalization, Tone, Calibration)  # in order
S = TypeVar("S", bound=Step)


class Decision(NamedTuple):
    label: str
    confidence: float
    margin: float | None = None  # how far the fit is above the threshold of `reject`; below 0 the label is `<unk>`


@dataclass(frozen=True, repr=False)
class Pipeline:
    """Decides what was said, given the features that its front end made of a recording."""

    frontend: BaseFrontend
    classifier: SequenceClassifier
    bandwidth: float = 0.0  # of the training recordings, in Hz
    synthetic: bool = False  # whether the training recordings were synthetic speech
    steps: tuple[Step, ...] = ()  # at most one of each kind, in the order of STEPS

    def step(self, kind: type[S]) -> S | None:
        return next((step for step in self.steps if isinstance(step, kind)), None)

    def with_steps(self, *steps: Step | None) -> Self:
        """A copy with these steps, each in the place of any of its kind. None stands for no step."""
        by_name = {step.name: step for step in (*self.steps, *steps) if step}
        return replace(self, steps=tuple(by_name[kind.name] for kind in STEPS if kind.name in by_name))

    def without(self, kind: type[Step]) -> Self:
        return replace(self, steps=tuple(step for step in self.steps if not isinstance(step, kind)))

    @property
    def reject(self) -> float | None:
        """The share of taught words that it was fitted to refuse; None if it refuses nothing."""
        return calibration.reject if (calibration := self.step(Calibration)) else None

    def transformed(self, features: Sequence[Features]) -> list[np.ndarray]:
        """The front end's features as the classifier gets them."""
        X = [x.frames for x in features]
        for step in self.steps:
            X = step.transformed(X)
        return X

    def evidence(self, features: Sequence[Features]) -> Evidence:
        """Each word's score for each recording, by the classifier and the steps."""
        evidence = self.classifier.evidence(self.transformed(features))
        for step in self.steps:
            if step.rescores:
                evidence = step.rescored(evidence, features)
        return evidence

    @property
    def _rescores(self) -> bool:
        return any(step.rescores for step in self.steps)

    def probabilities(self, features: Sequence[Features]) -> np.ndarray:
        """Each word's probability for each recording, (recordings, classes)."""
        if calibration := self.step(Calibration):
            return calibration.probabilities(self.evidence(features))
        if not self._rescores:
            return self.classifier.predict_proba(self.transformed(features))
        scores = self.evidence(features).scores
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def decide(self, features: Sequence[Features]) -> list[Decision]:
        """The decision on each recording, given the front end's features. Raises DataError if scores are not finite."""
        if calibration := self.step(Calibration):
            judged = Judged.of(self.evidence(features))
            labels = self.classifier.classes_[judged.word]
            confidences = calibration.confidence(judged)
        elif self._rescores:
            probabilities = self.probabilities(features)
            labels, confidences = self.classifier.classes_[probabilities.argmax(axis=1)], probabilities.max(axis=1)
        else:
            labels, confidences = self.classifier.decide(self.transformed(features))
        if not np.isfinite(confidences).all():
            raise DataError(
                f"{type(self.classifier).__name__} gave scores that are not numbers. Check its word_scores."
            )
        if not (calibration and calibration.reject):
            return [Decision(str(label), float(confidence)) for label, confidence in zip(labels, confidences)]
        margins = calibration.margins(judged, self.variability(features))
        confidences = np.where(margins < 0, calibration.refusal_confidence(margins), confidences)
        return [
            Decision(UNKNOWN if margin < 0 else str(label), float(confidence), float(margin))
            for label, confidence, margin in zip(labels, confidences, margins)
        ]

    def variability(self, features: Sequence[Features]) -> np.ndarray:
        """What the detector of non-speech sees of each recording. It does not depend on the speaker adapted to."""
        return variability(self.without(SpeakerNormalization).transformed(features))

    def adapted_to(self, features: Sequence[Features]) -> Self:
        """A copy moved toward one speaker: by its steps if it normalises speakers, and else by its classifier."""
        if not self.step(SpeakerNormalization):
            return replace(self, classifier=self.classifier.adapted(self.transformed(features)))
        X, steps = [x.frames for x in features], []
        for step in self.steps:
            steps.append(step.adapted(X, features))
            X = steps[-1].transformed(X)
        return replace(self, steps=tuple(steps))

    def for_each_speaker(
        self, features: Sequence[Features], speakers: np.ndarray, adapt: Adaptation
    ) -> Iterator[tuple[np.ndarray, list[Features], Self]]:
        """Yield each speaker's rows, their features, and this pipeline adapted to them.

        With `adapt="none"`, all rows come at once, with this pipeline as it is.
        """
        if adapt == "none":
            yield np.arange(len(features)), list(features), self
            return
        for speaker in np.unique(speakers):
            X = list(compress(features, speakers == speaker))
            yield np.flatnonzero(speakers == speaker), X, self.adapted_to(X)

    def describe(self) -> dict[str, list[Sentence]]:
        """The fitted parts' sentences for the methods paragraph, by topic."""
        topics = {
            "features": description_of(self.frontend, "front end", settings_of(self.frontend)),
            "classifier": self.classifier.description(),
        }
        for kind in STEPS:
            step = self.step(kind)
            topics.setdefault(kind.topic, []).extend(step.describe() if step else [])
        return topics

    def settings_used(self) -> dict[str, Any]:
        """By config key, the values that settings took where they were left open or are not the ones given."""
        parts = {"frontend": self.frontend.settings_used(), "classifier": self.classifier.settings_used()}
        by_key = {f"{group}.{name}": value for group, used in parts.items() for name, value in used.items()}
        return by_key | {"calibrate": bool(self.step(Calibration))}


P = TypeVar("P", bound=Pipeline)
