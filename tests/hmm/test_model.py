import numpy as np
import pytest
from hmmlearn import hmm as reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from asrexp.hmm import HMM, Categorical, GaussianMixtures, Graph
from asrexp.hmm.emissions import Smoothing
from asrexp.hmm.training import BaumWelch

TIGHT = {"rtol": 1e-8, "atol": 1e-8}


def twins(kind, covariance="diag"):
    """The same random model as ours and as hmmlearn's, and sequences drawn from it."""
    rng = np.random.default_rng(3)
    start, matrix = rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(3), 3)
    common = {"n_components": 3, "n_iter": 1, "init_params": ""}
    if kind == "symbols":
        emissions = Categorical(rng.dirichlet(np.ones(5), 3))
        theirs = reference.CategoricalHMM(n_features=5, **common)
        theirs.emissionprob_ = emissions.probabilities
    else:
        n_mix = 2 if kind == "mixture" else 1
        root = rng.normal(size=(3, n_mix, 2, 2))
        spread = root @ root.swapaxes(2, 3) + np.eye(2) if covariance == "full" else root[..., 0] ** 2 + 0.5
        emissions = GaussianMixtures(rng.dirichlet(np.ones(n_mix), 3), rng.normal(0, 2, (3, n_mix, 2)), spread)
        if kind == "mixture":
            theirs = reference.GMMHMM(n_mix=2, covariance_type=covariance, **common)
            theirs.weights_, theirs.means_, theirs.covars_ = emissions.weights, emissions.means, spread
        else:
            theirs = reference.GaussianHMM(covariance_type=covariance, covars_prior=0, **common)
            theirs.means_, theirs.covars_ = emissions.means[:, 0], spread[:, 0]
    theirs.startprob_, theirs.transmat_ = start, matrix
    ours = HMM(Graph.from_matrix(start, matrix), emissions)
    return ours, theirs, [ours.sample(n, seed=n)[0] for n in (40, 1, 75, 1800)]


CASES = [("symbols", "diag"), *((kind, cov) for kind in ("gaussian", "mixture") for cov in ("diag", "full"))]


@pytest.mark.parametrize("kind, covariance", CASES)
def test_inference_equals_hmmlearn(kind, covariance):
    ours, theirs, sequences = twins(kind, covariance)
    for x in sequences:
        assert_allclose(ours.log_likelihood(x), theirs.score(x), **TIGHT)
        assert_allclose(ours.smoothed(x), theirs.predict_proba(x), **TIGHT)
        assert_allclose(ours.viterbi(x)[0], theirs.decode(x)[0], **TIGHT)
        assert_array_equal(ours.viterbi(x)[1], theirs.decode(x)[1])
    x = sequences[0]
    assert_allclose(ours.filtered(x), [theirs.predict_proba(x[: t + 1])[-1] for t in range(len(x))], **TIGHT)


@pytest.mark.parametrize("kind, covariance", CASES)
def test_one_baum_welch_step_equals_hmmlearn(kind, covariance):
    before, theirs, sequences = twins(kind, covariance)
    after = before.trained(sequences, n_iter=1)
    theirs.fit(np.concatenate(sequences), [len(x) for x in sequences])
    assert_allclose(np.exp(after.graph.log_start), theirs.startprob_, **TIGHT)
    assert_allclose(after.graph.matrix(), theirs.transmat_, **TIGHT)
    new = after.emissions
    if kind == "symbols":
        assert_allclose(new.probabilities, theirs.emissionprob_, **TIGHT)
    elif kind == "gaussian":
        assert_allclose(new.means[:, 0], theirs.means_, **TIGHT)
        assert_allclose(new.covariances[:, 0], theirs._covars_, **TIGHT)
    else:
        assert_allclose(new.weights, theirs.weights_, **TIGHT)
        assert_allclose(new.means, theirs.means_, **TIGHT)
        # GMMHMM takes the scatter about the previous means, which adds the square of their step.
        step = new.means - before.emissions.means
        square = step[..., None] * step[..., None, :] if covariance == "full" else step**2
        assert_allclose(new.covariances + square, theirs.covars_, **TIGHT)


def test_a_large_offset_costs_no_precision():
    emissions = GaussianMixtures(np.ones((1, 1)), np.full((1, 1, 1), 1e8), np.ones((1, 1, 1)))
    x = 1e8 + np.arange(4.0)[:, None]
    assert_allclose(emissions.log_likelihood(x)[0], norm.logpdf(np.arange(4.0)), **TIGHT)


@pytest.mark.parametrize("covariance", ["diag", "full"])
def test_training_on_samples_returns_to_the_model_that_drew_them(covariance):
    model, _, _ = twins("gaussian", covariance)
    again = model.trained([model.sample(60_000)[0]], n_iter=10)
    assert_allclose(again.graph.matrix(), model.graph.matrix(), atol=0.04)
    assert_allclose(again.emissions.covariances, model.emissions.covariances, rtol=0.1, atol=0.1)


def test_convergence_the_cap_and_a_fall_are_three_outcomes():
    model, _, sequences = twins("mixture")

    def training(**more):
        return BaumWelch([model.graph], model.emissions, [sequences], **more)

    assert training().iterate(500, tol=1e-3) == "converged"
    assert training().iterate(3, tol=1e-12) == "reached the iteration cap"
    stuck = Graph.from_matrix([1, 0, 0], np.eye(3))
    assert training(transitions=lambda *_: [stuck]).iterate(9, tol=1e-3) == "likelihood fell"


def test_a_state_that_no_frame_visits_keeps_valid_parameters():
    graph = Graph.from_matrix([1, 0], [[1, 0], [0.5, 0.5]])
    emissions = GaussianMixtures.flat(2, np.zeros(1), 1.0)
    after = HMM(graph, emissions).trained([np.array([[1.0], [3.0]])], n_iter=3)
    assert_allclose(after.graph.matrix(), graph.matrix())
    assert_allclose(after.emissions.means.ravel(), [2, 0])


def test_smoothing_weighs_the_corpus_variance_as_so_many_frames():
    x = np.random.default_rng(0).normal(size=(30, 2))
    smoothing = Smoothing(np.array([4.0, 9.0]), frames=10)
    training = BaumWelch([Graph.from_matrix([1], [[1]])], GaussianMixtures.flat(1, np.zeros(2), 1.0), [[x]], smoothing)
    training.iterate(1)
    assert_allclose(training.emissions.covariances[0, 0], (30 * x.var(0) + 10 * smoothing.variance) / 40)
