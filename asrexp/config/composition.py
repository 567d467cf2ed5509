"""Hydra composes each point of a command, and each is then checked."""

import contextlib
import copy
import io
import itertools
import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asrexp.base.errors import ConfigError, all_of, listing, nearest
from asrexp.base.passwords import without_passwords
from asrexp.base.settings import parameters
from asrexp.base.threads import progress
from asrexp.config import application, overrides
from asrexp.config.application import StoredConfig
from asrexp.config.overrides import MOST_POINTS, Deletion
from asrexp.config.primary import Primary
from asrexp.evaluation.results import flattened
from asrexp.experiment.settings import PATH_KEYS, Experiment, Point, classifier_class, frontend_class, point_label

_BARE = "_bare_"
_SECTIONS = ("corpus", "frontend", "classifier", "protocol")
_CLASS_ARGUMENT = r"(classifier|frontend)\.(?!_target_)\w+"
_NOT_PATHS = (("noise.source", "white"), ("noise.source", "pink"))
_HYDRA_DEFAULT_FOLDERS = (
    "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "${hydra.job.num}",
)
_FAILURES = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError)
Choice = Mapping[str, Any]  # a value for each key or group

logger = logging.getLogger(__name__)


class Composer:
    """Turns a command's arguments into checked experiments."""

    def __init__(
        self, arguments: Sequence[str | overrides.Axes], sweep: bool = False, start: Primary | None = None
    ) -> None:
        self.start = start or Primary()
        self._hydra = [text for text in arguments if isinstance(text, str) and overrides.is_for_hydra(text)]
        if any("launcher=ray" in argument for argument in self._hydra):
            raise ConfigError("Hydra's Ray launcher is not supported: use hydra/launcher=joblib or submitit_slurm.")
        keys = [argument for argument in arguments if argument not in self._hydra]
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._bases: dict[str, dict[str, Any]] = {}
        self._options: dict[str, list[str]] = {}
        self._resolver_cache: dict[str, Any] = defaultdict(dict)  # so that ${now:...} is one time for all the points
        with application.session(self.start.folders, self.start.configs) as self._loader:
            first = {key: values[0] for key, values in overrides.parse(keys, True, self._loader).items()}
            self.master = self._compose(self._groups_of(first))
            settings = self.master.hydra
            study = [f"{key}={value}" for key, value in (_raw(settings.sweeper).get("params") or {}).items()]
            self.sweep = sweep or bool(study) or settings.mode == RunMode.MULTIRUN
            self.axes = overrides.parse(study, True, self._loader) | overrides.parse(keys, self.sweep, self._loader)
            self._warn_of_lost_settings(self._groups_of(first))
        self.sweep |= any(
            value in ("doubling", "auto")
            for key in ("speakers", "minutes")
            for value in self.axes.get(f"protocol.train_{key}", [])
        )
        self.sweep |= "rising" in self.axes.get("protocol.shots", [])
        _check_hydra(settings, self.sweep)

    def points(self) -> list[Point]:
        """A checked point for each combination of the swept values.

        A key counts only where it applies, and points that are then equal are merged.
        """
        if math.prod(map(len, self.axes.values())) > MOST_POINTS:
            raise ConfigError(f"The sweep has more than {MOST_POINTS} points, the limit. List fewer values.")
        swept = [key for key, values in self.axes.items() if len(values) > 1]
        if fixed := [key for key in swept if key.startswith(("runs_dir", "tracking.", "experiment"))]:
            raise ConfigError(f"{fixed[0]} cannot be swept: give it one value.")
        choices = [dict(zip(self.axes, values)) for values in itertools.product(*self.axes.values())]
        points: dict[str, Point] = {}
        for applied, experiment in self.experiments(choices):
            points.setdefault(repr(experiment), Point({k: applied[k] for k in swept if k in applied}, experiment))
        if len({(point.experiment.runs_dir, point.experiment.tracking) for point in points.values()}) > 1:
            raise ConfigError("runs_dir and the tracking keys cannot be swept, so they must not name a swept key.")
        return list(points.values())

    def _warn_of_lost_settings(self, groups: Choice) -> None:
        """Warn where a config file without a defaults list and a group chosen on the command line conflict."""
        if not (file := self.start.file):
            return
        for group in (group for group in self.start.changed if group in self.axes):
            logger.warning(f"{group}= replaces what {file} says of it. To keep that, add `defaults: [config, _self_]`.")
        if study := groups.get("experiment"):
            without_study = hydra.compose("config", [])
            with_study = hydra.compose("config", [f"experiment={study}"])
            plain = flattened(application.job_config(without_study))
            wanted = flattened(application.job_config(with_study))
            actual = flattened(application.job_config(self.master))
            lost = [key for key, value in wanted.items() if plain.get(key) != value != actual.get(key)]
            if lost := [key for key in lost if key.partition(".")[0] not in self.axes]:
                logger.warning(f"{file} overrules experiment={study} in {listing(lost)}. Give those as keys instead.")

    def experiments(self, choices: Sequence[Choice]) -> list[tuple[dict[str, Any], Experiment]]:
        """For each choice, the values that apply to it and its experiment. Refuses a key that applies to none."""
        checked, faults = [], []
        with application.session(self.start.folders, self.start.configs) as self._loader:
            keys = [self._valid_keys(choice) for choice in choices]
            valid = set().union(*keys)
            if unknown := dict.fromkeys(key for choice in choices for key in choice if key not in valid):
                raise ConfigError("\n".join(self._unknown_key_message(key, valid) for key in unknown))
            for choice, choice_keys in zip(progress(choices, "Checking"), keys):
                applied = {key: value for key, value in choice.items() if key in choice_keys}
                try:
                    config = _without_class_arguments(self._resolved(applied), valid - choice_keys)
                    checked.append((applied, Experiment.from_config(config)))
                except ConfigError as error:
                    swept = {key: value for key, value in applied.items() if len(self.axes.get(key, [])) > 1}
                    faults.append((point_label(swept), str(error)))
        if faults:
            raise all_of(faults, len(choices))
        return checked

    def shown_by_hydra(self, flags: Sequence[str]) -> str:
        """What Hydra itself prints for flags such as --info, on the first point."""
        choice = {key: values[0] for key, values in self.axes.items()}
        with application.session(self.start.folders, self.start.configs) as self._loader:
            valid = self._valid_keys(choice)
            arguments = self._arguments({key: value for key, value in choice.items() if key in valid})
        start = self.start._replace(configs=(*self.start.configs, *_bare_options(choice)))
        return shown_by_hydra([*arguments, *flags], start)

    def _options_of(self, group: str) -> list[str]:
        """The names of a config group's options; none if `group` is an ordinary key."""
        if group not in self._options:
            paths = [argument for argument in self._hydra if "hydra.searchpath=" in argument]
            name = self.start.name if paths or self.start.name != "config" else None  # It may add to the search path.
            options = [] if "." in group else self._loader.get_group_options(group, config_name=name, overrides=paths)
            self._options[group] = [option for option in options if not overrides.is_private(option)]
        return self._options[group]

    def _groups_of(self, choice: Choice) -> dict[str, Any]:
        """The part of a choice that decides which other keys exist: config groups and `_target_` classes."""
        return {key: value for key, value in choice.items() if self._options_of(key) or key.endswith("._target_")}

    def _arguments(self, choice: Choice) -> list[str]:
        """The choice as overrides in Hydra's grammar. Also stores the empty options that they name."""
        bare = {}
        for option in _bare_options(choice):
            application.store(option)
            bare[str(option.group)] = option.name
        arguments = []
        for key, value in {**choice, **bare}.items():
            if value is Deletion.DELETED:
                arguments.append(f"~{key}")
            elif not self._options_of(key):
                arguments.append(f"++{key}={overrides.spelled(value)}")
            elif value is not None or key != "experiment":
                # A group that the primary config does not list has to be added.
                listed = key in bare or key in self._listed_groups()
                arguments.append(f"{'' if listed else '+'}{key}={overrides.spelled(value)}")
        return [*arguments, *self._hydra]

    def _listed_groups(self) -> Sequence[str]:
        return (*_SECTIONS, "experiment") if self.start.name == "config" else self._compose({}).hydra.runtime.choices

    def _compose(self, choice: Choice) -> DictConfig:
        for group, option in choice.items():
            options = self._options_of(group)
            if options and option not in (None, Deletion.DELETED) and str(option) not in options:
                hint = f" For your own data: corpus.path={option}" if group == "corpus" else ""
                raise ConfigError(f"There is no {group}={option}. {nearest(str(option), options)}{hint}")
        if (arguments := tuple(self._arguments(choice))) not in self._composed:
            try:
                self._composed[arguments] = hydra.compose(self.start.name, list(arguments), return_hydra_config=True)
            except _FAILURES as error:
                wants_submitit = any("submitit" in argument for argument in self._hydra)
                if wants_submitit and "submitit_slurm" not in self._options_of("hydra/launcher"):
                    raise ConfigError(
                        "The submitit launchers are an extra: pip install hydra-submitit-launcher"
                    ) from error
                raise ConfigError(_short_message(error)) from error
        return self._composed[arguments]

    def _valid_keys(self, choice: Choice) -> set[str]:
        """The keys that may be set, given the choice's groups, classifier and front end."""
        groups = self._groups_of(choice)
        base = self._base(choice)
        if not isinstance(base.get("classifier"), dict):
            raise ConfigError("The config has no classifier: add classifier=hmm.")
        # A file may have set a key that this classifier or front end does not take.
        general = [
            k for k in flattened(base) if not re.fullmatch(_CLASS_ARGUMENT, k) or choice.get(k) is Deletion.DELETED
        ]
        keys = {*base, *general, *groups, *parameters(Experiment), "experiment"}
        keys |= {f"classifier.{name}" for name in parameters(classifier_class(base["classifier"]))}
        return keys | {f"frontend.{name}" for name in parameters(frontend_class(base.get("frontend") or {}))}

    def _base(self, choice: Choice) -> dict[str, Any]:
        """A new copy of the unresolved config of the choice's groups, without its other values."""
        groups = self._groups_of(choice)
        if (key := repr(groups)) not in self._bases:
            self._bases[key] = application.job_config(self._compose(groups))
        return copy.deepcopy(self._bases[key])

    def _with_plain_values(self, choice: Choice) -> dict[str, Any] | None:
        """The choice's config if setting its values is all that Hydra would do, and otherwise None.

        Composing takes a tenth of a second, which is more than many points of a sweep take to run.
        """
        config, groups = self._base(choice), self._groups_of(choice)
        for key, value in choice.items():
            if key in groups:
                continue
            section, _, name = key.rpartition(".")
            node = config.get(section) if section else config
            if not isinstance(node, dict) or isinstance(value, Deletion | dict):
                return None
            node[name] = value
        needs_resolving = "${" in repr(config) or "???" in repr(config)
        return None if needs_resolving else config

    def _resolved(self, choice: Choice) -> dict[str, Any]:
        """The choice's config as a dictionary, with interpolations resolved and paths made absolute."""
        fixed = [key for key in choice if re.fullmatch(_CLASS_ARGUMENT, key)]
        if choice.get("model") and fixed:
            raise ConfigError(f"{fixed[0]} cannot be changed in a saved model. Leave it out, or train again.")
        try:
            resolved = self._with_plain_values(choice) or application.job_config(
                self._compose(choice), self._resolver_cache
            )
        except OmegaConfBaseException as error:
            raise ConfigError(_short_message(error)) from error
        for key, value in flattened(resolved).items():
            if key in PATH_KEYS and isinstance(value, str) and (key, value) not in _NOT_PATHS:
                section, _, name = key.rpartition(".")
                # Absolute, so that the saved config runs from any folder and on any node.
                path = value if os.path.exists(value) else os.path.expanduser(value)
                (resolved[section] if section else resolved)[name] = os.path.abspath(path)
        return resolved

    def _unknown_key_message(self, key: str, valid: set[str]) -> str:
        group = key.partition(".")[0]
        if group in _SECTIONS:
            configs = {name: application.job_config(self._compose({group: name})) for name in self._options_of(group)}
            if owners := [name for name, config in configs.items() if key in flattened(config)]:
                return f"{key} does not apply to this {group}. It is a key of {group}={'|'.join(owners)}."
        # `n_states` most likely means `classifier.n_states`.
        alike = [name for name in valid if name.rpartition(".")[2] == key.rpartition(".")[2]]
        remedy = f"Did you mean {alike[0]}?" if len(alike) == 1 else nearest(key, valid)
        return f"Unknown key {key}. {remedy}"


