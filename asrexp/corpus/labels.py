"""Changes to the labels that the user asked for: aliases, and plain text."""

import difflib
import math
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.findings import Finding
from asrexp.base.text import clean
from asrexp.corpus.recordings import Recording
from asrexp.corpus.tables.typed import Typed, heading_key, read_typed

_NAME = r"""\s*("[^"]*"|'[^']*'(?=\s*(?:[:,]|$))|[^:,]*)\s*"""
_HEADINGS = {"old": "from old wrong typo incorrect alias", "new": "to new right correct correction label"}


def spelled_aliases(aliases: Mapping[str, str]) -> str:
    """The mapping as a value of `corpus.aliases`."""

    def quoted(name: object) -> str:
        if not isinstance(name, str):
            raise ConfigError(f"corpus.aliases has {name}, which YAML did not read as text. Put each label in quotes.")
        return f'"{name}"' if re.search("[:,']", name) else name

    return "{" + ",".join(f"{quoted(old)}:{quoted(new)}" for old, new in aliases.items()) + "}"


def alias_argument(aliases: Mapping[str, str]) -> str:
    """The mapping as an argument that can be pasted into a shell."""
    return shlex.quote(f"corpus.aliases={spelled_aliases(aliases)}")


def read_aliases(value: str, encoding: str | None, counts: Counter[str]) -> tuple[dict[str, str], list[Finding]]:
    """The aliases that apply to a corpus with these `counts` of labels, and a warning for each one in doubt.

    `value` is that of `corpus.aliases`: `{On:on,offf:off}`, or the path of a table.
    """
    if not value.startswith("{"):
        listed = _from_table(Path(value), encoding, counts)
    elif re.fullmatch(rf"\{{(?:{_NAME}:{_NAME}(?:,|(?=\}}$)))*\}}", value):
        pairs = re.findall(rf"{_NAME}:{_NAME}(?:,|$)", value[1:-1])
        listed = [(_unquoted(old), _unquoted(new), "corpus.aliases") for old, new in pairs]
    else:
        raise ConfigError(f"corpus.aliases={value} cannot be read. Write it as {{On:on,offf:off}}.")
    findings = []
    for old, new, place in listed:
        if not counts[old]:
            close = difflib.get_close_matches(old.casefold(), counts, 1, 0.7)
            hint = f" Did you mean {close[0]}?" if close and close[0] != new else ""
            findings.append(Finding(f"{place}: no recording has the label {old}, so it is not read as {new}.{hint}"))
        elif counts[old] > counts[new] > 0:
            text = f"{place}: reads {old} ({counts[old]} recordings) as the rarer {new} ({counts[new]})."
            findings.append(Finding(f"{text} If it should be the other way, swap them."))
    return {old: new for old, new, _ in listed if counts[old]}, findings


def _from_table(path: Path, encoding: str | None, counts: Counter[str]) -> list[tuple[str, str, str]]:
    """Each row's label, the label to read it as, and its place."""
    table = read_typed(path, encoding, _HEADINGS, width=2)
    if not table.rows or len(table.rows[0][1]) < 2:
        raise DataError(f"{path}: needs two cells in each row: a label, and the label to read it as.")
    known = table.columns.values()
    free = (k for k in range(len(table.rows[0][1])) if k not in known)
    old, new = (table.columns[name] if name in table.columns else next(free) for name in ("old", "new"))
    if table.header and {heading_key(table.header[old]), heading_key(table.header[new])} & {"alias", "label"}:
        old, new = _direction(table, old, new, counts)
    if blank := [row for row in table.rows if not (row[1][old] and row[1][new])]:
        raise DataError(
            f"{path}: a label or its new name is missing in {table.lines(blank)}. Fill it in, or delete it."
        )
    rows = table.mapping(old, lambda cells: cells[new]).values()
    return [(cells[old], cells[new], f"{path.name}, line {line}") for line, cells in rows]


def _direction(table: Typed, first: int, second: int, counts: Counter[str]) -> tuple[int, int]:
    """The columns of the old and the new labels, since people call either of them the alias, or the label.

    An old label is in the corpus, and is rarer than its new one if that is there too.
    """

    def support(old: int, new: int) -> int:
        pairs = ((counts[cells[old]], counts[cells[new]]) for _, cells in table.rows)
        return sum(0 < n_old < (n_new or math.inf) for n_old, n_new in pairs)

    if support(first, second) != support(second, first):
        return max((first, second), (second, first), key=lambda columns: support(*columns))
    if first < second and heading_key(table.header[first]) == "alias":
        return first, second
    one, other = table.rows[0][1][first], table.rows[0][1][second]
    raise DataError(
        f"{table.path}: could mean to read {one} as {other}, or {other} as {one}. Head its columns from and to."
    )


def _unquoted(name: str) -> str:
    return clean(re.sub(r"""^(["'])(.*)\1$""", r"\2", name.strip()))


def plain(text: str) -> str:
    """The text in lower case, without punctuation at the edges of its words. Apostrophes may be letters, and stay."""
    turkish = bool(set("ıİğĞşŞ") & set(text))
    marks = "".join({c for c in text if unicodedata.category(c).startswith("P")} - set("'’"))
    lower = text.replace("İ", "i").replace("I", "ı" if turkish else "i").lower()
    return " ".join(filter(None, (word.strip(marks) for word in lower.split()))) or text


def relabelled(recording: Recording, aliases: Mapping[str, str]) -> Recording:
    """The recording with its label, or the words of its sentence, replaced by aliases."""
    if recording.transcript and recording.label not in aliases:
        return replace(recording, label=" ".join(aliases.get(word, word) for word in recording.label.split()))
    return replace(recording, label=aliases.get(recording.label, recording.label))
