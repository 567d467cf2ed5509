"""The fitted step of `tone=true`: a score for the pitch contour, added to the classifier's."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asrexp.audio import pitch
from asrexp.base.prose import Sentence, say
from asrexp.classifiers.base import NO_SCORE, Evidence
from asrexp.frontend.base import Features
from asrexp.frontend.pitch import contours_of
from asrexp.language.tones import Spelling
from asrexp.recognizer.steps import Step

_SHORT, _LONG = 8, 12  # points that are scored, for words of one syllable and of several
_FREEDOM = 4  # of Student's t, whose heavy tails forgive a tracker's error
_PRIOR_RECORDINGS = 10  # the weight of the covariance's prior
FEWEST_FOR_RANGE = 6  # voiced recordings. With fewer, a speaker's range would mostly be that of the words.
# The prior variances of what a word's contour shares with its tones, and of what is its own, beside the noise's 1.
_PRIORS = [(4.0, 0.02), (4.0, 0.2), (1.0, 1.0), (0.0, 1.0), (0.0, 0.1)]
WEIGHTS, POOLINGS = (0.25, 0.5, 1, 2, 4, 8), (0.0, 0.5, 0.9)
_UNTRIED = (2.0, 0.9)  # the weight and pooling if no recording can be held out, and words differ only in tone


def range_of(contours: np.ndarray) -> np.ndarray:
    """A speaker's median and interquartile range in semitones; empty if too few recordings are voiced."""
    voiced = contours[contours.any(axis=1)]
    if len(voiced) < FEWEST_FOR_RANGE:
        return np.empty(0)
    low, median, high = np.percentile(voiced, [25, 50, 75])
    return np.array([median, max(high - low, 1.0)])


@dataclass(frozen=True, eq=False)
class Tone(Step):
    """Each word's contour in one or two views: less its own mean (0), and against the speaker's range (1)."""

    means: np.ndarray  # (views, classes, points)
    whitening: np.ndarray  # (views, points, points), which turns a deviation from a mean into white noise
    syllables: np.ndarray  # (classes,) equal for words that differ only in tone
    weights: np.ndarray  # the weight of pitch, and the share of a word's score that is its syllables' mean
    speaker: np.ndarray  # the range of the speaker adapted to; empty if there is none

    name = topic = "tone"

    @classmethod
    def fit(
        cls,
        features: Sequence[Features],
        labels: np.ndarray,
        speakers: np.ndarray | None,
        words: Mapping[str, Spelling],
    ) -> Self:
        """Fit the contours of `words`, which are in the classifier's order. With `speakers`, fit both views."""
        spellings = list(words.values())
        contours = contours_of(features, _SHORT if all(len(word.tones) == 1 for word in spellings) else _LONG)
        index = {label: k for k, label in enumerate(words)}
        codes, voiced = np.array([index[label] for label in labels.tolist()]), contours.any(axis=1)
        views = [(_shapes(contours)[voiced], codes[voiced])]
        if speakers is not None:
            ranged = np.full_like(contours, np.nan)
            for rows in (speakers == speaker for speaker in np.unique(speakers)):
                if len(speaker_range := range_of(contours[rows])):
                    ranged[rows] = _in_range(contours[rows], speaker_range)
            if (known := voiced & ~np.isnan(ranged[:, 0])).any():
                views.append((ranged[known], codes[known]))
        means, whitening = zip(*(_fit_view(*view, spellings) for view in views))
        syllables = np.unique([word.syllables for word in spellings], return_inverse=True)[1]
        weights = _UNTRIED if len(set(syllables)) < len(syllables) else (0.0, 0.0)
        return cls(np.array(means), np.array(whitening), syllables, np.array(weights), np.empty(0))

    @property
    def rescores(self) -> bool:
        return True

    def rescored(self, evidence: Evidence, features: Sequence[Features]) -> Evidence:
        return self.combined(evidence, self.scores(features))

    def adapted(self, X: list[np.ndarray], features: Sequence[Features]) -> Self:
        """A copy that hears level tones against the range of these recordings' one speaker."""
        return replace(self, speaker=range_of(contours_of(features, self.means.shape[2]))) if self.has_range else self

    @property
    def has_range(self) -> bool:
        return len(self.means) > 1

    def scores(self, features: Sequence[Features]) -> np.ndarray:
        """The log density of each contour under each word, (recordings, classes), up to a constant; 0 if unvoiced."""
        contours = contours_of(features, self.means.shape[2])
        view = int(len(self.speaker) > 0)
        seen = _in_range(contours, self.speaker) if view else _shapes(contours)
        squares = np.square((seen @ self.whitening[view])[:, None] - self.means[view] @ self.whitening[view]).sum(
            axis=2
        )
        return -(_FREEDOM + seen.shape[1]) / 2 * np.log1p(squares / _FREEDOM) * np.any(contours, axis=1, keepdims=True)

    def combined(self, evidence: Evidence, pitch_scores: np.ndarray) -> Evidence:
        """The classifier's evidence with that of pitch."""
        weight, pooling = self.weights
        scores, alike = evidence.scores, self.syllables[:, None] == self.syllables
        modelled = scores > NO_SCORE
        pooled = np.where(modelled, scores, 0) @ alike / np.maximum(modelled @ alike.astype(float), 1)
        total = (1 - pooling) * scores + pooling * pooled + weight * pitch_scores
        return Evidence(np.where(modelled, total, scores), evidence.misfit)

    def describe(self) -> list[Sentence]:
        view = "less its own mean"
        if self.has_range:
            view = (
                "against the median and interquartile range of its speaker's recordings (for a test speaker, of the "
                f"unlabelled test recordings; less its own mean if fewer than {FEWEST_FOR_RANGE} were voiced)"
            )
        score = (
            f"A word's contour, at {{n:point}} and {view}, was scored by a Student's t with {_FREEDOM} degrees of "
            "freedom and one covariance for all words, whose means were drawn toward those of words with the same tones"
        )
        weights = (
            "That score was added to the classifier's with a weight of {weight:~}, after moving the latter "
            "{pooling:~} of the way toward its mean over words that differ only in tone. Both were chosen on held-out "
            "training recordings, if any could be held out"
        )
        weight, pooling = self.weights
        return [
            pitch.describe_tracker(),
            say(score, n=self.means.shape[2]),
            say(weights, weight=weight, pooling=pooling),
        ]


