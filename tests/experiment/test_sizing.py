import numpy as np
import pytest

from asrexp import Recognizer
from asrexp.classifiers import HMMClassifier
from asrexp.experiment import sizing
from asrexp.frontend import Frontend
from asrexp.frontend.base import Features
from asrexp.recognizer import Examples


def test_words_that_differ_only_in_their_fine_order_get_many_states():
    rng, orders = np.random.default_rng(0), [[0, 1, 2, 3] * 3, [0, 1, 2, 3, 0, 2, 1, 3, 0, 1, 2, 3]]
    X = [np.repeat(np.eye(4)[order], 3, axis=0) + rng.normal(0, 0.4, (36, 4)) for _ in range(24) for order in orders]
    examples = Examples([list(map(Features, X))], np.tile(["a", "b"], 24), np.arange(48) // 12)
    size = sizing.chosen_size(Recognizer(Frontend(), HMMClassifier()), examples, {"n_states": "auto", "n_mix": 1})
    assert size["n_states"] >= 8 and size["n_mix"] == 1


@pytest.mark.parametrize("protocol", [["protocol=speakers"], ["protocol=shots", "protocol.repeats=3"]])
def test_the_size_is_chosen_without_the_test_speakers(experiment, make_corpus, monkeypatch, protocol):
    heard = []

    def spy(untrained, examples, asked):
        heard.append(set(examples.speakers))
        return {"n_states": 8, "n_mix": 1}

    monkeypatch.setattr(sizing, "chosen_size", spy)
    monkeypatch.setattr("asrexp.experiment.trial._SIZES", {})
    keys = f"corpus.path={make_corpus(voices=6)}", "corpus.pattern={label}/{speaker}"
    result = experiment(*keys, *protocol, "classifier.n_states=auto", "classifier.n_mix=auto")
    for fold in {p.fold for p in result.run.predictions}:
        tested = {p.speaker for p in result.run.predictions if p.fold == fold}
        assert heard[fold] == {f"s{k}" for k in range(6)} - tested
    assert result.run.record["sizes"] == {"classifier.n_states": [8], "classifier.n_mix": [1]}
    assert Recognizer.load(result.folder).classifier.n_states == 8
