"""Parses KEY=VALUE arguments, as users type them, with Hydra's grammar, and spells values in that grammar."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from enum import Enum
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from asrexp.base.errors import ConfigError
from asrexp.base.settings import as_typed
from asrexp.experiment.settings import PATH_KEYS, Experiment

MOST_POINTS = 1000
# Hydra's grammar would stumble over `kayıtlar/üç (1)` and read `2024_01` as a number, so these are quoted for it.
_LISTABLE = (*PATH_KEYS, "corpus.tier", "frontend.model")
TEXT_KEYS = (
    *_LISTABLE,
    "corpus.pattern",
    "corpus.encoding",
    "corpus.aliases",
    "corpus.letters",
    "frontend.revision",
    "tracking.uri",
    "tracking.experiment",
)
# `${` begins an interpolation if a resolver or one of our keys follows. Otherwise it is part of a name.
_LITERAL = re.compile(rf"(\\*)\$\{{(?![\w.]+:|\.*(hydra|{'|'.join(field.name for field in fields(Experiment))})[.}}])")
Axes = dict[str, list[Any]]


class Deletion(Enum):
    """The value of `~key`."""

    DELETED = "default"

    def __str__(self) -> str:
        return self.value


def is_for_hydra(argument: str) -> bool:
    return argument.lstrip("+~").startswith(("hydra.", "hydra/"))


def is_private(option: object) -> bool:
    """Whether the option is one that asrexp stored in a config group for its own use, such as `_bare_`."""
    return bool(re.fullmatch("_[a-z]+_", str(option)))


def parse(arguments: Sequence[str | Axes], sweep: bool, loader: ConfigLoader) -> Axes:
    """Parse KEY=VALUE arguments into a list of values for each key. Refuses several values unless `sweep`.

    An argument may also be values that need no parsing.
    """
    axes: Axes = {}
    parser = OverridesParser.create(loader)
    for argument in arguments:
        if isinstance(argument, dict):
            axes |= argument
            continue
        key, equals, text = argument.lstrip("+~").partition("=")
        if not re.fullmatch(r"\w+([./]\w+)*", key) or not (equals or argument.startswith("~")):
            raise ConfigError(
                f"{argument} is not KEY=VALUE, such as classifier.n_states=5. "
                'If a path has spaces, put it in quotes: "corpus.path=my recordings"'
            )
        if argument.startswith("~"):
            axes[key] = [Deletion.DELETED]
            continue
        if not text:
            raise ConfigError(f"{key}= has no value. Give one, or null for the default behaviour.")
        axes[key] = _values(parser, key, _quoted(key, text, sweep) if key in TEXT_KEYS else text)
        if not axes[key]:
            raise ConfigError(f"{argument} gives no values. A range runs up to, but not including, its end.")
        if len(axes[key]) > 1 and not sweep:
            raise ConfigError(f"{argument} lists several values. To sweep over them, add -m, or call asrexp.sweep.")
    return axes


def literal(text: str) -> str:
    """Escape `${` so that OmegaConf leaves the text as it is, except for interpolations that are clearly meant."""
    pattern = re.compile(r"(\\*)\$\{") if os.path.exists(text) else _LITERAL
    return pattern.sub(lambda match: 2 * match[1] + r"\${", text)


def spelled(value: Any) -> str:
    """The value written in Hydra's override grammar."""
    if isinstance(value, str):
        return QuotedString(value, Quote.single).with_quotes()
    if isinstance(value, list):
        return f"[{','.join(map(spelled, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{spelled(inner)}' for key, inner in value.items())}}}"
    return as_typed(value)


def _quoted(key: str, text: str, sweep: bool) -> str:
    """Quote the value of a text key for Hydra. In a sweep, commas separate paths unless the whole path exists."""
    if os.path.exists(os.path.expanduser(text)):
        return spelled(literal(text))
    if re.fullmatch(r"'[^']*'|\"[^\"]*\"", text):  # Quoted for Hydra, by a user who expects to have to.
        return spelled(literal(text[1:-1]))
    may_be_list = sweep and key in _LISTABLE and key != "runs_dir"
    if may_be_list and (listed := re.fullmatch(r"choice\((.*)\)", text)):
        text = re.sub(r",\s+", ",", listed[1])
    parts = re.split(r",(?![^{]*\})", text) if may_be_list else [text]
    return ",".join(part if part == "null" else spelled(literal(part)) for part in parts)


def _values(parser: OverridesParser, key: str, text: str) -> list[Any]:
    """The values that Hydra reads in `key=text`, up to one more than a sweep may have."""
    try:
        (override,) = parser.parse_overrides([f"{key}={text}"])
        values: Iterable[Any] = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
        values = (value for value in values if not is_private(value))
        # Lazily, so that an enormous range is refused without being listed.
        return [v.text if isinstance(v, QuotedString) else v for _, v in zip(range(MOST_POINTS + 1), values)]
    except (HydraException, ValueError) as error:
        raise ConfigError(
            f"{key}={text} cannot be read. Give a number, a word, a list such as 3,5,8 or range(2,9), or quote the "
            f"""text: "{key}='...'"."""
        ) from error
