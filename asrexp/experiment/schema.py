"""A resolved config as typed settings."""

import importlib
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from asrexp.base.errors import ConfigError
from asrexp.base.settings import Range, Seed, check_settings, parameters
from asrexp.corpus.source import Source
from asrexp.evaluation.splits import Protocol
from asrexp.frontend import Frontend


@dataclass(frozen=True)
class Noise:
    source: str = "white"
    test_snr: Annotated[float, Range(-30, 100)] | None = None
    train: bool = False

    def __post_init__(self) -> None:
        check_settings(Noise, vars(self), "noise.")
        if self.source not in ("white", "pink") and not os.path.exists(self.source):
            raise ConfigError(f"noise.source={self.source} does not exist. Give white, pink, a recording or a folder.")


@dataclass(frozen=True)
class Tracking:
    enabled: bool = True
    uri: str | None = None
    experiment: str = "asrexp"

    def __post_init__(self) -> None:
        check_settings(Tracking, vars(self), "tracking.")
        if self.uri and (
            self.uri.startswith("file:") or "://" not in self.uri and not self.uri.startswith("databricks")
        ):
            raise ConfigError(
                f"tracking.uri={self.uri} is a file store, which MLflow refuses. Use sqlite:///FILE or http://HOST:PORT."
            )


@dataclass(frozen=True)
class Experiment:
    corpus: Source
    frontend: Frontend
    classifier: dict[str, Any]  # `_target_` and its arguments
    protocol: Protocol
    noise: Noise
    tracking: Tracking
    adapt: Literal["none", "mllr", "normalize"] = "none"
    perturb_speed: bool = False
    seed: Seed = 0
    runs_dir: str = "runs"

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        """Check everything that can be checked without the data."""
        check_settings(cls, config)
        values = dict(config)
        for key, section in _SECTIONS.items():
            if not isinstance(config.get(key), dict):
                raise ConfigError(f"{key} is a group of keys: set one of them, as in {key}.KEY=VALUE.")
            check_settings(section, config[key], f"{key}.")
            values[key] = section(**config[key])
        experiment = cls(**values)
        classifier = experiment.new_classifier()
        getattr(classifier, "check", lambda: None)()
        if experiment.adapt == "mllr" and not hasattr(classifier, "adapted"):
            raise ConfigError(
                f"{type(classifier).__name__} cannot be adapted: use classifier=hmm or phones, or adapt=normalize."
            )
        return experiment

    def config(self) -> dict[str, Any]:
        return asdict(self)

    def new_classifier(self) -> Any:
        cls = classifier_class(self.classifier)
        settings = {key: value for key, value in self.classifier.items() if key != "_target_"}
        check_settings(cls, settings, "classifier.")
        try:
            return cls(**({"random_state": self.seed} if "random_state" in parameters(cls) else {}) | settings)
        except TypeError as error:
            raise ConfigError(f"{self.classifier['_target_']} cannot be made from its keys: {error}.") from error

    @property
    def classifier_name(self) -> str:
        """`hmm` for HMMClassifier, `belief` for BeliefHMMClassifier."""
        name = self.classifier["_target_"].rpartition(".")[2].removesuffix("Classifier")
        return "phones" if name == "Phone" else (name.removesuffix("HMM") or name or "classifier").lower()

    @property
    def cache(self) -> Path:
        return Path(self.runs_dir, ".cache")


_SECTIONS: dict[str, type] = {
    "corpus": Source,
    "frontend": Frontend,
    "protocol": Protocol,
    "noise": Noise,
    "tracking": Tracking,
}


def classifier_class(node: dict[str, Any]) -> type:
    module, _, name = str(node.get("_target_")).rpartition(".")
    try:
        cls = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"classifier._target_={node.get('_target_')} cannot be imported ({error}). Install its package, or put its "
            "folder on PYTHONPATH."
        ) from error
    if not (isinstance(cls, type) and hasattr(cls, "fit") and hasattr(cls, "predict")):
        raise ConfigError(f"classifier._target_={node['_target_']} must name a class with fit and predict.")
    return cls
