"""The sentences in which each part describes its own method.

A sentence keeps its values apart from its words. Several fits can then share one sentence, such as "Each word had an
HMM of 3, 5 or 8 states".
"""

import string
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asrexp.base.settings import as_typed


class Sentence(NamedTuple):
    template: str  # without its full stop
    values: dict[str, list[Any]]  # for each field of the template, the values that it stands for
    cites: list[str]  # keys of references.bib, or whole BibTeX entries

    def __str__(self) -> str:
        return _Formatter().vformat(self.template, (), self.values) if self.values else self.template


class Outline(NamedTuple):
    """What a kind of front end or classifier is, whatever its settings."""

    title: str  # as it stands inside a sentence, without an article
    phrase: str  # that follows "We used"
    cite: str = ""


def say(template: str, *cites: str, **values: Any) -> Sentence:
    """A sentence that cites `cites`. A field `{n:state}` also counts a noun, and `{n:~}` gives a range, not a list.

    >>> str(say("Each model had {n:state}", n=1))
    'Each model had 1 state'
    """
    plain = {name: [value.item() if isinstance(value, np.generic) else value] for name, value in values.items()}
    return Sentence(template, plain, list(cites))


def description_of(part: Any, role: str, settings: Mapping[str, Any]) -> list[Sentence]:
    """What a front end's or classifier's `describe` says. A user's may give plain strings.

    A class without a `describe` of its own is named with its settings, since an inherited one may not fit it.
    """
    cls = type(part)
    said = part.describe() if hasattr(part, "describe") else []
    sentences = [say(item.removesuffix(".")) if isinstance(item, str) else item for item in said]
    if "describe" in vars(cls):
        return sentences
    arguments = ", ".join(f"{key}={as_typed(value)}" for key, value in settings.items())
    text = f"The {role} was the class {{call}}, which does not describe itself"
    if sentences:
        text += ". It extends, and may depart from, this method"
    return [say(text, call=f"{cls.__module__}.{cls.__name__}({arguments})"), *sentences]


def merged(sentences: Iterable[Sentence]) -> list[Sentence]:
    """One sentence for each template, with all the values that it had.

    >>> [str(s) for s in merged(say("It had {n:state}", n=n) for n in (5, 3, 5))]
    ['It had 3 or 5 states']
    """
    by_template: dict[str, Sentence] = {}
    for sentence in sentences:
        earlier = by_template.get(sentence.template, sentence)
        values = {name: distinct([*earlier.values[name], *later]) for name, later in sentence.values.items()}
        by_template[sentence.template] = sentence._replace(values=values)
    return list(by_template.values())


def distinct(values: Iterable[Any]) -> list[Any]:
    """The values without repeats; in rising order if all are numbers."""
    unique = list({repr(value): value for value in values}.values())
    return sorted(unique) if all(map(_is_number, unique)) else unique


def alternatives(values: Sequence[Any]) -> str:
    *others, last = map(_spelled, values)
    return f"{', '.join(others)} or {last}" if others else last


def span(values: Sequence[Any]) -> str:
    """Numbers as "least to greatest", and anything else as alternatives."""
    if len(values) > 1 and all(map(_is_number, values)):
        return f"{_spelled(min(values))} to {_spelled(max(values))}"
    return alternatives(values)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _spelled(value: Any) -> str:
    return f"{value:,.12g}" if _is_number(value) else as_typed(value)


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = span(value) if format_spec.startswith("~") else alternatives(value)
        noun = format_spec.removeprefix("~")
        return f"{text} {noun}{'' if value == [1] else 's'}" if noun else text
