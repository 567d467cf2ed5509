"""The belief HMM recognizer: a model for each training recording."""

from typing import Annotated, Any

import numpy as np

from asrexp.base.findings import Finding
from asrexp.base.sentences import Sentence, say
from asrexp.base.settings import Count, NonNegative, Range
from asrexp.base.threads import progress
from asrexp.belief.model import DOUBT, FOCAL_MASS, MOST_FOCAL_SETS, MOST_STATES, BeliefHMM
from asrexp.classifiers import word_models
from asrexp.classifiers.base import Arrays, SequenceClassifier, pack, unpack
from asrexp.classifiers.belief.scoring import BACKGROUND_LEAD, Scorer, with_background
from asrexp.classifiers.belief.training import PerSequenceBaumWelch
from asrexp.classifiers.word_models import Floor, Mixtures
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.graph import word_graph


class BeliefHMMClassifier(SequenceClassifier):
    """One belief HMM per training recording. A word's score is the mean conflict metric of its `best` models.

    `best=None` takes all of them, which is the paper's rule. Emissions are trained and smoothed as HMMClassifier's are,
    and `background` adds to each model the state that all share.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> BeliefHMMClassifier().fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    def __init__(
        self,
        n_states: Annotated[int, Range(1, MOST_STATES)] = 3,
        n_mix: Mixtures = 2,
        best: Count | None = 5,
        background: bool = True,
        smoothing: NonNegative = 30.0,
        variance_floor: Floor = 0.4,
        n_iter: Count = 20,
        tol: NonNegative = 0.05,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.best = best
        self.background = background
        self.smoothing = smoothing
        self.variance_floor = variance_floor
        self.n_iter = n_iter
        self.tol = tol

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        recordings = [stretched(x, self.n_states) for word in words for x in word]
        n_emissions = len(recordings) * self.n_states + self.background
        flat, prior = word_models.flat_start(words, n_emissions, "diag", self.smoothing, self.variance_floor)
        background = self.n_states if self.background else None
        graph = word_graph(self.n_states, "left_right", 0, background)
        training = PerSequenceBaumWelch([graph], flat, [recordings], prior, background=self.background)
        training.start_from_states([word_models.even_cut(len(x), self.n_states, 0, background) for x in recordings])
        training.grow(self.n_mix, word_models.ITERATIONS_PER_SPLIT, self.tol)
        self.outcomes_.append(training.iterate(self.n_iter, self.tol))
        self.emissions_, self.history_ = training.emissions, training.history
        self.notes_ += word_models.mixture_notes(self.emissions_)
        self.reduced_ = word_models.reduced_mixtures(self.emissions_, slice(len(recordings) * self.n_states))
        self.word_of_model_ = np.repeat(np.arange(len(words)), [len(word) for word in words])
        self.models_ = []
        n_unconverged = 0
        for state_logs in progress(training.log_likelihoods(), "Credal transitions", len(recordings)):
            log_b = with_background(state_logs[:-1], state_logs[-1]) if self.background else state_logs
            model, outcome = BeliefHMM.estimate(log_b.T, self.n_iter, self.tol)
            self.models_.append(model)
            n_unconverged += outcome != "converged"
        if n_unconverged:
            note = f"{n_unconverged} models of {len(recordings)} reached the iteration cap in ITS."
            self.notes_.append(Finding(note, "detail", "ITS cap"))

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        return Scorer(self.models_, self.word_of_model_, self.emissions_, self.background, self.best).word_scores(X)

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        """The best word's conflict, which is the mass for "none of these", as the mean of `-log(1 - conflict)`."""
        return -scores.max(axis=1)

    def describe(self) -> list[Sentence]:
        model = (
            "Each training recording had a belief hidden Markov model of {n:state}, which has belief functions in "
            "place of probabilities"
        )
        open_questions = (
            "Where the paper leaves the method open, we aligned states left to right by Baum-Welch, turned likelihoods "
            "into masses by the generalised Bayesian theorem on one scale for all models, conditioned by Dempster's "
            "rule, and started from the training recording's first mass"
        )
        transitions = (
            "Credal transitions were estimated by iterative transition specialisation, with the same limit and "
            f"tolerance as Baum-Welch. Unlike the paper, a model kept only the single states and at most "
            f"{MOST_FOCAL_SETS} sets that had a mass of {FOCAL_MASS:g} in some frame, with their subsets, and "
            f"{DOUBT:.1%} of each prediction was spread over the single states"
        )
        background = "As in the paper, there was no background state"
        if self.background:
            background = (
                "Unlike the paper, all models shared a background state, whose log-likelihood could lead a model's "
                f"best state by at most {BACKGROUND_LEAD}"
            )
        score = say("As in the paper, a word's score was the mean conflict metric of all its models")
        if self.best:
            text = (
                "A word's score was the mean conflict metric of its best {n:model} (or of all, if it had fewer), where "
                "the paper always takes all"
            )
            score = say(text, n=self.best)
        return [
            say(model, "jendoubi2015", n=self.n_states),
            say(open_questions),
            *word_models.describe_mixtures(self._model_weights, self.n_mix, "diag"),
            *word_models.describe_splitting(self.n_mix),
            word_models.describe_training(self.n_iter, self.tol),
            word_models.describe_smoothing(self.smoothing, self.variance_floor),
            say(transitions),
            say(background),
            score,
        ]

    def settings_used(self) -> dict[str, Any]:
        return {"n_mix": word_models.mean_gaussians(self._model_weights)}

    @property
    def _model_weights(self) -> np.ndarray:
        return self.emissions_.weights[: len(self.models_) * self.n_states]

    def to_arrays(self) -> Arrays:
        return pack("model", *self.models_) | pack("emissions", self.emissions_) | {"word": self.word_of_model_}

    def from_arrays(self, arrays: Arrays) -> None:
        self.models_ = unpack("model", BeliefHMM, arrays)
        self.word_of_model_ = arrays["word"]
        (self.emissions_,) = unpack("emissions", GaussianMixtures, arrays)
