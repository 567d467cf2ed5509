"""The last fitted step: confidence as the probability of being right, and `<unk>` where no word fits.

Both are learned from training recordings that a model had not heard, and need no examples of untaught words.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from asrexp.base.errors import ConfigError, counted
from asrexp.base.prose import Sentence, say
from asrexp.base.threads import one_blas_thread
from asrexp.classifiers.base import NO_SCORE, Evidence
from asrexp.classifiers.folds import Fold, folds_of, takes_in_turn
from asrexp.recognizer.steps import Step

_FOLDS = 3  # Each fit has two thirds of the data, so together they cost about two whole fits.
_MOST_HELD_OUT = 300  # in a fold; more hardly move a threshold
_FEWEST_HELD_OUT = 10
_SOFTENING = 2.0  # added to each shortfall, so that two tiny ones do not make a large ratio
_WORD_PRIOR = 10  # A word's own typical fit counts half once it has this many recordings.
_NOT_SPEECH_ODDS = 1.0  # Log odds beyond which a sound is not speech. Above 0, since refusing speech costs more.
_N_AXES = 12  # principal axes in `variability`
_NO_FIT = -10.0  # the fit given to a sound that is not speech


class Judged(NamedTuple):
    """Each recording's best word, and the two measures from which its confidence and rejection follow."""

    word: np.ndarray  # (recordings,) the best word's index
    lead: np.ndarray  # (recordings,) the best word's score less the second's
    fit: np.ndarray  # (recordings,) how well the best word fits; see `of`

    @classmethod
    def of(cls, evidence: Evidence) -> Self:
        """Find each recording's best word, lead and fit in a classifier's evidence.

        The fit is the log of how many times further from perfect the other words are than the best one. As a ratio it
        hardly changes with the speaker, the noise, or the size of the model.
        """
        ranked = -np.sort(-evidence.scores, axis=1)
        behind = ranked[:, :1] - ranked[:, 1:]
        has_model = ranked[:, 1:] > NO_SCORE
        mean_behind = np.where(has_model, behind, 0).sum(axis=1) / np.maximum(has_model.sum(axis=1), 1)
        lead = np.where(has_model, behind, mean_behind[:, None]).min(axis=1) if behind.size else mean_behind
        return cls(evidence.scores.argmax(axis=1), lead, np.log1p(mean_behind / (evidence.misfit + _SOFTENING)))


def fits_of(evidence: Evidence, words: np.ndarray) -> np.ndarray:
    """As `Judged.fit`, but for a given word of each recording, which need not be its best."""
    scores = np.where(evidence.scores > NO_SCORE, evidence.scores, np.nan)
    given = np.nan_to_num(scores[np.arange(len(words)), words], nan=NO_SCORE)
    ahead = np.maximum(given - np.nanmean(scores, axis=1), 0)
    return np.log1p(ahead / (evidence.misfit + np.nanmax(scores, axis=1) - given + _SOFTENING))


class HeldOut(NamedTuple):
    """Training recordings, as judged by models that had not heard them."""

    judged: Judged
    right: np.ndarray  # whether the best word was the label
    not_speech: np.ndarray  # whether a detector that had not heard them would refuse them


