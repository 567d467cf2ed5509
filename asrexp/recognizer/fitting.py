"""Fits a recognizer's steps and its classifier, in their order."""

import copy
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from asrexp.audio.non_speech import non_speech
from asrexp.base.errors import ConfigError
from asrexp.base.settings import Range, check_settings
from asrexp.base.threads import progress, thread_map
from asrexp.classifiers.base import Evidence
from asrexp.classifiers.estimator import fit_with_speakers
from asrexp.classifiers.folds import folds_of, takes_in_turn
from asrexp.corpus.recordings import UNKNOWN
from asrexp.frontend import BaseFrontend
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE, Features
from asrexp.frontend.projection import Projection
from asrexp.language.tones import Spelling, spellings_of
from asrexp.recognizer import calibration
from asrexp.recognizer.calibration import Calibration, HeldOut, Judged
from asrexp.recognizer.examples import Examples
from asrexp.recognizer.few_examples import COPIES, MOST_COPIED, FewExamples, strength_for, whitened_projection
from asrexp.recognizer.normalization import SpeakerNormalization
from asrexp.recognizer.pipeline import Adaptation, P, Pipeline
from asrexp.recognizer.steps import ProjectionStep
from asrexp.recognizer.tone import Tone, best_weights

Rejection = Annotated[float, Range(0.002, 0.5)]  # A smaller share would need more held-out recordings than are used.
NEEDS_RANKING = (
    "calibrate, reject and tone need a classifier that ranks single words, with predict_proba. Leave them out."
)
_MOST_IN_A_FOLD = 100  # recordings
_NON_SPEECH: dict[str, list[Features]] = {}  # for the last front end: every fold needs the same


@dataclass(frozen=True)
class Training:
    """What is fitted besides the classifier. These are the config's keys of the same names."""

    adapt: Adaptation = "none"
    calibrate: bool = False
    reject: Rejection | None = None
    tone: bool = False
    stated_tones: dict[str, Spelling] | None = None  # by label, from `tone_table`

    def __post_init__(self) -> None:
        check_settings(Training, vars(self))

    @property
    def calibrates(self) -> bool:
        return self.calibrate or self.reject is not None


def fit(untrained: P, examples: Examples, training: Training) -> P:
    """A copy of a recognizer, with its steps and its classifier fitted to the front end's features."""
    if training.reject:
        examples = examples.subset(np.flatnonzero(examples.labels != UNKNOWN))
    if (training.calibrates or training.tone) and not untrained.classifier.abilities.weighs:
        raise ConfigError(NEEDS_RANKING)
    # The smaller models that are tried on held-out recordings must take the same steps as the whole one.
    strength = strength_for(examples.labels) if untrained.frontend.helps_few_examples else 0
    start = replace(untrained, steps=(FewExamples(np.array([strength]), np.empty(0)),) if strength else ())
    whole = _fit_without_trials(start, examples, training)
    if (tone := whole.step(Tone)) and (trials := _tone_trials(start, examples, training)):
        whole = whole.with_steps(replace(tone, weights=best_weights(trials)))
    if training.calibrates:
        whole = whole.with_steps(_calibration(start, whole, examples, training))
    return whole


def _fit_without_trials(start: P, examples: Examples, training: Training) -> P:
    """A copy with all fitted that needs no recordings to be held out."""
    model = start.with_steps(ProjectionStep.of(_projection(start, examples)))
    versions = [model.transformed(X) for X in examples.versions]
    if training.adapt == "normalize":
        normalization = SpeakerNormalization.fit(versions[0])
        versions = [normalization.by_speaker(X, examples.speakers) for X in versions]
        model = model.with_steps(normalization)
    classifier = copy.deepcopy(start.classifier)
    labels, speakers = np.tile(examples.labels, len(versions)), np.tile(examples.speakers, len(versions))
    fit_with_speakers(classifier, [x for X in versions for x in X], labels, speakers)
    if training.tone:
        if classifier.abilities.decodes:
            raise ConfigError("tone=true is for single words, and this model recognises sentences. Leave it out.")
        words = spellings_of(classifier.classes_.tolist(), training.stated_tones)
        ranged = examples.speakers if training.adapt == "normalize" else None
        model = model.with_steps(Tone.fit(examples.versions[0], examples.labels, ranged, words))
    if (few := model.step(FewExamples)) and classifier.abilities.scores:
        own = examples.labels[:, None] == classifier.classes_
        model = model.with_steps(few.with_attraction(classifier.evidence(versions[0]).scores, own))
    return replace(model, classifier=classifier)


def _projection(start: Pipeline, examples: Examples) -> Projection | None:
    X = [x.frames for x in examples.versions[0]]
    if not ((few := start.step(FewExamples)) and examples.replayed):
        return start.frontend.fit_projection(X, examples.labels)
    rows = np.random.default_rng(0).permutation(len(X))[:MOST_COPIED]
    pairs = [(X[i], x) for copies in examples.replayed(rows, COPIES) for i, x in zip(rows, copies)]
    return whitened_projection(start.frontend, X, examples.labels, pairs, float(few.strength[0]))


