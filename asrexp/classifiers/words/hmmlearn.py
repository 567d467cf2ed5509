"""The classifier that trains its word models with hmmlearn, under the setting names of HMMClassifier."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Literal

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.errors import DataError
from asrexp.base.findings import Finding
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Seed
from asrexp.base.threads import progress
from asrexp.classifiers import word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.word_models import Mixtures, States
from asrexp.hmm.emissions import Covariance, GaussianMixtures
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import outcome_of

_FAILED = -1e30  # the score of a word without a model


class HmmlearnClassifier(SequenceClassifier):
    """One hmmlearn `GaussianHMM` per word, or `GMMHMM` if `n_mix` is above 1.

    `topology="ergodic"` is hmmlearn as it comes. Otherwise it starts left to right from our even cut in time.
    A word whose model cannot be fitted is named in `notes_`, and is never predicted. `models_` holds hmmlearn's
    objects; their likelihoods are computed by our kernels, which give the same numbers sooner.

    >>> rng = np.random.default_rng(0)
    >>> X = [rng.normal(mean, 1, (40, 2)) for mean in (0, 5, 5)]
    >>> HmmlearnClassifier(n_states=2).fit(X[:2], ["low", "high"]).predict(X[2:]).tolist()
    ['high']
    """

    outline: ClassVar = Outline(
        "hmmlearn HMM", "the hmmlearn library to train a hidden Markov model of each word", "rabiner1989"
    )

    def __init__(
        self,
        n_states: States = 10,
        n_mix: Mixtures = 1,
        topology: Literal["left_right", "skip", "ergodic"] = "left_right",
        covariance: Covariance = "diag",
        n_iter: Count = 10,
        tol: NonNegative = 0.01,
        random_state: Seed = 0,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.topology = topology
        self.covariance = covariance
        self.n_iter = n_iter
        self.tol = tol
        self.random_state = random_state

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        import hmmlearn.hmm  # noqa: F401  (loads the OpenMP library to be limited)
        from threadpoolctl import threadpool_limits

        # With threads, the k-means inside hmmlearn is slower on so few frames, and adds in an order that varies.
        with threadpool_limits(1):
            self._fit_words(words)

    def _fit_words(self, words: list[list[np.ndarray]]) -> None:
        self.models_: dict[int, Any] = {}
        for k, word in enumerate(progress(words, "hmmlearn")):
            frames, lengths = np.concatenate(word, dtype=float), [len(x) for x in word]
            try:
                with _seeded_and_quiet(self.random_state):
                    model = self._new_model() if self.topology == "ergodic" else self._left_right_model(word)
                    model.fit(frames, lengths)
                    # hmmlearn checks its parameters only when it scores.
                    scores = [model.score(frames[: lengths[0]]), *(part.sum() for part in self._mixtures(model))]
                    if not np.isfinite(scores).all():
                        raise ValueError("its likelihood is not finite")
                    if self.covariance == "full" and np.linalg.cond(model.covars_).max() > 1e10:
                        raise ValueError("a covariance is singular")
            except (ValueError, np.linalg.LinAlgError) as error:
                cause = " ".join(str(error).split(" (got")[0].split())[:120]
                note = f"hmmlearn failed to fit {self.classes_[k]}, which is never predicted: {cause}"
                self.notes_.append(Finding(note, "warning", f"no model of {k}"))
                continue
            self.models_[k] = model
            curve = [-np.inf, *model.monitor_.history]
            self.outcomes_.append(outcome_of(curve[-1] - curve[-2], self.tol))
        if not self.models_:
            raise DataError("\n".join([*self.notes_, "Use fewer states or Gaussians, or classifier=hmm."]))
        curves = [list(model.monitor_.history) for model in self.models_.values()]
        n_frames = sum(len(x) for k in self.models_ for x in words[k])
        # A word that stopped early keeps its last log-likelihood.
        padded = [curve + curve[-1:] * (max(map(len, curves)) - len(curve)) for curve in curves]
        self.history_ = [sum(log_likelihoods) / n_frames for log_likelihoods in zip(*padded)]
        self.fitted_ = np.array(list(self.models_))
        models = self.models_.values()
        self.graphs_ = [
            Graph.from_matrix(model.startprob_, model.transmat_, emission=k * self.n_states + np.arange(self.n_states))
            for k, model in enumerate(models)
        ]
        self.emissions_ = GaussianMixtures(*map(np.concatenate, zip(*map(self._mixtures, models))))

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        scores = np.full((len(X), len(self.classes_)), _FAILED)
        scores[:, self.fitted_] = np.fmax(word_models.score_words(self.graphs_, self.emissions_, X), _FAILED)
        return scores

    def _new_model(self, **settings: Any) -> Any:
        from hmmlearn import hmm

        settings |= {"covariance_type": self.covariance, "n_iter": self.n_iter, "tol": self.tol}
        settings |= {"n_components": self.n_states, "random_state": self.random_state}
        return hmm.GaussianHMM(**settings) if self.n_mix == 1 else hmm.GMMHMM(n_mix=self.n_mix, **settings)

    def _left_right_model(self, word: list[np.ndarray]) -> Any:
        """An unfitted left-to-right model, initialised by cutting the word's recordings into equal parts."""
        flat, prior = word_models.flat_start([word], self.n_states, self.covariance, smoothing=1.0, floor=0.01)
        start = word_models.even_start([word], flat, prior, self.n_states, self.topology)
        mixtures = start.emissions.split(self.n_mix, np.full(self.n_states, np.inf))
        model = self._holding(start.graphs[0], mixtures)
        # Without these, a last state that is never left has a row of zeros, and a narrow Gaussian collapses.
        model.transmat_prior = 1 + word_models.PSEUDOCOUNT * (model.transmat_ > 0)
        if self.n_mix > 1 and self.covariance == "diag":
            model.covars_prior, model.covars_weight = -1.0, np.broadcast_to(prior.variance / 2, mixtures.means.shape)
        return model

    def _holding(self, graph: Graph, mixtures: GaussianMixtures) -> Any:
        """An hmmlearn model that starts from these parameters, which the default `init_params` would overwrite."""
        model = self._new_model(init_params="")
        model.startprob_, model.transmat_ = np.exp(graph.log_start), graph.matrix()
        model.n_features = mixtures.means.shape[-1]
        if self.n_mix == 1:
            model.means_, model.covars_ = mixtures.means[:, 0], mixtures.covariances[:, 0]
        else:
            model.weights_, model.means_, model.covars_ = mixtures.weights, mixtures.means, mixtures.covariances
        return model

    def _mixtures(self, model: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An hmmlearn model's weights, means and covariances, in the shapes of `GaussianMixtures`."""
        if self.n_mix > 1:
            # GMMHMM lets a variance fall to 0, and raises it just as little when it scores.
            return model.weights_, model.means_, model.covars_ + 1e-100 * (self.covariance == "diag")
        spread = model.covars_ if self.covariance == "full" else np.einsum("sdd->sd", model.covars_)
        return np.ones((self.n_states, 1)), model.means_[:, None], spread[:, None]

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        return word_models.misfit(self.emissions_, X, scores)

    def describe(self) -> list[Sentence]:
        model = (
            "Each word had a hidden Markov model (HMM) trained by hmmlearn, {topology}, with {states:state} of "
            "{mix:Gaussian} with {kind} covariance, and the likeliest word was chosen"
        )
        start = "an even cut of each recording, with small priors that keep transitions and variances from collapsing"
        if self.topology == "ergodic":
            start = "hmmlearn's own random and k-means values"
        training = (
            f"Training started from {start} (seed {{seed}}), and took at most {{n:Baum-Welch iteration}}, stopping "
            "when a word's total log-likelihood gained less than {tol}"
        )
        topology, kind = word_models.TOPOLOGIES[self.topology], word_models.COVARIANCES[self.covariance]
        sentences = [
            say(model, "rabiner1989", topology=topology, states=self.n_states, mix=self.n_mix, kind=kind),
            say(training, seed=str(self.random_state), n=self.n_iter, tol=self.tol),
        ]
        if n_failed := len(self.classes_) - len(self.fitted_):
            sentences.append(say("In some fits hmmlearn failed on {n:~word}, which were never predicted", n=n_failed))
        return sentences

    def to_arrays(self) -> Arrays:
        return pack("graph", *self.graphs_) | pack("emissions", self.emissions_) | {"fitted": self.fitted_}

    def from_arrays(self, arrays: Arrays) -> None:
        self.graphs_ = unpack("graph", Graph, arrays)
        (self.emissions_,) = unpack("emissions", GaussianMixtures, arrays)
        self.fitted_ = arrays["fitted"]


@contextmanager
def _seeded_and_quiet(seed: int) -> Iterator[None]:
    """Seed NumPy's global generator and silence hmmlearn, and restore both afterwards.

    GMMHMM draws from the global generator, and hmmlearn logs at each iteration what we report once.
    """
    state = np.random.get_state()
    logger = logging.getLogger("hmmlearn")
    level = logger.level
    np.random.seed(seed)
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        np.random.set_state(state)
        logger.setLevel(level)
