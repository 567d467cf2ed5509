"""`corpus.pattern`: how a path spells its word, speaker, take and split."""

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from asrexp.audio.reading import SUFFIXES
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.text import clean
from asrexp.corpus.layout.takes import numbered, without_copy_marks

_FIELDS = ("label", "text", "speaker", "group", "split", "take")
_BOUNDARY = r"(?:(?<=\D)(?=\d)|(?<=\d)(?=\D)|(?<=[a-z])(?=[A-Z]))"
Fields = dict[str, str]


class Reading(NamedTuple):
    """A pattern, tried on a corpus's names."""

    pattern: str
    fields: list[Fields | None]  # None where a name does not fit

    def column(self, field: str) -> list[str | None]:
        return [None if own is None else own.get(field, "") for own in self.fields]

    def __str__(self) -> str:
        is_text = "{text}" in self.pattern
        said = self.column("text" if is_text else "label")
        return f"corpus.pattern={self.pattern}, with {contents(said, self.column('speaker'), is_text)}"


def contents(said: Iterable[str | None], speakers: Iterable[str | None], is_text: bool) -> str:
    """What paths were found to spell, as in "2 words (no, yes) and speakers unknown"."""

    def some(column: Iterable[str | None], noun: str) -> str:
        values = list(dict.fromkeys(filter(None, column)))
        return f"{counted(len(values), noun)} ({listing(values, 4)})" if values else f"{noun}s unknown"

    return f"{some(said, 'sentence' if is_text else 'word')} and {some(speakers, 'speaker')}"


def read_names(pattern: str, names: list[str]) -> Reading:
    expressions = compile_pattern(pattern)
    tidy = without_copy_marks(names)
    if re.search(r"\{take\}(\.\w+)?$", pattern):
        tidy = numbered(tidy)
    fields = []
    for spellings in zip(tidy, names):
        matches = (expression.fullmatch(name) for expression in expressions for name in spellings)
        fields.append(fields_of(next(filter(None, matches), None)))
    return Reading(pattern, fields)


def fields_of(match: re.Match[str] | None) -> Fields | None:
    if not match:
        return None
    fields = {field: clean(value) for field, value in match.groupdict().items()}
    if "group" in fields and "speaker" in fields:
        fields["speaker"] = f"{fields['group']}/{fields['speaker']}"
    return fields


def is_labelled(pattern: str | None) -> bool:
    return any(field in (pattern or "") for field in ("{label}", "{label+}", "{text}"))


def compile_pattern(pattern: str) -> list[re.Pattern[str]]:
    """Expressions to try in turn on the end of a path. `{field}`, `*` and `?` stay within one folder or file name.

    Two fields with nothing between them part where letters meet digits or a capital; failing that, after one character.
    A field takes as little as it can, and `{label+}` as much.
    """
    spelled = unicodedata.normalize("NFC", pattern.replace("\\", "/"))
    spelled = re.sub(rf"(?i)({'|'.join(map(re.escape, SUFFIXES))}|\.\*)$", "", spelled)
    parts = re.split(r"\{(\w*|label\+)\}", spelled)
    return [re.compile(text) for text in dict.fromkeys([_expression(parts, True), _expression(parts, False)])]


def _expression(parts: list[str], by_digits: bool) -> str:
    """`parts` are literal text and field names in turn."""
    expression, used = "(?:.*/)?", set()
    joins = {k for k in range(2, len(parts) - 1, 2) if by_digits and not parts[k]}
    for k, part in enumerate(parts):
        greedy = k % 2 and part == "label+"
        part = "label" if greedy else part
        if k % 2 == 0:
            expression += _BOUNDARY if k in joins else re.escape(part).replace(r"\*", "[^/]*").replace(r"\?", "[^/]")
        elif part not in _FIELDS:
            raise ConfigError(f"corpus.pattern has {{{part}}}: use {listing(f'{{{f}}}' for f in _FIELDS)} or *.")
        elif part == "take":
            # Without underscores, so that in `{speaker}_{take}` a speaker's name may hold them.
            expression += r"\d+(?: \(\d+\))?" if joins & {k - 1, k + 1} else "[^/_]+"
        else:
            expression += f"(?P={part})" if part in used else f"(?P<{part}>[^/]+{'' if greedy else '?'})"
            used.add(part)
    return expression


def name_of(file: Path, root: Path) -> str:
    """The path below the root, without its suffix."""
    name = os.path.splitext(file)[0][len(str(root).rstrip(os.sep)) + 1 :].replace(os.sep, "/")
    if re.search("[\udc80-\udcff]", name):
        raise DataError(f"{os.fsencode(file)!r}: its name is not UTF-8, as after unpacking an old zip file. Rename it.")
    return unicodedata.normalize("NFC", name)


def are_strings_of_words(names: Iterable[str]) -> bool:
    """Whether most names are like `3_8` and `8_1`, whose few parts come in any order, as a sentence's words do."""
    parted = [re.split(r"[_ -]", name) for name in set(names)]
    strings = [parts for parts in parted if len(parts) > 1]
    firsts, lasts = {parts[0] for parts in strings}, {parts[-1] for parts in strings}
    in_any_order = len(strings) > len(firsts | lasts) and 2 * len(firsts & lasts) > len(firsts | lasts)
    return 2 * len(strings) > len(parted) and in_any_order
