"""What all classifiers share: scikit-learn's interface over lists of sequences."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from asrexp.base.errors import ConfigError, DataError, nearest
from asrexp.base.settings import check_settings, parameters

Sequences = Sequence[np.ndarray]
Arrays = dict[str, np.ndarray]
T = TypeVar("T")


class SequenceClassifier:
    """A scikit-learn classifier whose `X` is a list of `(frames, features)` arrays.

    A subclass stores its settings in `__init__`, and defines `fit_words` and `word_scores`. With `to_arrays` and
    `from_arrays` it can be saved too.

    It follows scikit-learn's protocol without inheriting from `BaseEstimator`, whose import alone takes longer than
    recognising a file.
    """

    sharpness: ClassVar[float] = 2.0  # `predict_proba` is the softmax of the scores times this
    connected: ClassVar[bool] = False  # whether labels may be sentences

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        """Train, given the sequences of each of `classes_`."""
        raise NotImplementedError

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        """(sequences, classes); higher is better. Scores are per frame, so that long and short recordings compare."""
        raise NotImplementedError

    def to_arrays(self) -> Arrays:
        """The fitted state, apart from `classes_` and `n_features_in_`, as arrays of numbers or text."""
        raise NotImplementedError

    def from_arrays(self, arrays: Arrays) -> None:
        raise NotImplementedError

    def check(self) -> None:
        """Raise ConfigError if a setting is wrong."""
        check_settings(type(self), self.get_params(), "classifier.")

    def fit(self, X: Sequences, y: Any) -> Self:
        sequences, codes = self._begin_fit(X, y)
        self.fit_words([[sequences[i] for i in np.flatnonzero(codes == k)] for k in range(len(self.classes_))])
        return self

    def _begin_fit(self, X: Sequences, y: Any) -> tuple[list[np.ndarray], np.ndarray]:
        self.check()
        sequences = _sequences(X)
        if np.shape(y) != (len(sequences),):
            raise DataError(
                f"X has {len(sequences)} sequences, but y has shape {np.shape(y)}: give one label for each."
            )
        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        self.n_features_in_ = sequences[0].shape[1]
        self.notes_: list[str] = []  # what training had to change or found amiss
        self.outcomes_: list[str] = []  # how each iterative training ended
        self.history_: list[float] = []  # the training curve
        self.chosen_: dict[str, float] = {}  # settings that were left open, and that training chose
        return sequences, codes

    def _checked(self, X: Sequences) -> list[np.ndarray]:
        if not hasattr(self, "classes_"):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return _sequences(X, self.n_features_in_)

    def decision_function(self, X: Sequences) -> np.ndarray:
        """Each class's score, (sequences, classes); for two classes, as scikit-learn expects, their difference."""
        scores = self.word_scores(self._checked(X))
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict_proba(self, X: Sequences) -> np.ndarray:
        scores = self.word_scores(self._checked(X)) * self.sharpness
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def predict(self, X: Sequences) -> np.ndarray:
        return self.decide(X)[0]

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        """Labels, and a confidence from 0 to 1 in each."""
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)], probabilities.max(axis=1)

    def score(self, X: Sequences, y: Any, sample_weight: Any = None) -> float:
        return float(np.average(self.predict(X) == np.asarray(y), weights=sample_weight))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in parameters(type(self))}

    def set_params(self, **params: Any) -> Self:
        for name, value in params.items():
            if name not in parameters(type(self)):
                raise ConfigError(f"{type(self).__name__} has no setting {name}. {nearest(name, self.get_params())}")
            setattr(self, name, value)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        inputs = InputTags(two_d_array=False, three_d_array=True)
        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags(), input_tags=inputs)

    def __repr__(self) -> str:
        defaults = parameters(type(self))
        changed = (f"{key}={value!r}" for key, value in self.get_params().items() if value != defaults[key].default)
        return f"{type(self).__name__}({', '.join(changed)})"


def pack(prefix: str, *values: Any) -> Arrays:
    """Dataclasses of arrays as `prefix.field`, laid end to end, with their lengths in `prefix.field.sizes`."""
    arrays = {}
    for field in fields(values[0]):
        parts = [getattr(value, field.name) for value in values]
        arrays[f"{prefix}.{field.name}"] = np.concatenate(parts)
        arrays[f"{prefix}.{field.name}.sizes"] = np.array([len(part) for part in parts])
    return arrays


def unpack(prefix: str, cls: type[T], arrays: Mapping[str, np.ndarray]) -> list[T]:
    names = [f"{prefix}.{field.name}" for field in fields(cls)]  # type: ignore[arg-type]
    columns = [np.split(arrays[name], np.cumsum(arrays[f"{name}.sizes"])[:-1]) for name in names]
    return [cls(*parts) for parts in zip(*columns, strict=True)]


def _sequences(X: Sequences, n_features: int | None = None) -> list[np.ndarray]:
    sequences = [x if x.dtype.kind == "f" else x.astype(float) for x in map(np.asarray, X)]
    if not sequences:
        raise DataError("X is empty: give a list of (frames, features) arrays.")
    for index, x in enumerate(sequences):
        if x.ndim != 2 or not x.size or x.shape[1] != (n_features or sequences[0].shape[1]):
            raise DataError(
                f"X[{index}] has shape {x.shape}: give a list of (frames, {n_features or 'features'}) arrays, each "
                "with at least one frame and all with the same features."
            )
        if not np.isfinite(x).all():
            raise DataError(f"X[{index}] holds NaN or infinity: mend or remove it.")
    return sequences
