import json
import shutil

import librosa
import numpy as np
import pytest
import safetensors
from numpy.testing import assert_allclose, assert_array_equal
from safetensors.numpy import save_file
from scipy.special import erf, softmax

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.base.errors import AsrexpError, ConfigError, DataError
from asrexp.frontend import TransformersFrontend, WhisperFrontend
from asrexp.frontend.encoders import checkpoints
from asrexp.frontend.encoders.whisper_encoder import log_mel

TINY = "openai/whisper-tiny"
WIDTH = 16


def small_model(folder, seed=0):
    """Whisper's shape at a width of 16, with random weights that float16 and bfloat16 both hold exactly."""
    shapes = {"conv1": (WIDTH, 80, 3), "conv2": (WIDTH, WIDTH, 3), "embed_positions": (1500, WIDTH)}
    for k in range(2):
        shapes |= {f"layers.{k}.self_attn.{name}_proj": (WIDTH, WIDTH) for name in ("q", "k", "v", "out")}
        shapes |= {f"layers.{k}.{name}_layer_norm": (WIDTH,) for name in ("self_attn", "final")}
        shapes |= {f"layers.{k}.fc1": (32, WIDTH), f"layers.{k}.fc2": (WIDTH, 32)}
    rng, tensors = np.random.default_rng(seed), {}
    for name, shape in shapes.items():
        tensors[f"model.encoder.{name}.weight"] = (rng.integers(-16, 16, shape) / 64).astype("f4")
        if "k_proj" not in name and "embed" not in name:
            tensors[f"model.encoder.{name}.bias"] = (rng.integers(-16, 16, shape[0]) / 64).astype("f4")
    folder.mkdir(parents=True, exist_ok=True)
    config = {"model_type": "whisper", "encoder_layers": 2, "encoder_attention_heads": 2}
    (folder / "config.json").write_text(json.dumps(config))
    save_file(tensors | {"model.decoder.layers.0.encoder_attn.bias": np.zeros(1)}, folder / "model.safetensors")
    return tensors


@pytest.mark.parametrize("n_mels", [80, 128])
def test_the_mel_spectrum_is_librosas(said, n_mels):
    x = Audio(said(3), 8000).resampled(16000).samples
    mel = librosa.feature.melspectrogram(y=x, sr=16000, n_fft=400, hop_length=160, n_mels=n_mels, pad_mode="reflect")
    assert_allclose(log_mel(x, n_mels), (librosa.power_to_db(mel[:, :-1]).T / 10 + 4) / 4, atol=1e-4)


def test_the_layers_by_their_definition(tmp_path):
    w = {name.removeprefix("model.encoder."): value for name, value in small_model(tmp_path).items()}
    samples = np.random.default_rng(0).normal(size=6400).astype("f4")

    def linear(name, x):
        return x @ w[f"{name}.weight"].T + w.get(f"{name}.bias", 0)

    def norm(name, x):
        return (x - x.mean(1)[:, None]) / np.sqrt(x.var(1)[:, None] + 1e-5) * w[f"{name}.weight"] + w[f"{name}.bias"]

    def gelu(x):
        return x * (1 + erf(x / 2**0.5)) / 2

    x = log_mel(samples, 80)
    for stride, name in enumerate(("conv1", "conv2"), 1):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, ((1, 1), (0, 0))), 3, axis=0)[::stride]
        x = gelu(np.einsum("tik,oik->to", windows, w[f"{name}.weight"]) + w[f"{name}.bias"])
    x = x + w["embed_positions.weight"][: len(x)]
    for layer in ("layers.0.", "layers.1."):
        normed = norm(layer + "self_attn_layer_norm", x)
        q, k, v = (linear(f"{layer}self_attn.{name}_proj", normed).reshape(-1, 2, 8) for name in "qkv")
        heads = np.einsum("hts,shd->thd", softmax(np.einsum("thd,shd->hts", q, k) / 8**0.5, axis=2), v)
        x = x + linear(layer + "self_attn.out_proj", heads.reshape(-1, WIDTH))
        x = x + linear(layer + "fc2", gelu(linear(layer + "fc1", norm(layer + "final_layer_norm", x))))
    assert_allclose(
        WhisperFrontend(str(tmp_path)).encoder.network.layers(samples, 2, slice(3, 9))[2], x[3:9], atol=1e-4
    )


