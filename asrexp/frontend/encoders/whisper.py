"""Features from the encoder of Whisper."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from asrexp.base.prose import Outline, Sentence, say
from asrexp.frontend.encoders import checkpoints
from asrexp.frontend.encoders.base import EncoderFrontend
from asrexp.frontend.encoders.whisper_encoder import HOP, RATE, Encoder

_SHORTEST_SECONDS = 3  # Whisper learned on 30 s. With less silence than this after a word, its features are worse.
# Of the 0.24 s that are heard after the kept frames, about this many frames are left to the shared silence.
_SHARED_TAIL = 4
_VOWEL_START, _VOWEL_END = 10, 24  # frames of the synthetic word
_ROWS = 8  # Matrix products are quickest on a multiple of this many frames.


class PaddedEncoder:
    """Whisper's encoder on samples that are followed by silence."""

    def __init__(self, checkpoint: checkpoints.Checkpoint) -> None:
        self.network = Encoder(checkpoint)
        self.revision = checkpoint.revision
        self.sha256 = self.network.sha256
        self.n_layers = len(self.network.blocks)

    def layers(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        return self.network.layers(_padded(samples), depth, keep)

    def layers_with_shared_silence(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        """Nearly the same as `layers`, but the frames after the word are those that followed a synthetic one."""
        n_frames = _ROWS * round((len(samples) // HOP - _SHARED_TAIL) / _ROWS)
        n_samples = max(n_frames, keep.stop, _VOWEL_END) * HOP
        if n_samples >= _SHORTEST_SECONDS * RATE:
            return self.layers(samples, depth, keep)
        return self.network.layers(_padded(samples)[:n_samples], depth, keep, self._silence)

    @cached_property
    def _silence(self) -> list[np.ndarray]:
        seconds = np.arange((_VOWEL_END - _VOWEL_START) * HOP) / RATE
        vowel = np.hanning(len(seconds)) * sum(np.sin(2 * np.pi * 140 * k * seconds) / k for k in range(1, 25))
        return self.network.memories(_padded(np.pad(0.5 * vowel / np.abs(vowel).max(), (_VOWEL_START * HOP, 0))))


def _padded(samples: np.ndarray) -> np.ndarray:
    return np.pad(samples, (0, max(_SHORTEST_SECONDS * RATE - len(samples), 0)))


@dataclass(frozen=True)
class WhisperFrontend(EncoderFrontend):
    """Inner layers of Whisper's encoder. `model` is a name on the Hugging Face hub, or a folder.

    >>> from asrexp.audio import Audio
    >>> WhisperFrontend("openai/whisper-tiny").features(Audio(np.sin(np.arange(4000) / 3), 8000)).shape
    (32, 384)
    """

    outline: ClassVar = Outline(
        "Whisper",
        "inner activations of the Whisper encoder, which was pretrained on other speech and kept fixed",
        "radford2023",
    )

    model: str = "openai/whisper-base"
    few_examples: bool = True
    shared_silence: bool = True

    thread_safe = True
    usual_depth = 0.8
    former_values: ClassVar = {"few_examples": False, "shared_silence": False}

    @property
    def helps_few_examples(self) -> bool:
        return self.few_examples and not (self.mfcc or self.network)

    @property
    def _usual_layers(self) -> list[int]:
        if self.network:
            return list(range(self.encoder.n_layers // 2, self.encoder.n_layers + 1))
        layers = super()._usual_layers
        return [*layers, layers[-1] + 1] if self.helps_few_examples and layers[-1] < self.encoder.n_layers else layers

    def _encoded(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        if self._shares_silence:
            return self.encoder.layers_with_shared_silence(samples, depth, keep)
        return self.encoder.layers(samples, depth, keep)

    @property
    def _shares_silence(self) -> bool:
        return self.shared_silence and not (self.mfcc or self.network)

    @property
    def credit(self) -> str:  # type: ignore[override]
        return (
            f"Features come from {self.name}, a network trained on other speech, which may include this language: the "
            "encoder of Whisper (Radford, Kim, Xu, Brockman, McLeavey and Sutskever, “Robust Speech Recognition via "
            "Large-Scale Weak Supervision”, 2023)."
        )

    @property
    def encoder(self) -> PaddedEncoder:
        return checkpoints.loaded(PaddedEncoder, self.model, self.revision)

    def describe(self) -> list[Sentence]:
        shared = "The silence was encoded once, after a synthetic vowel, and every word attended to those same frames"
        return self._description(*[say(shared)] * self._shares_silence)

    def describe_encoder(self) -> Sentence:
        text = (
            "Features came from the encoder of Whisper ({weights}), which was trained on other speech that may include "
            f"this language. Its input was padded with silence to at least {_SHORTEST_SECONDS} s, not to the usual 30"
        )
        return say(text, "radford2023", weights=self.short_weights_id)
