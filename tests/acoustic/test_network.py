from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asrexp.acoustic import speller
from asrexp.acoustic.network import Network
from asrexp.decoding import ctc


@pytest.mark.parametrize("n_blocks", [0, 3])
def test_every_gradient_equals_its_finite_difference(n_blocks):
    rng = np.random.default_rng(0)
    network = Network.start(3, 5, n_blocks, 4, rng)
    network = replace(network, weights=rng.normal(0, 0.5, len(network.weights)))
    frames, mask, graph = rng.normal(size=(9, 3)), (rng.random((9, 5)) > 0.2) / 0.8, ctc.graph_of([1, 3, 3, 2])

    def loss(weights):
        return ctc.loss(replace(network, weights=weights).forward(frames, lambda *_: mask).log_p, graph)[0]

    done, gradient = (
        network.forward(frames, lambda *_: mask),
        replace(network, weights=np.full_like(network.weights, 9)),
    )
    network.backward(done, ctc.loss(done.log_p, graph)[1], gradient)
    steps = 1e-6 * np.eye(len(network.weights))
    assert_allclose(
        gradient.weights, [(loss(network.weights + h) - loss(network.weights - h)) / 2e-6 for h in steps], atol=1e-5
    )
    assert all(np.abs(part).max() > 1e-3 for layer in gradient.layers for part in layer)


@pytest.mark.parametrize("dtype", [np.int8, np.float16, np.float64])
def test_a_long_recording_scored_in_pieces_equals_it_scored_whole(monkeypatch, dtype):
    rng = np.random.default_rng(0)
    model = speller.Speller(Network.start(3, 8, 3, 4, rng), np.ones(3, "f4"), np.full(3, 0.1, "f4"), 0.7)
    frames = rng.integers(-30, 30, (100, 3))
    whole = model.log_p(frames.astype(np.float32))
    monkeypatch.setattr(speller, "_AT_ONCE", 11)
    assert whole.shape == (70, 4)
    assert_allclose(model.log_p(frames.astype(dtype)), whole, atol=1e-5)
