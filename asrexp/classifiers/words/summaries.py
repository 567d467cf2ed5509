"""scikit-learn's classifiers, on a summary of each recording that has a fixed length."""

import copy
import warnings
from typing import Annotated, Any, ClassVar

import numpy as np

from asrexp.base.arrays import Arrays
from asrexp.base.errors import DataError
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Range, Seed, as_typed
from asrexp.base.threads import one_blas_thread
from asrexp.classifiers import word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.frontend.frames import part_means

Parts = Annotated[int, Range(1, 50)]
N_PARTS = 5


class SummaryClassifier(SequenceClassifier):
    """Averages a recording over `n_parts` equal parts, scales the result, and leaves the rest to a subclass."""

    n_parts = N_PARTS

    def _fit_summaries(self, summaries: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def _score_summaries(self, summaries: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        self.mean_, variance = word_models.typical_variance(words)
        self.scale_ = np.sqrt(variance)
        codes = np.repeat(np.arange(len(words)), list(map(len, words)))
        with one_blas_thread():
            self._fit_summaries(self._summaries([x for word in words for x in word]), codes)

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        with one_blas_thread():
            scores = self._score_summaries(self._summaries(X)).reshape(len(X), -1)
        # For two classes, scikit-learn gives only the second's lead.
        return np.c_[-scores, scores] / 2 if scores.shape[1] < len(self.classes_) else scores

    def _summaries(self, X: list[np.ndarray]) -> np.ndarray:
        """An array (recordings, n_parts * features), whose rows have a mean square of 1."""
        parts = np.array([part_means(x, self.n_parts) for x in X])
        summaries = ((parts - self.mean_) / self.scale_).reshape(len(X), -1)
        return summaries / np.sqrt(np.square(summaries).mean(axis=1, keepdims=True) + 1e-12)

    def _describe_summary(self) -> Sentence:
        text = (
            "Its input was the mean of each of {n:equal part} of a recording, centred, divided by the root of "
            f"{word_models.TYPICAL_VARIANCE}, and scaled to a mean square of 1"
        )
        return say(text, n=self.n_parts)


class SVMClassifier(SummaryClassifier):
    """A support vector machine for each word against the rest, with the kernel `exp(-gamma * mean((x - y)**2))`.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> SVMClassifier().fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    outline: ClassVar = Outline(
        "SVM", "a support vector machine (SVM) on the mean features of equal parts of a recording", "pedregosa2011"
    )

    sharpness = 6.0

    def __init__(self, C: NonNegative = 10.0, gamma: NonNegative = 0.5, n_parts: Parts = N_PARTS) -> None:
        self.C = C
        self.gamma = gamma
        self.n_parts = n_parts

    def _fit_summaries(self, summaries: np.ndarray, codes: np.ndarray) -> None:
        from sklearn.svm import SVC

        weights, self.intercepts_ = np.zeros((len(codes), len(self.classes_))), np.zeros(len(self.classes_))
        for word in range(len(self.classes_)):
            machine = _fitted(SVC(C=self.C, gamma=self.gamma / summaries.shape[1]), summaries, codes == word)
            weights[machine.support_, word], self.intercepts_[word] = machine.dual_coef_[0], machine.intercept_[0]
        self.vectors_, self.weights_ = summaries[weights.any(axis=1)], weights[weights.any(axis=1)]

    def _score_summaries(self, summaries: np.ndarray) -> np.ndarray:
        squares = np.square(summaries).sum(axis=1)[:, None] + np.square(self.vectors_).sum(axis=1)
        distances = (squares - 2 * summaries @ self.vectors_.T) / summaries.shape[1]
        return np.exp(-self.gamma * distances) @ self.weights_ + self.intercepts_

    def describe(self) -> list[Sentence]:
        text = "Each word had a support vector machine against the other words, with a Gaussian kernel"
        settings = "C was {C}, and the kernel was exp(-{gamma} d), where d is the mean squared difference"
        return [say(text, "pedregosa2011"), self._describe_summary(), say(settings, C=self.C, gamma=self.gamma)]

    def to_arrays(self) -> Arrays:
        return {name: vars(self)[f"{name}_"] for name in ("mean", "scale", "vectors", "weights", "intercepts")}

    def from_arrays(self, arrays: Arrays) -> None:
        vars(self).update({f"{name}_": arrays[name] for name in ("mean", "scale", "vectors", "weights", "intercepts")})


class MLPClassifier(SummaryClassifier):
    """A neural network with one layer of `n_hidden` rectified units, whose weights have the penalty `alpha`."""

    outline: ClassVar = Outline(
        "neural network",
        "a neural network with one hidden layer on the mean features of equal parts of a recording",
        "pedregosa2011",
    )

    sharpness = 1.0

    def __init__(
        self,
        n_hidden: Annotated[int, Range(1, 4096)] = 256,
        alpha: NonNegative = 1.0,
        n_iter: Count = 200,
        n_parts: Parts = N_PARTS,
        random_state: Seed = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.n_iter = n_iter
        self.n_parts = n_parts
        self.random_state = random_state

    def _fit_summaries(self, summaries: np.ndarray, codes: np.ndarray) -> None:
        from sklearn import neural_network
        from sklearn.exceptions import ConvergenceWarning

        settings = {"solver": "lbfgs", "alpha": self.alpha, "max_iter": self.n_iter, "random_state": self.random_state}
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network = _fitted(neural_network.MLPClassifier([self.n_hidden], tol=1e-3, **settings), summaries, codes)
        self.outcomes_.append("converged" if network.n_iter_ < self.n_iter else "reached the iteration cap")
        self.hidden_, self.output_ = map(np.vstack, zip(network.coefs_, network.intercepts_))  # The bias comes last.

    def _score_summaries(self, summaries: np.ndarray) -> np.ndarray:
        hidden = np.maximum(summaries @ self.hidden_[:-1] + self.hidden_[-1], 0)
        return hidden @ self.output_[:-1] + self.output_[-1]

    def describe(self) -> list[Sentence]:
        text = "The classifier was a neural network with one hidden layer of {n:rectified unit}"
        training = "It was trained by at most {n:L-BFGS iteration} (seed {seed}), with an L2 penalty of {alpha}"
        return [
            say(text, "pedregosa2011", n=self.n_hidden),
            self._describe_summary(),
            say(training, n=self.n_iter, alpha=self.alpha, seed=str(self.random_state)),
        ]

    def to_arrays(self) -> Arrays:
        return {name: vars(self)[f"{name}_"] for name in ("mean", "scale", "hidden", "output")}

    def from_arrays(self, arrays: Arrays) -> None:
        vars(self).update({f"{name}_": arrays[name] for name in ("mean", "scale", "hidden", "output")})


class SklearnClassifier(SummaryClassifier):
    """Any of scikit-learn's classifiers. It is not saved, since that would take a pickle."""

    sharpness = 1.0

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _fit_summaries(self, summaries: np.ndarray, codes: np.ndarray) -> None:
        self.estimator_ = _fitted(copy.deepcopy(self.estimator), summaries, codes)

    def _score_summaries(self, summaries: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator_, "predict_proba"):
            return np.log(np.maximum(self.estimator_.predict_proba(summaries), 1e-12))
        if hasattr(self.estimator_, "decision_function") and "ovo" not in self.estimator.get_params().values():
            return self.estimator_.decision_function(summaries)
        return 30 * np.eye(len(self.classes_))[self.estimator_.predict(summaries)]

    def describe(self) -> list[Sentence]:
        settings = ", ".join(f"{key}={as_typed(value)}" for key, value in self.estimator.get_params().items())
        named = say("The classifier was scikit-learn's {name}", "pedregosa2011", name=type(self.estimator).__name__)
        return [named, self._describe_summary(), say("Its settings were {settings}", settings=settings)]


def _fitted(estimator: Any, summaries: np.ndarray, targets: np.ndarray) -> Any:
    try:
        return estimator.fit(summaries, targets)
    except ValueError as error:
        raise DataError(f"{type(estimator).__name__} could not be fitted: {error} Check its keys.") from error
