"""Trains a speller by CTC, with AdamW.

Little speech is soon learned by heart, so each clip is altered whenever it is used: stretched, mixed with another,
and blanked here and there. The model that is kept is a running average of the weights.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrexp.acoustic.network import Network
from asrexp.acoustic.speller import Speller, evenly
from asrexp.base.compiled import summing_kernel
from asrexp.base.prose import Sentence, say
from asrexp.base.threads import thread_map
from asrexp.decoding import ctc
from asrexp.hmm.emissions import corpus_moments

_N_SHARES, _SHARE_FRAMES = 2, 330  # A step's clips are dealt into fixed shares, one for each thread.
_FRAMES_FOR_A_UNIT, _LOWEST_RATE = 1.7, 0.6  # in all but the fastest tenth of the clips
_STEPS_PER_ROOT = 12.0  # steps, over the square root of the front end's frames
_HIGHEST_RATE, _WARM_UP, _LAST_RATE = 0.003, 0.1, 0.3  # of learning; the last two are shares
_WEIGHT_DECAY = 0.3
_AVERAGED = 0.1  # the share of the steps that the running average mostly holds
_DROPOUT, _STRETCH, _MIXED = 0.2, 0.15, 0.4
_BLANKED, _LONGEST_BLANK = 0.1, 4  # a share of the frames, in runs of up to so many
_N_MASKS = 2**21
_f = np.float32


class Clip(NamedTuple):
    frames: np.ndarray
    units: np.ndarray


def steps_for(n_frames: int) -> int:
    """How long to train. Four times the speech gets twice the steps."""
    return round(_STEPS_PER_ROOT * n_frames**0.5)


class SpellerTrainer:
    """Takes `n_steps` steps, on clips that may change along the way."""

    def __init__(self, clips: Sequence[Clip], n_units: int, width: int, n_blocks: int, n_steps: int, seed: int) -> None:
        self._rng, self._n_steps, self._n_done = np.random.default_rng(seed), n_steps, 0
        mean, variance = corpus_moments([clip.frames[:500] for clip in clips[:: 1 + len(clips) // 500]])
        density = np.quantile([ctc.fewest_frames(units) / len(frames) for frames, units in clips], 0.9)
        rate = float(np.clip(_FRAMES_FOR_A_UNIT * density, _LOWEST_RATE, 1))
        self._network = network = Network.start(len(mean), width, n_blocks, n_units, self._rng)
        self.speller = Speller(
            replace(network, weights=network.weights.copy()), mean.astype(_f), (variance**-0.5).astype(_f), rate
        )
        self._gradients = [replace(network, weights=np.zeros_like(network.weights)) for _ in range(_N_SHARES)]
        self._moments = np.zeros((2, len(network.weights)), _f)
        self._masks = ((self._rng.random(_N_MASKS) >= _DROPOUT) / (1 - _DROPOUT)).astype(_f)
        self.use(clips)

    def use(self, clips: Sequence[Clip]) -> None:
        """Train on these clips from now on."""
        self._clips, self._next = clips, self._shuffled(len(clips))

    def _shuffled(self, n: int) -> Iterator[int]:
        while True:
            yield from self._rng.permutation(n).tolist()

    def step(self) -> float:
        """Improve the weights once. Returns the loss for each unit of the clips that were used."""
        shares = []
        for gradient in self._gradients:
            clips: list[Clip] = []
            n_frames = 0.0
            while not clips or n_frames + n_frames / len(clips) / 2 < _SHARE_FRAMES:
                clips.append(self._clips[next(self._next)])
                n_frames += self.speller.rate * len(clips[-1].frames)
            shares.append((clips, gradient, self._rng.spawn(1)[0]))
        loss, n_units, n_frames = np.sum(thread_map(lambda share: self._fill_gradient(*share), shares), axis=0)
        total = self._gradients[0].weights
        for other in self._gradients[1:]:
            total += other.weights
        self._n_done += 1
        done = self._n_done / self._n_steps
        rate = _HIGHEST_RATE * min(done / _WARM_UP, _LAST_RATE + (1 - _LAST_RATE) * (1 - done) / (1 - _WARM_UP))
        scale = 1 / max(n_frames / 4, _length(total))  # This clips the gradient.
        averaging = max(1 / (_AVERAGED * self._n_steps), 3 / (self._n_done + 2))
        settings = np.array(
            [scale, rate, 1 / (1 - 0.9**self._n_done), 1 / (1 - 0.98**self._n_done), min(averaging, 1)], _f
        )
        _adamw(self._network.weights, total, self._moments, self.speller.network.weights, settings)
        return float(loss / n_units)

    def _fill_gradient(self, clips: list[Clip], gradient: Network, rng: np.random.Generator) -> tuple[float, int, int]:
        """Compute the gradient of the clips' loss. Returns that loss, and their numbers of units and frames."""

        def masks(n_frames: int, width: int) -> np.ndarray:
            if (size := n_frames * width) >= _N_MASKS:
                return np.resize(self._masks, (n_frames, width))
            return self._masks[rng.integers(_N_MASKS - size) :][:size].reshape(n_frames, width)

        altered = [self._altered(clip, rng) for clip in clips]
        frames = np.concatenate(altered)
        frames *= masks(*frames.shape)
        done = self._network.forward(frames, masks)
        parts = np.split(done.log_p, np.cumsum([len(part) for part in altered])[:-1])
        losses, of_scores = zip(*(ctc.loss(log_p, ctc.graph_of(clip.units)) for log_p, clip in zip(parts, clips)))
        self._network.backward(done, np.concatenate(of_scores), gradient)
        return sum(losses), sum(len(clip.units) for clip in clips), len(frames)

    def _altered(self, clip: Clip, rng: np.random.Generator) -> np.ndarray:
        n_frames = round(len(clip.frames) * self.speller.rate * rng.uniform(1 - _STRETCH, 1 + _STRETCH))
        n_frames = max(n_frames, ctc.fewest_frames(clip.units))
        frames = self.speller.prepared(clip.frames, evenly(len(clip.frames), n_frames))
        other, share = self._clips[int(rng.integers(len(self._clips)))].frames, _f(rng.uniform(0, _MIXED))
        added = self.speller.prepared(other, rng.integers(len(other)) + np.arange(n_frames, dtype=float))
        frames *= 1 - share
        added *= share
        frames += added
        n_blanks = rng.poisson(n_frames * _BLANKED / ((1 + _LONGEST_BLANK) / 2))
        for start, length in zip(
            rng.integers(n_frames, size=n_blanks), rng.integers(_LONGEST_BLANK, size=n_blanks) + 1
        ):
            frames[start : start + length] = 0
        return frames


