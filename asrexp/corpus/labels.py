"""Changes to the labels that the user asked for: aliases, and plain text."""

import re
import shlex
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.text import clean
from asrexp.corpus.readers.cells import sheets
from asrexp.corpus.recordings import Recording

_NAME = r"""\s*("[^"]*"|'[^']*'(?=\s*(?:[:,]|$))|[^:,]*)\s*"""
_HEADINGS = (["from", "to"], ["alias", "label"], ["old", "new"])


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


def read_aliases(value: str, encoding: str | None) -> dict[str, str]:
    """The mapping that `corpus.aliases` gives: `{On:on,offf:off}`, or the path of a table of two columns."""
    if value.startswith("{"):
        if not re.fullmatch(rf"\{{(?:{_NAME}:{_NAME}(?:,|(?=\}}$)))*\}}", value):
            raise ConfigError(f"corpus.aliases={value} cannot be read. Write it as {{On:on,offf:off}}.")
        pairs = re.findall(rf"{_NAME}:{_NAME}(?:,|$)", value[1:-1])
        return {_unquoted(old): _unquoted(new) for old, new in pairs}
    for reading in sheets(Path(value), encoding)[0].readings:
        rows = [list(map(clean, row)) for _, row in reading if any(map(str.strip, row))]
        for k, row in enumerate(rows):  # Under known headings, the columns may be in any order and among others.
            cells = [cell.lower() for cell in row]
            for old, new in (map(cells.index, names) for names in _HEADINGS if set(names) <= set(cells)):
                if all(len(pair) > max(old, new) and pair[old] and pair[new] for pair in rows[k + 1 :]):
                    return {pair[old]: pair[new] for pair in rows[k + 1 :]}
        filled = [list(filter(None, row)) for row in rows]
        if filled and all(len(row) == 2 for row in filled):
            return {row[0]: row[1] for row in filled}
    raise DataError(f"{value}: needs two cells in each row: a label, and the label to read it as.")


def _unquoted(name: str) -> str:
    return clean(re.sub(r"""^(["'])(.*)\1$""", r"\2", name.strip()))


def plain(text: str) -> str:
    """The text in lower case, without punctuation at the edges of its words. Apostrophes may be letters, and stay."""
    turkish = bool(set("ıİğĞşŞ") & set(text))
    marks = "".join({c for c in text if unicodedata.category(c).startswith("P")} - set("'’"))
    lower = text.replace("İ", "i").replace("I", "ı" if turkish else "i").lower()
    return " ".join(filter(None, (word.strip(marks) for word in lower.split()))) or text


def relabelled(recording: Recording, aliases: Mapping[str, str], plain_text: bool) -> Recording:
    """The recording with its label made plain if asked, and then the label or its words replaced by aliases."""
    label = plain(recording.label) if plain_text else recording.label
    if recording.transcript and label not in aliases:
        label = " ".join(aliases.get(word, word) for word in label.split())
    else:
        label = aliases.get(label, label)
    return replace(recording, label=label)
