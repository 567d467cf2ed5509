"""Training phone models from transcripts alone.

1. A flat start: the quietest frames go to silence, and the rest are cut evenly among the transcript's states. Embedded
   Baum-Welch follows, with optional silence between words and alternative pronunciations.
2. From that alignment, LDA and MLLT learn a projection of neighbouring frames.
3. Mixtures grow by splitting.
4. A phone that is often heard between the same neighbours inside a word gets its own model, adapted from the phone's.

Baum-Welch takes time in proportion to a recording's frames times its text's states. So a long recording is aligned by
Viterbi and cut at its pauses, and that is done again as the models improve.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from asrexp.acoustic import flat_start
from asrexp.acoustic.phones import SILENCE, PhoneModels, Text
from asrexp.audio.segments import cut_frames
from asrexp.base.prose import Sentence, say
from asrexp.base.threads import progress, thread_map
from asrexp.decoding.network import build_network, log_durations
from asrexp.hmm import inference, projection
from asrexp.hmm.emissions import GaussianMixtures, Smoothing, corpus_moments
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import BaumWelch, Counts, Outcome
from asrexp.language.grammar import Grammar
from asrexp.language.lexicon import Lexicon

_FLAT_ITERATIONS, _ITERATIONS_PER_SPLIT, _CONTEXT_ITERATIONS = 10, 3, 3
_CUTTING_ROUNDS, _ITERATIONS_PER_CUT = 6, 2
_FEWEST_TOKENS = 5
_MOST_CONTEXTS = 500
_PHONE_FRAMES = 100.0  # the weight, in frames, of a phone's model as the prior of its model in a context
Groups = dict[Text, list[np.ndarray]]


@dataclass
class PhoneTrainer:
    n_states: int
    n_mix: int
    smoothing: float
    variance_floor: float
    n_iter: int
    tol: float
    longest: int | None  # frames; a longer recording is trained on in pieces
    find_silence: bool  # If not, the first feature is taken for the level.
    history: list[float] = field(default_factory=list)
    outcome: Outcome = "converged"

    def start(self, lexicon: Lexicon, texts: list[Text], X: list[np.ndarray], lda: bool) -> PhoneModels:
        """Train context-free phone models, from a flat start to mixtures of the full size."""
        pronunciations = [pronunciation for variants in lexicon.values() for pronunciation in variants]
        units = sorted({unit for pronunciation in pronunciations for unit in pronunciation})
        first_emission = {unit: len(SILENCE) + k * self.n_states for k, unit in enumerate(units)}
        chains = []
        for variants in lexicon.values():
            chains.append([self._chain([first_emission[unit] for unit in pronunciation]) for pronunciation in variants])
        n_emissions = len(SILENCE) + len(units) * self.n_states
        flat = GaussianMixtures.flat(n_emissions, *corpus_moments(X))
        names = (*("" for _ in SILENCE), *(unit for unit in units for _ in range(self.n_states)))
        models = PhoneModels(chains, flat, np.full(n_emissions, 0.7), np.empty((0, 0)), names)
        models = self._flat_start(models, texts, X)
        for _ in progress(range(_CUTTING_ROUNDS if any(map(self._is_long, X)) else 0), "Aligning long recordings"):
            training = self._training(models, self.pieces(models, texts, X))
            training.iterate(_ITERATIONS_PER_CUT, self.tol)
            models = replace(models, emissions=training.emissions)
        groups = self.pieces(models, texts, X)
        sequences = [x for group in groups.values() for x in group]
        training = self._training(models, groups)
        training.iterate(min(_FLAT_ITERATIONS, self.n_iter), self.tol)
        if lda:
            training.grow(2, 1, self.tol)
            training.iterate(_ITERATIONS_PER_SPLIT, self.tol)
            states = _alignments(training)
            models = replace(
                models, projection=projection.discriminant(sequences, [s for group in states for s in group])
            )
            flat = GaussianMixtures.flat(n_emissions, *corpus_moments([models.observed(x) for x in sequences]))
            training = self._training(replace(models, emissions=flat), groups)
            training.start_from(states)
        training.grow(self.n_mix, _ITERATIONS_PER_SPLIT, self.tol)
        return self._finish(models, training)

    def _flat_start(self, models: PhoneModels, texts: list[Text], X: list[np.ndarray]) -> PhoneModels:
        """The models as estimated from an even cut of each recording."""
        level, groups = (
            flat_start.level_of(X) if self.find_silence else flat_start.first_feature,
            models.grouped(texts, X),
        )
        guesses = []
        for text, group in groups.items():
            states = np.array([emission for word in text for emission in models.chains[word][0]])
            guesses.append([flat_start.even_cut(states, SILENCE, level(x)) for x in group])
        training = self._training(models, groups)
        training.start_from(guesses)
        return replace(models, emissions=training.emissions)

    def _is_long(self, frames: np.ndarray) -> bool:
        return self.longest is not None and len(frames) > self.longest

    def pieces(self, models: PhoneModels, texts: list[Text], X: list[np.ndarray]) -> Groups:
        """The sequences grouped by their text, with each long one cut at the pauses that `models` find in it."""

        def cut(k: int) -> list[tuple[Text, np.ndarray]]:
            text, frames = texts[k], X[k]
            if not (self.longest and self._is_long(frames)) or len(frames) < models.shortest(text):
                return [(text, frames)]
            words = models.align(frames, list(map(models.entry, text))).words
            return [(text[own], part) for own, part in cut_frames(words, frames, self.longest / 3)]

        pairs = [pair for parts in thread_map(cut, range(len(X))) for pair in parts]
        return models.grouped([text for text, _ in pairs], [frames for _, frames in pairs])

    def resume(self, models: PhoneModels, texts: list[Text], X: list[np.ndarray]) -> PhoneModels:
        """Continue training a copy of `models` on these sequences."""
        models = replace(models, stay=models.stay.copy())
        return self._finish(models, self._training(models, self.pieces(models, texts, X)))

    def in_context(self, phones: PhoneModels, texts: list[Text], X: list[np.ndarray]) -> PhoneModels:
        """Give a phone a model of its own between the neighbours with which it was often heard inside a word.

        Each such model is the phone's, moved toward its frames as far as their number warrants (MAP estimation). Other
        contexts, as in a word that was never recorded, keep the phone's model.
        """

        def contexts(chain: list[int]) -> list[tuple[int, ...]]:
            """Each unit of a chain as (left, unit, right), by their first emissions; -1 is the word's edge."""
            units = [-1, *chain[:: self.n_states], -1]
            return [tuple(units[k : k + 3]) for k in range(len(units) - 2)]

        n_context_free = len(phones.stay)
        spoken_chains = (chain for text in texts for word in text for chain in phones.chains[word])
        counts = Counter(context for chain in spoken_chains for context in contexts(chain))
        frequent = [context for context, count in counts.most_common(_MOST_CONTEXTS) if count >= _FEWEST_TOKENS]
        first_emission = {context: n_context_free + k * self.n_states for k, context in enumerate(frequent)}

        def chain_in_context(chain: list[int]) -> list[int]:
            return self._chain([first_emission.get(context, context[1]) for context in contexts(chain)])

        chains = [list(map(chain_in_context, variants)) for variants in phones.chains]
        origin = np.array([*range(n_context_free), *self._chain([unit for _, unit, _ in frequent])])
        prior = GaussianMixtures(
            *(part[origin] for part in (phones.emissions.weights, phones.emissions.means, phones.emissions.covariances))
        )
        units = tuple(phones.units[emission] for emission in origin)
        models = replace(phones, chains=chains, emissions=prior, stay=phones.stay[origin], units=units)
        training = self._training(models, self.pieces(phones, texts, X))
        for _ in progress(range(_CONTEXT_ITERATIONS), "Contexts"):
            statistics = training.expect().statistics
            statistics[:n_context_free] = 0
            offsets = prior.means - training.emissions.centre
            expected = np.concatenate([offsets, offsets**2 + prior.covariances, np.ones_like(offsets[..., :1])], -1)
            statistics += _PHONE_FRAMES * prior.weights[..., None] * expected
            training.emissions = training.emissions.reestimated(statistics, replace(training.smoothing, frames=0))
        return replace(models, emissions=training.emissions)

    def describe(self, lda: bool, context: bool) -> list[Sentence]:
        text = (
            "They were trained from transcripts alone by embedded Baum-Welch, which ended with at most {n:iteration}, "
            "stopping when the log-likelihood per frame gained less than {tol}"
        )
        smoothing = Smoothing(frames=self.smoothing, floor=self.variance_floor).describe("half that of all frames")
        projected = say("The features were used without a discriminant projection")
        if lda:
            text_of_lda = (
                "Each frame, with those 3 before and after it, was projected by linear discriminant analysis of the "
                "states and a semi-tied transform"
            )
            projected = say(text_of_lda, "gales1999")
        contexts = "Units were modelled without context"
        if context:
            contexts = (
                f"Up to {_MOST_CONTEXTS} triphones within words, seen {_FEWEST_TOKENS} times or more, had models of "
                f"their own, by MAP estimation with the unit's model weighing {_PHONE_FRAMES:g} frames"
            )
        sentences = [say(text, n=self.n_iter, tol=self.tol), smoothing, projected, say(contexts)]
        if self.longest:
            text = (
                "Any recording of over {n:frame} was aligned with its text, and trained on in pieces cut at its pauses"
            )
            sentences.append(say(text, n=self.longest))
        return sentences

    def _chain(self, firsts: list[int]) -> list[int]:
        """The emissions of all states of a run of units, given each unit's first emission."""
        return [first + state for first in firsts for state in range(self.n_states)]

    def _training(self, models: PhoneModels, groups: Groups) -> BaumWelch[GaussianMixtures]:
        """Set up embedded Baum-Welch, with a network for each text. Running it updates `models.stay` in place."""
        networks = [build_network(Grammar.of_text(text), models.chains, SILENCE) for text in groups]
        source_emissions = np.concatenate([network.graph.emission[network.graph.source] for network in networks])
        loops = np.concatenate([network.loops for network in networks])
        untimed = np.concatenate([network.graph.log_prob for network in networks])
        ends = np.cumsum([len(network.loops) for network in networks])

        def tied(graphs: list[Graph], counts: Counts, _: Smoothing) -> list[Graph]:
            stayed = np.ones(len(models.stay))
            np.add.at(stayed, source_emissions[loops], np.concatenate(counts.arcs)[loops])
            models.stay[:] = stayed / (counts.statistics[..., -1].sum(axis=1) + 2)
            timed = np.split(untimed + log_durations(models.stay[source_emissions], loops), ends[:-1])
            return [graph.reweighted(log_prob) for graph, log_prob in zip(graphs, timed)]

        data = [[models.observed(x) for x in group] for group in groups.values()]
        # A state's variance is about half of the corpus's.
        variance = corpus_moments([x for group in data for x in group])[1] / 2
        graphs = [network.timed(models.stay).graph for network in networks]
        return BaumWelch(graphs, models.emissions, data, Smoothing(variance, self.smoothing, self.variance_floor), tied)

    def _finish(self, models: PhoneModels, training: BaumWelch[GaussianMixtures]) -> PhoneModels:
        self.outcome = training.iterate(self.n_iter, self.tol)
        self.history += training.history
        return replace(models, emissions=training.emissions)


def _alignments(training: BaumWelch[GaussianMixtures]) -> list[list[np.ndarray]]:
    """For each text and each of its sequences, the emission of each frame."""

    def align_text(k: int) -> list[np.ndarray]:
        graph = training.graphs[k]
        paths = [inference.viterbi(graph, training.emissions.log_likelihood(x)) for x in training.data[k]]
        return [graph.emission[path.states] for path in paths]

    return thread_map(align_text, range(len(training.graphs)))
