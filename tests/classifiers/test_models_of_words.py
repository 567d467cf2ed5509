import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import norm

from asrexp.classifiers import BeliefHMMClassifier, HMMClassifier
from asrexp.classifiers.models_of_words import word_scores


@pytest.mark.parametrize("cls", [HMMClassifier, BeliefHMMClassifier])
def test_from_one_example_a_model_per_word_is_a_model_per_recording(cls, data):
    X, y, X_test, _ = data
    scores = [cls(3, 2, per=per).fit(X[:11], y[:11]).word_scores(X_test[:9]) for per in ("word", "recording")]
    assert_allclose(*scores)


def test_the_rule_runs_from_the_best_score_to_the_mean():
    scores, words = np.array([[-1.0, -9, -3, -4]]), np.array([0, 0, 0, 1])
    assert word_scores(scores, words, None, 3).tolist() == [[-13 / 3, -4]]
    assert word_scores(scores, words, 2, None).tolist() == [[-2, -4]]
    assert word_scores(scores, words, 2, 3)[0, 0] == pytest.approx(3 * np.log((np.exp(-1 / 3) + np.exp(-1)) / 2))
    assert word_scores(scores, words, 2, 0.01)[0, 0] == pytest.approx(-1, abs=0.01)


def test_an_hmm_per_recording_against_every_path():
    rng = np.random.default_rng(0)
    X, frames = [rng.normal(size=(8, 1)) for _ in range(4)], rng.normal(size=(5, 1))
    classifier = HMMClassifier(2, 1, background=False, per="recording").fit(X, list("aaab"))
    means, deviations = classifier.emissions_.means.ravel(), np.sqrt(classifier.emissions_.variances.ravel())

    def per_frame(graph):
        total = 0
        for path in map(list, itertools.product(range(2), repeat=len(frames))):
            rows, steps = graph.emission[path], graph.matrix()[path[:-1], path[1:]]
            ends = np.exp(graph.log_start[path[0]] + graph.log_final[path[-1]])
            total += ends * steps.prod() * norm.pdf(frames[:, 0], means[rows], deviations[rows]).prod()
        return np.log(total) / len(frames)

    *of_a, of_b = map(per_frame, classifier.graphs_)
    assert_allclose(classifier.word_scores([frames])[0], [3 * logsumexp(np.array(of_a) / 3, b=1 / 3), of_b])


def test_a_belief_hmm_per_word_is_trained_on_all_its_recordings():
    X = [np.full((6, 1), level) for level in (0.0, 2.0, 10.0)]
    classifier = BeliefHMMClassifier(1, 1, background=False, per="word").fit(X, list("aab"))
    assert_allclose(classifier.emissions_.means.ravel(), [1, 10], atol=0.1)
