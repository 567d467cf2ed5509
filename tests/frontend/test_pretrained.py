import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.decomposition import PCA

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.base.errors import DataError
from asrexp.classifiers import PhoneClassifier
from asrexp.frontend import Frontend, PretrainedFrontend, features, network, pretrained, weights
from asrexp.frontend.projection import Projection


@pytest.fixture
def samples(said):
    return Audio(5 * said(7), 8000).resampled(16000).samples.astype(float)


@pytest.fixture(scope="module")
def backdrop():
    noise = np.random.default_rng(0).normal(0, 1e-3, network.REACH + 20 * network.HOP)
    return noise, network.Backdrop(noise)


def test_the_blocks_equal_the_original_networks(corpora):
    if not (path := corpora.parent / "embedding/reference.npz").is_file():
        pytest.skip("the original network's outputs are not beside the corpora")
    reference = np.load(path)
    mel = network.log_mel(reference["samples"])
    assert_allclose(mel, reference["log_mel"], atol=1e-3)
    for ours, name in zip(network.blocks(mel), ("block4", "block5")):
        assert_allclose(ours[::2].transpose(2, 0, 1), reference[name], atol=1e-3)


def test_the_mel_step_by_its_definition(samples):
    window = signal.get_window("hann", 400)
    hertz, _, spectra = signal.stft(samples, 16000, window, 400, 240, 512, boundary=None, padded=False)
    corners = np.linspace(1127 * np.log(1 + 60 / 700), 1127 * np.log(1 + 3800 / 700), 34)
    triangles = [np.interp(1127 * np.log(1 + hertz / 700), corners[k : k + 3], [0, 1, 0]) for k in range(32)]
    assert_allclose(network.log_mel(samples), np.log(triangles @ np.abs(spectra * window.sum()) + 0.001).T, atol=1e-4)


def onnx_blocks(mel, mended):
    """ONNX Runtime on the published graph, with or without the ReLU that it lacks."""
    onnx, onnxruntime = pytest.importorskip("onnx"), pytest.importorskip("onnxruntime")
    model = onnx.load(weights.weights_file())
    nodes = model.graph.node
    poolings = [node for node in nodes if node.op_type == "MaxPool"]
    names = [poolings[3].output[0], poolings[4].input[0]]
    model.graph.output.extend(onnx.helper.make_empty_tensor_value_info(name) for name in names)
    if mended:
        (bias,) = (onnx.numpy_helper.to_array(t) for t in model.graph.initializer if t.name == nodes[1].input[2])
        model.graph.initializer.append(onnx.numpy_helper.from_array(bias[:, None, None], "floor"))
        nodes.insert(2, onnx.helper.make_node("Max", [nodes[1].output[0], "floor"], ["rectified"]))
        nodes[3].input[0] = "rectified"
    session = onnxruntime.InferenceSession(model.SerializeToString(), providers=["CPUExecutionProvider"])
    return [block[0].transpose(1, 2, 0) for block in session.run(names, {"input_1": mel[None, :, :, None]})]


def test_the_blocks_equal_onnx_runtimes_once_the_relu_is_restored(samples):
    mel = network.log_mel(samples)
    for between in (0, 1):  # The original's frames, then those between them.
        window = mel[2 * between :][:76]
        for ours, mended, published in zip(network.blocks(mel), onnx_blocks(window, True), onnx_blocks(window, False)):
            assert_allclose(ours[between::2][: len(mended)], mended, atol=1e-3)
            assert np.abs(mended - published).max() > 0.1


@given(st.integers(0, 12), st.floats(0, 1, exclude_max=True), st.integers(1, 20_000))
def test_a_backdrop_changes_no_activation(backdrop, n_more_frames, place, length):
    noise, known = backdrop
    samples = noise[: network.REACH + n_more_frames * network.HOP].copy()
    first = int(place * len(samples))
    end = min(first + length, len(samples))
    samples[first:end] += np.cos(np.arange(end - first))
    assert_allclose(known.embed(samples, first, end), network.embed(samples), atol=1e-4)


@pytest.mark.parametrize("frontend", [PretrainedFrontend(), PretrainedFrontend(mfcc=True), Frontend()], ids=repr)
def test_chunks_give_what_the_whole_recording_gives(frontend, said, monkeypatch):
    audio = Audio(np.r_[said(1), said(2)], 8000)
    whole = frontend.features(audio)
    monkeypatch.setattr(pretrained, "_CHUNK", 7)
    monkeypatch.setattr(features, "_CHUNK", 7)
    assert_allclose(frontend.features(audio), whole, rtol=2e-3, atol=4e-3)


