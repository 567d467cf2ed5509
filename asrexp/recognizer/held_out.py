"""Training examples, and the fitting of a calibration to those that are held out in turn."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from asrexp.audio.non_speech import non_speech
from asrexp.audio.versions import Version
from asrexp.base.threads import progress, thread_map
from asrexp.classifiers.base import Evidence
from asrexp.classifiers.folds import folds_of, takes_in_turn
from asrexp.frontend import BaseFrontend
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE, Features
from asrexp.recognizer import calibration
from asrexp.recognizer.calibration import Calibration, HeldOut, Judged

_MOST_IN_A_FOLD = 100  # recordings
_NON_SPEECH: dict[str, list[Features]] = {}  # for the last front end: every fold needs the same


class Examples(NamedTuple):
    """Training recordings as a front end's features. All lists run parallel, so a copy stays with its original."""

    versions: list[list[Features]]  # the originals, then each set of noisy or faster copies
    labels: np.ndarray
    speakers: np.ndarray  # where they are unknown, a name for each recording
    # Given some rows and versions, computes those recordings' frames in each version.
    replayed: Callable[[np.ndarray, Sequence[Version]], list[list[np.ndarray]]] | None = None

    def subset(self, rows: np.ndarray) -> "Examples":
        chosen = Examples([[X[i] for i in rows] for X in self.versions], self.labels[rows], self.speakers[rows])
        if not (replayed := self.replayed):
            return chosen
        return chosen._replace(replayed=lambda inner, versions: replayed(rows[inner], versions))


def small_folds(examples: Examples) -> list[tuple[Examples, Examples]]:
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


def calibrated(
    examples: Examples,
    classes: np.ndarray,
    trial: Callable[[Examples, Examples], tuple[np.ndarray, Evidence]],
    reject: float | None,
    summarise: Callable[[list[Features]], np.ndarray],
    frontend: BaseFrontend,
) -> Calibration:
    """Fit a calibration to the examples, each judged by a model that was trained without it.

    `trial` fits a model to some examples, and gives its classes and its evidence on others. `summarise` gives the
    `variability` of the front end's features.
    """
    folds = calibration.inner_folds(examples.labels, examples.speakers, reject)
    rows = np.concatenate([held for _, held in folds])
    fold = np.repeat(np.arange(len(folds)), [len(held) for _, held in folds])
    index = {label: k for k, label in enumerate(classes.tolist())}
    parts = []
    for train, held in progress(folds, "Calibrating"):
        fold_classes, evidence = trial(examples.subset(train), examples.subset(held))
        fold_judged = Judged.of(evidence)
        # A fold may lack some words, so its indices are not those of `classes`.
        words = np.array([index[label] for label in fold_classes[fold_judged.word].tolist()])
        parts.append(fold_judged._replace(word=words))
    judged = Judged(*map(np.concatenate, zip(*parts)))
    not_speech = np.zeros(len(rows), bool)
    detector = np.empty(0)
    if reject:
        speech = summarise([examples.versions[0][row] for row in rows])
        other_sounds = summarise(non_speech_features(frontend))
        detector = calibration.fit_detector(speech, other_sounds)
        for k in range(len(folds) if len(folds) > 1 else 0):
            fold_detector = calibration.fit_detector(speech[fold != k], other_sounds)
            not_speech[fold == k] = calibration.is_not_speech(fold_detector, speech[fold == k])
    held_out = HeldOut(judged, classes[judged.word] == examples.labels[rows], not_speech)
    return Calibration.fit(held_out, len(classes), reject, detector)
