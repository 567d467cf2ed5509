"""Cuts a corpus's paths into parts, at folders, separators, digits and capitals, without knowing what they mean."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_SEPARATORS = "_- .,+~=@#()[]"
SHARED = 0.9  # A trait of this share of the names belongs to the layout, and a name without it is a stray.
_SEXES = frozenset(
    "m f w male female males females man woman men women boy boys girl girls kid kids child children".split()
)
_TIME = re.compile(r"1\d{9}(\d{3})?|(19|20)?\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(T?\d{4,6})?")


@dataclass(frozen=True, eq=False)
class Column:
    """A part that varies: its value in each name."""

    values: Sequence[str]

    @cached_property
    def codes(self) -> np.ndarray:
        """Numbers the values in order of appearance, so columns that group the names alike have equal codes."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(value, len(numbers)) for value in self.values])

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.values))

    @cached_property
    def counter_prefix(self) -> str | None:
        """`take` for take1, take2 and so on; empty for plain numbers; None if the values are names."""
        matches = [re.fullmatch(r"(\D*)\d+", value) for value in self.distinct]
        prefixes = {match[1] if match else None for match in matches}
        return prefixes.pop() if len(prefixes) == 1 else None

    @cached_property
    def repeats(self) -> bool:
        """Whether most names share their value with another."""
        return 2 * int((np.bincount(self.codes) == 1).sum()) < len(self.values)

    @cached_property
    def of_sexes(self) -> bool:
        return {value.lower() for value in self.distinct} <= _SEXES

    @cached_property
    def of_times(self) -> bool:
        return all(map(_TIME.fullmatch, self.distinct))

    def outer_tokens(self) -> list["Column"]:
        """Each value's first and last token, whichever separators it has; nothing unless all values have several."""
        tokens = [re.findall(f"[^{re.escape(_SEPARATORS)}]+", value.casefold()) for value in self.values]
        return [Column([words[end] for words in tokens]) for end in (0, -1) if min(map(len, tokens)) > 1]

    def within(self, other: "Column") -> "Column":
        """The other's values, told apart by this column's."""
        return Column([f"{a}/{b}" for a, b in zip(self.values, other.values)])

    def combinations(self, other: "Column") -> int:
        return len(np.unique(self.codes * len(other.distinct) + other.codes))

    def determines(self, other: "Column") -> bool:
        return self.combinations(other) == len(self.distinct)

    def groups_like(self, other: "Column") -> bool:
        return np.array_equal(self.codes, other.codes)


Part = str | Column  # text that all the names share, or a column


def cut_names(names: list[str]) -> tuple[list[int], list[Part]]:
    """The positions of the names that have the common shape, and the parts of those names from left to right.

    Between two parts there is always a separator or a slash, unless they meet inside a word.
    """
    paths = [name.split("/") for name in names]
    depth = Counter(map(len, paths)).most_common(1)[0][0]
    rows = [k for k, path in enumerate(paths) if len(path) == depth]
    for level in range(depth):
        for trait in (*map(re.escape, _SEPARATORS), r"\d$"):
            has = re.compile(trait).search
            having = [k for k in rows if has(paths[k][level])]
            if len(having) >= SHARED * len(rows):
                rows = having
    parts: list[Part] = []
    for level in range(depth):
        parts += ["/", *_cut([paths[k][level] for k in rows])]
    return rows, [part for part in parts[1:] if part != ""]


def is_mark(part: Part) -> bool:
    """Whether the part is a slash, or shared text with a separator in it."""
    return isinstance(part, str) and any(char in part for char in f"/{_SEPARATORS}")


def _cut(values: Sequence[str]) -> list[Part]:
    distinct = set(values)
    if len(distinct) == 1:
        return [values[0]]
    # A name may hold the separator too. The right cut is the one after which the two sides repeat the most.
    cuts = [
        (mark, partition)
        for mark in _SEPARATORS
        if all(mark in value for value in distinct)
        for partition in (str.partition, str.rpartition)
    ]
    if not cuts:
        return _cut_inside(values)
    mark, partition = min(
        cuts, key=lambda cut: sum(len(set(side)) for side in zip(*(cut[1](v, cut[0]) for v in distinct)))
    )
    left, _, right = zip(*(partition(value, mark) for value in values))
    return [*_cut(left), mark, *_cut(right)]


def _cut_inside(values: Sequence[str]) -> list[Part]:
    """`six1` is two parts and `aliSix` is too, but `spk1` and `f14` are one."""
    for boundary in (r"(?<=\D)(?=\d)|(?<=\d)(?=\D)|(?<=[a-z])(?=[A-Z])", r"(?<=\D)(?=\d)|(?<=\d)(?=\D)"):
        runs = {value: re.split(boundary, value) for value in set(values)}
        if len({tuple(run.isdecimal() for run in pieces) for pieces in runs.values()}) == 1:
            columns = [Column(column) for column in zip(*(runs[value] for value in values))]
            varying = [column for column in columns if len(column.distinct) > 1]
            if len({column.codes.tobytes() for column in varying}) > 1 and not varying[0].of_sexes:
                return [column if column in varying else column.values[0] for column in columns]
    return [Column(values)]
