"""Gaussian mixtures for the states of phones, and a chain of those states for each pronunciation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.errors import DataError
from asrexp.decoding.alignment import DOES_NOT_FIT, Alignment, Entry, Sound, TextNetwork, Topology, any_sound
from asrexp.decoding.network import Network, build_network
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.projection import REACH, spliced
from asrexp.language.grammar import Grammar

Text = tuple[int, ...]  # indices in the vocabulary
SILENCE = (0, 1, 2)  # the emissions of silence; those of the units come after them
_AT_ONCE = 256  # frames, so that a long recording never has all its Gaussians' likelihoods in memory


@dataclass(frozen=True, eq=False)
class PhoneModels:
    chains: list[list[list[int]]]  # for each word and pronunciation, the emission of each state
    emissions: GaussianMixtures
    stay: np.ndarray  # (emissions,) the probability of staying in a state
    projection: np.ndarray  # maps spliced frames to the features that the emissions describe; empty for none
    units: tuple[str, ...] = ()  # the unit of each emission, or "" for silence; empty in a model saved without them

    def observed(self, frames: np.ndarray) -> np.ndarray:
        """The frames as the emissions describe them: spliced and projected, if there is a projection."""
        return spliced(frames) @ self.projection if self.projection.size else frames

    def shortest(self, text: Text) -> int:
        """The fewest frames in which a text can be said."""
        return sum(min(map(len, self.chains[word])) for word in text)

    def network(self, grammar: Grammar, weight: float = 1, penalty: float = 0) -> Network:
        """The decoding network of a grammar, with its log probabilities times `weight` and a `penalty` per word."""
        return build_network(grammar, self.chains, SILENCE, weight, penalty).timed(self.stay)

    def grouped(self, texts: list[Text], X: list[np.ndarray]) -> dict[Text, list[np.ndarray]]:
        """Group the sequences by their text, each stretched if it has fewer frames than the text has states."""
        groups: dict[Text, list[np.ndarray]] = {}
        for text, x in zip(texts, X):
            groups.setdefault(text, []).append(stretched(x, self.shortest(text)))
        return groups

    def scores(self, frames: np.ndarray) -> Iterator[np.ndarray]:
        """The log-likelihoods (emissions, frames), a piece at a time."""
        for start in range(0, len(frames), _AT_ONCE):
            before = min(start, REACH)
            piece = self.observed(frames[start - before : start + _AT_ONCE + REACH])[before : before + _AT_ONCE]
            yield np.asfortranarray(self.emissions.log_likelihood(piece))  # The search reads it frame by frame.

    @property
    def other_speech(self) -> int:
        """The emission of speech whose sounds are unknown. Only aligning has it."""
        return len(self.stay)

    def entry(self, word: int, written: str = "") -> Entry:
        """A word of the vocabulary, as part of a text to align."""
        return Entry(written, [[Sound("", (emission,)) for emission in chain] for chain in self.chains[word]])

    def align(self, frames: np.ndarray, text: Sequence[Entry]) -> Alignment:
        """The frames of each word of a known text. Raises DataError if they are too few for it."""
        network = TextNetwork(text, Topology(SILENCE, self.other_speech, np.r_[self.stay, np.median(self.stay)]))

        def with_other_speech() -> Iterator[np.ndarray]:
            return (np.vstack([piece, any_sound(piece)]) for piece in self.scores(frames))

        needs_it = self.other_speech in network.graph.emission
        if not (found := network.align(with_other_speech if needs_it else lambda: self.scores(frames))):
            raise DataError(DOES_NOT_FIT)
        return found

    def to_arrays(self) -> Arrays:
        pronunciations = [(word, chain) for word, chains in enumerate(self.chains) for chain in chains]
        lexicon = {
            "chain.word": np.array([word for word, _ in pronunciations]),
            "chain.sizes": np.array([len(chain) for _, chain in pronunciations]),
            "chain.emission": np.concatenate([chain for _, chain in pronunciations]),
        }
        return (
            lexicon
            | pack("emissions", self.emissions)
            | {"stay": self.stay, "projection": self.projection, "units": np.array(self.units, str)}
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        chains: dict[int, list[list[int]]] = {}
        parts = np.split(arrays["chain.emission"], np.cumsum(arrays["chain.sizes"]))
        for word, chain in zip(arrays["chain.word"], parts):
            chains.setdefault(word, []).append(chain.tolist())
        (emissions,) = unpack("emissions", GaussianMixtures, arrays)
        return cls(
            list(chains.values()),
            emissions,
            arrays["stay"],
            arrays["projection"],
            tuple(map(str, arrays.get("units", ()))),
        )
