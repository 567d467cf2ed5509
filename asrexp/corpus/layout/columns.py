"""Cuts a corpus's paths into parts, at folders, separators and trailing digits, without knowing what they mean."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_SEPARATORS = "_- .,+~=@#()[]"
_SHARED = 0.9  # A trait of this share of the names belongs to the layout, and a name without it is a stray.
_SEXES = frozenset(
    "m f w male female males females man woman men women boy boys girl girls kid kids child children".split()
)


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

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < len(self.values)

    @property
    def of_sexes(self) -> bool:
        return {value.lower() for value in self.distinct} <= _SEXES

    @cached_property
    def halves(self) -> tuple["Column", ...]:
        """Two columns, if the values are a few beginnings crossed with a few endings, as in `alione` and `1a`."""
        cuts = {value: [(value[:k], value[k:]) for k in range(1, len(value))] for value in self.distinct}
        heads = Counter(head for own in cuts.values() for head, _ in own)
        tails = Counter(tail for own in cuts.values() for _, tail in own)

        def sharing(cut: tuple[str, str]) -> int:
            return (heads[cut[0]] - 1) * (tails[cut[1]] - 1)

        best = {value: max(own, key=sharing, default=(value, "")) for value, own in cuts.items()}
        if sum(1 for cut in best.values() if cut[1] and sharing(cut)) < _SHARED * len(best):
            return ()
        first, second = (Column(half) for half in zip(*(best[value] for value in self.values)))
        return (first, second) if len(first.distinct) * len(second.distinct) <= 2 * len(best) else ()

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
    """The positions of the names that have the common shape, and the parts of those names from left to right."""
    paths = [name.split("/") for name in names]
    depth = Counter(map(len, paths)).most_common(1)[0][0]
    rows = [k for k, path in enumerate(paths) if len(path) == depth]
    for level in range(depth):
        for trait in (*map(re.escape, _SEPARATORS), r"\d$"):
            has = re.compile(trait).search
            having = [k for k in rows if has(paths[k][level])]
            if len(having) >= _SHARED * len(rows):
                rows = having
    parts: list[Part] = []
    for level in range(depth):
        parts += ["/", *_cut([paths[k][level] for k in rows])]
    return rows, [part for part in parts[1:] if part != ""]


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
        return _cut_at_digits(values)
    mark, partition = min(
        cuts, key=lambda cut: sum(len(set(side)) for side in zip(*(cut[1](v, cut[0]) for v in distinct)))
    )
    left, _, right = zip(*(partition(value, mark) for value in values))
    return [*_cut(left), mark, *_cut(right)]


def _cut_at_digits(values: Sequence[str]) -> list[Part]:
    """`six1` is two parts and `s1w2` is too, but `spk1` and `f14` are one."""
    runs = {value: re.findall(r"[0-9]+|[^0-9]+", value) for value in set(values)}
    if len({tuple(run.isdecimal() for run in own) for own in runs.values()}) > 1:
        return [Column(values)]
    columns = [Column(column) for column in zip(*(runs[value] for value in values))]
    varying = [column for column in columns if len(column.distinct) > 1]
    if len(varying) < 2 or any(column.of_sexes for column in varying):
        return [Column(values)]
    if len(varying) == 2 and varying[0].groups_like(varying[1]):
        return [Column(values)]
    return [column if column in varying else column.values[0] for column in columns]


def pattern_of(parts: list[Part], fields: dict[Column, str]) -> str:
    """With these columns as fields. Folders at the start that say nothing are left out."""
    named = {tuple(column.values): field for column, field in fields.items()}

    def spelled(part: Part) -> str:
        if isinstance(part, str):
            return part
        field = named.get(tuple(part.values))
        return f"{{{field}}}" if field else "*" if part.counter_prefix is None else "{take}"

    folders = "".join(map(spelled, parts)).split("/")
    first = next((k for k, folder in enumerate(folders) if re.search(r"\{(?!take)", folder)), 0)
    return "/".join(folders[first:])
