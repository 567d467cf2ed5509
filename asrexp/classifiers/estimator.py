"""Wraps a user's plain scikit-learn estimator as a `SequenceClassifier`. Only here is it asked what it can do."""

import copy
import inspect
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from asrexp.base.errors import DataError
from asrexp.base.prose import Sentence, description_of
from asrexp.classifiers.base import Abilities, Evidence, SequenceClassifier, Sequences

_FITTED_ATTRIBUTES = ("classes_", "notes_", "outcomes_", "history_", "chosen_")


def as_classifier(estimator: Any) -> SequenceClassifier:
    """The estimator itself if it is a `SequenceClassifier`, and otherwise a wrapper that makes it one."""
    return estimator if isinstance(estimator, SequenceClassifier) else WrappedEstimator(estimator)


def fit_with_speakers(estimator: Any, X: Sequences, y: np.ndarray, speakers: np.ndarray | None) -> None:
    """Fit an estimator. As in scikit-learn, only a `fit` with a `groups` argument gets the speakers."""
    if "groups" in inspect.signature(estimator.fit).parameters:
        estimator.fit(X, y, groups=speakers)
    else:
        estimator.fit(X, y)


class WrappedEstimator(SequenceClassifier):
    """Wraps anything with `fit` and `predict` over lists of sequences. Without `predict_proba`, its confidence is 1."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        self._read_members()

    def _read_members(self) -> None:
        estimator = self.estimator
        self._members = {name for name in dir(estimator) if hasattr(estimator, name)}
        vars(self).update({name: getattr(estimator, name) for name in _FITTED_ATTRIBUTES if name in self._members})

    @property
    def abilities(self) -> Abilities:
        spells = getattr(self.estimator, "connected", False)
        return Abilities(
            spells, adapts="adapted" in self._members, saves=False, weighs="predict_proba" in self._members
        )

    def description(self) -> list[Sentence]:
        settings = self.estimator.get_params(deep=False) if "get_params" in self._members else {}
        return description_of(self.estimator, "classifier", settings)

    def check(self) -> None:
        if "check" in self._members:
            self.estimator.check()

    def check_labels(self, y: Sequence[str]) -> None:
        if "check_labels" in self._members:
            self.estimator.check_labels(y)

    def fit(self, X: Sequences, y: Any, groups: Any = None) -> Self:
        try:
            fit_with_speakers(self.estimator, X, y, groups)
        except ValueError as error:
            name = type(self.estimator).__name__
            raise DataError(f"{name} must take a list of (frames, features) arrays: {error}") from error
        self._read_members()
        if "classes_" not in self._members:
            self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X: Sequences) -> np.ndarray:
        if "predict_proba" in self._members:
            return self.estimator.predict_proba(X)
        return (np.asarray(self.estimator.predict(X))[:, None] == self.classes_).astype(float)

    def evidence(self, X: Sequences) -> Evidence:
        return Evidence(np.log(np.maximum(self.predict_proba(X), 1e-300)), np.zeros(len(X)))

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        if "decide" in self._members:
            return self.estimator.decide(X)
        confidences = self.predict_proba(X).max(axis=1) if "predict_proba" in self._members else np.ones(len(X))
        return np.asarray(self.estimator.predict(X)), confidences

    def adapted(self, X: Sequences) -> Self:
        adapted = copy.copy(self)
        adapted.estimator = self.estimator.adapted(X)
        return adapted
