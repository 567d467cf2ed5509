"""The belief HMM recognizer."""

from typing import Annotated, Any, ClassVar

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.findings import Finding
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Range
from asrexp.base.threads import progress
from asrexp.belief.model import DOUBT, FOCAL_MASS, MOST_FOCAL_SETS, MOST_STATES, BeliefHMM
from asrexp.classifiers import models_of_words, word_models
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.belief.scoring import BACKGROUND_LEAD, Scorer, with_background
from asrexp.classifiers.belief.training import PerSequenceBaumWelch
from asrexp.classifiers.models_of_words import OWNERS, Per, Softness
from asrexp.classifiers.word_models import Floor, Mixtures
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.graph import Graph, word_graph


class BeliefHMMClassifier(SequenceClassifier):
    """A belief HMM `per` training recording, or per word. The word that conflicts least with a recording wins.

    `best` and `softness` make a word's score of its models'; `best=None` is the paper's mean of all. Emissions are
    smoothed as HMMClassifier's are, and `background` adds to each model the state that all share. If `ordered`, a model
    passes through its states once and in order, as the HMM does. In the paper, any state may follow any other.

    >>> rise = np.linspace(0, 1, 20)[:, None]
    >>> BeliefHMMClassifier().fit([rise, rise[::-1]], ["up", "down"]).predict([rise**2]).tolist()
    ['up']
    """

    outline: ClassVar = Outline(
        "belief HMM",
        "a belief hidden Markov model, which has belief functions in place of probabilities, and chooses the word "
        "that conflicts least with a recording",
        "jendoubi2015",
    )

    former_values: ClassVar = {"softness": None, "ordered": False}
    per: Per = "recording"  # These are for a classifier that was pickled before there were such settings.
    softness: float | None = None
    ordered: bool = False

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
        per: Per = "recording",
        softness: Softness | None = 3.0,
        ordered: bool = True,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.best = best
        self.background = background
        self.smoothing = smoothing
        self.variance_floor = variance_floor
        self.n_iter = n_iter
        self.tol = tol
        self.per = per
        self.softness = softness
        self.ordered = ordered

    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        recordings = [stretched(x, self.n_states) for word in words for x in word]
        sets, self.word_of_model_ = models_of_words.training_sets(words, self.per)
        model_of_recording = [k for k, members in enumerate(sets) for _ in members]
        n_emissions = len(sets) * self.n_states + self.background
        flat, prior = word_models.flat_start(words, n_emissions, "diag", self.smoothing, self.variance_floor)
        background = self.n_states if self.background else None
        graph = self._graph()
        training = PerSequenceBaumWelch(
            [graph], flat, [recordings], prior, background=self.background, model_of_sequence=model_of_recording
        )
        training.start_from_states([word_models.even_cut(len(x), self.n_states, 0, background) for x in recordings])
        training.grow(self.n_mix, word_models.ITERATIONS_PER_SPLIT, self.tol)
        self.outcomes_.append(training.iterate(self.n_iter, self.tol))
        self.emissions_, self.history_ = training.emissions, training.history
        self.notes_ += word_models.mixture_notes(self.emissions_)
        self.reduced_ = word_models.reduced_mixtures(self.emissions_, slice(len(sets) * self.n_states))
        self.models_ = []
        n_unconverged = 0
        by_recording = training.log_likelihoods()
        for members in progress(sets, "Credal transitions"):
            parts = [self._by_state(next(by_recording), graph) for _ in members]
            model, outcome = BeliefHMM.estimate(np.vstack(parts), self.n_iter, self.tol, list(map(len, parts)))
            self.models_.append(model.restricted_to(graph) if self.ordered else model)
            n_unconverged += outcome != "converged"
        if n_unconverged:
            note = f"{n_unconverged} models of {len(sets)} reached the iteration cap in ITS."
            self.notes_.append(Finding(note, "detail", "ITS cap"))

    def _graph(self) -> Graph:
        return word_graph(self.n_states, "left_right", 0, self.n_states if self.background else None)

    def _by_state(self, logs: np.ndarray, graph: Graph) -> np.ndarray:
        """From a training recording's log-likelihoods (emissions, frames) to those of its states, (frames, states)."""
        if not self.background:
            return logs.T
        logs = with_background(logs[:-1], logs[-1])
        if self.ordered:  # The background is two states, and only the time tells them apart.
            logs, middle = logs[graph.emission], logs.shape[1] // 2
            logs[0, middle:] = logs[-1, :middle] = -np.inf
        return logs.T

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        emission_of_state = self._graph().emission if self.ordered else np.arange(self.n_states + self.background)
        models = self.models_, self.word_of_model_, self.emissions_, self.background, emission_of_state
        return Scorer(*models, self.best, self.softness).word_scores(X)

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        """The best word's conflict, which is the mass for "none of these", as the mean of `-log(1 - conflict)`."""
        return -scores.max(axis=1)

    def describe(self) -> list[Sentence]:
        model = (
            "Each {owner} had a belief hidden Markov model of {n:state}, which has belief functions in place of "
            "probabilities, and the word with the least conflict won"
        )
        open_questions = (
            "A mass is the belief that is given to a set of states. "
            "Where the paper leaves the method open, we chose as follows. States were aligned left to right by "
            "Baum-Welch. In each frame, all models' likelihoods were divided by the largest, and turned into masses by "
            "the generalised Bayesian theorem. Conditioning used Dempster's rule. The initial masses were the mean of "
            "those of the training recordings' first frames"
        )
        transitions = (
            "The transitions between sets of states were estimated by iterative transition specialisation, with the "
            "same limit and tolerance as Baum-Welch. Unlike the paper, we kept only the single states, and at most "
            f"{MOST_FOCAL_SETS} sets whose mass reached {FOCAL_MASS:g} in some frame, with their subsets. Of the mass "
            f"that was predicted for the next frame, a share was spread over the single states: {DOUBT:.1%}, divided "
            "by the model's number of recordings"
        )
        background = "As in the paper, there was no background state"
        if self.background:
            background = (
                "Unlike the paper, all models shared a background state. In each frame, its log-likelihood was capped "
                f"at {BACKGROUND_LEAD} above that of the model's best state"
            )
        order = (
            "Unlike the paper, we then conditioned that prediction on the states that could come next, so that a model "
            "passed through its states once and in order, as the HMM does"
        )
        pooled = "Unlike the paper, which has a model for each recording, we pooled the masses of a word's recordings"
        return [
            say(model, "jendoubi2015", n=self.n_states, owner=OWNERS[self.per]),
            *(models_of_words.describe_rule(self.per, self.best, self.softness) or [say(pooled)]),
            say(open_questions),
            *word_models.describe_mixtures(self._model_weights, self.n_mix, "diag"),
            *word_models.describe_splitting(self.n_mix),
            word_models.describe_training(self.n_iter, self.tol),
            word_models.describe_smoothing(self.smoothing, self.variance_floor),
            say(transitions),
            *[say(order)] * self.ordered,
            say(background),
        ]

    def settings_used(self) -> dict[str, Any]:
        unused = dict.fromkeys(("best", "softness") if self.per == "word" else () if self.best else ("softness",))
        return {"n_mix": word_models.mean_gaussians(self._model_weights), **unused}

    @property
    def _model_weights(self) -> np.ndarray:
        return self.emissions_.weights[: len(self.models_) * self.n_states]

    def to_arrays(self) -> Arrays:
        return pack("model", *self.models_) | pack("emissions", self.emissions_) | {"word": self.word_of_model_}

    def from_arrays(self, arrays: Arrays) -> None:
        self.models_ = unpack("model", BeliefHMM, arrays)
        self.word_of_model_ = arrays["word"]
        (self.emissions_,) = unpack("emissions", GaussianMixtures, arrays)
