"""Whisper's log-mel spectrum and encoder, in NumPy, on any length of sound up to 30 s."""

import hashlib
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.base.errors import ConfigError, DataError
from asrexp.frontend.encoders.checkpoints import Checkpoint, read_tensors

RATE = 16000
HOP = 320  # samples between two of the encoder's frames
_WINDOW = 400
_OF_THE_ENCODER = re.compile(r"(?:.*\.)?encoder\.(.*)|((?:conv\d|embed_positions|layers)\..*)")


def log_mel(samples: np.ndarray, n_mels: int) -> np.ndarray:
    """Whisper's input, (frames, n_mels), with a frame every 10 ms."""
    padded = np.pad(samples.astype(np.float32), _WINDOW // 2, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[:: HOP // 2][:-1]
    spectrum = np.fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))
    logs = np.log10(np.maximum((spectrum.real**2 + spectrum.imag**2) @ _mel_filters(n_mels), 1e-10))
    return (np.maximum(logs, logs.max() - 8) + 4) / 4


@cache
def _mel_filters(n_mels: int) -> np.ndarray:
    """Slaney's triangular filters of equal area, (bins, n_mels). His scale is linear up to 1 kHz, which is 15 mels."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, n_mels + 2)
    corners = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    left, centre, right = corners[:-2], corners[1:-1], corners[2:]
    hertz = np.fft.rfftfreq(_WINDOW, 1 / RATE)[:, None]
    triangles = np.maximum(np.minimum((hertz - left) / (centre - left), (right - hertz) / (right - centre)), 0)
    return (triangles * 2 / (right - left)).astype(np.float32)


class _Linear(NamedTuple):
    matrix: np.ndarray  # (inputs, outputs)
    bias: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = x @ self.matrix
        y += self.bias
        return y


class _Block(NamedTuple):
    """A transformer layer. The gain and bias of each layer norm are folded into the map that follows it."""

    attention_in: _Linear  # to queries, keys and values
    attention_out: _Linear
    expand: _Linear
    contract: _Linear


class Encoder:
    """The encoder of a checkpoint of any size."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        config = checkpoint.config
        if config.get("model_type") != "whisper":
            kind = config.get("model_type", "unknown")
            raise ConfigError(f"{checkpoint.folder} is a model of type {kind}, not Whisper: use frontend=transformers.")
        tensors = {}
        for name, tensor in read_tensors(checkpoint, _OF_THE_ENCODER.fullmatch).items():
            tensors[_OF_THE_ENCODER.sub(r"\1\2", name)] = tensor
        digest = hashlib.sha256()
        for name in sorted(tensors):
            digest.update(np.ascontiguousarray(tensors[name]).data)
        self.sha256 = digest.hexdigest()  # of the encoder's numbers, however they were filed
        try:
            self.n_heads: int = config["encoder_attention_heads"]
            self.n_mels = tensors["conv1.weight"].shape[1]
            self.positions = tensors["embed_positions.weight"]
            self._convolutions = [_convolution(tensors, name) for name in ("conv1", "conv2")]
            self.blocks = [self._block(tensors, f"layers.{k}.") for k in range(config["encoder_layers"])]
        except KeyError as error:
            raise DataError(f"{checkpoint.folder}: lacks the encoder's {error}. Give a whole Whisper model.") from error

    def _block(self, tensors: dict[str, np.ndarray], prefix: str) -> _Block:
        def linear(name: str) -> _Linear:
            matrix = tensors.pop(f"{prefix}{name}.weight").T
            return _Linear(matrix, tensors.get(f"{prefix}{name}.bias", np.zeros(matrix.shape[1], np.float32)))

        def after_norm(norm: str, matrix: np.ndarray, bias: np.ndarray) -> _Linear:
            gain, shift = tensors[f"{prefix}{norm}.weight"], tensors[f"{prefix}{norm}.bias"]
            return _Linear(gain[:, None] * matrix, bias + (shift[:, None] * matrix).sum(axis=0))

        queries, keys, values = (linear(f"self_attn.{name}_proj") for name in "qkv")
        scale = (len(queries.bias) // self.n_heads) ** -0.5
        matrix = np.hstack([scale * queries.matrix, keys.matrix, values.matrix])
        bias = np.hstack([scale * queries.bias, keys.bias, values.bias])
        return _Block(
            after_norm("self_attn_layer_norm", matrix, bias),
            linear("self_attn.out_proj"),
            after_norm("final_layer_norm", *linear("fc1")),
            linear("fc2"),
        )

    def layers(
        self, samples: np.ndarray, depth: int, keep: slice = slice(None), later: Sequence[np.ndarray] = ()
    ) -> list[np.ndarray]:
        """The frames `keep` of the first layer's input, and of each layer's output up to `depth`, (frames, width).

        `later` is the `memories` of a longer sound. Its frames then stand in for those after the end of this one.
        """
        x = self._embedded(samples)
        outputs = [x[keep]]
        for k, block in enumerate(self.blocks[:depth], 1):
            rows = keep if k == depth else slice(None)  # Nothing attends to the last layer's output.
            x, _ = self._through(block, x, rows, later[k - 1][:, :, len(x) :] if later else None)
            outputs.append(x if k == depth else x[keep])
        return outputs

    def memories(self, samples: np.ndarray) -> list[np.ndarray]:
        """Each layer's keys and values for a sound, (2, heads, frames, width of a head)."""
        x, memories = self._embedded(samples), []
        for block in self.blocks:
            x, memory = self._through(block, x, slice(None), None)
            memories.append(np.ascontiguousarray(memory))
        return memories

    def _embedded(self, samples: np.ndarray) -> np.ndarray:
        x = log_mel(samples, self.n_mels)
        for stride, convolution in enumerate(self._convolutions, 1):
            padded = np.pad(x, ((1, 1), (0, 0)))
            x = _gelu(convolution(np.hstack([padded[k : len(x) + k : stride] for k in range(3)])))
        x += self.positions[: len(x)]
        return x

    def _through(
        self, block: _Block, x: np.ndarray, rows: slice, later: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """A layer's output for the frames `rows`, and the keys and values that they attended to."""
        projected = block.attention_in(standardised(x)).reshape(len(x), 3, self.n_heads, -1).transpose(1, 2, 0, 3)
        memory = projected[1:] if later is None else np.concatenate([projected[1:], later], axis=2)
        heads = []
        for query, key, value in zip(projected[0][:, rows], *memory):
            weights = query @ key.T
            weights -= weights.max(axis=1, keepdims=True)
            np.exp(weights, out=weights)
            heads.append(weights @ value / weights.sum(axis=1, keepdims=True))
        x = x[rows] + block.attention_out(np.hstack(heads))
        x += block.contract(_gelu(block.expand(standardised(x))))
        return x, memory


def _convolution(tensors: dict[str, np.ndarray], name: str) -> _Linear:
    """A convolution over three frames, as a map of those frames side by side."""
    weight = tensors[f"{name}.weight"]
    return _Linear(weight.transpose(2, 1, 0).reshape(-1, len(weight)), tensors[f"{name}.bias"])


def standardised(frames: np.ndarray) -> np.ndarray:
    """Each frame with mean 0 and variance 1: a layer norm without its gain and bias."""
    centred = frames - frames.mean(axis=1, keepdims=True)
    centred /= np.sqrt(np.einsum("tn,tn->t", centred, centred) / frames.shape[1] + 1e-5)[:, None]
    return centred


@kernel
def _gelu(x: np.ndarray) -> np.ndarray:
    """GELU, in place. The error function is Abramowitz and Stegun's 7.1.28, which needs no exponential."""
    flat, f = x.reshape(-1), np.float32
    for k in range(len(flat)):
        z = min(abs(flat[k]) * f(0.70710678), f(6))
        series = f(0.0092705272) + z * (f(0.0001520143) + z * (f(0.0002765672) + z * f(0.0000430638)))
        root = f(1) / (f(1) + z * (f(0.0705230784) + z * (f(0.0422820123) + z * series)))
        for _ in range(4):
            root *= root
        flat[k] = max(flat[k], f(0)) - f(0.5) * abs(flat[k]) * root
    return x