@dataclass(frozen=True, eq=False)
class Calibration(Step):
    weights: np.ndarray  # (3,) of the lead, the fit and 1, giving the log odds of being right
    word_fits: np.ndarray  # (classes,) how much better than usual each word fits its own recordings
    taught_fits: np.ndarray  # the fits of the held-out recordings, in rising order
    rejection: np.ndarray  # the false rejection rate to allow, and its threshold; empty if nothing is refused
    detector: np.ndarray  # weights that give the log odds of non-speech from `variability`; empty without `reject`

    name = topic = "calibration"

    @classmethod
    def fit(cls, held: HeldOut, n_classes: int, reject: float | None, detector: np.ndarray) -> Self:
        """Fit the confidence, and with `reject` the threshold that falsely rejects at most that share of recordings."""
        word, _, fit = held.judged
        correct = held.right & ~held.not_speech
        excess = correct * (fit - (fit[correct].mean() if correct.any() else 0))
        deviations, counts = np.bincount(word, excess, n_classes), np.bincount(word, correct, n_classes)
        # Each recording is measured against the others of its word, as a new one will be.
        word_offsets = (deviations[word] - excess) / (counts[word] - correct + _WORD_PRIOR)
        fits = np.sort(np.where(held.not_speech, _NO_FIT, fit - word_offsets))
        # The rank that conformal prediction gives: a new recording falls below it with at most this probability.
        rejection = [reject, max(fits[int(reject * (len(fits) + 1)) - 1], _NO_FIT + 1)] if reject else []
        n_right, n_wrong = held.right.sum(), (~held.right).sum()
        targets = np.where(held.right, (n_right + 1) / (n_right + 2), 1 / (n_wrong + 2))  # Platt's: never certain
        weights = _logistic(_predictors(held.judged), targets, np.ones(len(targets)))
        return cls(weights, deviations / (counts + _WORD_PRIOR), fits, np.array(rejection), detector)

    @property
    def reject(self) -> float | None:
        return float(self.rejection[0]) if len(self.rejection) else None

    def describe(self) -> list[Sentence]:
        text = (
            "Confidence was calibrated by logistic regression on the best word's lead and fit, for {n:~} training "
            f"recordings, each judged by a model trained without it ({_FOLDS} inner folds, of whole speakers where "
            "they sufficed)"
        )
        sentences = [say(text, "platt1999", n=len(self.taught_fits))]
        if self.reject:
            text = (
                "A recording was refused if its fit was below the {percent}% quantile of theirs, or if a detector "
                "trained on synthetic tones, noises and clicks took it for non-speech"
            )
            sentences.append(say(text, percent=round(100 * self.reject, 6)))
        return sentences

    def confidence(self, judged: Judged) -> np.ndarray:
        """The probability that each recording's best word is right, given that a taught word was said."""
        return _sigmoid(_log_odds(self.weights, _predictors(judged)))

    def probabilities(self, evidence: Evidence) -> np.ndarray:
        """Probabilities (sequences, classes): the best word has its confidence, and the rest goes by the scores."""
        judged = Judged.of(evidence)
        others = evidence.scores.copy()
        best = (np.arange(len(others)), judged.word)
        confidence = self.confidence(judged)
        others[best] = -np.inf
        shares = np.exp(others - others.max(axis=1, keepdims=True))
        shares *= ((1 - confidence) / shares.sum(axis=1))[:, None]
        shares = np.minimum(shares, confidence[:, None])  # Only the best is calibrated, and none may overtake it.
        shares[best] = confidence
        return shares

    def margins(self, judged: Judged, summaries: np.ndarray) -> np.ndarray:
        """How far each recording's fit is above the threshold; below 0 it is refused.

        `summaries` is the recordings' `variability`.
        """
        fits = np.where(is_not_speech(self.detector, summaries), _NO_FIT, judged.fit - self.word_fits[judged.word])
        return fits - self.rejection[1]

    def refusal_confidence(self, margins: np.ndarray) -> np.ndarray:
        """The confidence in each refusal: the share of held-out recordings of taught words that fit better."""
        worse = np.searchsorted(self.taught_fits, margins + self.rejection[1] - 1e-9)
        return 1 - (worse + 1) / (len(self.taught_fits) + 1)


def inner_folds(labels: np.ndarray, speakers: np.ndarray, reject: float | None) -> list[Fold]:
    """Pairs of rows to train on and to hold out: speakers in turn, or else each word's recordings in turn.

    Raises ConfigError if too few recordings can be held out.
    """
    folds = _folds(labels, speakers) if 1 < len(set(speakers)) < len(labels) else []
    needed = max(math.ceil(1 / reject) - 1, _FEWEST_HELD_OUT) if reject else _FEWEST_HELD_OUT
    if sum(len(held) for _, held in folds) < _FEWEST_HELD_OUT:
        folds = _folds(labels, takes_in_turn(labels))
    if (n_held := sum(len(held) for _, held in folds)) < needed:
        key = f"reject={reject:g}" if reject else "calibrate=true"
        counts = np.unique(labels, return_counts=True)[1]
        takes = max(math.ceil(needed / len(counts)), int(counts.min()) + 1)
        raise ConfigError(
            f"{key} needs at least {needed} training recordings that can be held out, and there are {n_held}. That "
            f"takes {counted(takes, 'recording')} of each word in training. Record more, or leave the key out."
        )
    return folds


