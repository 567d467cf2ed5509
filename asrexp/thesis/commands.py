"""The commands that repeat some runs, made from their saved configs."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from asrexp.base.settings import as_typed, parameters
from asrexp.corpus.source import Source
from asrexp.evaluation.results import Run
from asrexp.evaluation.splits import OWNERS, Protocol
from asrexp.experiment.settings import Experiment, Noise, classifier_class, frontend_class, with_former_values
from asrexp.report.study import frontend_name
from asrexp.report.wording import outline_of

_CHOICES = ("classifier", "frontend")


def commands_for(runs: Sequence[Run], hidden: Callable[[str], str] = str) -> list[str]:
    """As few commands as make exactly these runs. Files are named from the folder that held the `runs_dir`.

    `hidden` takes the speakers' names out of a value.
    """
    is_ours = [bool(outline_of(run, "frontend") and outline_of(run, "classifier")) for run in runs]
    settings = [_settings(run) for run, ours in zip(runs, is_ours) if ours]
    changed = list(dict.fromkeys(key for keys in settings for key, (value, usual) in keys.items() if value != usual))
    changed.sort(key=lambda key: (not key.startswith("corpus"), key.partition(".")[0], "." in key))
    grids = [{key: [keys[key][0]] for key in changed if key in keys} for keys in settings]
    for key in reversed(changed):
        grids = _joined_along(key, grids)
    commands = []
    for grid in grids:
        # A key is left out where all the classifiers and front ends of its command have it by default.
        own = [keys for keys in settings if all(keys[key][0] in grid[key] for key in _CHOICES if key in grid)]
        needed = [key for key, values in grid.items() if any(values != [keys[key][1]] for keys in own if key in keys)]
        words = [_quoted(f"{key}={hidden(','.join(grid[key]))}") for key in needed]
        commands.append(" ".join(["asrexp", *["-m"] * any(len(values) > 1 for values in grid.values()), *words]))
    # A user's class is named only by its saved config.
    saved = (_quoted(hidden(_as_typed(str(run.folder), run))) for run, ours in zip(runs, is_ours) if not ours)
    return commands + [f"asrexp --config-path {folder}" for folder in saved]


def _settings(run: Run) -> dict[str, tuple[str, str]]:
    """By key, the run's value and the default, as they are typed."""
    config = with_former_values(run.config)
    groups: dict[str, type] = {"corpus": Source, "protocol": Protocol, "noise": Noise, "": Experiment}
    found = {"protocol": (config["protocol"]["kind"], "auto")}
    if not config.get("model"):  # A saved model brings its own.
        found["frontend"] = "default" if run.has_mfcc else frontend_name(run), "default"
        found["classifier"] = run.record["classifier"], "hmm"
        groups |= {"frontend": frontend_class(config["frontend"]), "classifier": classifier_class(config["classifier"])}
    for group, cls in groups.items():
        for name, parameter in parameters(cls).items():
            if group == "protocol" and OWNERS.get(name, found["protocol"][0]) != found["protocol"][0]:
                continue
            if parameter.default is not parameter.empty and name not in ("runs_dir", "kind"):
                value = config.get(group, config).get(name, parameter.default)
                found[f"{group}.{name}".lstrip(".")] = _as_typed(value, run), _as_typed(parameter.default, run)
    return found


def _as_typed(value: Any, run: Run) -> str:
    if isinstance(value, str) and Path(value).is_absolute():
        home = Path(run.config["runs_dir"]).parent
        return Path(value).relative_to(home).as_posix() if Path(value).is_relative_to(home) else Path(value).name
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    return as_typed(int(value) if isinstance(value, float) and value.is_integer() else value)


def _joined_along(key: str, grids: list[dict[str, list[str]]]) -> list[dict[str, list[str]]]:
    """Join the grids that differ in nothing but this key."""
    joined: dict[str, dict[str, list[str]]] = {}
    for grid in grids:
        first = joined.setdefault(repr([item if item[0] != key else key for item in grid.items()]), grid)
        if key in grid:
            first[key] = list(dict.fromkeys(first[key] + grid[key]))
    return list(joined.values())


def _quoted(word: str) -> str:
    """The word as both PowerShell and a Unix shell read it."""
    if re.fullmatch(r"[\w.,=/+-]+", word):
        return word
    return f"'{word}'" if re.search(r'["$`]', word) else f'"{word}"'
