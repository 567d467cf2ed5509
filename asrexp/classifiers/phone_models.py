"""The acoustic side of the phone recognizer: a chain of states per unit, embedded training and decoding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asrexp.base.threads import thread_map
from asrexp.classifiers import word_models
from asrexp.classifiers.base import Arrays, pack, unpack
from asrexp.hmm import inference
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import GaussianMixtures, Smoothing
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import BaumWelch, Counts, Outcome
from asrexp.language.grammar import Grammar
from asrexp.language.lexicon import Lexicon
from asrexp.language.network import Network, TimedWord, build_network

Text = list[int]  # indices in the vocabulary
SILENCE = (0, 1, 2)  # its emissions; the units' follow
_FLAT_ITERATIONS = 10


@dataclass(frozen=True, eq=False)
class PhoneModels:
    chains: list[list[list[int]]]  # for each word and pronunciation, the emission of each state
    emissions: GaussianMixtures
    stay: np.ndarray  # (emissions,) the probability of staying in a state

    @classmethod
    def flat(cls, lexicon: Lexicon, n_states: int, sequences: list[np.ndarray]) -> Self:
        """Every state starts as the whole corpus."""
        units = sorted({unit for ways in lexicon.values() for way in ways for unit in way})
        first = {unit: len(SILENCE) + k * n_states for k, unit in enumerate(units)}
        chains = [[[first[u] + s for u in way for s in range(n_states)] for way in ways] for ways in lexicon.values()]
        n = len(SILENCE) + len(units) * n_states
        return cls(chains, GaussianMixtures.flat(n, *word_models.corpus_moments(sequences)), np.full(n, 0.7))

    def with_emissions(self, emissions: GaussianMixtures) -> Self:
        return replace(self, emissions=emissions)

    def shortest(self, text: Text) -> int:
        return sum(min(map(len, self.chains[word])) for word in text)

    def network(self, grammar: Grammar, weight: float = 1, penalty: float = 0) -> Network:
        return build_network(grammar, self.chains, SILENCE, weight, penalty).timed(self.stay)

    def transcribed(self, texts: list[Text], X: list[np.ndarray]) -> tuple[list[Network], list[list[np.ndarray]]]:
        """A network, without durations, for each different text, and the sequences that say it."""
        data: dict[tuple[int, ...], list[np.ndarray]] = {}
        for text, x in zip(texts, X):
            data.setdefault(tuple(text), []).append(stretched(x, self.shortest(text)))
        return [build_network(Grammar.of_sentences([text]), self.chains, SILENCE) for text in data], list(data.values())

    def trained(
        self,
        texts: list[Text],
        X: list[np.ndarray],
        n_mix: int,
        smoothing: float,
        floor: float,
        n_iter: int,
        tol: float,
        fresh: bool,
    ) -> tuple[Self, Outcome, list[float]]:
        """Embedded Baum-Welch. A `fresh` model first gets an even cut of each recording, then grows its mixtures."""
        networks, data = self.transcribed(texts, X)
        stay = self.stay.copy()

        def tied(graphs: list[Graph], counts: Counts, _: Smoothing) -> list[Graph]:
            stayed = np.ones(len(stay))
            for network, arcs in zip(networks, counts.arcs):
                np.add.at(stayed, network.graph.emission[network.graph.source[network.loops]], arcs[network.loops])
            stay[:] = stayed / (counts.statistics[..., -1].sum(axis=1) + 2)
            return [network.timed(stay).graph for network in networks]

        prior = Smoothing(word_models.corpus_moments(X)[1] / 2, smoothing, floor)
        training = BaumWelch([network.timed(stay).graph for network in networks], self.emissions, data, prior, tied)
        if fresh:
            distinct = list(dict.fromkeys(map(tuple, texts)))
            training.start_from(lambda g, n_frames: self._even_cut(distinct[g], n_frames))
            training.iterate(min(_FLAT_ITERATIONS, n_iter), tol)
            training.grow(n_mix, word_models.ITERATIONS_PER_SPLIT + 1, tol)
        outcome = training.iterate(n_iter, tol)
        return replace(self, emissions=training.emissions, stay=stay), outcome, training.history

    def _even_cut(self, text: Sequence[int], n_frames: int) -> np.ndarray:
        states = np.array([e for word in text for e in self.chains[word][0]])
        edge = min(len(SILENCE), n_frames // 4)
        inner = states[np.arange(n_frames - 2 * edge) * len(states) // (n_frames - 2 * edge)]
        return np.concatenate([np.array(SILENCE)[:edge], inner, np.array(SILENCE)[:edge]])

    def decode(
        self, network: Network, X: list[np.ndarray], beam: float, title: str | None = None
    ) -> list[tuple[list[TimedWord], float]]:
        """The best words, and a confidence: how near, per frame, their states come to the best of all states."""

        def decode(x: np.ndarray) -> tuple[list[TimedWord], float]:
            log_b = self.emissions.log_likelihood(x)
            path = inference.viterbi(network.graph, log_b, beam)
            while path.score == -np.inf:  # The beam lost every end, or there are too few frames for any sentence.
                path = inference.viterbi(network.graph, log_b)
                if path.score == -np.inf:
                    if log_b.shape[1] > network.graph.n_states:
                        raise ValueError("The grammar allows no sentence.")
                    log_b = np.repeat(log_b, 2, axis=1)
            repeats = log_b.shape[1] // len(x)
            words = [TimedWord(w, start // repeats, -(-end // repeats)) for w, start, end in network.words_on(path)]
            lag = log_b.max(axis=0) - log_b[network.graph.emission[path.states], np.arange(log_b.shape[1])]
            return words, float(np.exp(-0.2 * lag.mean()))

        return thread_map(decode, X, title)

    def to_arrays(self) -> Arrays:
        ways = [(word, chain) for word, chains in enumerate(self.chains) for chain in chains]
        lexicon = {
            "chain.word": np.array([word for word, _ in ways]),
            "chain.sizes": np.array([len(chain) for _, chain in ways]),
            "chain.emission": np.concatenate([chain for _, chain in ways]),
        }
        return lexicon | pack("emissions", self.emissions) | {"stay": self.stay}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        chains: dict[int, list[list[int]]] = {}
        for word, chain in zip(
            arrays["chain.word"], np.split(arrays["chain.emission"], np.cumsum(arrays["chain.sizes"]))
        ):
            chains.setdefault(word, []).append(chain.tolist())
        return cls(list(chains.values()), unpack("emissions", GaussianMixtures, arrays)[0], arrays["stay"])
