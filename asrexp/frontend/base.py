"""What all front ends share."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.base.prose import Sentence, say
from asrexp.base.settings import settings_of
from asrexp.frontend.projection import Projection

HIGHEST_DEFAULT_RATE = 16000


class Features(NamedTuple):
    """What a recognizer gets of one recording."""

    frames: np.ndarray  # (frames, features), from the front end
    pitch: np.ndarray | None = None  # (frames,) the word's contour in semitones, with tone=true


class BaseFrontend:
    """Turns a recording into frames of features.

    A subclass stores its settings in `__init__` (or is a dataclass), and defines `features`. It sees one recording at
    a time and keeps nothing, so its results can be cached and no test recording can leak into training.
    """

    credit: ClassVar[str] = ""  # for a network trained on other speech: a sentence that every report repeats
    thread_safe: ClassVar[bool] = False  # whether recordings may go through side by side
    sample_rate: int | None = None  # the rate that it analyses, if fixed

    def features(self, audio: Audio) -> np.ndarray:
        """The features of a recording, (frames, features)."""
        raise NotImplementedError

    def timed_features(self, audio: Audio) -> tuple[np.ndarray, float]:
        """The features, and the time in seconds at which their first frame starts."""
        return self.features(audio), 0.0

    def features_and_start(self, audio: Audio) -> tuple[np.ndarray, float]:
        """The features and their start, even from a subclass that overrides `features` but not `timed_features`."""
        features, start = self.timed_features(audio)
        features_class = next(cls for cls in type(self).__mro__ if "features" in vars(cls))
        timed_class = next(cls for cls in type(self).__mro__ if "timed_features" in vars(cls))
        if timed_class not in (features_class, BaseFrontend) and issubclass(features_class, timed_class):
            features = self.features(audio)
        return features, start

    def features_and_times(self, audio: Audio) -> tuple[np.ndarray, np.ndarray]:
        """The features, and the seconds (frames, 2) at which each frame starts and ends."""
        features, start = self.features_and_start(audio)
        edges = start + np.arange(len(features) + 1) * self.hop_seconds
        return features, np.c_[edges[:-1], edges[1:]]

    @property
    def hop_seconds(self) -> float:
        return 0.01

    @property
    def highest_hz(self) -> float:
        """The highest frequency that the features depend on."""
        return (self.sample_rate or HIGHEST_DEFAULT_RATE) / 2

    @property
    def helps_few_examples(self) -> bool:
        """Whether a recognizer takes its extra steps on these features when a word has fewer than three examples."""
        return False

    @property
    def weights_id(self) -> str:
        """Names the pretrained weights, if any. A saved model refuses to load if the installed ones differ."""
        return ""

    def has_weights(self, weights_id: str) -> bool:
        """Whether the installed weights are those that a saved model names."""
        return weights_id == self.weights_id

    def settled(self, corpus_rate: int, phones: bool) -> Self:
        """This front end with its unset settings chosen, for a corpus's rate and for models of phones or of words."""
        return self

    def for_a_network(self) -> Self:
        """This front end as it best suits a neural network."""
        return self

    def fit_projection(self, X: list[np.ndarray], labels: np.ndarray) -> Projection | None:
        """Fit a map to fewer features on the training recordings; None if the front end needs none."""
        return None

    def describe(self) -> Sequence[Sentence | str]:
        """Sentences for the methods paragraph: how a recording becomes features, with every setting that matters."""
        return []

    def _describe_rate(self) -> Sentence:
        if self.sample_rate:
            return say("Audio was analysed at {rate} Hz", rate=self.sample_rate)
        return say(f"Each recording was analysed at its own rate, up to {HIGHEST_DEFAULT_RATE:,} Hz")

    def settings_used(self) -> dict[str, Any]:
        """The values that settings took, where these were left open or are not the ones given."""
        return {}

    def config(self) -> dict[str, Any]:
        """The class, as `_target_`, and the settings from which this front end can be built again."""
        return {"_target_": f"{type(self).__module__}.{type(self).__name__}"} | settings_of(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in settings_of(self).items())})"
