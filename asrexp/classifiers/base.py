"""What all classifiers share: scikit-learn's interface over lists of sequences."""

import copy
import inspect
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from asrexp.audio.segments import Segment
from asrexp.base.arrays import Arrays
from asrexp.base.errors import ConfigError, DataError, nearest
from asrexp.base.prose import Sentence, description_of
from asrexp.base.settings import check_settings, parameters, settings_of
from asrexp.decoding.search import Decoding
from asrexp.frontend.base import BaseFrontend
from asrexp.language.orthography import Orthography
from asrexp.tasks import Task

Sequences = Sequence[np.ndarray]
NO_SCORE = -1e20  # Classifiers give less than this to a word that has no model.


class Abilities(NamedTuple):
    spells: bool  # it builds labels from smaller units, so they may be sentences, and `align` works
    adapts: bool  # `adapted` works
    saves: bool  # `to_arrays` works
    weighs: bool = True  # `evidence` tells a close decision from a clear one
    scores: bool = False  # it decides by `word_scores` alone, so those may be corrected
    decodes: bool = False  # as fitted, it may answer with several words, and so ranks no single ones
    open_vocabulary: bool = False  # it may answer with words that it was never given
    slow: bool = False  # training takes minutes, so that cross-validation would be too slow


class Evidence(NamedTuple):
    """A classifier's scores in the units of a softmax: scores 1 apart stand for odds of e to 1."""

    scores: np.ndarray  # (sequences, classes)
    misfit: np.ndarray  # (sequences,) how far the best word falls short of a perfect fit; 0 if that is not known


