"""An interpolated Kneser-Ney n-gram of any order, kept as a tree of only the n-grams that were seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from asrexp.base.compiled import kernel

EDGE = 0  # the unit that begins and ends every string
_USUAL_DISCOUNTS = np.array([0.0, 0.7, 1.1, 1.4])  # of counts of 0, 1, 2 and more, where too few n-grams tell


@dataclass(frozen=True, eq=False)
class Ngrams:
    """Node 0 is the empty context, and every other node an n-gram. A node is also the state after that n-gram.

    >>> model = Ngrams.fit([[1, 2], [1, 2], [2]], n_units=3, order=2)
    >>> float(np.exp(model.log_prob([1, 2]))) > float(np.exp(model.log_prob([2, 1])))
    True
    """

    first_child: np.ndarray  # (nodes + 1,) a node's children are consecutive, and sorted by their unit
    unit: np.ndarray  # (nodes,) the last of the n-gram
    log_p: np.ndarray  # (nodes,) of that unit after the others. For node 0, that of a unit under the uniform model
    log_back_off: np.ndarray  # (nodes,)
    shorter: np.ndarray  # (nodes,) the n-gram without its first unit

    def __post_init__(self) -> None:
        # The kernels index without bounds checks, and a model can come from a file.
        n = len(self.unit)
        if not (
            self.log_p.shape == self.log_back_off.shape == self.shorter.shape == (n,)
            and self.first_child.shape == (n + 1,)
            and ((self.first_child >= 0) & (self.first_child <= n)).all()
            and ((self.shorter >= 0) & (self.shorter < np.maximum(np.arange(n), 1))).all()
        ):
            raise ValueError("The n-grams do not form a tree.")

    @classmethod
    def fit(cls, strings: Sequence[Sequence[int] | np.ndarray], n_units: int, order: int) -> Self:
        """Count strings of the units 1 to `n_units - 1`, with Chen and Goodman's three discounts for each order."""
        units = np.concatenate([np.r_[EDGE, string, EDGE] for string in strings]).astype(np.int64)
        place = np.concatenate([np.arange(len(string) + 2) for string in strings])
        ending_here = np.zeros(len(units), np.int64)  # the node of the n-gram that ends at each place
        levels, n_nodes = [], 1
        for n in range(1, order + 1):
            if not len(ends := np.flatnonzero(place >= n - 1)):
                break
            keys, first, inverse = np.unique(ending_here[ends - 1] * n_units + units[ends], True, True)
            counts = np.bincount(inverse, place[ends] > 0)
            is_whole = ((place[ends[first]] == n - 1) & (n > 1)) | (n == order)  # Nothing can come before these.
            levels.append((keys // n_units, keys % n_units, ending_here[ends[first]], counts, is_whole))
            ending_here[ends] = n_nodes + inverse
            n_nodes += len(keys)
        context, unit, shorter, counts, is_whole = (np.r_[0, np.concatenate(column)] for column in zip(*levels))
        counts = np.where(is_whole, counts, np.bincount(shorter[1:], minlength=n_nodes))
        p, back_off, start = np.full(n_nodes, 1 / n_units), np.ones(n_nodes), 1
        for level in levels:
            nodes = slice(start, start := start + len(level[0]))
            discount = _discounts(counts[nodes])[np.minimum(counts[nodes], 3).astype(int)]
            contexts, own = np.unique(context[nodes], return_inverse=True)
            total = np.bincount(own, counts[nodes])
            back_off[contexts] = np.bincount(own, discount) / total
            p[nodes] = (counts[nodes] - discount) / total[own] + back_off[context[nodes]] * p[shorter[nodes]]
        first_child = 1 + np.searchsorted(context[1:], np.arange(n_nodes + 1))
        whole, real = np.int32, np.float32
        logs = np.log(p).astype(real), np.log(back_off).astype(real)
        return cls(first_child.astype(whole), unit.astype(whole), *logs, shorter.astype(whole))

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """The model as `step` takes it."""
        return self.first_child, self.unit, self.log_p, self.log_back_off, self.shorter

    def log_prob(self, string: Sequence[int]) -> float:
        """The log probability of a whole string, its end included."""
        total, (_, state) = 0.0, step(self.arrays, 0, EDGE)
        for unit in [*string, EDGE]:
            log_p, state = step(self.arrays, state, unit)
            total += log_p
        return total


def _discounts(counts: np.ndarray) -> np.ndarray:
    """What is taken off counts of 0, 1, 2 and more, from the numbers of n-grams that have each count."""
    n = np.bincount(np.minimum(counts, 5).astype(int), minlength=6)[1:5]
    if not n.all():
        return _USUAL_DISCOUNTS
    k = np.arange(1, 4)
    return np.r_[0, np.clip(k - (k + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:3], 0.1, k - 0.02)]


@kernel
def step(model: tuple, state: int, unit: int) -> tuple[float, int]:
    """The log probability of a unit in a state, and the state after it."""
    first_child, units, log_p, log_back_off, shorter = model
    backed_off = 0.0
    while True:
        low, high = first_child[state], first_child[state + 1]
        child = low + np.searchsorted(units[low:high], unit)
        if child < high and units[child] == unit:
            return backed_off + log_p[child], child
        backed_off += log_back_off[state]
        if state == 0:
            return backed_off + log_p[0], 0
        state = shorter[state]
