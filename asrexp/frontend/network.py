"""Google's `speech_embedding` network, as matrix products.

It is from Lin, Kilgour, Roblek and Sharifi, "Training Keyword Spotters with Limited and Synthesized Speech Data", 2020.
Two things differ from the published ONNX copy, and follow the original: the mel spectrum, and a ReLU after the first
convolution. Activations are (time, frequency, channels).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.frontend import weights

RATE = 16000
LOW_HZ, HIGH_HZ = 60, 3800
_WINDOW, _MEL_HOP, _N_FFT, _N_MELS = 400, 160, 512, 32
HOP = 2 * _MEL_HOP  # samples between frames of the result
REACH = 55 * _MEL_HOP + _WINDOW  # samples that one such frame depends on
N_FEATURES = 384
# After these convolutions: the pooling's size and stride in time. Each halves the frequencies. The original's third has
# a stride of 2; a stride of 1, with the later convolutions dilated, gives its frames and those between them.
_POOLINGS = {2: (2, 2), 6: (1, 1), 10: (2, 1), 14: (1, 1)}
_FIRST_DILATED, _END_OF_BLOCK_4 = 11, 14


class _Layer(NamedTuple):
    matrix: np.ndarray  # (time * frequency * inputs, outputs)
    bias: np.ndarray
    n_times: int
    n_bands: int
    dilation: int
    pooling: tuple[int, int] | None
    rectified: bool  # whether a ReLU follows the convolution

    @property
    def span(self) -> int:
        """The rows of input that a row of output depends on."""
        return (self.n_times - 1) * self.dilation + (self.pooling[0] if self.pooling else 1)

    @property
    def stride(self) -> int:
        return self.pooling[1] if self.pooling else 1

    def outputs(self, x: np.ndarray) -> np.ndarray:
        """Convolve, pool and activate, from (time, frequency, inputs) to (time, frequency, outputs)."""
        x = np.atleast_3d(x)
        products = _patches(x, self.n_times, self.n_bands, self.dilation) @ self.matrix
        if self.rectified:
            # The ReLU that the ONNX copy lacks. The batch norm after it has positive scales, and is in the weights.
            np.maximum(products, 0, out=products)
        x = products.reshape(-1, x.shape[1], len(self.bias))
        if self.pooling:  # The activation is monotonic, so pooling first gives the same with less work.
            x = _pooled(x, *self.pooling)
        _activate(x.reshape(-1, len(self.bias)), self.bias)
        return x


class Backdrop:
    """Samples that many inputs have in common, such as the silence around a word, and their activations."""

    def __init__(self, samples: np.ndarray) -> None:
        self._steps: list[tuple[Callable[[np.ndarray], np.ndarray], int, int]] = [(log_mel, _WINDOW, _MEL_HOP)]
        self._activations = [log_mel(samples)]
        for layer in _layers():
            self._steps.append((layer.outputs, layer.span, layer.stride))
            self._activations.append(layer.outputs(self._activations[-1]))

    def embed(self, samples: np.ndarray, first: int, end: int) -> np.ndarray:
        """The embedding of samples that equal the backdrop's outside `first:end`. Only what differs is computed."""
        outputs = [samples]
        for (step, span, stride), unchanged in zip(self._steps, self._activations):
            n_rows = (len(outputs[-1]) - span) // stride + 1
            first, end = max((first - span) // stride + 1, 0), min((end - 1) // stride + 1, n_rows)
            changed = step(outputs[-1][first * stride : (end - 1) * stride + span])
            outputs.append(np.concatenate([unchanged[:first], changed, unchanged[end:n_rows]]))
        return _side_by_side(outputs[2 + _END_OF_BLOCK_4], outputs[-1])


def log_mel(samples: np.ndarray) -> np.ndarray:
    """The log mel spectrum, (frames, 32), of samples at 16 kHz within ±1."""
    window, filters = _mel_analysis()
    frames = np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::_MEL_HOP] * window
    return np.log(np.abs(np.fft.rfft(frames, _N_FFT)[:, : len(filters)]) @ filters + 0.001).astype(np.float32)