class SequenceClassifier:
    """A scikit-learn classifier whose `X` is a list of `(frames, features)` arrays.

    A subclass stores its settings in `__init__`, and defines `fit_words` and `word_scores`. With `to_arrays` and
    `from_arrays` it can be saved too.

    It follows scikit-learn's protocol without inheriting from `BaseEstimator`, whose import alone takes longer than
    recognising a file.
    """

    sharpness: ClassVar[float] = 2.0  # `predict_proba` is the softmax of the scores times this
    takes_integers: ClassVar[bool] = False  # whether frames of small whole numbers need not be turned into floats
    # A run sets these before `fit`. Without them, a word is whatever lies between the spaces of a label.
    task: Task | None = None
    orthography: Orthography | None = None

    # Fitting replaces these, so the empty values are never changed.
    classes_: np.ndarray
    n_features_in_: int
    notes_: list[str] = []  # what training had to change or found amiss
    outcomes_: list[str] = []  # how each iterative training ended
    history_: list[float] = []  # the training curve
    curves_: dict[str, list[float]] = {}  # any other such curves, by name
    chosen_: dict[str, float] = {}  # settings that were left open, and that training chose
    reduced_: dict[str, int] = {}  # settings that the data could not supply, and the most that it could

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        """Train, given the sequences of each of `classes_`."""
        raise NotImplementedError

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        """Each class's score for each sequence, (sequences, classes); higher is better.

        Scores are per frame, so that long and short recordings compare.
        """
        raise NotImplementedError

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        """How far each sequence's best score is below that of a perfect fit. Only `reject` and `calibrate` use it."""
        return np.zeros(len(X))

    def describe(self) -> Sequence[Sentence | str]:
        """Sentences for the methods paragraph: the model as it was fitted, with every setting that matters."""
        return []

    def description(self) -> list[Sentence]:
        return description_of(self, "classifier", settings_of(self))

    def settings_used(self) -> dict[str, Any]:
        """The values that settings took in fitting, where these were left open or are not the ones given."""
        return self.reduced_ | self.chosen_

    def to_arrays(self) -> Arrays:
        """The fitted state, apart from `classes_` and `n_features_in_`, as arrays of numbers or text."""
        raise NotImplementedError

    def from_arrays(self, arrays: Arrays) -> None:
        """Restore the fitted state from what `to_arrays` gave."""
        raise NotImplementedError

    def adapted(self, X: Sequences) -> Self:
        """A copy moved toward the one speaker of `X`, without labels."""
        raise ConfigError(f"{type(self).__name__} cannot be adapted: use classifier=hmm or phones, or adapt=normalize.")

    def decode(self, X: Sequences) -> list[Decoding]:
        """For each sequence, its words with their frames, and a confidence."""
        raise ConfigError("Decoding sentences needs a model trained with classifier=ctc or phones.")

    def drafted(self, frames: np.ndarray) -> list[Segment]:
        """The words of one sequence, each with a confidence of its own if the classifier can tell."""
        return self.decode([frames])[0].words

    def text_of(self, decoding: Decoding) -> str:
        """The words of a decoding as one text, with spaces if their script has them."""
        return (self.orthography or Orthography()).joined(word.label for word in decoding.words)

    def align(self, frames: np.ndarray, text: str) -> Decoding:
        """The frames of each word of a known text in one sequence, and a confidence."""
        raise ConfigError("Aligning a text needs a model trained with classifier=ctc or phones.")

    def text_fit(self, frames: np.ndarray, text: str) -> float:
        """How well a text that can be aligned fits a sequence: 1 at best, and about 0 if it is the wrong one."""
        return 1.0

    @property
    def abilities(self) -> Abilities:
        """What this classifier can do. A subclass gains an ability by defining its method."""
        adapts = type(self).adapted is not SequenceClassifier.adapted
        saves = type(self).to_arrays is not SequenceClassifier.to_arrays
        deciding = ("word_scores", "predict_proba", "decide")
        own = [name for name in deciding if getattr(type(self), name) is not vars(SequenceClassifier)[name]]
        spells = type(self).decode is not SequenceClassifier.decode
        return Abilities(spells, adapts, saves, scores=own == ["word_scores"])

    @cached_property
    def min_frames(self) -> int:
        """The fewest frames that a model needs. Shorter sequences have their frames repeated."""
        return 1

    def check(self) -> None:
        """Raise ConfigError if a setting is wrong."""
        check_settings(type(self), settings_of(self), "classifier.")

    def suited(self, frontend: BaseFrontend) -> BaseFrontend:
        """The front end, with any settings that it leaves open chosen for this kind of classifier."""
        return frontend

    def more_text(self) -> list[str]:
        """The lines of any text, besides the labels, that it learns the language from."""
        return []

    def check_labels(self, y: Sequence[str]) -> None:
        """Raise DataError, before any training, if these labels cannot be learned."""

    def fit(self, X: Sequences, y: Any) -> Self:
        sequences, codes = self._begin_fit(X, y)
        self.fit_words([[sequences[i] for i in np.flatnonzero(codes == k)] for k in range(len(self.classes_))])
        return self

    def _begin_fit(self, X: Sequences, y: Any) -> tuple[list[np.ndarray], np.ndarray]:
        """Check the input and reset the fitted attributes. Return the sequences, and their indices in `classes_`."""
        self.check()
        sequences = _sequences(X, self.takes_integers)
        if np.shape(y) != (len(sequences),):
            raise DataError(
                f"X has {len(sequences)} sequences, but y has shape {np.shape(y)}: give one label for each."
            )
        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        self.n_features_in_ = sequences[0].shape[1]
        self.notes_, self.outcomes_, self.history_, self.chosen_, self.reduced_ = [], [], [], {}, {}
        return sequences, codes

    def _checked(self, X: Sequences) -> list[np.ndarray]:
        if "classes_" not in vars(self):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return _sequences(X, self.takes_integers, self.n_features_in_)

    def decision_function(self, X: Sequences) -> np.ndarray:
        """Each class's score, (sequences, classes); for two classes, as scikit-learn expects, their difference."""
        scores = self.word_scores(self._checked(X))
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict_proba(self, X: Sequences) -> np.ndarray:
        scores = self.word_scores(self._checked(X)) * self.sharpness
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def evidence(self, X: Sequences) -> Evidence:
        scores, misfit = self._scores_and_misfit(self._checked(X))
        return Evidence(self.sharpness * scores, self.sharpness * np.maximum(misfit, 0))

    def _scores_and_misfit(self, X: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        scores = self.word_scores(X)
        return scores, self.misfit(X, scores)

    def predict(self, X: Sequences) -> np.ndarray:
        return self.decide(X)[0]

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        """The label of each sequence, and a confidence from 0 to 1 in each."""
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)], probabilities.max(axis=1)

    def score(self, X: Sequences, y: Any, sample_weight: Any = None) -> float:
        return float(np.average(self.predict(X) == np.asarray(y), weights=sample_weight))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings; if `deep`, also those of any estimator among them, as `NAME__SETTING`."""
        params = settings_of(self)
        for name, value in list(params.items()) if deep else []:
            if hasattr(value, "get_params") and not isinstance(value, type):
                params |= {f"{name}__{key}": inner for key, inner in value.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        for key in sorted(params, key=lambda key: "__" in key):  # An estimator is set before its own settings are.
            name, _, inner = key.partition("__")
            if name not in parameters(type(self)) or (inner and not hasattr(getattr(self, name), "set_params")):
                raise ConfigError(f"{type(self).__name__} has no setting {key}. {nearest(key, self.get_params())}")
            if inner:
                getattr(self, name).set_params(**{inner: params[key]})
            else:
                setattr(self, name, params[key])
        return self

    def get_metadata_routing(self) -> Any:
        """For scikit-learn's metadata routing: `score` can take weights, and a `fit` may take groups."""
        from sklearn.utils.metadata_routing import MetadataRequest

        if "_metadata_request" in vars(self):
            return copy.deepcopy(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=None)
        if "groups" in inspect.signature(self.fit).parameters:
            request.fit.add_request(param="groups", alias=True)
        return request

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        self._metadata_request: Any = self.get_metadata_routing()
        self._metadata_request.score.add_request(param="sample_weight", alias=sample_weight)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        inputs = InputTags(two_d_array=False, three_d_array=True)
        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags(), input_tags=inputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. A setting that was added since the pickle was made gets its former value."""
        vars(self).update(getattr(type(self), "former_values", {}) | state)

    def __repr__(self) -> str:
        defaults = parameters(type(self))
        changed = (f"{key}={value!r}" for key, value in settings_of(self).items() if value != defaults[key].default)
        return f"{type(self).__name__}({', '.join(changed)})"


def _sequences(X: Sequences, takes_integers: bool, n_features: int | None = None) -> list[np.ndarray]:
    """`X` as a list of arrays. Raises DataError unless all are finite, not empty, and of the same features."""
    sequences = [
        x if x.dtype.kind == "f" or (takes_integers and x.dtype == np.int8) else x.astype(float)
        for x in map(np.asarray, X)
    ]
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
