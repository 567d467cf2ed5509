"""The typed and checked settings of one experiment, made from a plain dictionary."""

import importlib
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from asrexp import tasks
from asrexp.base.errors import ConfigError
from asrexp.base.settings import Range, Seed, as_saved, as_typed, check_settings, parameters, settings_of
from asrexp.classifiers import BeliefHMMClassifier, HMMClassifier
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.estimator import as_classifier
from asrexp.classifiers.words.summaries import SklearnClassifier
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.source import Source
from asrexp.corpus.tables.tone_table import read_tone_table
from asrexp.evaluation.splits import Protocol
from asrexp.experiment.sizing import FIRST_GUESS
from asrexp.frontend import BaseFrontend, Frontend
from asrexp.recognizer import Recognizer
from asrexp.recognizer.fitting import NEEDS_RANKING, Rejection, Training
from asrexp.recognizer.pipeline import Adaptation
from asrexp.report.wording import AUTO
from asrexp.store.address import Tracking

PATH_KEYS = (
    "corpus.path",
    "model",
    "tone_table",
    "runs_dir",
    "noise.source",
    "classifier.lexicon",
    "classifier.lm",
    "classifier.text",
    "classifier.sentences",
)


@dataclass(frozen=True)
class Noise:
    """The `noise` keys."""

    source: str = "white"
    test_snr: Annotated[float, Range(-30, 100)] | None = None
    train: bool = False

    def __post_init__(self) -> None:
        check_settings(Noise, vars(self), "noise.")
        if self.source not in ("white", "pink") and not os.path.exists(self.source):
            raise ConfigError(f"noise.source={self.source} does not exist. Give white, pink, a recording or a folder.")