@pytest.mark.long
def test_the_mel_spectrum_and_the_layers_are_those_of_transformers_on_30_s(said):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    x = Audio(np.concatenate([said(k % 11, k) for k in range(20)] * 2)[:240_000], 8000).resampled(16000).samples
    mel = transformers.WhisperFeatureExtractor()(x, sampling_rate=16000, return_tensors="pt").input_features
    theirs = transformers.WhisperModel.from_pretrained(checkpoints.find(TINY).folder).encoder
    theirs.layer_norm = torch.nn.Identity()
    with torch.inference_mode():
        expected = theirs(mel, output_hidden_states=True).hidden_states
    assert_allclose(log_mel(x, 80), mel[0].T, atol=1e-3)
    for ours, layer in zip(WhisperFrontend(TINY).encoder.network.layers(x, 4), expected, strict=True):
        assert_allclose(ours, layer[0], atol=1e-3 * float(layer.abs().max()))


@pytest.mark.parametrize("way", ["float16", "bfloat16", "shards"])
def test_weights_give_the_same_features_and_hash_however_they_were_filed(tmp_path, said, way):
    tensors, other = small_model(tmp_path / "a"), tmp_path / "b"
    shutil.copytree(tmp_path / "a", other, ignore=shutil.ignore_patterns("*.safetensors"))
    if way == "shards":
        places = {name: f"part{k % 2}.safetensors" for k, name in enumerate(tensors)}
        for file in set(places.values()):
            save_file({name: value for name, value in tensors.items() if places[name] == file}, other / file)
        (other / "model.safetensors.index.json").write_text(json.dumps({"weight_map": places}))
    elif way == "float16":
        save_file({name[6:]: value.astype("f2") for name, value in tensors.items()}, other / "model.safetensors")
    else:
        content = safetensors.numpy.save(
            {name: (value.view("u4") >> 16).astype("u2") for name, value in tensors.items()}
        )
        size = int.from_bytes(content[:8], "little")
        header = content[8 : 8 + size].replace(b'"U16"', b'"BF16"')
        (other / "model.safetensors").write_bytes(len(header).to_bytes(8, "little") + header + content[8 + size :])
    first, second = WhisperFrontend(str(tmp_path / "a")), WhisperFrontend(str(other))
    assert_array_equal(*(frontend.features(Audio(said(1), 8000)) for frontend in (first, second)))
    assert second.has_weights(first.weights_id)


@pytest.mark.parametrize("mfcc", [False, True])
def test_a_recording_of_over_30_s_has_every_frame_at_its_time(tmp_path, mfcc):
    small_model(tmp_path)
    quiet = np.random.default_rng(0).normal(0, 0.01, 8000 * 65).astype("f4")
    for second in range(5, 65, 10):  # Whisper scales each window by its loudest sound.
        quiet[8000 * second :][:80] = np.tile([1, 1, -1, -1], 20)
    clicked = quiet.copy()
    clicked[8000 * 50 - 40 :][:80] = np.tile([0.9, 0.9, -0.9, -0.9], 20)
    frontend = WhisperFrontend(str(tmp_path), [0], sample_rate=8000, trim=False, mfcc=mfcc)
    (frames, start), (without, _) = (frontend.timed_features(Audio(x, 8000)) for x in (clicked, quiet))
    change = np.abs(frames - without)[:, -WIDTH:].sum(axis=1)
    assert len(frames) * frontend.hop_seconds == pytest.approx(65, abs=0.2)
    assert start + (change.argmax() + 0.5) * frontend.hop_seconds == pytest.approx(50, abs=0.05)


