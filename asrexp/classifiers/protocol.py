"""What a classifier can do. The layers above ask this, and nothing else, of any classifier."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from asrexp.base.sentences import Sentence
from asrexp.language.network import Decoding

Sequences = Sequence[np.ndarray]
Arrays = dict[str, np.ndarray]


class Abilities(NamedTuple):
    sentences: bool  # labels may be sentences, and `decode` and `align` work
    adapts: bool  # `adapted` works
    saves: bool  # `to_arrays` works
    weighs: bool = True  # `evidence` tells a close decision from a clear one


class Evidence(NamedTuple):
    """A classifier's scores in the units of a softmax: scores 1 apart stand for odds of e to 1."""

    scores: np.ndarray  # (sequences, classes)
    misfit: np.ndarray  # (sequences,) how far the best word falls short of a perfect fit; 0 if that is not known


class Classifier(Protocol):
    classes_: np.ndarray
    n_features_in_: int
    notes_: list[str]  # what training had to change or found amiss
    outcomes_: list[str]  # how each iterative training ended
    history_: list[float]  # the training curve
    chosen_: dict[str, float]  # settings that were left open, and that training chose
    reduced_: dict[str, int]  # settings that the data could not supply, and the most that it could

    @property
    def abilities(self) -> Abilities: ...

    @property
    def min_frames(self) -> int:
        """The fewest frames that a model needs. Shorter sequences have their frames repeated."""

    @property
    def hears_sentences(self) -> bool:
        """Whether, as fitted, it may answer with several words."""

    def check(self) -> None:
        """Raise ConfigError if a setting is wrong."""

    def check_labels(self, y: Sequence[str]) -> None:
        """Raise DataError, before any training, if these labels cannot be learned."""

    def trained(self, X: Sequences, y: np.ndarray, speakers: np.ndarray) -> Self:
        """A copy fitted to the sequences `X`, given the label and the speaker of each."""

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        """The label of each sequence, and a confidence from 0 to 1 in each."""

    def predict_proba(self, X: Sequences) -> np.ndarray: ...

    def evidence(self, X: Sequences) -> Evidence: ...

    def adapted(self, X: Sequences) -> Self:
        """A copy moved toward the one speaker of `X`, without labels."""

    def decode(self, X: Sequences) -> list[Decoding]:
        """For each sequence, its words as indices in `classes_` with their frames, and a confidence."""

    def align(self, frames: np.ndarray, text: str) -> Decoding:
        """The frames of each word of a known text in one sequence, and a confidence."""

    def description(self) -> list[Sentence]:
        """Sentences for the methods paragraph, on the classifier as it was fitted."""

    def settings_used(self) -> dict[str, Any]:
        """The values that settings took in fitting, where these were left open or are not the ones given."""

    def get_params(self) -> dict[str, Any]: ...

    def to_arrays(self) -> Arrays: ...