@pytest.mark.parametrize("mfcc", [False, True])
def test_silence_and_the_shortest_clips(mfcc, said):
    frontend = PretrainedFrontend(mfcc=mfcc)
    for clip in (np.zeros(8000, np.float32), said(1)[4000:4480]):
        frames = frontend.features(Audio(clip, 8000))
        assert len(frames) >= 3 and np.isfinite(frames).all()
    with pytest.raises(DataError, match="too short"):
        frontend.features(Audio(said(1)[:40], 8000))
    with pytest.raises(DataError, match="not numbers"):
        frontend.features(Audio(said(1) * np.nan, 8000))


@pytest.mark.parametrize("mfcc, seconds", [pytest.param(False, 1800, marks=pytest.mark.long), (True, 400)])
def test_a_long_recording_needs_little_more_memory_than_its_samples_and_features(mfcc, seconds, said):
    audio = Audio(np.tile(said(1), seconds), 8000)
    tracemalloc.start()
    frames = PretrainedFrontend(mfcc=mfcc).features(audio)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(frames) > 49 * seconds and np.isfinite(frames).all()
    assert peak < 4 * audio.samples.nbytes + 2 * frames.nbytes


@pytest.mark.parametrize("mfcc", [False, True])
def test_a_frame_is_centred_on_its_time(mfcc):
    clip = np.zeros(24000, np.float32)
    clip[11960:12040] = np.tile([1, 1, -1, -1], 20)
    frontend = PretrainedFrontend(8000, trim=False, mfcc=mfcc)
    (frames, start), (quiet, _) = (frontend.timed_features(Audio(x, 8000)) for x in (clip, 0 * clip))
    touched = np.flatnonzero(np.abs(frames - quiet)[:, -384:].max(axis=1) > 0.01)
    assert start + (touched[[0, -1]].mean() + 0.5) * frontend.hop_seconds == pytest.approx(1.5, abs=0.025)


def test_word_times_agree_with_the_sound(bundled, said):
    from asrexp.audio.words import find_words

    rng, words = np.random.default_rng(0), bundled.words

    def sentence(voice):
        chosen = rng.permutation([1, 3, 7, 9])[:3]
        return Audio(np.concatenate([said(w, voice) for w in chosen]), 8000), " ".join(words[w] for w in chosen)

    untrained = Recognizer(PretrainedFrontend(), PhoneClassifier(n_mix=1, lm_weight=10, penalty=15, context=False))
    recognizer = untrained.trained(*zip(*map(sentence, range(14))))
    audio, text = sentence(3)
    middles = np.mean(find_words(audio, 3), axis=1)
    for found in (recognizer.words(audio), recognizer.align(audio, text)):
        assert [word.label for word in found] == text.split()
        assert all(word.start < middle < word.end < word.start + 1 for word, middle in zip(found, middles))
        assert_allclose([(word.start + word.end) / 2 for word in found], middles, atol=0.15)


def test_without_labels_the_projection_keeps_the_distances_of_pca():
    rng = np.random.default_rng(0)
    X = list(rng.normal(3, np.arange(1, 13), (9, 40, 12)).astype(np.float32))
    frames = np.concatenate(X)
    ours, theirs = Projection.fit(X, None, 5)(frames), PCA(5).fit_transform(frames)
    assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=0.05)
    assert np.ptp(ours.var(axis=0)) < np.ptp(theirs.var(axis=0))


def test_with_many_takes_it_prefers_what_tells_words_apart():
    rng, labels = np.random.default_rng(0), np.arange(600) % 2
    X = [np.tile([rng.normal(0, 3), label + rng.normal(0, 0.02)], (5, 1)) for label in labels]
    assert np.abs(Projection.fit(X, None, 1).matrix).argmax() == 0
    matrix = Projection.fit(X, labels, 2).matrix
    assert np.linalg.norm(matrix[1]) > 3 * np.linalg.norm(matrix[0])


def test_half_and_single_precision_are_projected_alike():
    X = [np.random.default_rng(k).normal(0, 10.0 ** (k - 5), (9, 6)).astype(np.float16) for k in range(8)]
    singles, labels = [x.astype(np.float32) for x in X], np.arange(8) % 2
    half, single = Projection.fit(X, labels, 3), Projection.fit(singles, labels, 3)
    assert all(np.array_equal(half(x), single(same)) for x, same in zip(X, singles))
