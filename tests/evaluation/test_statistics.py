import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import metrics as reference

from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.results import Prediction


@given(st.integers(0, 60), st.integers(0, 60))
def test_wilson_and_mcnemar_equal_scipy(a, b):
    if a + b == 0:
        assert statistics.mcnemar(0, 0) == 1
        return
    test = stats.binomtest(a, a + b)
    assert_allclose(statistics.wilson(a / (a + b), a + b), test.proportion_ci(method="wilson"), atol=1e-12)
    assert statistics.mcnemar(a, b) == pytest.approx(test.pvalue)


def test_the_interval_over_draws_is_students():
    right = np.array([88, 91, 95, 90, 86])
    assert_allclose(statistics.student(right, np.full(5, 100)), stats.ttest_1samp(right / 100, 0).confidence_interval())


def test_the_interval_over_speakers_covers_the_truth_where_wilsons_does_not():
    rng = np.random.default_rng(0)
    trials = rng.binomial(200, rng.beta(17, 3, (500, 8)))
    clustered = [statistics.clustered_wilson(right, np.full(8, 200)) for right in trials]
    plain = [statistics.wilson(right.sum() / 1600, 1600) for right in trials]
    assert np.mean([low < 0.85 < high for low, high in clustered]) > 0.92
    assert np.mean([low < 0.85 < high for low, high in plain]) < 0.6


@pytest.mark.parametrize("shift", [0.1, 0.3, 0.5])
def test_the_bootstrap_agrees_with_the_paired_t_test_on_normal_data(shift):
    half = np.random.default_rng(1).normal(size=30)
    differences = np.r_[half, -half] + shift
    expected = stats.ttest_1samp(differences, 0).pvalue
    assert statistics.paired_bootstrap(differences, np.ones(60)) == pytest.approx(expected, rel=0.1, abs=0.003)


def test_the_bootstrap_keeps_its_level_with_six_speakers():
    rng = np.random.default_rng(0)
    p_values = [statistics.paired_bootstrap(rng.normal(size=6), np.ones(6)) for _ in range(200)]
    assert np.mean(np.array(p_values) < 0.05) <= 0.07
    assert statistics.paired_bootstrap(np.full(6, 3), np.full(6, 9)) == stats.binomtest(6, 6).pvalue


def test_holm_by_its_definition():
    assert_allclose(statistics.holm([0.01, 0.04, 0.03, 0.005, 0.9]), [0.04, 0.09, 0.09, 0.025, 0.9])
    assert statistics.holm([]) == []


@given(st.lists(st.tuples(st.sampled_from("abcd"), st.sampled_from("abce")), min_size=1))
@pytest.mark.filterwarnings("ignore:A single label")
def test_metrics_equal_scikit_learns(pairs):
    figures = metrics.measure([Prediction("", "", 0, *pair, 1.0) for pair in pairs], "recordings")
    said, heard = zip(*pairs)
    assert figures["accuracy"] == pytest.approx(reference.accuracy_score(said, heard))
    for mean in ("macro", "weighted"):
        expected = reference.precision_recall_fscore_support(said, heard, average=mean, zero_division=0)[:3]
        assert_allclose([figures[f"{name}_{mean}"] for name in ("precision", "recall", "f1")], expected)
    assert_allclose([w["f1"] for w in figures["per_word"].values()], reference.f1_score(said, heard, average=None))


def test_perfect_draws_still_leave_doubt():
    figures = metrics.measure([Prediction("", "", k % 3, "a", "a", 1.0) for k in range(30)], "draws")
    assert figures["accuracy_low"] == pytest.approx(stats.binomtest(10, 10).proportion_ci(method="wilson").low)


def test_word_errors_by_kind():
    pairs = [("a b c", "a x c"), ("a b", "a b d"), ("c d", ""), ("a", "a")]
    figures = metrics.measure([Prediction("", "", 0, *pair, 1.0) for pair in pairs], "recordings", connected=True)
    assert [figures[key] for key in ("substitutions", "deletions", "insertions", "n_words")] == [1, 2, 1, 8]
    assert (figures["wer"], figures["ser"], figures["accuracy"]) == (0.5, 0.75, 0.25)
    assert figures["wer_low"] < 0.5 < figures["wer_high"]
