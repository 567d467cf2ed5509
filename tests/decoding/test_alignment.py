import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asrexp.decoding.alignment import Entry, Sound, TextNetwork, Topology, backward, fit_of
from asrexp.hmm import banded, inference

NAMES = "_?abc"  # silence, other speech, and three sounds
TOPOLOGY = Topology((0,), 1, np.array([0.8, 0.9, 0.5, 0.6, 0.7]), np.log(0.2))


def text_of(words):
    """A slash parts two pronunciations, and a full stop ends a phrase."""
    return [
        Entry(word, [[Sound(x, (NAMES.index(x),)) for x in way] for way in word.strip(".").split("/")], "." in word)
        for word in words.split()
    ]


def said(frames):
    scores = np.where(np.array(list(NAMES))[:, None] == list(frames), 0.0, -30)
    scores[1] = -10
    return lambda: [scores[:, :5], scores[:, 5:]]


def spans(segments):
    return [(s.label, s.start, s.end) for s in segments]


def test_words_and_sounds_get_their_frames_and_the_pronunciation_that_was_said():
    found = TextNetwork(text_of("ab ba/c"), TOPOLOGY).align(said("__aabbb_cc_"))
    assert spans(found.words) == [("ab", 2, 7), ("ba/c", 8, 10)] and found.lag == pytest.approx(0)
    assert list(map(spans, found.sounds)) == [[("a", 2, 4), ("b", 4, 7)], [("c", 8, 10)]]


def test_too_few_frames_give_no_alignment():
    assert TextNetwork(text_of("abc abc abc"), TOPOLOGY).align(said("aabbcc")) is None


def test_speech_that_the_text_lacks_and_a_phrase_that_was_never_said_move_nothing():
    network = TextNetwork(text_of("ab. cacbc. ba."), replace(TOPOLOGY, log_other=-3))
    assert spans(network.align(said("ccc_aabb_??_bbaa")).words) == [("ab.", 4, 8), ("cacbc.", 8, 8), ("ba.", 12, 16)]


def test_only_the_right_text_fits():
    def fit(words):
        both = text_of(words), backward(text_of(words))
        return fit_of(*(TextNetwork(text, TOPOLOGY).align(said("aaaabbbbcccc__aaaacccc")).lag for text in both))

    assert fit("abc ac") > 0.9 and fit("ba cb") < 0.25


def test_exact_boundaries_are_the_mean_over_all_timings():
    scores = np.random.default_rng(0).normal(0, 3, (5, 9))
    scores[0] = -1000
    (sounds,) = TextNetwork(text_of("abc"), TOPOLOGY).align(lambda: [scores], exact=True).sounds
    cuts = np.array(list(itertools.combinations(range(1, 9), 2)))
    paths = [np.repeat([2, 3, 4], np.diff([0, *cut, 9])) for cut in cuts]
    weights = [np.exp(0.3 * scores[path, range(9)].sum()) * TOPOLOGY.stay[path].prod() for path in paths]
    assert_allclose([sounds[1].start, sounds[2].start], np.average(cuts, 0, weights))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("open_ended", [False, True])
def test_the_banded_posteriors_are_those_of_the_whole_lattice(seed, open_ended):
    graph = TextNetwork(text_of("ab c/ba. " * 12), replace(TOPOLOGY, log_other=-3)).graph
    scores = np.random.default_rng(seed).normal(0, 2, (5, 40 if open_ended else 130))
    whole = replace(graph, log_final=np.zeros(graph.n_states)) if open_ended else graph
    expected = inference.expectation(whole, scores, np.array([0, scores.shape[1]]), graph.emission).occupancy
    assert_allclose(banded.occupancy(graph, scores, open_ended), expected, atol=1e-5)
