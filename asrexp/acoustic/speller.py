"""The acoustic model of `classifier=ctc`: a network, and how a front end's frames are prepared for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asrexp.acoustic.network import Network
from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.compiled import summing_kernel

_AT_ONCE = 2000  # frames


@dataclass(frozen=True, eq=False)
class Speller:
    network: Network
    mean: np.ndarray  # (features,)
    scale: np.ndarray
    rate: float  # the network's frames for each of the front end's. Slow speech needs fewer, and costs less.

    def prepared(self, frames: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The standardised frames at fractional indices, which wrap around."""
        if frames.dtype not in (np.int8, np.float32):
            first = max(int(places.min()), 0) if places.max() < len(frames) else 0
            frames, places = frames[first : int(places.max()) + 2].astype(np.float32), places - first
        return _interpolated(np.ascontiguousarray(frames), places, self.mean, self.scale)

    def log_p(self, frames: np.ndarray, fewest: int = 1) -> np.ndarray:
        """The log probability of each unit, (frames at the network's rate, units). There are at least `fewest`."""
        places = evenly(len(frames), max(round(self.rate * len(frames)), fewest))
        parts, reach = [], self.network.reach
        for start in range(0, len(places), _AT_ONCE):
            before = min(start, reach)
            piece = self.prepared(frames, places[start - before : start + _AT_ONCE + reach])
            parts.append(self.network.forward(piece).log_p[before : before + _AT_ONCE])
        return np.concatenate(parts)

    def to_arrays(self) -> Arrays:
        return pack("network", self.network) | {"mean": self.mean, "scale": self.scale, "rate": np.array(self.rate)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        (network,) = unpack("network", Network, arrays)
        if not arrays["mean"].shape == arrays["scale"].shape == (network.shape[0],):
            raise ValueError("The network needs a mean and a scale for each feature.")
        return cls(network, arrays["mean"], arrays["scale"], float(arrays["rate"]))


def evenly(n_frames: int, n_places: int) -> np.ndarray:
    """The middles of so many equal parts of a recording, as fractional indices of its frames."""
    return np.clip((np.arange(n_places) + 0.5) * n_frames / n_places - 0.5, 0, n_frames - 1)


@summing_kernel
def _interpolated(frames: np.ndarray, places: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    result = np.empty((len(places), frames.shape[1]), np.float32)
    for t in range(len(places)):
        index = int(places[t])
        before, after, share = (
            frames[index % len(frames)],
            frames[(index + 1) % len(frames)],
            np.float32(places[t] - index),
        )
        for j in range(frames.shape[1]):
            first, second = np.float32(before[j]), np.float32(after[j])
            result[t, j] = (first + share * (second - first) - mean[j]) * scale[j]
    return result
