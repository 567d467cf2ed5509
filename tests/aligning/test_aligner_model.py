import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from asrexp.acoustic.aligner import OTHER_SPEECH, SharedGaussians, Statistics, Stream


def test_scores_are_weighted_log_densities_under_the_covariance_within_states():
    rng = np.random.default_rng(0)
    states = rng.integers(0, 4, 40_000)
    frames = (rng.normal(size=(4, 5))[states] + rng.normal(size=(len(states), 5)) @ (np.eye(5) + 0.3)).astype("f4")
    frames[states == OTHER_SPEECH] += 50  # which must teach nothing
    statistics = Statistics.of(frames, np.arange(4)[:, None] == states)
    streams, x = [Stream(slice(2), 1), Stream(slice(2, None), 0.5)], frames[states != OTHER_SPEECH][:9]
    scores = SharedGaussians(statistics.means(2, tie=0), statistics.precision(streams)).scores(x)
    means = {k: frames[states == k].mean(axis=0) for k in (0, 2, 3)}
    covariance = np.cov(np.concatenate([frames[states == k] - mean for k, mean in means.items()]).T)
    expected = np.array(
        [
            sum(weight * multivariate_normal(mean[c], covariance[c, c]).logpdf(x[:, c]) for c, weight in streams)
            for mean in means.values()
        ]
    )
    assert_allclose(scores[2:] - scores[0], expected[1:] - expected[0], rtol=0.01, atol=0.03)