@dataclass(frozen=True)
class Experiment:
    """All the settings of one run, with a field for each top-level key of the config."""

    corpus: Source
    frontend: BaseFrontend
    classifier: dict[str, Any]  # `_target_` and its arguments
    protocol: Protocol
    noise: Noise
    tracking: Tracking
    task: tasks.Asked | None = "auto"
    adapt: Adaptation = "none"
    perturb_speed: bool = False
    calibrate: bool = False
    reject: Rejection | None = None
    tone: bool = False
    tone_table: str | None = None
    seed: Seed = 0
    runs_dir: str = "runs"
    model: str | None = None  # a saved one to test, in the place of training

    former_values: ClassVar = {"task": None}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        """Make an experiment from a resolved config, checking all that can be checked without the data."""
        check_settings(cls, config)
        values = dict(config)
        for key in (*_SECTIONS, "frontend"):
            node = config.get(key, {})  # A section that was deleted has its defaults.
            if not isinstance(node, dict):
                raise ConfigError(f"{key} is a group of keys: set one of them, as in {key}.KEY=VALUE.")
            values[key] = _instantiate(_SECTIONS.get(key) or frontend_class(node), node, key)
        experiment = cls(**values)
        experiment = replace(experiment, corpus=replace(experiment.corpus, task=experiment.task))
        if experiment.model:
            experiment = experiment._with_saved_model(experiment.model)
        classifier = experiment.new_classifier()
        classifier.check()
        if experiment.adapt == "mllr" and not classifier.abilities.adapts:
            name = classifier_class(experiment.classifier).__name__
            why = "adapt=mllr moves the means of an HMM's Gaussians"
            raise ConfigError(f"{name} cannot be adapted: {why}. Use classifier=hmm or phones, or adapt=normalize.")
        if (experiment.training.calibrates or experiment.tone) and not classifier.abilities.weighs:
            raise ConfigError(NEEDS_RANKING)
        return experiment

    @property
    def training(self) -> Training:
        stated = read_tone_table(Path(self.tone_table), self.corpus.encoding) if self.tone_table else None
        return Training(self.adapt, self.calibrate, self.reject, self.tone, stated)

    def _with_saved_model(self, model: str) -> Self:
        """This experiment with the saved model's front end and classifier. Refuses settings that need training."""
        if self.noise.train or self.perturb_speed or self.protocol != Protocol():
            raise ConfigError("A saved model is not trained again: leave out protocol, noise.train and perturb_speed.")
        saved = Recognizer.load(model, self.own_classes)
        steps = {step.name for step in saved.steps}
        if self.adapt != "none" and (self.adapt == "normalize") != ("normalization" in steps):
            raise ConfigError(
                "adapt=normalize is for a model that was trained with it, and adapt=mllr for one that was not."
            )
        calibrate, reject, tone = "calibration" in steps, saved.reject, "tone" in steps
        if self.calibrate > calibrate or self.reject not in (None, reject) or self.tone > tone:
            raise ConfigError("calibrate, reject and tone are fitted with a model. Leave them out, or train again.")
        cls = type(saved.classifier)
        module = "asrexp.classifiers" if cls.__module__.startswith("asrexp.classifiers.") else cls.__module__
        classifier = {"_target_": f"{module}.{cls.__name__}"} | settings_of(saved.classifier)
        # The model holds what these files said, and they may be gone.
        files = {key: None for key in ("lexicon", "lm", "sentences", "text") if key in classifier}
        return replace(
            self,
            corpus=replace(self.corpus, orthography=saved.classifier.orthography),
            frontend=saved.frontend,
            classifier=classifier | files,
            calibrate=calibrate,
            reject=reject,
            tone=tone,
        )

    @property
    def own_classes(self) -> list[type]:
        """The classifier and front-end classes that the config names, which a model file is thus allowed to use."""
        return [classifier_class(self.classifier), type(self.frontend)]

    def config(self) -> dict[str, Any]:
        """The settings as a plain dictionary, as config.yaml holds them."""
        config = asdict(replace(self, frontend=Frontend())) | {"frontend": self.frontend.config()}
        del config["corpus"]["task"], config["corpus"]["orthography"]
        config["corpus"]["leave_out"] = list(self.corpus.left_out_speakers) or None
        return config

    @property
    def open_sizes(self) -> list[str]:
        """Which of `n_states` and `n_mix` are to be chosen for each split. Only the HMM and the belief HMM allow it."""
        can_choose = classifier_class(self.classifier) in (HMMClassifier, BeliefHMMClassifier)
        return [name for name in FIRST_GUESS if can_choose and self.classifier.get(name) == AUTO]

    def new_classifier(self) -> SequenceClassifier:
        cls = classifier_class(self.classifier)
        seeded = {"random_state": self.seed} if "random_state" in parameters(cls) else {}
        guessed = {name: FIRST_GUESS[name] for name in self.open_sizes}
        made = _instantiate(cls, seeded | self.classifier | guessed, "classifier")
        return SklearnClassifier(made) if cls.__module__.startswith("sklearn.") else as_classifier(made)

    def classifier_for(self, corpus: Corpus) -> SequenceClassifier:
        """A new classifier that knows how the corpus's labels are read."""
        classifier = self.new_classifier()
        classifier.task, classifier.orthography = self.task and corpus.task, corpus.orthography
        return classifier

    def frontend_at(self, corpus_rate: int) -> BaseFrontend:
        """The front end, with its open settings decided for a corpus of this sample rate."""
        if self.model:
            return self.frontend
        classifier = self.new_classifier()
        return classifier.suited(self.frontend).settled(corpus_rate, classifier.abilities.spells)

    @property
    def classifier_name(self) -> str:
        """The classifier's short name: `hmm` for HMMClassifier, `belief` for BeliefHMMClassifier."""
        name = self.classifier["_target_"].rpartition(".")[2].removesuffix("Classifier")
        return "phones" if name == "Phone" else (name.removesuffix("HMM") or name or "classifier").lower()

    @property
    def frontend_name(self) -> str:
        """The front end's short name: `whisper` for WhisperFrontend, and nothing for MFCC."""
        return type(self.frontend).__name__.removesuffix("Frontend").lower()

    @property
    def name(self) -> str:
        """A short name for what is tested: the classifier, after the front end unless that is MFCC."""
        name = f"{self.frontend_name} {self.classifier_name}".strip()
        return f"saved {name}" if self.model else name

    def departures(self) -> dict[str, Any]:
        """By key, the settings that are not the defaults. They tell this experiment from others on its corpus."""
        found: dict[str, Any] = {"frontend": self.frontend_name} if self.frontend_name else {}
        found |= {"protocol": self.protocol.kind} if self.protocol.kind != "auto" else {}
        found |= {"classifier": self.classifier_name} if self.classifier_name != "hmm" else {}
        config = self.config()
        classes = {"frontend": type(self.frontend), "classifier": classifier_class(self.classifier)}
        for group, cls in {"": Experiment, "protocol": Protocol, "noise": Noise, **classes}.items():
            for name, parameter in parameters(cls).items():
                value = config.get(group, config).get(name, parameter.default)
                if parameter.default not in (parameter.empty, value) and name not in (
                    "kind",
                    "runs_dir",
                    "task",
                    "network",
                ):
                    found[f"{group}.{name}".lstrip(".")] = Path(value).name if os.path.isabs(str(value)) else value
        return found

    @property
    def cache(self) -> Path:
        return Path(self.runs_dir, ".cache")