def describe_training(n_steps: int) -> list[Sentence]:
    training = (
        f"It was trained for {{n:~step}} of about {_N_SHARES * _SHARE_FRAMES} frames by AdamW, with a weight decay of "
        f"{_WEIGHT_DECAY} and a rate that rose to {_HIGHEST_RATE} and then fell. Its weights "
        "were averaged over the last steps"
    )
    altering = (
        f"At each use, a clip was stretched by up to {_STRETCH:.0%} and mixed with up to {_MIXED:.0%} of another, and "
        f"{_BLANKED:.0%} of its frames were blanked. Dropout was {_DROPOUT}"
    )
    return [say(training, n=n_steps), say(altering)]


@summing_kernel
def _length(vector: np.ndarray) -> float:
    total = _f(0)
    for k in range(len(vector)):
        total += vector[k] * vector[k]
    return np.sqrt(total)


@summing_kernel
def _adamw(
    weights: np.ndarray, gradient: np.ndarray, moments: np.ndarray, average: np.ndarray, settings: np.ndarray
) -> None:
    scale, rate, first_correction, second_correction, averaging = settings
    first, second = moments[0], moments[1]
    for k in range(len(weights)):
        value = gradient[k] * scale
        first[k] = _f(0.9) * first[k] + _f(0.1) * value + _f(1e-20)  # Subnormal numbers would be slow.
        second[k] = _f(0.98) * second[k] + _f(0.02) * value * value + _f(1e-20)
        change = first[k] * first_correction / (np.sqrt(second[k] * second_correction) + _f(1e-8))
        weights[k] -= rate * (change + _f(_WEIGHT_DECAY) * weights[k])
        average[k] += averaging * (weights[k] - average[k])