def shown_by_hydra(arguments: Sequence[str], start: Primary) -> str:
    """What Hydra's own command line prints for these arguments, with passwords removed."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            application.run_main(
                ["--config-name", start.name, *arguments], start.folders, start.configs, lambda _: None
            )
    except _FAILURES as error:
        raise ConfigError(_short_message(error)) from error
    except SystemExit as stop:
        if stop.code:
            raise
    return without_passwords(printed.getvalue())


def _bare_options(choice: Choice) -> list[StoredConfig]:
    """An empty option for each group whose `_target_` is chosen, so that no other class's keys come with it."""
    return [StoredConfig(_BARE, {}, key.partition(".")[0]) for key in choice if key.endswith("._target_")]


def _check_hydra(settings: DictConfig, sweep: bool) -> None:
    """Refuse, or warn of, those of Hydra's own settings that would otherwise be silently ignored."""
    raw = _raw(settings)
    launcher = settings.runtime.choices["hydra/launcher"]
    if settings.runtime.choices["hydra/sweeper"] != "basic":
        raise ConfigError("Sweeps are grids: leave hydra/sweeper out, and list values as in classifier.n_mix=1,2,4.")
    if not sweep and launcher != "basic":
        raise ConfigError("A launcher runs the points of a sweep: add -m, even for one point.")
    if (raw["run"]["dir"], raw["sweep"]["dir"], raw["sweep"]["subdir"]) != _HYDRA_DEFAULT_FOLDERS:
        raise ConfigError("hydra.run.dir and hydra.sweep.dir are not used: say where results go with runs_dir=FOLDER.")
    if raw["job"].get("chdir"):
        logger.warning("hydra.job.chdir is not used: a run stays in the folder where it was started.")
    if launcher == "basic" and (raw.get("callbacks") or raw["job"].get("env_set")):
        logger.warning("hydra.callbacks and hydra.job.env_set are used only with a launcher such as joblib.")


def _without_class_arguments(config: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    """Remove from `config`, in place, the classifier and front-end arguments among `keys`, and return it."""
    for key in keys:
        if re.fullmatch(_CLASS_ARGUMENT, key):
            section, name = key.split(".")
            (config.get(section) or {}).pop(name, None)
    return config


def _raw(node: DictConfig) -> Any:
    return OmegaConf.to_container(node)


def _short_message(error: Exception) -> str:
    """An error of Hydra's or OmegaConf's on one line, without the search path and other trailing detail."""
    cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else ""
    return " ".join(f"{str(error).split('Config search path')[0]} {cause}".split("    full_key")[0].split())
