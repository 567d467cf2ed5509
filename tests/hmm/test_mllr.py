import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from asrexp.classifiers import HMMClassifier
from asrexp.hmm import GaussianMixtures, mllr


def test_the_map_is_the_weighted_least_squares_one():
    rng = np.random.default_rng(0)
    mixtures = GaussianMixtures(np.full((10, 2), 0.5), rng.normal(0, 3, (10, 2, 3)), rng.uniform(0.5, 2, (10, 2, 3)))
    counts, observed = (
        rng.uniform(1, 50, (10, 2)),
        mixtures.means @ rng.normal(size=(3, 3)) + rng.normal(size=(10, 2, 3)),
    )
    moved = mllr.transformed(mixtures, counts, counts[..., None] * observed, prior=0).means.reshape(20, 3)
    design = np.c_[mixtures.means.reshape(20, 3), np.ones(20)]
    for d in range(3):
        root = np.sqrt(counts / mixtures.covariances[..., d]).ravel()
        assert_allclose(
            moved[:, d], design @ np.linalg.lstsq(design * root[:, None], observed[..., d].ravel() * root)[0]
        )
    assert_allclose(mllr.transformed(mixtures, 0 * counts, 0 * observed).means, mixtures.means)


def test_adaptation_undoes_a_channel_and_leaves_the_original_alone(data):
    X, y, X_test, y_test = data
    model = HMMClassifier().fit(X, y)
    means = model.emissions_.means.copy()
    shifted = [x + np.r_[0, 1.3 * np.concatenate(X).std(axis=0)[1:13], np.zeros(26)] for x in X_test]
    assert (
        model.adapted(shifted).score(shifted, y_test)
        >= model.score(X_test, y_test) - 0.02
        > model.score(shifted, y_test)
    )
    assert_array_equal(model.emissions_.means, means)