def test_kept_keys_and_values_stand_in_for_the_frames_that_they_came_from(tmp_path):
    small_model(tmp_path)
    network = WhisperFrontend(str(tmp_path)).encoder.network
    samples = np.pad(np.random.default_rng(0).normal(size=3200).astype("f4"), (0, 12800))
    whole = network.layers(samples, 2, slice(2, 15))
    short = network.layers(samples[: 20 * 320], 2, slice(2, 15), network.memories(samples))
    assert_allclose(short, whole, atol=0.02)
    assert np.abs(network.layers(samples[: 20 * 320], 2, slice(2, 15))[2] - whole[2]).max() > 0.02


def test_faults_of_a_folder_are_named(tmp_path):
    small_model(tmp_path)
    with pytest.raises(ConfigError, match="has layers 0 to 2"):
        WhisperFrontend(str(tmp_path), [3]).settled(8000, False)
    weights = tmp_path / "model.safetensors"
    weights.write_bytes(weights.read_bytes()[:-9])
    with pytest.raises(DataError, match="cut short"):
        WhisperFrontend(str(tmp_path)).settled(8000, False)
    weights.rename(tmp_path / "pytorch_model.bin")
    with pytest.raises(DataError, match="pickles"):
        WhisperFrontend(str(tmp_path)).settled(8000, False)
    with pytest.raises(ConfigError, match="neither a folder nor a hub name"):
        WhisperFrontend("/no/such/folder").settled(8000, False)


def test_every_classifier_works_and_a_saved_model_refuses_other_weights(experiment, make_corpus, tmp_path):
    small_model(tmp_path / "ağ")
    keys = ["frontend=whisper", "frontend.model=ağ", "frontend.layers=[1,2]", "frontend.dimensions=8"]
    keys += [f"corpus.path={make_corpus('{split}/{label}_{speaker}_1.wav', voices=6)}", "noise.test_snr=30"]
    keys += ["corpus.pattern={label}_{speaker}_{take}", "adapt=normalize", "reject=0.1"]
    sweep = experiment("-m", *keys, "classifier=hmm,belief,hmmlearn,gmm,dtw,discrete,phones").folder
    assert len(models := sorted(sweep.glob("0*/model.npz"))) == 7
    small_model(tmp_path / "ağ", seed=1)
    with pytest.raises(DataError, match="trained on the weights ağ sha256:.*train it again"):
        Recognizer.load(models[0])


def test_whisper_tiny_recognises_from_one_example_and_its_run_names_its_weights(experiment, make_corpus):
    keys = ["protocol=holdout", "protocol.speakers=1", "frontend=whisper", f"frontend.model={TINY}"]
    corpus = make_corpus("{split}/{label}_{speaker}_1.wav", list("abcdefgh"))
    run = experiment(*keys, f"corpus.path={corpus}", "corpus.pattern={label}_{speaker}_{take}").run
    assert run.metrics["accuracy"] > 0.8 and len(run.config["frontend"]["revision"]) == 40
    assert run.config["frontend"]["revision"] in str(np.load(run.folder / "model.npz")["header"])
    assert all(text in (run.folder / "details.md").read_text("utf-8") for text in (TINY, "3 and 4", "Radford"))
    assert Recognizer.load(run.folder).recognize(run.predictions[0].path).label == run.predictions[0].predicted


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(AsrexpError, match="pip install"):
        TransformersFrontend().settled(8000, False)


@pytest.mark.long
def test_wav2vec_through_transformers(experiment):
    pytest.importorskip("transformers")
    run = experiment("frontend=transformers", "protocol=holdout", "protocol.speakers=3").run
    assert run.metrics["accuracy"] > 0.8 and run.config["frontend"]["layers"] == [5, 6]
    assert Recognizer.load(run.folder).recognize(run.predictions[0].path).label == run.predictions[0].predicted
