"""Settings in plain words, for readers who do not know the config's keys."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from asrexp import classifiers, frontend
from asrexp.base.errors import counted, joined
from asrexp.base.prose import Outline, alternatives
from asrexp.base.settings import as_typed
from asrexp.evaluation.results import Run

STATES, GAUSSIANS, TRAIN_SPEAKERS = "classifier.n_states", "classifier.n_mix", "protocol.train_speakers"
TRAIN_MINUTES = "protocol.train_minutes"
PER, SHOTS = "classifier.per", "protocol.shots"
AUTO = "auto"  # a size that is chosen for the corpus
ADAPTATIONS = {"mllr": "unsupervised MLLR", "normalize": "per-speaker normalisation"}
# These head columns of the CSV files too, so they never change.
TITLES = {
    "classifier": "Classifier",
    "frontend": "Front end",
    STATES: "States",
    GAUSSIANS: "Gaussians",
    PER: "A model per",
    SHOTS: "Examples per word",
    TRAIN_SPEAKERS: "Training speakers",
    TRAIN_MINUTES: "Minutes of training speech",
    "noise.test_snr": "Test SNR (dB)",
}
_OTHER_TITLES = {
    "adapt": "Adaptation",
    "calibrate": "Calibration",
    "classifier.best": "Best models",
    "classifier.n_iter": "Iterations",
    "corpus.path": "Corpus",
    "frontend.n_mels": "Mel filters",
    "frontend.n_mfcc": "Coefficients",
    "noise.source": "Noise",
    "noise.train": "Noisy training",
    "perturb_speed": "Changes of speed",
    "protocol.kind": "Protocol",
    "protocol.repeats": "Draws",
    "reject": "Rejection",
    "tone": "Pitch",
}
_PROTOCOLS = {
    "auto": "the default split",
    "given": "the corpus's own split",
    "speakers": "folds of speakers",
    "kfold": "stratified folds",
    "shots": "draws of few examples",
    "single": "one split",
    "holdout": "held-out speakers",
    "saved": "those given to a saved model",
}
_CLASSIFIERS = {
    "hmm": classifiers.HMMClassifier,
    "belief": classifiers.BeliefHMMClassifier,
    "hmmlearn": classifiers.HmmlearnClassifier,
    "gmm": classifiers.GMMClassifier,
    "dtw": classifiers.DTWClassifier,
    "discrete": classifiers.DiscreteHMMClassifier,
    "svm": classifiers.SVMClassifier,
    "mlp": classifiers.MLPClassifier,
    "phones": classifiers.PhoneClassifier,
    "ctc": classifiers.CTCClassifier,
}
_VALUES: dict[str, dict[str, str]] = {
    "classifier": {name: vars(cls)["outline"].title for name, cls in _CLASSIFIERS.items()},
    "frontend": {"default": "MFCC", "mfcc": "MFCC", "whisper": "Whisper", "librosa": "librosa's MFCC"}
    | {"turkish": "the Turkish paper's MFCC", "baoule": "the Baoule paper's MFCC"},
    "adapt": {"none": "no adaptation", **ADAPTATIONS},
    "protocol": _PROTOCOLS,
    "protocol.kind": _PROTOCOLS,
    STATES: {AUTO: "chosen"},
    GAUSSIANS: {AUTO: "chosen"},
}
_COUNTED = {STATES: "state", GAUSSIANS: "Gaussian", SHOTS: "example", TRAIN_SPEAKERS: "training speaker"}


def outline_of(run: Run, group: str) -> Outline | None:
    """What the run's `frontend` or `classifier` is; None unless that is one of asrexp's own."""
    module, _, name = run.config[group].get("_target_", "asrexp.frontend.Frontend").rpartition(".")
    cls = getattr(frontend if group == "frontend" else classifiers, name, None)
    return getattr(cls, "outline", None) if module.startswith("asrexp.") else None


def name_of(classifier: str) -> str:
    """The classifier's name in a sentence: "the HMM" for `hmm`."""
    return f"the {value_in_words('classifier', classifier)}" if classifier in _CLASSIFIERS else classifier


def plain_title(key: str) -> str:
    """What a key sets, as the title of a column or an axis.

    >>> plain_title("classifier.variance_floor")
    'Variance floor'
    """
    return (TITLES | _OTHER_TITLES).get(key) or capitalised(key.rpartition(".")[2].replace("_", " ").strip())


def topic_of(key: str) -> str:
    """The same inside a sentence."""
    title = plain_title(key)
    return title[0].lower() + title[1:]


def value_in_words(key: str, value: Any) -> str:
    """A value, for a place where its key's title is known."""
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    if isinstance(value, str) and Path(value).is_absolute():
        return Path(value).name
    return _VALUES.get(key, {}).get(str(value)) or (f"{value:g}" if isinstance(value, float) else as_typed(value))


def phrase_of(values: Mapping[str, Any]) -> str:
    """Some settings as a short phrase.

    >>> phrase_of({"classifier": "belief", "classifier.n_states": 5, "noise.train": True})
    'belief HMM, 5 states, noisy training'
    """
    return ", ".join(_phrase(key, value) for key, value in values.items())


def any_of(key: str, values: Sequence[Any]) -> str:
    """Some values of a key as a phrase.

    >>> any_of(STATES, [3, 5]), any_of("frontend", ["whisper"]), any_of("classifier", ["hmm", "belief"])
    ('3 or 5 states', 'Whisper features', 'the HMM or the belief HMM')
    """
    if key in _COUNTED and all(isinstance(value, int) for value in values):
        return f"{alternatives(sorted(values))} {_COUNTED[key]}{'s' * (list(values) != [1])}"
    phrases = [name_of(value) if key == "classifier" else _phrase(key, value) for value in values]
    return alternatives(phrases) + " features" * (key == "frontend")


def _phrase(key: str, value: Any) -> str:
    if key in _COUNTED and isinstance(value, int):
        return counted(value, _COUNTED[key])
    if key in _COUNTED and value == AUTO:
        return f"a chosen number of {_COUNTED[key]}s"
    if key == "corpus.leave_out":
        return (
            f"{joined(list(map(str, value))) if isinstance(value, list) else value} left out"
            if value
            else "all speakers"
        )
    if key == TRAIN_MINUTES and value is not None:
        return f"{value:g} minutes of training speech"
    if key == "noise.test_snr":
        return "no noise" if value is None else f"noise at {value:g} dB"
    if key in _VALUES or key in ("corpus", "corpus.path", "row", "run"):
        return value_in_words(key, value)
    if isinstance(value, bool) or value is None:
        return topic_of(key) if value else f"no {topic_of(key)}"
    return f"{topic_of(key)} {value_in_words(key, value)}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
