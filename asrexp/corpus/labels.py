"""Changes to the labels that the user asked for: aliases, and plain text."""

import difflib
import itertools
import math
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.findings import Finding
from asrexp.base.text import clean
from asrexp.corpus.tables.typed import Typed, heading_key, read_typed
from asrexp.language.orthography import Orthography
from asrexp.tasks import Task

_NAME = r"""\s*("[^"]*"|'[^']*'(?=\s*(?:[:,]|$))|[^:,]*)\s*"""
_HEADINGS = {"old": "from old wrong typo incorrect alias", "new": "to new right correct correction label"}
_Alias = tuple[str, str, str]  # a label, the label to read it as, and where that is stated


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
    findings: list[Finding] = []
    if not value.startswith("{"):
        listed, findings = _from_table(Path(value), encoding, counts)
    elif re.fullmatch(rf"\{{(?:{_NAME}:{_NAME}(?:,|(?=\}}$)))*\}}", value):
        pairs = re.findall(rf"{_NAME}:{_NAME}(?:,|$)", value[1:-1])
        listed = [(_unquoted(old), _unquoted(new), "corpus.aliases") for old, new in pairs]
    else:
        raise ConfigError(f"corpus.aliases={value} cannot be read. Write it as {{On:on,offf:off}}.")
    for old, new, place in listed:
        if not counts[old]:
            close = difflib.get_close_matches(old.casefold(), counts, 1, 0.7)
            hint = f" Did you mean {close[0]}?" if close and close[0] != new else ""
            findings.append(Finding(f"{place}: no recording has the label {old}, so it is not read as {new}.{hint}"))
        elif counts[old] > counts[new] > 0:
            text = f"{place}: reads {old} ({counts[old]} recordings) as the rarer {new} ({counts[new]})."
            findings.append(Finding(f"{text} If it should be the other way, swap them."))
    return {old: new for old, new, _ in listed if counts[old]}, findings


def _from_table(path: Path, encoding: str | None, counts: Counter[str]) -> tuple[list[_Alias], list[Finding]]:
    """The aliases of a table, and a warning if its columns were guessed."""
    table = read_typed(path, encoding, _HEADINGS, width=2)
    if not table.rows or len(table.rows[0][1]) < 2:
        raise DataError(f"{path}: needs two cells in each row: a label, and the label to read it as.")
    known = table.columns.values()
    free = (k for k in range(len(table.rows[0][1])) if k not in known)
    old, new = (table.columns[name] if name in table.columns else next(free) for name in ("old", "new"))
    if table.header and {heading_key(table.header[old]), heading_key(table.header[new])} & {"alias", "label"}:
        old, new = _direction(table, old, new, counts)
    findings = []
    (line, first), *others = table.rows
    if not table.header and not any(counts[cell] for cell in first):  # Perhaps headings, in the person's own words.
        pairs = [(old, new), *itertools.permutations(range(len(first)), 2)]
        typos = [sum(0 < counts[cells[a]] < counts[cells[b]] for _, cells in others) for a, b in pairs]
        if max(typos) > typos[0]:
            (old, new), table = pairs[typos.index(max(typos))], table._replace(rows=others)
            text = f"{path.name}, line {line}: we guess that “{first[old]}” is to be read as “{first[new]}”."
            findings.append(Finding(f"{text} To be sure, head those columns from and to."))
    if blank := [row for row in table.rows if not (row[1][old] and row[1][new])]:
        raise DataError(
            f"{path}: a label or its new name is missing in {table.lines(blank)}. Fill it in, or delete it."
        )
    rows = table.mapping(old, lambda cells: cells[new]).values()
    place = f"{path.name}, line"
    return [(name, row[new], f"{place} {k}") for k, row in rows for name in _names(row[old], counts)], findings


def _names(cell: str, counts: Counter[str]) -> list[str]:
    """The labels in a cell: itself if it is one, or else each of those that it lists."""
    parts = re.split(r"\s*[,;/]\s*", cell)
    return parts if not counts[cell] and any(counts[part] for part in parts) else [cell]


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
    """`plain_text` for verbatim text: lower case, and no punctuation at the edges of words, apart from apostrophes."""
    turkish = bool(set("ıİğĞşŞ") & set(text))
    marks = "".join({c for c in text if unicodedata.category(c).startswith("P")} - set("'’"))
    lower = text.replace("İ", "i").replace("I", "ı" if turkish else "i").lower()
    return " ".join(filter(None, (word.strip(marks) for word in lower.split()))) or text


def aliased(label: str, aliases: Mapping[str, str], task: Task, orthography: Orthography) -> str:
    """The label's alias, or else the label with each of its words replaced by its own."""
    return aliases.get(label, orthography.joined(aliases.get(word, word) for word in task.words_of(label)))