@dataclass(frozen=True)
class Point:
    """One experiment of a sweep, with the values that set it apart from the others."""

    values: dict[str, Any]  # of the swept keys
    experiment: Experiment
    name: str = ""  # shown in the place of the values, as for a paper's rows

    @property
    def label(self) -> str:
        return self.name or point_label(self.values)


def point_label(values: Mapping[str, Any]) -> str:
    """The values as a user would type them: `classifier=hmm classifier.n_mix=2`."""
    return " ".join(f"{key}={as_typed(value)}" for key, value in values.items())


_SECTIONS: dict[str, type] = {
    "corpus": Source,
    "protocol": Protocol,
    "noise": Noise,
    "tracking": Tracking,
}


def with_former_values(config: dict[str, Any]) -> dict[str, Any]:
    """A saved config, with the keys that were added since at the values that keep its predictions."""
    finders: dict[str, Any] = {
        "corpus": lambda _: Source,
        "protocol": lambda _: Protocol,
        "frontend": frontend_class,
        "classifier": classifier_class,
    }
    completed = as_saved(Experiment, config)
    for group, class_of in finders.items():
        with suppress(ConfigError):  # The command may choose another class.
            if isinstance(config[group], dict):
                completed[group] = as_saved(class_of(config[group]), config[group])
    return completed


def classifier_class(node: dict[str, Any]) -> type:
    """Import the class that the `classifier` section names. Refuses one without `fit` and `predict`."""
    cls = _imported(node.get("_target_"), "classifier")
    if not (isinstance(cls, type) and {"fit", "predict"} <= set(dir(cls))):
        raise ConfigError(f"classifier._target_={node['_target_']} must name a class with fit and predict.")
    return cls


def frontend_class(node: dict[str, Any]) -> type:
    """Import the class that the `frontend` section names; without `_target_`, it is the MFCC front end."""
    cls = _imported(node["_target_"], "frontend") if "_target_" in node else Frontend
    if not (isinstance(cls, type) and issubclass(cls, BaseFrontend)):
        raise ConfigError(f"frontend._target_={node['_target_']} must name a subclass of asrexp.frontend.BaseFrontend.")
    return cls


def _imported(target: object, group: str) -> Any:
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"{group}._target_={target} cannot be imported ({error}). Install its package, or put its folder on "
            "PYTHONPATH."
        ) from error


def _instantiate(cls: type, node: dict[str, Any], group: str) -> Any:
    """Check the keys of a config section against the constructor of `cls`, and call it with them."""
    settings = {key: value for key, value in node.items() if key != "_target_" or group in _SECTIONS}
    check_settings(cls, settings, f"{group}.")
    try:
        return cls(**settings)
    except TypeError as error:
        raise ConfigError(f"{node.get('_target_', group)} cannot be made from its keys: {error}.") from error