def _tone_trials(start: Pipeline, examples: Examples, training: Training) -> list[Any]:
    """The trials that `best_weights` takes, from recordings that smaller models have not heard."""
    trials = []
    for train, held in _small_folds(examples):
        model = _fit_without_trials(start, train, training)
        index = {label: k for k, label in enumerate(model.classifier.classes_.tolist())}
        adapt: Adaptation = "normalize" if training.adapt == "normalize" else "none"
        for rows, X, adapted in model.for_each_speaker(held.versions[0], held.speakers, adapt):
            tone = adapted.step(Tone)
            assert tone
            truth = np.array([index[label] for label in held.labels[rows].tolist()])
            trials.append((tone, adapted.without(Tone).evidence(X), tone.scores(X), truth))
    return trials


def _adapted_evidence(model: Pipeline, held: Examples, adapt: Adaptation) -> Evidence:
    """The evidence on held-out examples, each from the model as adapted to its speaker."""
    parts = list(model.for_each_speaker(held.versions[0], held.speakers, adapt))
    order = np.argsort(np.concatenate([rows for rows, _, _ in parts]))
    by_speaker = [adapted.evidence(X) for _, X, adapted in parts]
    return Evidence(*(np.concatenate(column)[order] for column in zip(*by_speaker)))


def _small_folds(examples: Examples) -> list[tuple[Examples, Examples]]:
    """Two small sets to train on, each with others to hold out: of other speakers if that can be. It may be none."""
    rng, labels = np.random.default_rng(0), examples.labels
    speakers = examples.speakers
    for groups in (speakers, takes_in_turn(labels)):
        folds = []
        for train, held in folds_of(groups, 2):
            shuffled = rng.permutation(train)
            takes = max(_MOST_IN_A_FOLD // len(set(labels)), 2)
            train = np.concatenate([shuffled[labels[shuffled] == word][:takes] for word in np.unique(labels)])
            held = rng.permutation(held[np.isin(labels[held], labels[train])])
            held = held[np.argsort(speakers[held], kind="stable")][: 2 * _MOST_IN_A_FOLD]  # whole speakers, for ranges
            if len(held) and len(set(labels[train])) > 1:
                originals = examples._replace(versions=examples.versions[:1])
                folds.append((originals.subset(np.sort(train)), originals.subset(held)))
        if 2 * sum(len(held.labels) for _, held in folds) >= min(len(labels), _MOST_IN_A_FOLD):
            return folds
    return []


def non_speech_features(frontend: BaseFrontend) -> list[Features]:
    """The front end's features of the synthetic sounds that train the non-speech detector."""
    if (key := repr(frontend)) not in _NON_SPEECH:
        _NON_SPEECH.clear()
        sounds = list(non_speech(frontend.sample_rate or HIGHEST_DEFAULT_RATE))
        _NON_SPEECH[key] = list(map(Features, (thread_map if frontend.thread_safe else map)(frontend.features, sounds)))
    return _NON_SPEECH[key]


def _calibration(start: Pipeline, whole: Pipeline, examples: Examples, training: Training) -> Calibration:
    """Fit the calibration of `whole`, with each example judged by a model that was trained without it."""
    classes, reject = whole.classifier.classes_, training.reject
    folds = calibration.inner_folds(examples.labels, examples.speakers, reject)
    rows = np.concatenate([held for _, held in folds])
    fold = np.repeat(np.arange(len(folds)), [len(held) for _, held in folds])
    index = {label: k for k, label in enumerate(classes.tolist())}
    parts = []
    for train, held in progress(folds, "Calibrating"):
        model = _fit_without_trials(start, examples.subset(train), training)
        if (tone := model.step(Tone)) and (chosen := whole.step(Tone)):
            model = model.with_steps(replace(tone, weights=chosen.weights))
        fold_judged = Judged.of(_adapted_evidence(model, examples.subset(held), training.adapt))
        # A fold may lack some words, so its indices are not those of `classes`.
        words = np.array([index[label] for label in model.classifier.classes_[fold_judged.word].tolist()])
        parts.append(fold_judged._replace(word=words))
    judged = Judged(*map(np.concatenate, zip(*parts)))
    not_speech = np.zeros(len(rows), bool)
    detector = np.empty(0)
    if reject:
        speech = whole.variability([examples.versions[0][row] for row in rows])
        other_sounds = whole.variability(non_speech_features(whole.frontend))
        detector = calibration.fit_detector(speech, other_sounds)
        for k in range(len(folds) if len(folds) > 1 else 0):
            fold_detector = calibration.fit_detector(speech[fold != k], other_sounds)
            not_speech[fold == k] = calibration.is_not_speech(fold_detector, speech[fold == k])
    held_out = HeldOut(judged, classes[judged.word] == examples.labels[rows], not_speech)
    return Calibration.fit(held_out, len(classes), reject, detector)