def best_weights(trials: Sequence[tuple[Tone, Evidence, np.ndarray, np.ndarray]]) -> np.ndarray:
    """The weight and pooling that recognise held-out recordings best; zeros unless they mend two errors or more.

    A trial is a fitted step, and for held-out recordings the classifier's evidence, pitch scores and true words.
    """

    def margins(weights: tuple[float, float]) -> np.ndarray:
        """How far each true word leads the best other, as a share of the usual size of that."""
        leads = []
        for tone, evidence, pitch_scores, truth in trials:
            scores = replace(tone, weights=np.array(weights)).combined(evidence, pitch_scores).scores
            rivals = np.where(np.arange(scores.shape[1]) == truth[:, None], -np.inf, scores)
            leads.append(scores[np.arange(len(truth)), truth] - rivals.max(axis=1))
        return np.concatenate(leads) / max(float(np.median(np.abs(np.concatenate(leads)))), 1e-9)

    # Smoothed, since a count of errors on a few speakers jumps about.
    best = max(itertools.product(WEIGHTS, POOLINGS), key=lambda weights: np.tanh(3 * margins(weights)).sum())
    gain = (margins(best) > 0).sum() - (margins((0, 0)) > 0).sum()
    return np.array(best if gain >= 2 else (0.0, 0.0), float)


def _shapes(contours: np.ndarray) -> np.ndarray:
    return contours - contours.mean(axis=1, keepdims=True)


def _in_range(contours: np.ndarray, speaker_range: np.ndarray) -> np.ndarray:
    """The contours as if the speaker's median were 0, and the interquartile range a usual 5 semitones."""
    return 5 * (contours - speaker_range[0]) / speaker_range[1]


def _fit_view(contours: np.ndarray, codes: np.ndarray, words: Sequence[Spelling]) -> tuple[np.ndarray, np.ndarray]:
    """Each word's mean contour, and the whitening of the errors with which those predict a left-out recording."""
    n_points = contours.shape[1]
    if not len(contours):
        return np.zeros((len(words), n_points)), np.eye(n_points)
    fits = [_shared_means(contours, codes, words, *prior) for prior in _PRIORS]
    means, errors = min(fits, key=lambda fit: np.log1p(np.square(fit[1]).mean(axis=1)).mean())
    # The prior has errors of about a semitone and a half, alike at neighbouring points.
    places = np.arange(n_points) / n_points
    prior = 2 * np.exp(-3 * np.abs(places[:, None] - places))
    covariance, shares = prior, np.ones(len(errors))
    for _ in range(5):  # EM for Student's t, in which outliers count for less.
        covariance = ((shares * errors.T) @ errors + _PRIOR_RECORDINGS * prior) / (len(errors) + _PRIOR_RECORDINGS)
        shares = (_FREEDOM + n_points) / (_FREEDOM + (np.linalg.solve(covariance, errors.T).T * errors).sum(axis=1))
    return means, np.linalg.cholesky(np.linalg.inv(covariance))


def _shared_means(
    contours: np.ndarray, codes: np.ndarray, words: Sequence[Spelling], shared: float, own: float
) -> tuple[np.ndarray, np.ndarray]:
    """The words' mean contours by Gaussian-process regression, and each recording's error if it is left out.

    At each point, two words covary if their syllables there have one tone, and more if all their tones agree.
    """
    n_points = contours.shape[1]
    counts = np.bincount(codes, minlength=len(words))
    patterns = np.array([word.pattern or f"{k} unknown" for k, word in enumerate(words)])
    means, errors = np.empty((len(words), n_points)), np.empty_like(contours)
    for point in range(n_points):
        tones = np.array([w.tones[point * len(w.tones) // n_points] if w.tones else p for w, p in zip(words, patterns)])
        alike = (tones[:, None] == tones) + 0.25 * (patterns[:, None] == patterns)
        prior = 10 + shared * alike + own * np.eye(len(words))
        posterior = np.linalg.solve(np.eye(len(words)) + prior * counts, prior)
        means[:, point] = posterior @ np.bincount(codes, contours[:, point], len(words))
        errors[:, point] = (contours[:, point] - means[codes, point]) / (1 - posterior.diagonal()[codes])
    return means, errors
