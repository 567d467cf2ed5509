"""Belief functions on the subsets of N states.

A function is an array whose last axis has 2**N entries. Bit s of an index says whether state s is in the set, so
index 0 is the empty set. Masses need not be normalised: the empty set's is the conflict.

>>> rain_or_snow, snow_or_sun = np.eye(8)[[0b011, 0b110]]
>>> int(conjunctive(rain_or_snow, snow_or_sun).argmax()) == 0b010
True
"""

import numpy as np
from numpy.typing import ArrayLike


def belief(mass: ArrayLike) -> np.ndarray:
    """The mass of the non-empty subsets of each set."""
    below = _mobius(mass, supersets=False)
    return below - below[..., :1]


def plausibility(mass: ArrayLike) -> np.ndarray:
    """The mass of the sets that meet each set."""
    below = _mobius(mass, supersets=False)
    return below[..., -1:] - below[..., ::-1]


def commonality(mass: ArrayLike) -> np.ndarray:
    """The mass of the supersets of each set."""
    return _mobius(mass, supersets=True)


def mass_from_belief(bel: ArrayLike) -> np.ndarray:
    bel = np.asarray(bel)
    return _mobius(bel + 1 - bel[..., -1:], supersets=False, sign=-1)


def mass_from_plausibility(pl: ArrayLike) -> np.ndarray:
    return _mobius(1 - np.asarray(pl)[..., ::-1], supersets=False, sign=-1)


def mass_from_commonality(q: ArrayLike) -> np.ndarray:
    return _mobius(q, supersets=True, sign=-1)


def conjunctive(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Combine two masses whose sources are both right: each product of masses goes to the intersection."""
    return mass_from_commonality(commonality(first) * commonality(second))


def disjunctive(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Combine two masses of which at least one source is right: each product of masses goes to the union."""
    return _mobius(_mobius(first, supersets=False) * _mobius(second, supersets=False), supersets=False, sign=-1)


def normalized(mass: ArrayLike) -> np.ndarray:
    """Dempster's normalisation. It divides by the non-empty masses' sum, because `1 - m(empty)` cancels to 0."""
    result = np.array(mass, dtype=float)
    result[..., 0] = 0
    total = result.sum(axis=-1, keepdims=True)
    if not (total > 0).all():
        raise ValueError("A mass function in total conflict cannot be normalised.")
    return result / total


def conditioned(mass: ArrayLike, subset: int) -> np.ndarray:
    """The masses given that the truth is in `subset`, a bit mask. Dempster's conditioning is this, `normalized`."""
    return conjunctive(mass, np.arange(np.shape(mass)[-1]) == subset)


def vacuous_extension(mass: ArrayLike, n_other: int, first: bool = True) -> np.ndarray:
    """Extend a mass to the product with a frame of `n_other` states, about which it says nothing.

    The pair (i, j) of the first and the second frame is state `i * size of the second + j`.
    """
    mass = np.asarray(mass, dtype=float)
    n = _n_states(mass)
    if n * n_other > 20:
        raise ValueError(f"A product of {n} x {n_other} states has too many subsets: the limit is 20 pairs.")
    pairs = 1 << np.arange(n * n_other)
    cylinders = pairs.reshape(n, n_other).sum(axis=1) if first else pairs.reshape(n_other, n).sum(axis=0)
    extended = np.zeros((*mass.shape[:-1], 1 << n * n_other))
    extended[..., members(np.arange(1 << n), n) @ cylinders] = mass
    return extended


def generalized_bayes(plausibilities: ArrayLike) -> np.ndarray:
    """Smets's theorem: the masses on states, from each state's plausibility of what was seen, (..., N)."""
    pl = np.asarray(plausibilities, dtype=float)
    mass = np.ones((*pl.shape[:-1], 1))
    for state in range(pl.shape[-1]):
        mass = np.concatenate([mass * (1 - pl[..., [state]]), mass * pl[..., [state]]], axis=-1)
    return mass


def pignistic(mass: ArrayLike) -> np.ndarray:
    """Probabilities of the states, (..., N): each set's mass is shared equally among its members."""
    mass = normalized(mass)
    inside = members(np.arange(mass.shape[-1]), _n_states(mass))
    return mass @ (inside / np.maximum(inside.sum(axis=1, keepdims=True), 1))


def members(sets: np.ndarray, n_states: int) -> np.ndarray:
    """A matrix (sets, states) with 1 where the state is in the set."""
    return sets[:, None] >> np.arange(n_states) & 1


def _n_states(function: np.ndarray) -> int:
    n = function.shape[-1].bit_length() - 1
    if function.shape[-1] != 1 << n:
        raise ValueError(f"A belief function has 2**N entries, one for each subset, and not {function.shape[-1]}.")
    return n


def _mobius(function: ArrayLike, supersets: bool, sign: int = 1) -> np.ndarray:
    """Sums over subsets or supersets in N * 2**N steps; with `sign=-1`, the inverse."""
    result = np.array(function, dtype=float, order="C")
    into, out_of = (0, 1) if supersets else (1, 0)
    for state in range(_n_states(result)):
        halves = result.reshape(-1, 2, 1 << state)
        halves[:, into] += sign * halves[:, out_of]
    return result
