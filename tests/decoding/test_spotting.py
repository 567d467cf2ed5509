import itertools

import numpy as np
import pytest

from asrexp.decoding.spotting import spots

NAMES = "_ ab"  # the blank, the space and two letters


def units(text):
    return np.array([NAMES.index(x) for x in text])


def test_a_whole_word_comes_before_a_part_of_one_and_a_near_miss():
    scores = np.where(np.arange(4) == units("b_aab_b _a_b_ _aa_ ")[:, None], 0, -6).astype("f4")
    assert spots(scores, units("ab"), 3) == [(9, 12, 0), (2, 5, -4), (15, 17, -6)]


@pytest.mark.parametrize("word", ["a", "ab", "aa", "a b"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_place_is_that_of_the_best_path_by_enumeration(word, seed):
    scores = np.random.default_rng(seed).normal(0, 2, (6, 4)).astype("f4")
    scores -= scores.max(axis=1, keepdims=True)
    best = -np.inf
    for start, end in itertools.combinations(range(7), 2):
        for path in itertools.product(range(4), repeat=end - start):
            spelt = "".join(NAMES[unit] for unit, _ in itertools.groupby(path) if unit)
            if spelt in (word, f" {word}", f"{word} ", f" {word} "):
                n_inside = (spelt[0] != " " and start > 0) + (spelt[-1] != " " and end < 6)
                best = max(best, scores[range(start, end), path].sum() - 2 * n_inside)
    assert spots(scores, units(word), 1)[0].score == pytest.approx(best, abs=1e-5)
