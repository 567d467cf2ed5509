"""A small network that scores units of speech in each frame, and its gradient.

A linear layer is followed by residual blocks, a layer norm, and a linear layer to the units. Block k is a layer norm,
one product over the frames at -k, 0 and +k, and a ReLU.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from asrexp.base.compiled import summing_kernel

Array = np.ndarray
Masks = Callable[[int, int], Array]  # gives the factors of dropout for so many frames and features
_f = np.float32


class _Normed(NamedTuple):
    """What a layer norm gave, and what its gradient needs."""

    dropped: Array  # (frames, width)
    normed: Array
    scales: Array  # (frames,)
    mask: Array


class Pass(NamedTuple):
    """A forward pass."""

    log_p: Array  # (frames, units)
    frames: Array
    norms: list[_Normed]
    activations: list[Array]


@dataclass(frozen=True, eq=False)
class Network:
    weights: Array  # all of them, end to end
    shape: Array  # the numbers of features, of hidden features, of blocks and of units

    @classmethod
    def start(cls, n_features: int, width: int, n_blocks: int, n_units: int, rng: np.random.Generator) -> Self:
        """A network with small random weights."""
        size = (n_features + 1) * width + n_blocks * (3 * width + 1) * width + (width + 1) * n_units
        network = cls(np.zeros(size, _f), np.array([n_features, width, n_blocks, n_units]))
        for matrix, bias in network.layers:
            matrix[:] = rng.normal(0, (3 * matrix.size / len(bias)) ** -0.5, matrix.shape)
        return network

    @cached_property
    def layers(self) -> list[tuple[Array, Array]]:
        """Each layer's matrix and bias, as views of `weights`."""
        n_features, width, n_blocks, n_units = self.shape.tolist()
        layers, rest = [], self.weights
        for rows, columns, n_biases in [
            (n_features, width, width),
            *[(width, 3 * width, width)] * n_blocks,
            (width, n_units, n_units),
        ]:
            matrix, bias, rest = np.split(rest, [rows * columns, rows * columns + n_biases])
            layers.append((matrix.reshape(rows, columns), bias.reshape(n_biases)))
        return layers

    def __getstate__(self) -> dict[str, Array]:
        """What a copy takes. The views are left out, since they would not be views of the copy's weights."""
        return {"weights": self.weights, "shape": self.shape}

    @property
    def reach(self) -> int:
        """How many frames on each side a frame's scores depend on."""
        return sum(range(int(self.shape[2]) + 1))

    def forward(self, frames: Array, masks: Masks | None = None) -> Pass:
        """The log probability of each unit in each frame. `masks` drop out the later layers' inputs."""
        (first, first_bias), *blocks, (last, last_bias) = self.layers
        x = frames @ first
        x += first_bias
        norms, activations = [], []
        for k, (matrix, bias) in enumerate(blocks, 1):
            norms.append(_normed(x, masks))
            activations.append(_add_block(norms[-1].dropped @ matrix, bias, k, x))
        norms.append(_normed(x, masks))
        scores = norms[-1].dropped @ last + last_bias
        scores -= scores.max(axis=1, keepdims=True)
        scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
        return Pass(scores, frames, norms, activations)

    def backward(self, done: Pass, of_scores: Array, gradient: "Network") -> None:
        """Fill the weights of `gradient`, given a loss's gradient by the units' scores before their softmax."""
        layers, results = self.layers, gradient.layers
        of_x = np.zeros_like(done.norms[0].normed)
        of_outputs = of_scores
        results[-1][1][:] = of_outputs.sum(axis=0)
        for k in range(len(layers) - 1, 0, -1):
            if k < len(layers) - 1:
                of_outputs = _block_gradient(of_x, done.activations[k - 1], k, results[k][1])
            dropped, *normed = done.norms[k - 1]
            np.matmul(dropped.T, of_outputs, out=results[k][0])
            _add_norm_gradient(of_outputs @ layers[k][0].T, *normed, of_x)
        np.matmul(done.frames.T, of_x, out=results[0][0])
        results[0][1][:] = of_x.sum(axis=0)


def _normed(x: Array, masks: Masks | None) -> _Normed:
    mask = masks(*x.shape) if masks else np.ones(x.shape, _f)
    dropped, normed, scales = _norm(x, mask)
    return _Normed(dropped, normed, scales, mask)


@summing_kernel
def _norm(x: Array, mask: Array) -> tuple[Array, Array, Array]:
    n_frames, width = x.shape
    dropped, normed, scales = np.empty_like(x), np.empty_like(x), np.empty(n_frames, x.dtype)
    for t in range(n_frames):
        mean = variance = _f(0)
        for j in range(width):
            mean += x[t, j]
        mean /= _f(width)
        for j in range(width):
            variance += (x[t, j] - mean) * (x[t, j] - mean)
        scale = scales[t] = _f(1) / np.sqrt(variance / _f(width) + _f(1e-5))
        for j in range(width):
            value = (x[t, j] - mean) * scale
            normed[t, j], dropped[t, j] = value, value * mask[t, j]
    return dropped, normed, scales


@summing_kernel
def _add_norm_gradient(of_dropped: Array, normed: Array, scales: Array, mask: Array, of_x: Array) -> None:
    n_frames, width = normed.shape
    for t in range(n_frames):
        mean = along = _f(0)
        for j in range(width):
            value = of_dropped[t, j] * mask[t, j]
            mean += value
            along += value * normed[t, j]
        mean, along, scale = mean / _f(width), along / _f(width), scales[t]
        for j in range(width):
            of_x[t, j] += scale * (of_dropped[t, j] * mask[t, j] - mean - along * normed[t, j])


@summing_kernel
def _add_block(products: Array, bias: Array, k: int, x: Array) -> Array:
    """Add a block's output to `x`, and return it. `products` has what each frame gives those at +k, 0 and -k."""
    n_frames, width = x.shape
    outputs = np.empty_like(x)
    for t in range(n_frames):
        before, own = products[max(t - k, 0), :width], products[t, width : 2 * width]
        after = products[min(t + k, n_frames - 1), 2 * width :]
        has_before, has_after = _f(t >= k), _f(t + k < n_frames)
        for j in range(width):
            value = has_before * before[j] + own[j] + has_after * after[j] + bias[j]
            value = value if value > 0 else _f(0)
            outputs[t, j] = value
            x[t, j] += value
    return outputs


@summing_kernel
def _block_gradient(of_x: Array, outputs: Array, k: int, of_bias: Array) -> Array:
    """The gradient by a block's products. That by its bias goes into `of_bias`."""
    n_frames, width = of_x.shape
    padded = np.zeros((n_frames + 2 * k, 3 * width), of_x.dtype)
    of_bias[:] = 0
    for t in range(n_frames):
        before, own, after = padded[t, :width], padded[t + k, width : 2 * width], padded[t + 2 * k, 2 * width :]
        for j in range(width):
            value = of_x[t, j] if outputs[t, j] > 0 else _f(0)
            before[j] = own[j] = after[j] = value
            of_bias[j] += value
    return padded[k : n_frames + k]
