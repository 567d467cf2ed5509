"""Marks that only some names have, because a second take needed a name of its own: `ali (2)`, `ali - Copy`, `ali_2`."""

import re
from collections import Counter

# What Windows, macOS, browsers and recorders add. Windows translates the word.
_COPY_MARK = re.compile(r"(?i)( - (c[oó]pi\w*|copy|kop\w+|копия|副本|نسخة|salinan)| copy( \d+)?| ?\(\d+\))+$")
_AUGMENTED = re.compile(
    r"(?i)([-_ ](aug|augmented|noise|noisy|fast|slow|speed|stretch|stretched|pitch|shift|shifted|reverb|tempo|gain)"
    r"[-_+.\d]*(up|down|db)?)+$"
)
_NUMBER = re.compile(r"([ _.-]+|(?<=[^\d/]))\d+$")


def unmarked(name: str) -> str:
    """Without a copy's mark and a last number, whether or not they mark a take."""
    return _NUMBER.sub("", _COPY_MARK.sub("", name))


def originals(names: list[str]) -> list[str]:
    """For each name, that of which it is an augmented copy, as `one1_noise` is of `one1`; or else itself."""
    known = set(names)
    return [short if (short := _AUGMENTED.sub("", name)) in known else name for name in names]


def without_copy_marks(names: list[str]) -> list[str]:
    """A mark goes if the original is there, or the name has a number already. `bank (2)` alone may be a word."""
    known = set(names)
    bare = [_COPY_MARK.sub("", name) for name in originals(names)]
    return [short if short in known or short[-1:].isdigit() else name for name, short in zip(names, bare)]


def numbered(names: list[str]) -> list[str]:
    """`ali` beside `ali_2` becomes `ali_1`, if first takes go without a number in this corpus."""
    known = set(names)
    firsts = [short if (short := _NUMBER.sub("", name)) in known else name for name in names]
    tails = [name[len(first) :] for name, first in zip(names, firsts)]
    if not any(tails) or _n_alike(firsts) <= _n_alike(names):
        return names
    ((mark, _),) = Counter(re.sub(r"\d", "", tail) for tail in tails if tail).most_common(1)
    if not mark and any(first[-1].isdigit() for first in firsts):
        return names
    return [first + mark + (re.sub(r"\D", "", tail) or "1") for first, tail in zip(firsts, tails)]


def _n_alike(names: list[str]) -> int:
    """How many names hold the usual count of numbers."""
    return max(Counter(len(re.findall(r"\d+", name)) for name in names).values())
