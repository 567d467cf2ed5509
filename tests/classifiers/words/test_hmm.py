import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.mixture import GaussianMixture

from asrexp.base.errors import DataError
from asrexp.classifiers import GMMClassifier, HMMClassifier, HmmlearnClassifier
from asrexp.classifiers.word_models import typical_variance


@pytest.mark.parametrize("topology", ["left_right", "skip", "ergodic"])
@pytest.mark.parametrize("covariance", ["diag", "full"])
def test_every_topology_and_covariance_trains(data, topology, covariance):
    X, y, X_test, y_test = data
    model = HMMClassifier(5, 2, topology, covariance).fit([x[:, :16] for x in X], y)
    assert model.outcomes_ == ["converged"]
    assert model.history_[-1] > model.history_[0]
    assert model.score([x[:, :16] for x in X_test], y_test) > 0.7


def test_forty_states_of_five_gaussians_on_a_few_recordings(data):
    X, y, _, _ = data
    model = HMMClassifier(n_states=40, n_mix=5).fit(X[:22], y[:22])
    assert "too few frames for 5 Gaussians" in model.notes_[0]
    assert np.isfinite(model.emissions_.coefficients).all()
    assert model.score(X[:22], y[:22]) == 1


def test_variances_are_floored_without_smoothing():
    words = [[np.zeros((20, 1))], [np.random.default_rng(0).normal(size=(20, 1))]]
    model = HMMClassifier(2, 1, smoothing=0, variance_floor=0.05).fit([w[0] for w in words], ["flat", "noise"])
    assert_allclose(model.emissions_.covariances.min(), 0.05 * typical_variance(words)[1])


def test_the_background_absorbs_what_surrounds_a_word():
    rng = np.random.default_rng(0)

    def take(level, pad):
        return np.r_[np.zeros(pad), np.full(12, level), np.zeros(pad)][:, None] + rng.normal(0, 0.1, (12 + 2 * pad, 1))

    # Only `far` was trained with long silences, so without a shared background it wins any long silence.
    X, y = [take(3, 1), take(3, 1), take(-3, 15), take(-3, 15)], ["near", "near", "far", "far"]
    decisions = [HMMClassifier(1, 1, background=b).fit(X, y).predict([take(3, 400)])[0] for b in (True, False)]
    assert decisions == ["near", "far"]


def test_gmm_scores_are_scikit_learns(data):
    X, y, X_test, _ = data
    model = GMMClassifier(n_mix=3, covariance="full").fit(X, y)
    theirs, ours = GaussianMixture(3), model.emissions_
    theirs.weights_, theirs.means_ = ours.weights[0], ours.means[0]
    theirs.precisions_cholesky_ = np.linalg.cholesky(np.linalg.inv(ours.covariances[0]))
    assert_allclose(model.decision_function(X_test[:5])[:, 0], [theirs.score(x.astype(float)) for x in X_test[:5]])


def test_hmmlearn_stays_left_to_right(data):
    X, y, _, _ = data
    model = HmmlearnClassifier(n_states=4, n_mix=2, n_iter=3).fit(X[:44], y[:44])
    assert len(model.models_) == 11
    assert all(not np.tril(m.transmat_, -1).any() and not np.triu(m.transmat_, 2).any() for m in model.models_.values())


def test_hmmlearns_mixtures_are_seeded_and_leave_the_global_state_alone():
    rng = np.random.default_rng(0)
    # An outlier makes a cluster too small for its mixture, which GMMHMM then fills from NumPy's global state.
    X = [np.r_[rng.normal(mean, 1, (40, 2)), [[30, 30]]] for mean in (0, 4)]
    means = []
    for seed in (1, 2):
        np.random.seed(seed)
        means.append(HmmlearnClassifier(2, 2, "ergodic", n_iter=1).fit(X, ["a", "b"]).models_[0].means_)
        assert np.random.random() == np.random.RandomState(seed).random()
    assert_array_equal(*means)


def test_a_word_that_hmmlearn_cannot_fit_is_named_and_never_predicted(data):
    X, _, _, _ = data
    model = HmmlearnClassifier(5, topology="ergodic").fit([*X[:4], X[4][:3]], ["long"] * 4 + ["tiny"])
    assert model.notes_[0].startswith("hmmlearn failed to fit tiny")
    assert model.predict([X[4][:3]]).tolist() == ["long"]
    with pytest.raises(DataError, match="failed to fit tiny"):
        HmmlearnClassifier(5, topology="ergodic").fit([X[4][:3]], ["tiny"])


@pytest.mark.parametrize(
    "settings", [(4, 1, "left_right", "full"), (3, 2, "ergodic", "diag"), (5, 1, "ergodic", "diag")]
)
def test_hmmlearn_scores_are_hmmlearns(data, settings):
    X, y, X_test, _ = data
    X, X_test = ([x[:, :8] for x in side] for side in (X, X_test))
    model = HmmlearnClassifier(*settings, n_iter=2).fit(X[:44], y[:44])
    expected = [[m.score(x.astype(float)) / len(x) for m in model.models_.values()] for x in X_test[:4]]
    assert_allclose(model.decision_function(X_test[:4]), expected, rtol=1e-8)
