import itertools
from collections import defaultdict

import numpy as np
import pytest
from scipy.special import log_softmax

from asrexp.decoding import ctc
from asrexp.decoding.prefixes import Weights, best_units, word_hashes
from asrexp.language.kneser_ney import Ngrams


def paths(log_p):
    """Each path through the frames, with the string that it spells and its log probability."""
    for path in itertools.product(range(log_p.shape[1]), repeat=len(log_p)):
        yield path, tuple(unit for unit, _ in itertools.groupby(path) if unit), log_p[range(len(log_p)), path].sum()


def scores(seed, shape=(5, 4)):
    return log_softmax(np.random.default_rng(seed).normal(0, 1.5, shape), axis=1)


@pytest.mark.parametrize("units", [(2,), (1, 2), (2, 2), (3, 1, 3), (2, 2, 2), (1, 2, 3, 1, 2)], ids=str)
def test_the_loss_sums_the_paths_that_spell_the_string(units):
    log_p = scores(len(units))
    spelling = [(path, score) for path, string, score in paths(log_p) if string == units]
    assert ctc.loss(log_p, ctc.graph_of(units))[0] == pytest.approx(-np.logaddexp.reduce([s for _, s in spelling]))
    best = np.array(max(spelling, key=lambda item: item[1])[0])
    starts = np.flatnonzero((np.diff(best, prepend=0) != 0) & (best != 0))
    assert ctc.timed_units(log_p, np.array(units))[:, 0].tolist() == starts.tolist()


def test_a_string_needs_a_frame_for_each_unit_and_a_blank_between_equals():
    assert ctc.fewest_frames(np.array([2, 2, 2, 1])) == 6 and ctc.timed_units(scores(0), np.array([2, 2, 2, 1])) is None


@pytest.mark.parametrize("seed", range(10))
def test_a_wide_prefix_search_finds_the_best_string(seed):
    log_p, weights = scores(seed, (6, 4)), Weights(seed / 6, seed % 3 / 2, seed % 2)
    ngrams, known = Ngrams.fit([[1, 2, 3, 1], [1, 3, 1, 2, 2, 1], [1, 2, 3, 1]], 4, 3), {(2, 3), (3,)}
    totals = defaultdict(lambda: -np.inf)
    for _, string, score in paths(log_p):
        merged = tuple(u for before, u in zip((1, *string), string) if not u == before == 1)
        totals[merged] = np.logaddexp(totals[merged], score)

    def total(string):
        closed = (1, *string) if string[-1:] in ((), (1,)) else (1, *string, 1)
        words = [tuple(word) for is_word, word in itertools.groupby(closed, lambda u: u != 1) if is_word]
        language = weights.language * ngrams.log_prob(closed) + weights.bonus * (len(closed) - 1)
        return totals[string] + language + weights.known * sum(word in known for word in words)

    assert tuple(best_units(log_p, ngrams, word_hashes(known), weights, 2000)) == max(totals, key=total)
