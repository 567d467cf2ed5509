"""The classifier that joins an acoustic model of phones, a grammar of words, and a search."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from asrexp import tasks
from asrexp.acoustic.phone_training import PhoneTrainer
from asrexp.acoustic.phones import SILENCE, PhoneModels, Text
from asrexp.audio.segments import Segment
from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Range
from asrexp.base.text import clean
from asrexp.base.threads import progress, stages, thread_map
from asrexp.classifiers import word_models
from asrexp.classifiers.base import Abilities, SequenceClassifier, Sequences
from asrexp.classifiers.folds import tuning_fold
from asrexp.classifiers.word_models import Floor, Mixtures
from asrexp.decoding import search
from asrexp.decoding.alignment import UNKNOWN_SOUND, Entry, Sound, backward, fit_of
from asrexp.decoding.network import Network
from asrexp.decoding.search import Decoding
from asrexp.hmm import mllr
from asrexp.hmm.batches import stretched
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.language.grammar import Grammar
from asrexp.language.orthography import Orthography
from asrexp.language.vocabulary import GrammarKind, Language, Units, respelling

# Tried on held-out recordings. Of equally good pairs, the one that comes first wins.
WEIGHTS, PENALTIES = (10.0, 6.0, 15.0), (0.0, 15.0, -15.0, 40.0, 100.0)


class PhoneClassifier(SequenceClassifier):
    """Recognises words or sentences from models of their phones, trained on transcripts alone.

    Without a `lexicon`, a word's units are its letters, or with `units="words"` the word itself. `lm_weight` and
    `penalty`, if None, are chosen on training recordings that `fit` holds out for a while, by `groups` (speakers).

    >>> rng = np.random.default_rng(0)
    >>> def say(text):
    ...     return rng.normal(np.repeat([{"a": 9, "b": 18, " ": 0}[c] for c in f" {text} "], 9), 0.5)[:, None]
    >>> texts = ["ab a", "b ba", "a b", "ba ab"]
    >>> model = PhoneClassifier(n_mix=1, lm_weight=1, penalty=0).fit([say(text) for text in texts], texts)
    >>> model.predict([say("ba a b")]).tolist()
    ['ba a b']
    """

    outline: ClassVar = Outline(
        "phone recognizer",
        "a phone recognizer, which joins hidden Markov models of small units of speech into words and sentences",
        "rabiner1989",
    )

    former_values: ClassVar = {"longest": None, "find_silence": False}

    def __init__(
        self,
        n_states: Annotated[int, Range(1, 50)] = 3,
        n_mix: Mixtures = 8,
        lda: bool = True,
        context: bool = True,
        lexicon: str | None = None,
        units: Units = "letters",
        grammar: GrammarKind = "auto",
        sentences: str | None = None,
        lm: str | None = None,
        lm_weight: NonNegative | None = None,
        penalty: float | None = None,
        beam: NonNegative = 400.0,
        smoothing: NonNegative = 5.0,
        variance_floor: Floor = 0.02,
        n_iter: Count = 20,
        tol: NonNegative = 0.02,
        longest: Annotated[int, Range(100)] | None = 1500,
        find_silence: bool = True,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.lda = lda
        self.context = context
        self.lexicon = lexicon
        self.units = units
        self.grammar = grammar
        self.sentences = sentences
        self.lm = lm
        self.lm_weight = lm_weight
        self.penalty = penalty
        self.beam = beam
        self.smoothing = smoothing
        self.variance_floor = variance_floor
        self.n_iter = n_iter
        self.tol = tol
        self.longest = longest
        self.find_silence = find_silence

    def _language(self) -> Language:
        return Language(self.lexicon, self.units, self.grammar, self.sentences, self.lm, self.orthography)

    def _trainer(self) -> PhoneTrainer:
        sizes = self.n_states, self.n_mix, self.smoothing, self.variance_floor, self.n_iter, self.tol
        return PhoneTrainer(*sizes, self.longest, self.find_silence)

    def check(self) -> None:
        super().check()
        self._language()

    def check_labels(self, y: Sequence[str]) -> None:
        """Raise DataError, before any training, if a file is wrong or the lexicon lacks words."""
        self._language().vocabulary(self._words_of(y))

    def _task(self, y: Sequence[str]) -> tasks.Task:
        return self.task or tasks.of_classifier(y)

    def _words_of(self, y: Sequence[str]) -> list[list[str]]:
        """Each label as a list of words. Raises DataError for a label that is empty or not text."""
        if not all(isinstance(text, str) for text in y):
            raise DataError(
                "PhoneClassifier spells its labels, so y must be text. Some of scikit-learn's tools, such as "
                "VotingClassifier and cross_val_predict with predict_proba, turn labels into numbers. "
                "With those, use HMMClassifier."
            )
        labels = [" ".join(text.split()) for text in y]
        if not all(labels):
            raise DataError(f"y[{labels.index('')}] is empty: give each recording its words.")
        return list(map(self._task(labels).words_of, labels))

    def fit(self, X: Sequences, y: Any, groups: Any = None) -> Self:
        sequences, _ = self._begin_fit(X, y)
        language = self._language()
        transcripts = self._words_of(y)
        kind = self._task(list(map(" ".join, transcripts))).grammar
        vocabulary = language.vocabulary(transcripts)
        self.classes_ = np.array(list(vocabulary.lexicon))
        self.grammar_ = language.grammar_of(vocabulary, transcripts, kind)
        texts = [tuple(np.searchsorted(self.classes_, text).tolist()) for text in transcripts]
        weights = WEIGHTS if self.lm_weight is None else [self.lm_weight]
        choices = list(itertools.product(weights, PENALTIES if self.penalty is None else [self.penalty]))
        self.lm_weight_, self.penalty_ = choices[0]
        tuning = len(choices) > 1 and self.abilities.decodes
        held = np.isin(range(len(texts)), tuning_fold(groups, len(texts)).held if tuning else [])
        trainer = self._trainer()
        kept = _selected(texts, ~held), _selected(sequences, ~held)
        with stages("Training phones", 4 if held.any() else 2) as next_stage:
            phones = trainer.start(vocabulary.lexicon, *kept, self.lda)
            next_stage()
            if held.any():
                self.models_ = trainer.in_context(phones, *kept) if self.context else phones
                grammar = language.grammar_of(vocabulary, _selected(transcripts, ~held), kind)
                self._tune(grammar, choices, _selected(texts, held), _selected(sequences, held))
                next_stage()
                phones = trainer.resume(phones, texts, sequences)
                next_stage()
            self.models_ = trainer.in_context(phones, texts, sequences) if self.context else phones
        self.outcomes_, self.history_ = [trainer.outcome], trainer.history
        self.notes_ += vocabulary.notes + word_models.mixture_notes(phones.emissions)
        self.reduced_ = word_models.reduced_mixtures(phones.emissions, slice(len(SILENCE), None))
        return self

    def _tune(self, grammar: Grammar, choices: list[tuple[float, float]], texts: list[Text], X: list[Any]) -> None:
        """Set `lm_weight_` and `penalty_` to the pair in `choices` that makes the fewest word errors on `X`."""
        from kaldialign import edit_distance

        # All networks at once share the emissions' cost, but those of a large vocabulary would not fit in memory.
        step = max(1, 1_000_000 // len(grammar.source))
        errors = []
        for first in progress(range(0, len(choices), step), "Choosing weights"):
            networks = [self.models_.network(grammar, *choice) for choice in choices[first : first + step]]
            for decodings in zip(*thread_map(partial(self._decode_by_each, networks), X, "Decoding")):
                hypotheses = map(self._indices_of, decodings)
                errors.append(sum(edit_distance(*pair)["total"] for pair in zip(texts, hypotheses)))
        self.lm_weight_, self.penalty_ = choices[int(np.argmin(errors))]
        self.chosen_ = {"lm_weight": self.lm_weight_, "penalty": self.penalty_}

    def _decode_by_each(self, networks: list[Network], frames: np.ndarray) -> list[Decoding]:
        scores, words = list(self.models_.scores(frames)), self.classes_.tolist()
        return [search.recognize(network, lambda: scores, words, self.beam) for network in networks]

    def _indices_of(self, decoding: Decoding) -> Text:
        index = {word: k for k, word in enumerate(self.classes_.tolist())}
        return tuple(index[word.label] for word in decoding.words)

    @property
    def abilities(self) -> Abilities:
        return super().abilities._replace(decodes="grammar_" in vars(self) and len(self.grammar_.source) > 0)

    def decode(self, X: Sequences) -> list[Decoding]:
        """For each sequence, its words with their frames, and a confidence."""
        network = self.models_.network(self.grammar_, self.lm_weight_, self.penalty_)
        words = self.classes_.tolist()

        def decode(frames: np.ndarray) -> Decoding:
            return search.recognize(network, lambda: self.models_.scores(frames), words, self.beam)

        return thread_map(decode, self._checked(X), "Decoding")

    def drafted(self, frames: np.ndarray) -> list[Segment]:
        words, frames = super().drafted(frames), self._checked([frames])[0]
        index = {word: k for k, word in enumerate(self.classes_.tolist())}

        def judged(word: Segment) -> Segment:
            own = stretched(frames[int(word.start) : int(word.end)], self.models_.shortest((index[word.label],)))
            lag = self.models_.align(own, [self.models_.entry(index[word.label])]).lag
            return word._replace(confidence=search.confidence_of(lag / len(own)))

        return thread_map(judged, words)

    def align(self, frames: np.ndarray, text: str) -> Decoding:
        found = self.models_.align(self._checked([frames])[0], self._entries(text))
        confidence = search.confidence_of(found.lag / len(frames))
        return Decoding([word._replace(confidence=confidence) for word in found.words], confidence)

    def text_fit(self, frames: np.ndarray, text: str) -> float:
        entries, frames = self._entries(text), self._checked([frames])[0]
        return fit_of(*(self.models_.align(frames, words).lag for words in (entries, backward(entries))))

    def _entries(self, text: str) -> list[Entry]:
        """A text's words: each as the vocabulary says it, or else by its letters."""
        known, orthography = self.classes_.tolist(), self.orthography or Orthography()
        words = [word.scored for word in orthography.words(text)] if self.orthography else clean(text).split()
        index = {word: k for k, word in enumerate(known)}
        forms = {word: (word, orthography.plain_form(word)) for word in words}
        spelling = respelling([form for pair in forms.values() for form in pair], known)
        entries = {}
        for word, pair in forms.items():
            if listed := next((spelling[form] for form in pair if spelling[form] in index), None):
                entries[word] = self.models_.entry(index[listed], listed)
            else:
                entries[word] = Entry(word, [self._sounds_of(pair[1], orthography)])
        return [entries[word] for word in words]

    def _sounds_of(self, word: str, orthography: Orthography) -> list[Sound]:
        """The sounds of a word outside the vocabulary. A letter that has no model stands for any sound."""
        units, unknown = self.models_.units, Sound(UNKNOWN_SOUND, (self.models_.other_speech,) * 3)
        if self.lexicon or self.units == "words" or orthography.is_numeral(word):
            return [unknown] * orthography.fewest_sounds(word)
        # The first states that a unit has are those without context.
        firsts = {x: units.index(x) for x in orthography.sounds_of(word) if x in units}
        return [
            Sound(x, tuple(range(firsts[x], firsts[x] + self.n_states))) if x in firsts else unknown
            for x in orthography.sounds_of(word)
        ]

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        X = self._checked(X)
        if not self.abilities.decodes:
            return super().decide(X)
        decodings = self.decode(X)
        return np.array([self.text_of(d) for d in decodings]), np.array([d.confidence for d in decodings])

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        if self.abilities.decodes:
            raise ConfigError("This model recognises sentences, so it has no ranking of single words.")
        allowed = self.grammar_.word
        scores = np.full((len(X), len(self.classes_)), -1e30)
        graphs = [self.models_.network(Grammar.of_text([word])).graph for word in allowed]
        # Long enough for the shortest word: a longer one that does not fit is rightly out.
        needed = min(self.models_.shortest((word,)) for word in allowed)
        sequences = [stretched(self.models_.observed(x), needed) for x in X]
        scores[:, allowed] = np.fmax(word_models.score_words(graphs, self.models_.emissions, sequences), -1e30)
        return scores

    def adapted(self, X: Sequences) -> Self:
        """A copy moved toward the one speaker of `X` by unsupervised MLLR."""
        sequences = self._checked(X)
        adapted = copy.copy(self)

        def recognise(emissions: GaussianMixtures) -> mllr.Hypotheses:
            models = adapted.models_ = replace(self.models_, emissions=emissions)
            texts = list(map(self._indices_of, adapted.decode(sequences)))
            groups = self._trainer().pieces(models, texts, sequences)
            graphs = [models.network(Grammar.of_text(text)).graph for text in groups]
            return graphs, [list(map(models.observed, group)) for group in groups.values()]

        adapted.models_ = replace(self.models_, emissions=mllr.adapted(self.models_.emissions, recognise))
        return adapted

    def misfit(self, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
        return word_models.misfit(self.models_.emissions, [self.models_.observed(x) for x in X], scores)

    def describe(self) -> list[Sentence]:
        units = f"phones of the lexicon {Path(self.lexicon).name}" if self.lexicon else self.units
        text = (
            "The units of speech were the {units}. Each had a left-to-right hidden Markov model (HMM) of {n:state}, "
            f"and silence had one of {len(SILENCE)}"
        )
        return [
            say(text, "rabiner1989", units=units, n=self.n_states),
            *self._trainer().describe(self.lda, self.context),
            *word_models.describe_mixtures(self._unit_weights, self.n_mix, "diag"),
            *word_models.describe_splitting(self.n_mix),
            *self._describe_decoding(),
        ]

    def _describe_decoding(self) -> list[Sentence]:
        if self.lm or self.sentences:
            kind = "language model" if self.lm else "sentences listed in"
            grammar = f"the {kind} {Path(str(self.lm or self.sentences)).name}"
        else:
            grammars = {"word": "a grammar of single words", "loop": "a free loop of words"}
            grammar = grammars.get(self.settings_used()["grammar"], "a Witten-Bell bigram of the training text")
        sentences = [say("Recognition used {grammar}, over {n:~word}", grammar=grammar, n=len(self.classes_))]
        if self.abilities.decodes:
            text = "Viterbi decoding had a beam of {beam}, a language weight of {weight:~} "
            text += "and a word penalty of {penalty:~}"
            sentences.append(say(text, beam=self.beam, weight=self.lm_weight_, penalty=self.penalty_))
        if self.chosen_:
            text = "In each fit, {which} chosen by the word errors on about a sixth of the training data, held out"
            open_keys = [key for key in ("lm_weight", "penalty") if getattr(self, key) is None]
            names = {"lm_weight": "the weight was", "penalty": "the penalty was"}
            sentences.append(
                say(text, which=names[open_keys[0]] if len(open_keys) == 1 else "the weight and the penalty were")
            )
        return sentences

    def settings_used(self) -> dict[str, Any]:
        used: dict[str, Any] = {"n_mix": word_models.mean_gaussians(self._unit_weights)}
        if not (self.lm or self.sentences):
            automatic = "bigram" if self.abilities.decodes else "word"
            used["grammar"] = automatic if self.grammar == "auto" else self.grammar
        return used | ({"lm_weight": self.lm_weight_, "penalty": self.penalty_} if self.abilities.decodes else {})

    @property
    def _unit_weights(self) -> np.ndarray:
        return self.models_.emissions.weights[len(SILENCE) :]

    def to_arrays(self) -> Arrays:
        weights = {"weights": np.array([self.lm_weight_, self.penalty_])}
        return self.models_.to_arrays() | pack("grammar", self.grammar_) | weights

    def from_arrays(self, arrays: Arrays) -> None:
        self.models_ = PhoneModels.from_arrays(arrays)
        (self.grammar_,) = unpack("grammar", Grammar, arrays)
        self.lm_weight_, self.penalty_ = arrays["weights"].tolist()


def _selected(items: list[Any], chosen: np.ndarray) -> list[Any]:
    return list(itertools.compress(items, chosen))