def holds_speakers_out(labels: np.ndarray, speakers: np.ndarray, reject: float | None) -> bool:
    """Whether every inner fold holds out whole speakers. If not, the calibration is overconfident on new voices."""
    return all(set(speakers[train]).isdisjoint(speakers[held]) for train, held in inner_folds(labels, speakers, reject))


def _folds(labels: np.ndarray, groups: np.ndarray) -> list[Fold]:
    """The folds of these groups, in which only words that are trained are held out."""
    folds = []
    for train, held in folds_of(groups, _FOLDS):
        held = held[np.isin(labels[held], labels[train])]
        if len(held) and len(set(labels[train])) > 1:
            folds.append(Fold(train, np.sort(np.random.default_rng(0).permutation(held)[:_MOST_HELD_OUT])))
    return folds


def variability(X: Sequence[np.ndarray]) -> np.ndarray:
    """The log spreads of each recording's features, (recordings, spreads), which tell speech from other sounds.

    A tone or a hum hardly moves (standard deviation), and a click only for a moment (median absolute deviation). A
    pulsed beep moves much, but in few directions (the spread along the recording's principal axes).
    """
    with one_blas_thread():
        spreads = [np.r_[x.std(axis=0), _median(np.abs(x - _median(x))), _principal_spreads(x)] for x in X]
    return np.log(np.array(spreads, float) + 0.01)


def _principal_spreads(frames: np.ndarray) -> np.ndarray:
    centred = frames - frames.mean(axis=0, dtype=float)
    products = centred @ centred.T if len(frames) < frames.shape[1] else centred.T @ centred
    variances = np.r_[np.linalg.eigvalsh(products)[::-1] / len(frames), np.zeros(_N_AXES)]
    return np.sqrt(np.maximum(variances[:_N_AXES], 0))


def _median(frames: np.ndarray) -> np.ndarray:
    """Each feature's median. For so few frames, sorting is several times as quick as `np.median`."""
    ordered = np.sort(frames, axis=0)
    return (ordered[(len(frames) - 1) // 2] + ordered[len(frames) // 2]) / 2


def fit_detector(speech: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The logistic weights that tell non-speech from speech by their `variability`. Both kinds weigh alike."""
    targets = np.r_[np.zeros(len(speech)), np.ones(len(other))]
    return _logistic(np.r_[speech, other], targets, np.where(targets, 1, len(other) / len(speech)))


def is_not_speech(detector: np.ndarray, summaries: np.ndarray) -> np.ndarray:
    """Whether the detector takes each recording for non-speech, given the recordings' `variability`."""
    # A saved detector may weigh only the first columns.
    return _log_odds(detector, summaries[:, : len(detector) - 1]) > _NOT_SPEECH_ODDS


def _predictors(judged: Judged) -> np.ndarray:
    return np.c_[np.log1p(judged.lead), judged.fit]


def _log_odds(weights: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    return predictors @ weights[:-1] + weights[-1]


def _sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _logistic(predictors: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Ridge logistic regression on standardised predictors, by Newton's method; the intercept comes last.

    scikit-learn's takes no fractional targets, and importing it takes longer than most runs.
    """
    mean, scale = predictors.mean(axis=0), np.maximum(predictors.std(axis=0), 1e-9)
    design = np.c_[(predictors - mean) / scale, np.ones(len(predictors))]
    ridge = np.r_[np.ones(len(mean)), 1e-6]
    coefficients = np.zeros(len(mean) + 1)
    with one_blas_thread():
        for _ in range(50):
            p = _sigmoid(design @ coefficients)
            curvature = (design.T * (weights * p * (1 - p))) @ design + np.diag(ridge)
            step = np.linalg.solve(curvature, design.T @ (weights * (targets - p)) - ridge * coefficients)
            coefficients += step
            if np.abs(step).max() < 1e-8:
                break
    return np.r_[coefficients[:-1] / scale, coefficients[-1] - coefficients[:-1] @ (mean / scale)]
