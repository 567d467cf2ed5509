"""Checks settings against a constructor's annotations, so that a config and a Python call get the same rules.

pydantic does not serve here. Its strict mode refuses the NumPy integers that a grid search passes, and its lax mode
takes `true` and "3" for whole numbers.
"""

import inspect
import math
import numbers
import types
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from asrexp.base.errors import ConfigError, nearest


@dataclass(frozen=True)
class Range:
    """Inclusive bounds, as in `Annotated[int, Range(1, 64)]`."""

    low: float
    high: float = math.inf


Count = Annotated[int, Range(1)]
Seed = Annotated[int, Range(0, 2**32 - 1)]
NonNegative = Annotated[float, Range(0)]


def parameters(cls: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a constructor, with their annotations evaluated."""
    return dict(_parameters(cls))


@cache  # Apart from `parameters`, since mypy does not take a class as the key of a cache.
def _parameters(cls: type) -> dict[str, inspect.Parameter]:
    try:
        hints = get_type_hints(cls.__init__, include_extras=True)  # type: ignore[misc]
    except NameError:  # A name that a user's module imports for type checkers only.
        hints = {}
    return {
        name: parameter.replace(annotation=hints.get(name, Any))
        for name, parameter in inspect.signature(cls).parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def settings_of(instance: object) -> dict[str, Any]:
    """The arguments that an object was made with. Its constructor must store each under its own name."""
    try:
        return {name: getattr(instance, name) for name in parameters(type(instance))}
    except AttributeError as error:
        remedy = f"self.{error.name} = {error.name}"
        raise ConfigError(f"{type(instance).__name__} must keep each setting under its own name: {remedy}.") from error


def as_saved(cls: type, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a saved config or model. A key that it lacks gets its value from before there was that key.

    A class lists those values in `former_values`, so that a better default never changes a saved prediction.
    """
    former = {name: value for name, value in getattr(cls, "former_values", {}).items() if name in parameters(cls)}
    return {**settings, **{name: value for name, value in former.items() if name not in settings}}


def check_settings(cls: type, values: Mapping[str, Any], prefix: str = "") -> None:
    """Raise ConfigError for the first name that `cls` does not take, or value that its annotation forbids."""
    known = parameters(cls)
    for name, value in values.items():
        if name not in known:
            remedy = nearest(prefix + name, [prefix + k for k in known]) if known else f"{cls.__name__} has none."
            raise ConfigError(f"Unknown key {prefix}{name}. {remedy}")
        if expected := _unmet(known[name].annotation, value):
            raise ConfigError(f"{prefix}{name}={as_typed(value)} is not valid: use {expected}.")


def as_typed(value: Any) -> str:
    """A value as it is written in a config."""
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _unmet(hint: Any, value: Any) -> str | None:
    """What `hint` asks for, in words, or None when `value` meets it."""
    origin, args = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        unmet = [_unmet(arg, value) for arg in args]
        return " or ".join(filter(None, unmet)) if all(unmet) else None
    if origin is Literal:
        return None if value in args else "one of " + ", ".join(map(str, args))
    if origin is Annotated and isinstance(bounds := args[1], Range):
        if not _unmet(args[0], value) and bounds.low <= value <= bounds.high:
            return None
        span = (
            f"of at least {bounds.low:g}" if bounds.high == math.inf else f"from {bounds.low:g} to {bounds.high:.10g}"
        )
        return f"{_unmet(args[0], None)} {span}"
    number = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    simple = {
        int: (number and isinstance(value, numbers.Integral), "a whole number"),
        float: (number, "a number"),
        bool: (isinstance(value, bool), "true or false"),
        str: (isinstance(value, str), "text"),
        type(None): (value is None, "null"),
    }
    met, words = simple.get(hint, (True, ""))
    return None if met else words
