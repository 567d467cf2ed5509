"""What the front ends that run a pretrained speech encoder share: trimming, windows, and the projection."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Protocol, Self

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.segments import at_pauses, marked
from asrexp.audio.words import describe_trimming, sounding, word_span
from asrexp.base.errors import ConfigError, joined
from asrexp.base.prose import Sentence, say
from asrexp.base.settings import Range, check_settings, settings_of
from asrexp.base.threads import one_blas_thread, progress, thread_map
from asrexp.frontend.activations import STEP, NetworkFrontend
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE
from asrexp.frontend.encoders.whisper_encoder import HOP, RATE, standardised
from asrexp.frontend.projection import Projection, describe_projection

_PEAK = 0.5
_BEFORE, _AFTER = 0.2, 0.3  # seconds around the speech that the encoder hears
_MARGIN = 0.06  # seconds around the speech whose frames are kept
_WINDOW, _CONTEXT = 1000, 100  # frames of a long recording that are kept at once, and those heard on each side
_HALF_PAUSE = 0.15  # seconds that are left on each side of a pause, for a network
_LONGEST_STRETCH = 12  # seconds that are encoded together, for a network, if pauses allow
_COMPANDING = 32


class SpeechEncoder(Protocol):
    """A loaded model that gives a frame every 20 ms."""

    revision: str | None
    sha256: str
    n_layers: int

    def layers(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        """The frames `keep` of layers 0 to `depth` at least, for samples at 16 kHz."""


@dataclass(frozen=True)
class EncoderFrontend(NetworkFrontend):
    """The sum of some layers of an encoder, each frame of each standardised. A Recognizer fits their projection.

    With `mfcc`, the frames are those of the 13 default MFCC, every 10 ms, and these come first in each.
    With `network`, pauses are shortened, nothing is projected, and each number takes one byte.
    """

    model: str = ""
    layers: list[int] | None = None
    revision: str | None = None
    sample_rate: Annotated[int, Range(4000, 192000)] | None = None
    trim: bool = True
    mfcc: bool | None = None
    dimensions: Annotated[int, Range(1, 4096)] | None = None
    network: bool = field(default=False, kw_only=True)

    usual_depth: ClassVar[float]  # the deeper of the two default layers, as a share of all

    def __post_init__(self) -> None:
        check_settings(type(self), settings_of(self), "frontend.")
        if self.layers is not None:
            layers = list(self.layers) if isinstance(self.layers, list | tuple) else [self.layers]
            if not layers or not all(type(layer) is int and layer >= 0 for layer in layers):
                raise ConfigError(f"frontend.layers={self.layers} is not valid: list whole numbers, such as [3,4].")
            object.__setattr__(self, "layers", layers)
        if self.network and (self.mfcc or self.dimensions):
            raise ConfigError(
                "A network takes the encoder's frames whole: leave out frontend.mfcc and frontend.dimensions."
            )

    def for_a_network(self) -> Self:
        return replace(self, network=True, mfcc=self.mfcc or False)

    def features(self, audio: Audio) -> np.ndarray:
        return self._for_network(audio)[0] if self.network else super().features(audio)

    def features_and_times(self, audio: Audio) -> tuple[np.ndarray, np.ndarray]:
        return self._for_network(audio) if self.network else super().features_and_times(audio)

    def _for_network(self, audio: Audio) -> tuple[np.ndarray, np.ndarray]:
        """The frames of the audio with its pauses shortened, and their times in the audio as it was."""
        audio = audio.checked().resampled(self.sample_rate or min(audio.rate, HIGHEST_DEFAULT_RATE)).resampled(RATE)
        hops = np.pad(audio.samples, (0, -len(audio.samples) % HOP)).reshape(-1, HOP)
        spans = sounding(audio, _HALF_PAUSE) if self.trim else [(0, audio.seconds)]
        runs = [np.arange(round(start / STEP), min(round(end / STEP), len(hops))) for start, end in spans]
        kept, edges = np.concatenate(runs), np.cumsum([0, *map(len, runs)])

        def encoded(piece: range) -> np.ndarray:
            own = kept[edges[piece.start] : edges[piece.stop]]
            frames = self._activations(Audio(hops[own].ravel(), RATE), STEP / 2, len(own)).astype(np.float32)
            # A few features are huge, so the scale is logarithmic far from 0.
            return np.clip(np.rint(_COMPANDING * np.arcsinh(frames)), -127, 127).astype(np.int8)

        pieces = at_pauses([marked(start, end, "") for start, end in zip(edges, edges[1:])], _LONGEST_STRETCH / STEP)
        parts = (
            thread_map(encoded, pieces, "Encoding")
            if self.thread_safe
            else list(map(encoded, progress(pieces, "Encoding")))
        )
        return np.concatenate(parts), STEP * np.c_[kept, kept + 1]

    @property
    def encoder(self) -> SpeechEncoder:
        raise NotImplementedError

    def describe_encoder(self) -> Sentence:
        """A sentence on what the model is, and on how its input is prepared."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """The model's hub name, or the name of its folder."""
        return Path(self.model).name if os.path.isabs(self.model) else self.model

    @property
    def weights_id(self) -> str:
        revision = f" at revision {self.encoder.revision}" if self.encoder.revision else ""
        return f"{self.name}{revision} sha256:{self.encoder.sha256}"

    @property
    def short_weights_id(self) -> str:
        """The model's name and the start of its hash, for a sentence."""
        return f"{self.name}, SHA-256 {self.encoder.sha256[:12]}"

    def has_weights(self, weights_id: str) -> bool:
        """The hash alone decides, so that a copy under another name will do."""
        return weights_id.endswith(f"sha256:{self.encoder.sha256}")

    def settled(self, corpus_rate: int, phones: bool) -> Self:
        folder = os.path.expanduser(self.model)
        settled = replace(
            self,
            model=os.path.abspath(folder) if os.path.isdir(folder) else self.model,
            revision=self.encoder.revision,  # A commit, since a branch moves.
            sample_rate=self.sample_rate or min(corpus_rate, HIGHEST_DEFAULT_RATE),
            mfcc=phones if self.mfcc is None else self.mfcc,  # A phone can be over in less than two frames.
        )
        return replace(settled, layers=settled._layers)

    @property
    def _layers(self) -> list[int]:
        n_layers = self.encoder.n_layers
        if self.layers and max(self.layers) > n_layers:
            raise ConfigError(f"frontend.layers={self.layers} is not valid: {self.name} has layers 0 to {n_layers}.")
        return self.layers or self._usual_layers

    @property
    def _usual_layers(self) -> list[int]:
        deeper = int(np.ceil(self.usual_depth * self.encoder.n_layers))
        return [deeper - 1, deeper]

    def _encoded(self, samples: np.ndarray, depth: int, keep: slice) -> list[np.ndarray]:
        return self.encoder.layers(samples, depth, keep)

    def fit_projection(self, X: list[np.ndarray], labels: np.ndarray) -> Projection | None:
        if self.network:
            return None
        activations = [x[:, self._mfcc_frontend.n_mfcc if self.mfcc else 0 :] for x in X]
        if self._dimensions > (width := activations[0].shape[1]):
            raise ConfigError(f"frontend.dimensions={self._dimensions} is more than the {width} of {self.name}.")
        # Takes of a sentence do not line up in time, so their labels are no help.
        return Projection.fit(activations, None if self.mfcc else labels, self._dimensions)

    def settings_used(self) -> dict[str, Any]:
        return {"dimensions": None} if self.network else super().settings_used()

    def _kept_span(self, audio: Audio) -> tuple[float, float]:
        start, end = word_span(audio) if self.trim else (0, audio.seconds)
        return start - _MARGIN, end + _MARGIN

    def _activations(self, audio: Audio, first: float, n_frames: int) -> np.ndarray:
        """The features of frames centred every 20 ms from `first` seconds. Silence pads the audio."""
        lead, tail = round((_BEFORE - _MARGIN) / STEP), round((_AFTER - _MARGIN) / STEP)
        samples = audio.resampled(RATE).samples
        begin = round(first * RATE) - lead * HOP
        heard = np.zeros((lead + n_frames + tail) * HOP, np.float32)
        speech = samples[max(begin, 0) : begin + len(heard)]
        heard[max(-begin, 0) :][: len(speech)] = speech - speech.mean(dtype=float)
        heard *= _PEAK / max(heard.max(), -heard.min(), 1e-9)
        layers = self._layers
        parts = []
        starts = range(lead, lead + n_frames, _WINDOW)
        with one_blas_thread():
            for start in progress(starts, "Encoding") if len(starts) > 1 else starts:
                end, opening = min(start + _WINDOW, lead + n_frames), max(start - _CONTEXT, 0)
                window = heard[opening * HOP : (end + _CONTEXT) * HOP]
                outputs = self._encoded(window, max(layers), slice(start - opening, end - opening))
                parts.append(np.sum([standardised(outputs[k]) for k in layers], axis=0).astype(np.float16))
        return np.concatenate(parts)

    def _description(self, *on_encoder: Sentence) -> list[Sentence]:
        features = (
            "The features were the sum of the outputs of its layers {layers}, with each frame of each normalised to "
            "mean 0 and variance 1"
        )
        window = (
            f"The encoder heard {_BEFORE:g} s before the speech and {_AFTER:g} s after it, scaled to a peak of "
            f"{_PEAK:g}, and {_WINDOW * STEP:g} s at a time with {_CONTEXT * STEP:g} s of context"
        )
        if self.network:
            shortened = (
                f"Each pause was shortened to {2 * _HALF_PAUSE:g} s" if self.trim else "Pauses were not shortened"
            )
            stretches = f"The encoder heard stretches of up to {_LONGEST_STRETCH} s where pauses allowed"
            companded = f"{features}. Each number x was stored as {_COMPANDING} asinh(x), in one byte"
            layers = say(companded, layers=joined(list(map(str, self._layers))))
            return [self._describe_rate(), say(shortened), self.describe_encoder(), say(stretches), say(window), layers]
        if self.mfcc:
            opening = [*self._mfcc_frontend.describe(), say("Each frame was joined with an encoder's features")]
        else:
            opening = [
                self._describe_rate(),
                describe_trimming(tight=True) if self.trim else say("Recordings were not trimmed"),
            ]
            window += f". Its frames, one every 20 ms, were kept up to {_MARGIN:g} s beyond the speech"
        return [
            *opening,
            self.describe_encoder(),
            *on_encoder,
            say(window),
            say(features, layers=joined(list(map(str, self._layers)))),
            *describe_projection(self._dimensions, labelled=not self.mfcc),
        ]
