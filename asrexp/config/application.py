"""asrexp as a Hydra application: its search path, and the calls into Hydra that depend on it."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
# Hydra 1.3 needs to be told not to imitate 1.1, and 1.4 warns if it is told.
_IS_1_3 = hydra.__version__.startswith("1.3")
_VERSION: dict[str, Any] = {"version_base": None} if _IS_1_3 else {}
_REPLACE: dict[str, Any] = {} if _IS_1_3 else {"replace": True}
_SINGLETONS = (GlobalHydra, HydraConfig, ConfigStore, JobRuntime, VersionBase)
_FULL_ERRORS = "HYDRA_FULL_ERROR"  # With it, Hydra raises its errors instead of printing them.


OmegaConf.register_new_resolver("auto_like", lambda other, usual: "auto" if other == "auto" else usual, replace=True)


class UserFolders(SearchPathPlugin):
    """Adds the folder of `--config-dir`, which Hydra's compose API lacks, to the search path after ours."""

    folders: Sequence[Path] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.folders:
            search_path.append("command-line", f"file://{folder}")


class StoredConfig(NamedTuple):
    """A config that has no file, and the name and group under which Hydra is to find it."""

    name: str
    content: Any
    group: str | None = None


def store(config: StoredConfig) -> None:
    """Make a config available until the session ends."""
    ConfigStore.instance().store(*config, **_REPLACE)


@contextlib.contextmanager
def _isolated(folders: Sequence[Path], configs: Sequence[StoredConfig]) -> Iterator[None]:
    """Give Hydra a state of its own for one call, and put the earlier one back afterwards.

    Hydra keeps overrides, which may hold a password, in singletons that launchers pickle into their job folders. And
    the earlier state may be that of a Hydra application that called us.
    """
    plugins = Plugins.instance()  # First, since plugins store their configs as they are imported.
    if UserFolders not in plugins.discover(SearchPathPlugin):
        plugins.register(UserFolders)
    earlier = {singleton: dict(vars(singleton())) for singleton in _SINGLETONS}
    GlobalHydra.instance().clear()
    HydraConfig.instance().cfg = None
    JobRuntime().conf = JobRuntime().conf.copy()
    ConfigStore.instance().repo = _copy_of_groups(ConfigStore.instance().repo)
    UserFolders.folders = folders
    try:
        for config in configs:
            store(config)
        yield
    finally:
        UserFolders.folders = ()
        for singleton, state in earlier.items():
            vars(singleton()).update(state)


def _copy_of_groups(group: dict[str, Any]) -> dict[str, Any]:
    return {name: _copy_of_groups(entry) if isinstance(entry, dict) else entry for name, entry in group.items()}


@contextlib.contextmanager
def session(folders: Sequence[Path], configs: Sequence[StoredConfig]) -> Iterator[ConfigLoader]:
    """Let `hydra.compose` find our configs, those in `folders`, and `configs`."""
    with _isolated(folders, configs), hydra.initialize_config_dir(str(CONF), job_name="asrexp", **_VERSION):
        yield GlobalHydra.instance().config_loader()


def job_config(composed: DictConfig, resolver_cache: dict[str, Any] | None = None) -> dict[str, Any]:
    """The config as a dictionary without the `hydra` node.

    Given a cache, which is kept up to date, interpolations are resolved. That needs a session.
    """
    job = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
    plain: Any = OmegaConf.to_container(job)
    if resolver_cache is None:
        return plain
    HydraConfig.instance().set_config(composed)
    OmegaConf.set_cache(job, resolver_cache)
    plain = OmegaConf.to_container(job, resolve=True, throw_on_missing=True)
    resolver_cache.update(OmegaConf.get_cache(job))
    return plain


def run_main(
    arguments: Sequence[str],
    folders: Sequence[Path],
    configs: Sequence[StoredConfig],
    task: Callable[[DictConfig], None],
) -> None:
    """Run Hydra's own command line, for what only it offers: launchers, --info and completion."""

    def application(config: DictConfig) -> None:
        task(config)

    root = logging.getLogger()
    argv, full_errors, handlers, level = sys.argv, os.environ.get(_FULL_ERRORS), root.handlers[:], root.level
    sys.argv, os.environ[_FULL_ERRORS] = ["asrexp", *arguments], "1"
    try:
        with _isolated(folders, configs):
            hydra.main(config_path=str(CONF), config_name="config", **_VERSION)(application)()
    finally:
        sys.argv, root.handlers = argv, handlers
        root.setLevel(level)
        del os.environ[_FULL_ERRORS]
        if full_errors is not None:
            os.environ[_FULL_ERRORS] = full_errors
