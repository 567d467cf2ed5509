"""A mixture per word, with no notion of time."""

import warnings
from typing import Any, ClassVar

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, Seed
from asrexp.base.threads import progress
from asrexp.classifiers import word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.word_models import Mixtures
from asrexp.hmm.emissions import MIN_FRAMES_PER_GAUSSIAN, Covariance, GaussianMixtures
from asrexp.hmm.graph import word_graph


class GMMClassifier(SequenceClassifier):
    """One scikit-learn `GaussianMixture` per word; the highest likelihood of all frames wins.

    >>> rng = np.random.default_rng(0)
    >>> X = [rng.normal(mean, 1, (40, 2)) for mean in (0, 5, 5)]
    >>> GMMClassifier(n_mix=2).fit(X[:2], ["low", "high"]).predict(X[2:]).tolist()
    ['high']
    """

    outline: ClassVar = Outline(
        "Gaussian mixture", "a Gaussian mixture, which models a word's frames without their order", "pedregosa2011"
    )

    def __init__(
        self, n_mix: Mixtures = 8, covariance: Covariance = "diag", n_iter: Count = 100, random_state: Seed = 0
    ) -> None:
        self.n_mix = n_mix
        self.covariance = covariance
        self.n_iter = n_iter
        self.random_state = random_state

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        from sklearn.mixture import GaussianMixture
        from threadpoolctl import ThreadpoolController

        # scikit-learn adds one floor to every variance, which suits only features of one scale.
        mean, variance = word_models.corpus_moments([x for word in words for x in word])
        scale = np.sqrt(variance)
        rescale = np.outer(scale, scale) if self.covariance == "full" else variance
        parameters = []
        threads = ThreadpoolController()
        for word in progress(words, "Mixtures"):
            frames = (np.concatenate(word * 2 if sum(map(len, word)) < 2 else word) - mean) / scale
            n = min(self.n_mix, max(len(frames) // MIN_FRAMES_PER_GAUSSIAN, 1))
            settings = {"covariance_type": self.covariance, "max_iter": self.n_iter, "random_state": self.random_state}
            # The outcome is reported below. With threads, k-means adds in an order that varies.
            with warnings.catch_warnings(action="ignore"), threads.limit(limits=1):
                mixture = GaussianMixture(n, reg_covar=0.01, **settings).fit(frames)
            self.outcomes_.append("converged" if mixture.converged_ else "reached the iteration cap")
            # Every word's mixture is padded to `n_mix` with components of weight 0.
            places = np.arange(self.n_mix)
            weights = mixture.weights_[places % n] * (places < n)
            chosen = places % n
            parameters.append((weights, mixture.means_[chosen] * scale + mean, mixture.covariances_[chosen] * rescale))
        self.emissions_ = GaussianMixtures(*map(np.array, zip(*parameters)))
        self.notes_ += word_models.mixture_notes(self.emissions_, "word")
        self.reduced_ = word_models.reduced_mixtures(self.emissions_)

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        graphs = [word_graph(1, "ergodic", first=k) for k in range(len(self.classes_))]
        return word_models.score_words(graphs, self.emissions_, X)

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        return word_models.misfit(self.emissions_, X, scores)

    def describe(self) -> list[Sentence]:
        training = (
            "scikit-learn fitted each in at most {n:EM iteration} from a k-means start (seed {seed}), on standardised "
            f"features with 0.01 added to each variance, and with at most one Gaussian for {MIN_FRAMES_PER_GAUSSIAN} "
            "frames"
        )
        return [
            say("Each word had a Gaussian mixture over all its frames, and the likeliest word was chosen"),
            say(training, n=self.n_iter, seed=str(self.random_state)),
            *word_models.describe_mixtures(self.emissions_.weights, self.n_mix, self.covariance, "word"),
        ]

    def settings_used(self) -> dict[str, Any]:
        return {"n_mix": word_models.mean_gaussians(self.emissions_.weights)}

    def to_arrays(self) -> Arrays:
        return pack("emissions", self.emissions_)

    def from_arrays(self, arrays: Arrays) -> None:
        (self.emissions_,) = unpack("emissions", GaussianMixtures, arrays)
