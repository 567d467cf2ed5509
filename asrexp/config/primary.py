"""The config that composition starts from: ours, a user's own, or a saved run's."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asrexp.base.errors import ConfigError, nearest
from asrexp.base.text import read_text
from asrexp.config.application import CONF, StoredConfig
from asrexp.config.overrides import TEXT_KEYS, literal
from asrexp.experiment.settings import with_former_values

_STORED = "_given_"
_DEFAULT_OPTIONS = {"corpus": "default", "frontend": "default", "classifier": "hmm", "protocol": "auto"}


class Primary(NamedTuple):
    """The config that Hydra starts from, and what it needs to find it."""

    name: str = "config"
    folders: tuple[Path, ...] = ()
    file: str = ""  # the name of the config file, if it has no defaults list
    changed: tuple[str, ...] = ()  # the sections in which such a file, written by hand, changes some keys
    configs: tuple[StoredConfig, ...] = ()  # what was read from the file


def primary_config(config_dir: str | None = None, config_path: str | None = None, name: str | None = None) -> Primary:
    """The config that --config-dir, --config-path and --config-name select. Refuses one that does not exist."""
    if config_dir and not os.path.isdir(config_dir):
        raise ConfigError(f"--config-dir {config_dir} is not a folder.")
    folders = [Path(os.path.abspath(config_dir))] if config_dir else []
    stem = (name or "config").removesuffix(".yaml")
    if config_path:
        given = Path(os.path.abspath(config_path))
        file = given / f"{stem}.yaml" if given.is_dir() else given
        if not file.is_file():
            raise ConfigError(f"{file} does not exist. Give --config-path a run's folder, or a config file.")
    elif stem == "config" and not (name and folders and (folders[0] / "config.yaml").is_file()):
        return Primary("config", tuple(folders))
    elif not (file := (folders or [CONF])[0] / f"{stem}.yaml").is_file():
        names = [path.stem for folder in (CONF, *folders) for path in folder.glob("*.yaml")]
        raise ConfigError(f"There is no config {stem}. {nearest(stem, names)} Give its folder with --config-dir.")
    config = _read(file)
    if "defaults" not in config:
        saved = {*_DEFAULT_OPTIONS, "runs_dir"} <= config.keys()
        if saved and (file.parent / "run.json").is_file():
            config["runs_dir"] = _runs_dir_now(str(config["runs_dir"]), file)
        config = with_former_values(config) if saved else config
        changed = () if saved else tuple(group for group in _DEFAULT_OPTIONS if group in config)
        return Primary(_STORED, tuple(folders), file.name, changed, _layered_on_defaults(_literal_values(config)))
    # Under another name, so that even a file called config.yaml can list ours in its defaults.
    folders += [file.parent] if config_path else []
    return Primary(_STORED, tuple(folders), configs=(StoredConfig(_STORED, config),))


def _runs_dir_now(saved: str, file: Path) -> str:
    """The `runs_dir` for repeating a saved run. If the run has moved with its project, that is the new place."""
    for folder in file.parents[1:3]:
        if folder.name == Path(saved).name:
            return str(folder)
    return saved if os.path.isdir(saved) else "runs"


def _layered_on_defaults(config: dict[str, Any]) -> tuple[StoredConfig, ...]:
    """Configs that apply a file without a defaults list on top of asrexp's own config.

    Each section becomes an option of its group, so that choosing another on the command line replaces it.
    """
    defaults: list[Any] = ["config", "_self_"]
    sections = []
    for group, usual in _DEFAULT_OPTIONS.items():
        if isinstance(config.get(group), dict):
            section = config.pop(group)
            inherited = {} if "_target_" in section else {"defaults": [usual, "_self_"]}
            sections.append(StoredConfig(_STORED, inherited | section, group))
            defaults.append({f"override {group}": _STORED})
    return *sections, StoredConfig(_STORED, {"defaults": defaults} | config)


def _literal_values(value: Any, key: str = "") -> Any:
    """The YAML values as Hydra must get them: `${` in text is escaped, and `1e-3` becomes a number."""
    if isinstance(value, dict):
        return {name: _literal_values(inner, f"{key}.{name}".lstrip(".")) for name, inner in value.items()}
    if isinstance(value, str) and key not in TEXT_KEYS and re.fullmatch(r"[-+]?\d+\.?\d*[eE][-+]?\d+", value):
        return float(value)  # A number to Hydra, though not to YAML 1.1.
    return literal(value) if isinstance(value, str) else value


def _read(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path)
        if not isinstance(config := yaml.safe_load(text), dict):
            raise ConfigError(f"{path} must hold keys and values, like a run's config.yaml.")
        if "defaults" not in config:
            return config
        as_hydra_reads_it: Any = OmegaConf.to_container(OmegaConf.create(text))
        return as_hydra_reads_it
    except (yaml.YAMLError, OmegaConfBaseException) as error:
        raise ConfigError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
