import functools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asrexp.classifiers import DTWClassifier


def by_definition(x, y):
    @functools.cache
    def best(i, j):
        if i < 0 or j < 0:
            return 0 if i == j else np.inf
        d = np.linalg.norm(x[i] - y[j])
        return min(best(i - 1, j) + d, best(i, j - 1) + d, best(i - 1, j - 1) + 2 * d)

    return best(len(x) - 1, len(y) - 1) / (len(x) + len(y))


@given(st.integers(0, 10**6))
def test_scores_are_the_distances_to_each_words_nearest_template(seed):
    rng = np.random.default_rng(seed)
    x, *templates = (rng.normal(size=(n, 3)) for n in rng.integers(1, 9, 7))
    model = DTWClassifier().fit(templates, list("aabbcc"))
    expected = np.array([by_definition(x / model.scale_, y / model.scale_) for y in templates])
    assert_allclose(-model.decision_function([x])[0], expected.reshape(3, 2).min(axis=1), rtol=1e-5)
