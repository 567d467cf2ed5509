from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrexp.language import kneser_ney
from asrexp.language.kneser_ney import Ngrams, step

STRINGS = st.lists(st.lists(st.integers(1, 3), max_size=12), min_size=1, max_size=12)


def by_definition(strings, order, n_units, history, unit):
    """Chen and Goodman's interpolated model, straight from the counts."""
    padded = [(0, *string, 0) for string in strings]
    seen = Counter(
        s[k : k + n] for s in padded for n in range(1, order + 1) for k in range(len(s) - n + 1) if k or n > 1
    )

    def count(ngram):
        if len(ngram) == order or (len(ngram) > 1 and ngram[0] == 0):
            return seen[ngram]
        return sum(other[1:] == ngram for other in seen)

    p = 1 / n_units
    for n in range(min(order - 1, len(history)) + 1):
        context = history[len(history) - n :]
        discounts = kneser_ney._discounts(np.array([count(ngram) for ngram in seen if len(ngram) == n + 1] or [0]))
        counts = np.array([count((*context, u)) for u in range(n_units)])
        if counts.sum():
            taken = discounts[np.minimum(counts, 3)]
            p = (counts[unit] - taken[unit] + taken.sum() * p) / counts.sum()
    return p


@given(STRINGS, st.integers(1, 4), st.lists(st.integers(1, 4), max_size=5))
def test_it_is_kneser_ney_and_a_distribution_after_any_history(strings, order, history):
    model, state = Ngrams.fit(strings, 5, order), 0
    for unit in (0, *history):
        state = step(model.arrays, state, unit)[1]
    probabilities = np.exp([step(model.arrays, state, unit)[0] for unit in range(5)])
    assert probabilities.sum() == pytest.approx(1, abs=1e-5)
    assert probabilities == pytest.approx([by_definition(strings, order, 5, (0, *history), u) for u in range(5)], 1e-4)


def test_the_discounts_are_chen_and_goodmans():
    y = 40 / (40 + 2 * 12)
    expected = [0, 1 - 2 * y * 12 / 40, 2 - 3 * y * 6 / 12, 3 - 4 * y * 3 / 6]
    assert kneser_ney._discounts(np.repeat([1, 2, 3, 4, 9], [40, 12, 6, 3, 5])) == pytest.approx(expected)