def blocks(mel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The activations after the fourth pooling and before the fifth, every 20 ms."""
    x = block_4 = mel
    for k, layer in enumerate(_layers()):
        x = layer.outputs(x)
        if k == _END_OF_BLOCK_4:
            block_4 = x
    return block_4, x


def embed(samples: np.ndarray) -> np.ndarray:
    """The activations of the last two blocks, (frames, 384). Frame t depends on `samples[t * HOP :][:REACH]`."""
    return _side_by_side(*blocks(log_mel(samples)))


def _side_by_side(fourth: np.ndarray, fifth: np.ndarray) -> np.ndarray:
    """Join the fourth and fifth blocks' activations, (frames, 384), without the fourth's extra frames at each end."""
    edge = (len(fourth) - len(fifth)) // 2
    return np.concatenate([fourth[edge:-edge], fifth], axis=1).reshape(len(fifth), N_FEATURES)


@cache
def _mel_analysis() -> tuple[np.ndarray, np.ndarray]:
    """A periodic Hann window, and triangles that are straight on the mel scale, (bins up to the highest, 32)."""
    hertz = np.fft.rfftfreq(_N_FFT, 1 / RATE)
    mels = np.log1p(hertz[hertz <= HIGH_HZ] / 700)
    corners, width = np.linspace(np.log1p(LOW_HZ / 700), np.log1p(HIGH_HZ / 700), _N_MELS + 2, retstep=True)
    return np.hanning(_WINDOW + 1)[:-1], np.maximum(1 - np.abs(mels[:, None] - corners[1:-1]) / width, 0)


@cache
def _layers() -> list[_Layer]:
    layers = []
    for k, (filters, bias) in enumerate(weights.convolutions()):
        matrix = filters.transpose(2, 3, 1, 0).reshape(-1, len(filters)).copy()
        dilation = 2 if k >= _FIRST_DILATED else 1
        layers.append(
            _Layer(matrix, bias.copy(), filters.shape[2], filters.shape[3], dilation, _POOLINGS.get(k), k == 0)
        )
    return layers


@kernel
def _patches(x: np.ndarray, n_times: int, n_bands: int, dilation: int) -> np.ndarray:
    """A row of inputs for each output of a convolution. Frequencies are padded with zeros, and times are not."""
    height, width, depth = x.shape
    height -= (n_times - 1) * dilation
    patches = np.empty((height * width, n_times * n_bands * depth), np.float32)
    source = x.ravel()
    target = patches.ravel()
    place = np.uint64(0)
    size = np.uint64(depth)
    for t in range(height):
        for f in range(width):
            for time in range(t, t + n_times * dilation, dilation):
                for band in range(f - n_bands // 2, f + n_bands // 2 + 1):
                    if 0 <= band < width:
                        first = np.uint64((time * width + band) * depth)
                        for c in range(size):
                            target[place + c] = source[first + c]
                    else:
                        for c in range(size):
                            target[place + c] = 0
                    place += size
    return patches


@kernel
def _pooled(x: np.ndarray, size: int, stride: int) -> np.ndarray:
    """Max pooling over pairs of frequencies and over `size` times, which is 1 or 2."""
    pooled = np.empty(((len(x) - size) // stride + 1, x.shape[1] // 2, x.shape[2]), np.float32)
    for t in range(len(pooled)):
        early, late = x[t * stride], x[t * stride + size - 1]
        for f in range(pooled.shape[1]):
            a, b = early[2 * f], early[2 * f + 1]
            c, d = late[2 * f], late[2 * f + 1]
            row = pooled[t, f]
            for k in range(len(row)):
                early_max = a[k] if a[k] > b[k] else b[k]
                late_max = c[k] if c[k] > d[k] else d[k]
                row[k] = early_max if early_max > late_max else late_max
    return pooled


@kernel
def _activate(products: np.ndarray, bias: np.ndarray) -> None:
    """Add the bias and apply a leaky ReLU that is clipped below, in place."""
    slope, floor = np.float32(0.2), np.float32(-0.4)
    for row in range(len(products)):
        for c in range(len(bias)):
            value = products[row, c] + bias[c]
            value = value if value > 0 else slope * value
            products[row, c] = value if value > floor else floor
