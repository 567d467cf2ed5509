"""The classifier that spells: a small network trained by CTC, an n-gram of its units, and a beam search."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from asrexp import tasks
from asrexp.acoustic.rough_times import rough_times
from asrexp.acoustic.speller import Speller
from asrexp.acoustic.speller_training import Clip, SpellerTrainer, describe_training, steps_for
from asrexp.audio.segments import Segment, cut_frames
from asrexp.base.arrays import Arrays, pack, unpack
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.findings import Finding
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import Count, NonNegative, Range, Seed
from asrexp.base.text import read_text
from asrexp.base.threads import one_blas_thread, progress, thread_map
from asrexp.classifiers.base import Abilities, SequenceClassifier, Sequences
from asrexp.classifiers.folds import folds_of
from asrexp.decoding import ctc
from asrexp.decoding.alignment import DOES_NOT_FIT, fit_of
from asrexp.decoding.prefixes import SPACE, Weights, best_units, word_hashes
from asrexp.decoding.search import Decoding
from asrexp.frontend.base import BaseFrontend
from asrexp.hmm import inference
from asrexp.language.kneser_ney import Ngrams
from asrexp.language.orthography import Orthography
from asrexp.language.units import Spelling, Units

# Tried on held-out sentences. Of equally good ones, the first wins.
LM_WEIGHTS = (0.7, 1.0, 0.45, 1.4, 0.2)
_BONUS, _KNOWN = 1.5, 1.5  # for a unit and for a known word, times the weight
_TRUST_IN_NEW = 0.4  # A word that is not in the vocabulary is right so much less often.
_HELD_SHARE, _MOST_HELD_FRAMES, _FEWEST_TEXTS = 0.1, 15_000, 5
_JOINING = 0.7  # Once this share of the steps is done, the held-out sentences have served, and join the rest.
_CUTTING = (0.2, 0.5)  # the shares at which long clips are cut anew, by the network's own alignment
_LONGEST_WHOLE, _LONGEST_PIECE = 2000, 500  # frames
_N_POINTS = 20  # of a curve


class _Sentence(NamedTuple):
    frames: np.ndarray
    words: tuple[Spelling, ...]


class CTCClassifier(SequenceClassifier):
    """Spells what it hears, so it can answer with words that were never in training.

    Its units are the transcripts' letters, or the phones of a `lexicon`. `text` is a file of more words or sentences
    for the language model, whose weight is chosen on held-out training sentences unless `lm_weight` gives it.
    If the labels are single words, it chooses among them instead.

    >>> rng = np.random.default_rng(0)
    >>> def say(text):
    ...     return rng.normal(np.eye(3)[np.repeat([" ab".index(c) for c in f" {text} "], 4)], 0.1)
    >>> texts = ["ab a", "b ba", "a b", "ba ab"]
    >>> model = CTCClassifier(width=32, n_steps=60).fit([say(text) for text in texts], texts)
    >>> model.predict([say("bab a")]).tolist()
    ['bab a']
    """

    outline: ClassVar = Outline(
        "CTC network",
        "a small neural network that spells what it hears, trained by connectionist temporal classification (CTC)",
        "graves2006",
    )
    takes_integers = True
    sharpness = 1.0  # Its scores are log probabilities of whole words.

    def __init__(
        self,
        lexicon: str | None = None,
        text: str | None = None,
        lm_weight: NonNegative | None = None,
        order: Annotated[int, Range(1, 20)] = 8,
        beam: Annotated[int, Range(1, 256)] = 16,
        width: Annotated[int, Range(8, 2048)] = 256,
        n_blocks: Annotated[int, Range(0, 12)] = 3,
        n_steps: Count | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.lexicon = lexicon
        self.text = text
        self.lm_weight = lm_weight
        self.order = order
        self.beam = beam
        self.width = width
        self.n_blocks = n_blocks
        self.n_steps = n_steps
        self.random_state = random_state

    @property
    def abilities(self) -> Abilities:
        spelling = not vars(self).get("ranks_words_")
        return super().abilities._replace(decodes=spelling, open_vocabulary=spelling, slow=True)

    def suited(self, frontend: BaseFrontend) -> BaseFrontend:
        return frontend.for_a_network()

    def check(self) -> None:
        super().check()
        for key, path in (("lexicon", self.lexicon), ("text", self.text)):
            if path and not Path(path).is_file():
                raise ConfigError(f"classifier.{key}={path} does not exist. Check the path.")

    def check_labels(self, y: Sequence[str]) -> None:
        """Raise DataError, before any training, if a file cannot be read or the lexicon lacks words."""
        Units.of(self._texts(y), self._orthography, self.lexicon)
        self.more_text()

    @property
    def _orthography(self) -> Orthography:
        return self.orthography or Orthography()

    def _texts(self, y: Sequence[str]) -> list[list[str]]:
        if not all(isinstance(text, str) and text.strip() for text in y):
            raise DataError("CTCClassifier spells its labels, so each of y must be text, and not empty.")
        return [self._orthography.split(text) for text in y]

    def more_text(self) -> list[str]:
        lines = read_text(Path(self.text)).split("\n") if self.text else []
        return list(filter(None, map(self._orthography.read, lines)))

    def fit(self, X: Sequences, y: Any) -> Self:
        sequences, _ = self._begin_fit(X, y)
        texts = self._texts(y)
        task = self.task or tasks.of_classifier(y)
        self.ranks_words_ = any(task.chosen({"a closed vocabulary": True}))
        self.classes_ = np.unique([word for label in y for word in task.words_of(label)])
        self.units_ = Units.of(texts, self._orthography, self.lexicon)
        sentences = [_Sentence(frames, self._spelt(text)) for frames, text in zip(sequences, texts)]
        more = self._spelt_lines(list(map(self._orthography.split, self.more_text())))
        train, held = _held_out(self._fitting(sentences, y))
        self._train(train, held, more)
        self._count([sentence.words for sentence in sentences], more)
        return self

    def _spelt(self, words: Sequence[str]) -> tuple[Spelling, ...]:
        return tuple(filter(None, map(self.units_.spelling, words)))

    def _spelt_lines(self, lines: list[list[str]]) -> list[tuple[Spelling, ...]]:
        """The lines of `text` as units, with a note on the words that the units cannot spell."""
        if lost := sorted({word for line in lines for word in line if not self.units_.spelling(word)}):
            why = "the lexicon lacks them" if self.lexicon else "they have letters that no transcript has"
            self.notes_.append(f"Left out {counted(len(lost), 'word')} of {self.text}, as {why}: {listing(lost, 5)}.")
        return list(filter(None, map(self._spelt, lines)))

    def _fitting(self, sentences: list[_Sentence], y: Sequence[str]) -> list[_Sentence]:
        """The sentences that have a frame for each of their units. The others get a note."""
        fits = [ctc.fewest_frames(self.units_.string(words)) <= len(frames) for frames, words in sentences]
        if not any(fits):
            raise DataError(
                "Every text has more letters than its recording has frames. Check the texts and their times."
            )
        if unfit := [f"“{text[:40]}”" for text, fit in zip(y, fits) if not fit]:
            self.notes_.append(Finding(f"Left out of training, as the text cannot fit its sound: {listing(unfit, 5)}."))
        return [sentence for sentence, fit in zip(sentences, fits) if fit]

    def _train(self, train: list[_Sentence], held: list[_Sentence], more: list[tuple[Spelling, ...]]) -> None:
        """Train the network, and on the way choose the language model's weight."""
        n_steps = self.n_steps_ = self.n_steps or steps_for(sum(len(frames) for frames, _ in train + held))
        clips = self._clips(self._cut_roughly(train))
        trainer = SpellerTrainer(clips, len(self.units_.names), self.width, self.n_blocks, n_steps, self.random_state)
        self.speller_ = trainer.speller
        self.lm_weight_ = LM_WEIGHTS[0] if self.lm_weight is None else self.lm_weight
        points = set(np.linspace(0, n_steps, _N_POINTS + 1).round().astype(int).tolist())
        cuts, joining = {int(share * n_steps) for share in _CUTTING}, math.ceil(_JOINING * n_steps)
        losses: list[float] = []
        self.curves_ = {"loss": [], "held_out_error": []}
        with one_blas_thread():
            for step in progress(range(1, n_steps + 1), "Training the network"):
                losses.append(trainer.step())
                if step in points:
                    self.curves_["loss"].append(float(np.mean(losses)))
                    losses = []
                if held and step in points:
                    self.curves_["held_out_error"].append(self._greedy_error(held))
                if held and step == joining:
                    self._choose_weight(train, held, more)
                    train, held = train + held, []
                if step in (*cuts, joining):
                    trainer.use(self._clips(self._cut(train)))

    def _clips(self, sentences: list[_Sentence]) -> list[Clip]:
        clips = (Clip(frames, self.units_.string(words)) for frames, words in sentences)
        return [clip for clip in clips if ctc.fewest_frames(clip.units) <= len(clip.frames)]

    def _cut_roughly(self, sentences: list[_Sentence]) -> list[_Sentence]:
        """The sentences, with those in pieces that are too long for an untrained network to find its way in."""
        if not (long := [k for k, sentence in enumerate(sentences) if len(sentence.frames) > _LONGEST_WHOLE]):
            return sentences
        times = rough_times([words for _, words in sentences], [frames for frames, _ in sentences], long)
        return [piece for k, sentence in enumerate(sentences) for piece in _pieces(sentence, times.get(k))]

    def _cut(self, sentences: list[_Sentence]) -> list[_Sentence]:
        """The sentences, with each long one cut at the pauses that the network finds in it."""

        def cut(sentence: _Sentence) -> list[_Sentence]:
            if len(sentence.frames) <= _LONGEST_PIECE:
                return [sentence]
            times = self._timed(sentence.frames, [("", word) for word in sentence.words])
            return _pieces(sentence, times) if times or len(sentence.frames) <= _LONGEST_WHOLE else []

        return [piece for pieces in thread_map(cut, sentences) for piece in pieces] or self._cut_roughly(sentences)

    def _greedy_error(self, held: list[_Sentence]) -> float:
        """The rate of errors in the units, if each frame takes its likeliest."""

        def spelt(sentence: _Sentence) -> np.ndarray:
            best = self.speller_.log_p(sentence.frames).argmax(axis=1)
            return best[(np.diff(best, prepend=0) != 0) & (best != 0)]

        return self._error(held, thread_map(spelt, held))

    def _error(self, held: list[_Sentence], answers: Sequence[np.ndarray]) -> float:
        from kaldialign import edit_distance

        said = [self.units_.string(words).tolist() for _, words in held]
        heard = [self.units_.string(self.units_.spellings_in(answer.tolist())).tolist() for answer in answers]
        return sum(edit_distance(*pair)["total"] for pair in zip(said, heard)) / sum(map(len, said))

    def _choose_weight(self, train: list[_Sentence], held: list[_Sentence], more: list[tuple[Spelling, ...]]) -> None:
        """Choose `lm_weight_` by the errors on `held`, with a language model that has not counted their texts."""
        if self.lm_weight is not None or self.ranks_words_:
            return
        unheard = {words for _, words in held}
        self._count([words for _, words in train], [line for line in more if line not in unheard])
        scores = thread_map(lambda sentence: self.speller_.log_p(sentence.frames), held)
        errors = [self._error(held, thread_map(partial(self._best, weight=w), scores)) for w in LM_WEIGHTS]
        self.lm_weight_ = LM_WEIGHTS[int(np.argmin(errors))]
        self.chosen_ = {"lm_weight": self.lm_weight_}

    def _count(self, texts: list[tuple[Spelling, ...]], more: list[tuple[Spelling, ...]]) -> None:
        """Fit the language model, and list the words that it knows."""
        counts = Counter(texts)
        n_copies = math.gcd(*counts.values())  # Noisy or faster copies of the recordings are no more text.
        lines = [text for text, n in counts.items() for _ in range(n // n_copies)] + more
        strings = [np.r_[SPACE, self.units_.string(line), SPACE] for line in lines]
        self.ngrams_ = Ngrams.fit(strings, len(self.units_.names), self.order)
        self.known_ = word_hashes({*(word for line in lines for word in line), *self.units_.pronounced.values()})

    def _best(self, log_p: np.ndarray, weight: float) -> np.ndarray:
        return best_units(
            log_p, self.ngrams_, self.known_, Weights(weight, _BONUS * weight, _KNOWN * weight), self.beam
        )

    def _timed(
        self, frames: np.ndarray, words: Sequence[tuple[str, Spelling]], log_p: np.ndarray | None = None
    ) -> list[Segment] | None:
        """The frames of each of the words, which come with their units. None if they do not fit."""
        if log_p is None:
            fewest = ctc.fewest_frames(self.units_.string(spelling for _, spelling in words))
            log_p = self.speller_.log_p(frames, min(fewest, len(frames)))
        if (timed := ctc.timed_words(log_p, words, self.units_.spaced)) is None:
            return None
        scale = len(frames) / len(log_p)
        return [
            w._replace(start=int(w.start * scale), end=max(int(w.end * scale), int(w.start * scale) + 1)) for w in timed
        ]

    def spelt(self, frames: np.ndarray, log_p: np.ndarray) -> list[Segment]:
        """The likeliest words and their frames, given the network's scores for those frames."""
        spellings = self.units_.spellings_in(self._best(log_p, self.lm_weight_).tolist())
        return self._timed(frames, [(self.units_.word(s), s) for s in spellings], log_p) or []

    def judged(self, words: Sequence[Segment]) -> list[Segment]:
        """The words that `spelt` gave, with confidences that are the chance of the whole word, not of each letter."""
        spellings = [self.units_.spelling(word.label) or () for word in words]
        known = np.isin(np.array([word_hashes([spelling])[0] for spelling in spellings], np.uint64), self.known_)
        return [
            word._replace(
                confidence=word.confidence ** (max(len(spelling), 2) / 2) * (1 if is_known else _TRUST_IN_NEW)
            )
            for word, spelling, is_known in zip(words, spellings, known)
        ]

    def decode(self, X: Sequences) -> list[Decoding]:
        """For each sequence, its words with their frames, and a confidence."""

        def decode(frames: np.ndarray) -> Decoding:
            return _decoding(self.spelt(frames, self.speller_.log_p(frames)))

        return thread_map(decode, self._checked(X), "Decoding")

    def align(self, frames: np.ndarray, text: str) -> Decoding:
        if not (timed := self._timed(self._checked([frames])[0], self._words_to_align(text))):
            raise DataError(DOES_NOT_FIT)
        return _decoding(timed)

    def text_fit(self, frames: np.ndarray, text: str) -> float:
        string = self.units_.string(spelling for _, spelling in self._words_to_align(text))
        log_p = self.speller_.log_p(self._checked([frames])[0], min(ctc.fewest_frames(string), len(frames)))
        lags = [ctc.lag(log_p, units) for units in (string, string[::-1])]
        return fit_of(*lags) if np.isfinite(lags).all() else 0.0

    def _words_to_align(self, text: str) -> list[tuple[str, Spelling]]:
        """A text's words with their units. One that cannot be spelt stands for any word."""
        words, any_word = [word.scored for word in self._orthography.words(text)], (len(self.units_.names),)
        spellings = (self.units_.spelling(w) or self.units_.spelling(self._orthography.plain_form(w)) for w in words)
        return [(word, spelling or any_word) for word, spelling in zip(words, spellings)]

    def decide(self, X: Sequences) -> tuple[np.ndarray, np.ndarray]:
        if not self.abilities.decodes:
            return super().decide(X)
        decodings = self.decode(X)
        return np.array(list(map(self.text_of, decodings))), np.array([d.confidence for d in decodings])

    def word_scores(self, X: list[np.ndarray]) -> np.ndarray:
        if self.abilities.decodes:
            raise ConfigError("This model recognises sentences, so it has no ranking of single words.")
        strings = [self.units_.string(self._spelt(self._orthography.split(word))) for word in self.classes_.tolist()]
        graphs, fewest = list(map(ctc.graph_of, strings)), min(map(ctc.fewest_frames, strings))

        def scores(frames: np.ndarray) -> np.ndarray:
            log_p = self.speller_.log_p(frames, fewest).T.astype(float)
            return inference.log_likelihoods(graphs, log_p, np.array([0, log_p.shape[1]]))[0]

        return np.fmax(thread_map(scores, X, "Scoring"), -1e30)

    def describe(self) -> list[Sentence]:
        units = f"phones of the lexicon {Path(self.lexicon).name}" if self.lexicon else "letters of the transcripts"
        network = (
            "A network with {blocks:residual block} of width {width} scored {n:~unit} in each frame: the {units}, "
            "a space and a blank. Its frames were resampled to {rate:~} times the front end's rate, and its loss was "
            "that of CTC"
        )
        text = f"the training text and {Path(self.text).name}" if self.text else "the training text"
        search = (
            "A prefix beam search, {beam} wide, added a modified Kneser-Ney {order}-gram of the units of {text} with a "
            f"weight of {{weight:~}}. Each unit gained {_BONUS} times that weight, and each known word {_KNOWN} times"
        )
        sizes = {"blocks": self.n_blocks, "width": self.width, "n": len(self.units_.names)}
        sentences = [
            say(network, "graves2006", **sizes, units=units, rate=round(self.speller_.rate, 2)),
            *describe_training(self.n_steps_),
            say("Its first weights and its order of training were drawn with the seed {seed}", seed=self.random_state),
            say(
                f"Clips of over {_LONGEST_PIECE} frames were aligned with their text during training, and cut at pauses"
            ),
        ]
        if self.ranks_words_:
            return [*sentences, say("The answer was the word whose spelling the network found likeliest")]
        sentences.append(say(search, "chen1999", beam=self.beam, order=self.order, text=text, weight=self.lm_weight_))
        if self.chosen_:
            chosen = (
                f"The weight was chosen by the errors on about {_HELD_SHARE:.0%} of the training sentences, which the "
                f"n-gram had not counted and the network did not hear until {_JOINING:.0%} of its steps were done"
            )
            sentences.append(say(chosen))
        return sentences

    def settings_used(self) -> dict[str, Any]:
        return {"lm_weight": None if self.ranks_words_ else self.lm_weight_, "n_steps": self.n_steps_}

    def to_arrays(self) -> Arrays:
        pronounced = self.units_.pronounced
        own = {
            "units": np.array(self.units_.names),
            "lexicon.words": np.array(list(pronounced), str),
            "lexicon.units": np.array([" ".join(map(str, spelling)) for spelling in pronounced.values()], str),
            "known": self.known_,
            "lm_weight": np.array(self.lm_weight_),
            "n_steps": np.array(self.n_steps_),
            "ranks_words": np.array(self.ranks_words_),
        }
        return self.speller_.to_arrays() | pack("ngrams", self.ngrams_) | own

    def from_arrays(self, arrays: Arrays) -> None:
        spellings = (tuple(map(int, units.split())) for units in arrays["lexicon.units"].tolist())
        pronounced = dict(zip(arrays["lexicon.words"].tolist(), spellings))
        self.units_ = Units(tuple(arrays["units"].tolist()), self._orthography, pronounced)
        self.ranks_words_ = bool(arrays["ranks_words"])
        self.speller_, (self.ngrams_,) = Speller.from_arrays(arrays), unpack("ngrams", Ngrams, arrays)
        self.known_, self.lm_weight_, self.n_steps_ = (
            arrays["known"],
            float(arrays["lm_weight"]),
            int(arrays["n_steps"]),
        )


def _held_out(sentences: list[_Sentence]) -> tuple[list[_Sentence], list[_Sentence]]:
    """The sentences to train on, and about a tenth to hold out. Those with the same text stay together."""
    number = {words: k for k, words in enumerate(dict.fromkeys(words for _, words in sentences))}
    n_folds = max(round(1 / _HELD_SHARE), sum(len(frames) for frames, _ in sentences) // _MOST_HELD_FRAMES)
    if _FEWEST_TEXTS <= len(number) < n_folds:
        n_folds = len(number)
    train, held = folds_of([number[words] for _, words in sentences], n_folds)[-1]
    return [sentences[k] for k in train], [sentences[k] for k in held]


def _pieces(sentence: _Sentence, times: list[Segment] | None) -> list[_Sentence]:
    if not times:
        return [sentence]
    return [_Sentence(part, sentence.words[own]) for own, part in cut_frames(times, sentence.frames, _LONGEST_PIECE)]


def _decoding(words: list[Segment]) -> Decoding:
    return Decoding(words, float(np.mean([word.confidence for word in words])) if words else 0.0)
