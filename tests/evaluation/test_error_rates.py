import unicodedata

import jiwer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.results import Prediction
from asrexp.evaluation.tally import Sampling, Tally
from asrexp.tasks.task import SENTENCES

WORDS = st.text("abɔ́ç字:", min_size=1, max_size=4).map(lambda word: unicodedata.normalize("NFC", f"x{word}"))


@given(
    st.lists(st.tuples(st.lists(WORDS, min_size=1, max_size=5), st.lists(WORDS, max_size=5)), min_size=1, max_size=4)
)
def test_both_error_rates_are_jiwers(pairs):
    said, heard = ([" ".join(words) for words in side] for side in zip(*pairs))
    predictions = [Prediction(str(k), "", 0, *pair, 1.0) for k, pair in enumerate(zip(said, heard))]
    figures = metrics.measure(predictions, Sampling("recordings"), SENTENCES)
    assert (figures["wer"], figures["cer"]) == pytest.approx((jiwer.wer(said, heard), jiwer.cer(said, heard)))
    assert figures["cer_low"] <= figures["cer"] <= figures["cer_high"]


def test_characters_are_composed_and_spaces_count():
    wrong = Prediction("a", "", 0, unicodedata.normalize("NFD", "üç on"), "üçon", 1.0)
    figures = metrics.measure([wrong], Sampling("recordings"), SENTENCES)
    assert (figures["cer"], figures["n_characters"]) == (0.2, 5)


@pytest.mark.parametrize("sizes", [[12] * 6, [40, 12, 8, 5, 3, 3], [30, 10, 4], [1] * 60], ids=str)
def test_the_interval_covers_a_character_error_rate_whose_errors_come_in_bursts(sizes):
    """Speakers differ, their sentences differ more, and each mistake spoils two characters."""
    rng, speaker, covered = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes), 0
    for _ in range(400):
        of_speakers = rng.beta(8, 32, len(sizes))[speaker]  # with the mean 0.2
        pairs = rng.integers(5, 50, len(speaker))
        errors = 2 * rng.binomial(pairs, rng.beta(10 * of_speakers, 10 * (1 - of_speakers)))
        low, high = statistics.rate_interval(Tally(speaker, np.arange(len(speaker)), 0 * speaker, errors, 2 * pairs))
        covered += low <= 0.2 <= high
    assert covered / 400 >= 0.91
