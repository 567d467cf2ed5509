import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asrexp.belief import functions as f

cases = given(st.integers(1, 5), st.integers(0, 10**6))


def masses(n, seed, count=2):
    return np.random.default_rng(seed).dirichlet(np.full(1 << n, 0.5), count)


def combined(first, second, operation):
    result = np.zeros(len(first))
    for a, b in itertools.product(range(len(first)), repeat=2):
        result[operation(a, b)] += first[a] * second[b]
    return result


@cases
def test_transforms_equal_their_definitions_and_invert(n, seed):
    m, sets = masses(n, seed)[0], range(1 << n)
    definitions = [
        (f.belief, f.mass_from_belief, lambda a, b: b and b & a == b),
        (f.plausibility, f.mass_from_plausibility, lambda a, b: a & b),
        (f.commonality, f.mass_from_commonality, lambda a, b: b & a == a),
    ]
    for transform, inverse, counts in definitions:
        assert_allclose(transform(m), [sum(m[b] for b in sets if counts(a, b)) for a in sets], atol=1e-12)
        assert_allclose(inverse(transform(masses(n, seed))), masses(n, seed), atol=1e-12)


@cases
def test_rules_equal_their_definitions(n, seed):
    first, second = masses(n, seed)
    assert_allclose(f.conjunctive(first, second), combined(first, second, int.__and__), atol=1e-12)
    assert_allclose(f.disjunctive(first, second), combined(first, second, int.__or__), atol=1e-12)
    subset = seed % (1 << n)
    assert_allclose(f.conditioned(first, subset), np.bincount(np.arange(1 << n) & subset, first, 1 << n), atol=1e-12)
    assert_allclose(f.normalized(first), np.r_[0, first[1:] / (1 - first[0])], atol=1e-9)
    bets = [sum(first[a] / a.bit_count() for a in range(1 << n) if a >> s & 1) / (1 - first[0]) for s in range(n)]
    assert_allclose(f.pignistic(first), bets, atol=1e-9)


@cases
def test_the_generalised_bayesian_theorem(n, seed):
    pl = np.random.default_rng(seed).random(n)
    expected = [1 - np.prod([1 - pl[s] for s in range(n) if a >> s & 1]) for a in range(1 << n)]
    assert_allclose(f.plausibility(f.generalized_bayes(pl)), expected, atol=1e-12)


def test_vacuous_extension_makes_cylinders():
    m = np.array([0, 0.5, 0.3, 0.2])
    assert {bin(a): v for a, v in enumerate(f.vacuous_extension(m, 3)) if v} == {
        "0b111": 0.5,
        "0b111000": 0.3,
        "0b111111": 0.2,
    }
    assert np.flatnonzero(f.vacuous_extension(m, 3, first=False)).tolist() == [0b010101, 0b101010, 0b111111]


def test_nearly_total_conflict_normalises_and_total_conflict_is_refused():
    assert_allclose(f.normalized([1, 1e-30, 3e-30, 0]), [0, 0.25, 0.75, 0])
    with pytest.raises(ValueError, match="total conflict"):
        f.normalized([1, 0])
    with pytest.raises(ValueError, match="2\\*\\*N"):
        f.belief([0.5, 0.3, 0.2])
