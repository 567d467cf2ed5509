import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import metrics as reference

from asrexp.evaluation import comparison, metrics, statistics
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.tally import Sampling, Tally
from asrexp.tasks.task import SENTENCES
from tests.evaluation import simulation

RECORDINGS = Sampling("recordings")


def tally(errors, n_each):
    """Each unit has `n_each` recordings, of which its first `errors` are wrong."""
    rows = np.arange(len(errors) * n_each)
    wrong = rows % n_each < np.repeat(errors, n_each)
    return Tally(rows // n_each, rows, 0 * rows, wrong.astype(int), np.ones_like(rows))


@given(st.integers(0, 60), st.integers(1, 60))
def test_over_recordings_the_interval_is_clopper_and_pearsons(a, b):
    test, first = stats.binomtest(a, a + b), tally([1] * a + [0] * b, 1)
    assert_allclose(statistics.wilson(a / (a + b), a + b), test.proportion_ci(method="wilson"), atol=1e-12)
    assert_allclose(statistics.rate_interval(first), test.proportion_ci(method="exact"), atol=1e-9)


def test_a_pair_that_cannot_be_tested_costs_the_others_nothing():
    clear, lone = [tally([3] * 6, 10), tally([0] * 6, 10)], [tally([9], 10), tally([0], 10)]
    assert comparison.contrasts([*lone, *clear], [(0, 1), (2, 3)])[1] == comparison.contrasts(clear, [(0, 1)])[0]
    dominated = [tally([0, 0, 0, 9, 1, 0], 10), tally([10] * 6, 10)]
    assert comparison.corrected_best(dominated) == pytest.approx(10 / 60, abs=0.02)


def test_five_speakers_can_show_nothing():
    assert comparison.contrasts([tally([5] * 5, 10), tally([0] * 5, 10)], [(0, 1)]) == [(0.5, None, None)]


@given(st.lists(st.integers(-9, 9), min_size=6, max_size=12).filter(lambda d: len(set(d)) > 1), st.integers(1, 5))
def test_a_difference_has_scipys_paired_t_interval_and_test_with_bonferronis_correction(differences, n):
    first, second = tally(np.add(differences, 10), 20), tally([10] * len(differences), 20)
    by_speaker, by_recording = np.divide(differences, 20), first.errors - second.errors
    expected = stats.t(len(differences) - 1, by_speaker.mean(), max(stats.sem(by_speaker), stats.sem(by_recording)))
    contrast = comparison.contrasts([first, second], [(0, 1)] * n)[0]
    assert_allclose(contrast.interval, np.clip(expected.interval(1 - 0.05 / n), -1, 1), atol=1e-9)
    assert contrast.p_value == pytest.approx(min(2 * n * min(expected.cdf(0), expected.sf(0)), 1))


def test_systems_that_never_disagree_may_still_differ_a_little():
    (contrast,) = comparison.contrasts([tally([1, 0] * 40, 1)] * 2, [(0, 1)])
    most = stats.binomtest(0, 80).proportion_ci().high
    assert contrast.interval == pytest.approx((-most, most)) and contrast.verdict == "no significant difference"


@pytest.mark.parametrize("protocol", ["speakers", "kfold", "shots"])
@pytest.mark.parametrize("accuracies, unequal", [((0.9, 0.8), True), ((0.95, 0.9, 0.6, 0.6), False)])
def test_with_six_speakers_verdicts_agree_with_their_intervals_which_hold_together(protocol, accuracies, unequal):
    coverage, disagreements, significant = simulation.families(protocol, accuracies, 6, 150, unequal=unequal)
    assert coverage >= 0.92 and disagreements == 0 and 0 < significant < 1


@given(st.lists(st.integers(0, 20), min_size=2, max_size=12).filter(lambda errors: len(set(errors)) > 1))
def test_over_speakers_the_interval_is_korn_and_graubards(errors):
    rates, n = np.divide(errors, 20), 20 * len(errors)
    p = rates.mean()
    size = min(
        p * (1 - p) / stats.sem(rates) ** 2 * (stats.t.ppf(0.975, n - 1) / stats.t.ppf(0.975, len(rates) - 1)) ** 2, n
    )
    expected = stats.beta.ppf([0.025, 0.975], [size * p, size * p + 1], [size * (1 - p) + 1, size * (1 - p)])
    assert_allclose(statistics.rate_interval(tally(errors, 20)), expected, atol=1e-8)


def test_fewer_speakers_give_a_wider_interval():
    widths = [np.ptp(statistics.rate_interval(tally([2, 6] * n, 40))) for n in range(1, 12)]
    assert widths == sorted(widths, reverse=True)


def test_one_test_speaker_gets_the_interval_of_that_speakers_recordings():
    predictions = [Prediction(str(k), "ayşe", 0, "a", "ab"[k < 3], 1) for k in range(20)]
    figures = metrics.measure(predictions, metrics.sampling_of(predictions, new_speakers=True, drawn=False))
    assert figures["interval_unit"] == "recordings"
    assert_allclose([figures["accuracy_low"], figures["accuracy_high"]], stats.binomtest(17, 20).proportion_ci())


def test_more_draws_of_the_same_recordings_do_not_shrink_the_interval():
    once = tally([1, 0, 2, 0, 1, 0, 1, 1], 11)
    assert_allclose(statistics.rate_interval(Tally.joined([once] * 50, as_draws=True)), statistics.rate_interval(once))


@pytest.mark.parametrize("protocol", simulation.PROTOCOLS)
@pytest.mark.parametrize("accuracy, n_speakers, widest", [(0.6, 3, 0.85), (0.9, 5, 0.45), (0.995, 30, 0.04)])
def test_intervals_cover_the_truth(protocol, accuracy, n_speakers, widest):
    coverage, width = simulation.intervals(protocol, accuracy, n_speakers, 200)
    assert coverage >= 0.92 and width < widest


@pytest.mark.parametrize("protocol, n_systems", [("speakers", 24), ("kfold", 6), ("shots within", 2)])
def test_equal_systems_are_seldom_called_worse_and_the_correction_removes_the_optimism(protocol, n_systems):
    alarms, _, coverage, _, optimism, corrected = simulation.sweeps(protocol, [0.85] * n_systems, 10, 150)
    assert round(150 * alarms) <= stats.binom.ppf(0.99, 150, 0.05) and coverage >= 0.92
    assert abs(corrected) < optimism / 3 or n_systems == 2


def test_a_real_difference_is_found():
    assert simulation.sweeps("speakers", [0.9, 0.8], 30, 50)[1] > 0.9


@given(st.lists(st.tuples(st.sampled_from("abcd"), st.sampled_from("abce")), min_size=1))
@pytest.mark.filterwarnings("ignore:A single label")
def test_metrics_equal_scikit_learns(pairs):
    figures = metrics.measure([Prediction("", "", 0, *pair, 1.0) for pair in pairs], RECORDINGS)
    said, heard = zip(*pairs)
    assert figures["accuracy"] == pytest.approx(reference.accuracy_score(said, heard))
    for mean in ("macro", "weighted"):
        expected = reference.precision_recall_fscore_support(said, heard, average=mean, zero_division=0)[:3]
        assert_allclose([figures[f"{name}_{mean}"] for name in ("precision", "recall", "f1")], expected)
    assert_allclose([w["f1"] for w in figures["per_word"].values()], reference.f1_score(said, heard, average=None))


def test_insertions_can_take_the_interval_above_one():
    figures = metrics.measure(
        [Prediction(str(k), "", 0, "a", "b " * (1 + k % 3), 1) for k in range(30)], RECORDINGS, SENTENCES
    )
    assert 1 < figures["wer_low"] < figures["wer"] == 2 < figures["wer_high"]


def test_word_errors_by_kind():
    pairs = [("a b c", "a x c"), ("a b", "a b d"), ("c d", ""), ("a", "a")]
    figures = metrics.measure([Prediction(pair[0], "", 0, *pair, 1.0) for pair in pairs], RECORDINGS, SENTENCES)
    assert [figures[key] for key in ("substitutions", "deletions", "insertions", "n_words")] == [1, 2, 1, 8]
    assert (figures["wer"], figures["ser"], figures["accuracy"]) == (0.5, 0.75, 0.25)
    assert figures["wer_low"] < 0.5 < figures["wer_high"]


def _tally_of_speakers(errors, sizes):
    wrong = np.concatenate([np.arange(size) < n for n, size in zip(errors, sizes)]).astype(int)
    every = np.arange(len(wrong))
    return Tally(np.repeat(np.arange(len(sizes)), sizes), every, 0 * every, wrong, 1 + 0 * every)


def test_the_corrected_figure_does_not_depend_on_the_speakers_names():
    errors = np.random.default_rng(0).integers(0, 10, (3, 7))
    figures = [comparison.corrected_best([tally(own, 20) for own in table]) for table in (errors, errors[:, ::-1])]
    assert figures[0] == figures[1]


def test_with_nothing_to_choose_the_corrected_figure_is_the_pooled_one():
    tally = _tally_of_speakers([40, 0, 1, 0, 1, 0], [50, 10, 10, 10, 10, 10])
    assert comparison.corrected_best([tally, tally]) == pytest.approx(0.42)


def test_the_variance_is_that_of_leaving_out_each_speaker():
    errors, sizes = np.array([9, 0, 2, 1]), np.array([40, 5, 10, 20])
    without = [np.delete(errors, k).sum() / np.delete(sizes, k).sum() for k in range(4)]
    expected = 3 / 4 * np.sum((np.array(without) - 12 / 75) ** 2)
    assert statistics.spread_of(_tally_of_speakers(errors, sizes)).variance == pytest.approx(expected)


@pytest.mark.parametrize("protocol", ["speakers", "shots"])
def test_six_unequal_speakers_who_lack_words(protocol):
    coverage, _ = simulation.intervals(protocol, 0.6, 6, 300, unequal=True)
    false_alarms, _, difference_coverage, _, _, bias = simulation.sweeps(protocol, (0.8,) * 3, 6, 150, unequal=True)
    assert min(coverage, difference_coverage) > 0.93
    assert false_alarms < 0.05
    assert abs(bias) < 0.02
