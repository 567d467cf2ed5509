"""Features from the encoder of Whisper."""

from dataclasses import dataclass

import numpy as np

from asrexp.base.sentences import Sentence, say
from asrexp.frontend.encoders import checkpoints
from asrexp.frontend.encoders.base import EncoderFrontend, SpeechEncoder
from asrexp.frontend.encoders.whisper_encoder import RATE, Encoder

_SHORTEST_SECONDS = 3  # Whisper learned on 30 s. With less silence than this after a word, its features are worse.


class PaddedEncoder:
    """Whisper's encoder on samples that are followed by silence."""

    def __init__(self, checkpoint: checkpoints.Checkpoint) -> None:
        self.network = Encoder(checkpoint)
        self.revision = checkpoint.revision
        self.sha256 = self.network.sha256
        self.n_layers = len(self.network.blocks)

    def layers(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        return self.network.layers(np.pad(samples, (0, max(_SHORTEST_SECONDS * RATE - len(samples), 0))), depth, keep)


@dataclass(frozen=True)
class WhisperFrontend(EncoderFrontend):
    """Inner layers of Whisper's encoder. `model` is a name on the Hugging Face hub, or a folder.

    >>> from asrexp.audio import Audio
    >>> WhisperFrontend("openai/whisper-tiny").features(Audio(np.sin(np.arange(4000) / 3), 8000)).shape
    (32, 384)
    """

    model: str = "openai/whisper-base"

    thread_safe = True
    usual_depth = 0.8

    @property
    def credit(self) -> str:  # type: ignore[override]
        return (
            f"Features come from {self.name}, a network trained on other speech, which may include this language: the "
            "encoder of Whisper (Radford, Kim, Xu, Brockman, McLeavey and Sutskever, “Robust Speech Recognition via "
            "Large-Scale Weak Supervision”, 2023)."
        )

    @property
    def encoder(self) -> SpeechEncoder:
        return checkpoints.loaded(PaddedEncoder, self.model, self.revision)

    def describe(self) -> list[Sentence]:
        return self._description()

    def describe_encoder(self) -> Sentence:
        text = (
            "Features came from the encoder of Whisper ({weights}), which was trained on other speech that may include "
            f"this language. Its input was padded with silence to at least {_SHORTEST_SECONDS} s, not to the usual 30"
        )
        return say(text, "radford2023", weights=self.short_weights_id)
