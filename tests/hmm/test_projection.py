import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from asrexp.hmm import projection


def test_it_spans_scikit_learns_discriminants():
    rng = np.random.default_rng(0)
    states = np.repeat(rng.integers(6, size=20_000), 5)
    frames = (rng.normal(size=(6, 2))[states] + rng.normal(size=(len(states), 2))) @ [[1, 0.5], [0, 1]]
    expected = LinearDiscriminantAnalysis(solver="eigen").fit(projection.spliced(frames), states).scalings_[:, :2]
    assert subspace_angles(projection.discriminant([frames], [states]), expected).max() < 0.01


def test_the_rotation_finds_the_axes_that_covariances_share():
    rng = np.random.default_rng(0)
    mixing = np.eye(3) + rng.normal(0, 0.4, (3, 3))
    covariances = np.array([mixing @ np.diag(spread) @ mixing.T for spread in rng.uniform(0.2, 5, (8, 3))])
    rotation = projection._rotation(covariances, np.full(8, 10))
    assert_allclose(rotation @ covariances @ rotation.T * (1 - np.eye(3)), 0, atol=1e-3)
