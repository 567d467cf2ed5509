"""The recognizer: features, then fitted steps, then a classifier, then perhaps a calibration."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from statistics import median, median_low
from typing import Annotated, Any, BinaryIO, Literal, NamedTuple

import numpy as np

from asrexp.audio.reading import Audio, audio_from, mix_down, read_audio
from asrexp.audio.spectra import bandwidth, narrowness
from asrexp.audio.versions import Version, played
from asrexp.audio.words import find_words, lacks_pauses
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.prose import Sentence, description_of
from asrexp.base.settings import Range, check_settings, settings_of
from asrexp.base.threads import progress, thread_map
from asrexp.classifiers.base import Evidence, SequenceClassifier
from asrexp.classifiers.estimator import as_classifier
from asrexp.corpus.recordings import UNKNOWN
from asrexp.frontend import BaseFrontend
from asrexp.frontend.base import Features
from asrexp.frontend.pitch import PitchContour, with_contour
from asrexp.frontend.projection import Projection
from asrexp.frontend.speakers import SpeakerNormalization
from asrexp.language.network import Decoding
from asrexp.language.tones import Spelling, spellings_of
from asrexp.recognizer import model_file
from asrexp.recognizer.calibration import Calibration, Judged, variability
from asrexp.recognizer.few_examples import (
    COPIES,
    MOST_COPIED,
    FewExamples,
    strength_for,
    whitened_projection,
)
from asrexp.recognizer.held_out import Examples, calibrated, small_folds
from asrexp.recognizer.tone import Tone, best_weights

AudioLike = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO | np.ndarray | Audio
Adaptation = Literal["none", "mllr", "normalize"]
Rejection = Annotated[float, Range(0.002, 0.5)]  # A smaller share would need more held-out recordings than are used.

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Training:
    """What is fitted besides the classifier. These are the config's keys of the same names."""

    adapt: Adaptation = "none"
    calibrate: bool = False
    reject: Rejection | None = None
    tone: bool = False
    stated_tones: dict[str, Spelling] | None = None  # by label, from `tone_table`

    def __post_init__(self) -> None:
        check_settings(Training, vars(self))

    @property
    def calibrates(self) -> bool:
        return self.calibrate or self.reject is not None


class Decision(NamedTuple):
    label: str
    confidence: float
    margin: float | None = None  # how far the fit is above the threshold of `reject`; below 0 the label is `<unk>`


class Recognition(NamedTuple):
    label: str
    confidence: float


class Word(NamedTuple):
    label: str
    confidence: float
    start: float  # seconds
    end: float


@dataclass(frozen=True)
class Recognizer:
    """Recognises a recording, given as a path, a file's bytes, a file object, or an array of samples.

    >>> from asrexp.classifiers import HMMClassifier
    >>> from asrexp.frontend import Frontend
    >>> tones = {"low": np.sin(np.arange(4000) / 3), "high": np.sin(np.arange(4000) / 1.1)}
    >>> untrained = Recognizer(Frontend(), HMMClassifier())
    >>> recognizer = untrained.trained(list(tones.values()), list(tones), sample_rate=8000)
    >>> recognizer.recognize(tones["high"], sample_rate=8000).label
    'high'
    """

    frontend: BaseFrontend
    classifier: SequenceClassifier
    bandwidth: float = 0.0  # of the training recordings, in Hz
    synthetic: bool = False  # whether the training recordings were synthetic speech
    projection: Projection | None = None
    normalization: SpeakerNormalization | None = None
    calibration: Calibration | None = None
    tone: Tone | None = None
    few_examples: FewExamples | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "classifier", as_classifier(self.classifier))

    def __repr__(self) -> str:
        words = getattr(self.classifier, "classes_", None)
        state = "untrained" if words is None else f"{counted(len(words), 'word')}: {listing(words.tolist(), 3)}"
        return f"<Recognizer ({type(self.frontend).__name__}, {type(self.classifier).__name__}), {state}>"

    def trained(
        self,
        recordings: Sequence[AudioLike],
        labels: Sequence[str],
        speakers: Sequence[str] | None = None,
        sample_rate: int | None = None,
        calibrate: bool = False,
        reject: float | None = None,
        tone: bool = False,
    ) -> "Recognizer":
        """A copy with everything fitted to these recordings."""
        training = Training("none", calibrate, reject, tone)
        if not 0 < len(recordings) == len(labels) == len(labels if speakers is None else speakers):
            raise DataError(f"There are {len(recordings)} recordings: give one label, and one speaker, for each.")
        sounds = [self._audio(audio, sample_rate) for audio in recordings]
        frontend = self.frontend.settled(median_low(a.rate for a in sounds), self.classifier.abilities.sentences)
        features = [_features(frontend, sound, tone) for sound in progress(sounds, "Features")]

        def replayed(rows: np.ndarray, versions: Sequence[Version]) -> list[list[np.ndarray]]:
            noises: dict[Version, Any] = {version: [version.source] for version in versions}
            copies = (map(frontend.features, played(sounds[i], versions, noises, frontend.sample_rate)) for i in rows)
            return list(map(list, zip(*copies)))

        groups = np.array(range(len(labels)) if speakers is None else speakers)
        examples = Examples([features], np.array(labels), groups, replayed)
        band = min(median(map(bandwidth, sounds)), frontend.highest_hz)
        return replace(self, frontend=frontend, bandwidth=band).fitted(examples, training)

    def fitted(self, examples: Examples, training: Training) -> "Recognizer":
        """A copy with its steps, its classifier and any calibration fitted to the front end's features."""
        if training.reject:
            examples = examples.subset(np.flatnonzero(examples.labels != UNKNOWN))
        if (training.calibrates or training.tone) and not self.classifier.abilities.weighs:
            raise ConfigError("calibrate, reject and tone need a classifier that has predict_proba.")
        # The smaller models that are tried on held-out recordings must take the same steps as the whole one.
        strength = strength_for(examples.labels) if self.frontend.helps_few_examples else 0
        start = replace(self, few_examples=FewExamples(np.array([strength]), np.empty(0)) if strength else None)
        recognizer = start._with_classifier(examples, training)
        if training.tone and not recognizer.tone:
            raise ConfigError("tone=true is for single words, and this model recognises sentences. Leave it out.")
        if recognizer.tone and (trials := start._tone_trials(examples, training)):
            recognizer = replace(recognizer, tone=replace(recognizer.tone, weights=best_weights(trials)))
        if training.calibrates:
            recognizer = replace(recognizer, calibration=start._calibration(recognizer, examples, training))
        return recognizer

    def _with_classifier(self, examples: Examples, training: Training) -> "Recognizer":
        """A copy with all fitted that needs no recordings to be held out."""
        recognizer = replace(
            self, projection=self._projection(examples), normalization=None, calibration=None, tone=None
        )
        versions = [recognizer.transformed(X) for X in examples.versions]
        normalization = None
        if training.adapt == "normalize":
            normalization = SpeakerNormalization.fit(versions[0])
            versions = [normalization.by_speaker(X, examples.speakers) for X in versions]
        labels, speakers = np.tile(examples.labels, len(versions)), np.tile(examples.speakers, len(versions))
        classifier = self.classifier.trained([x for X in versions for x in X], labels, speakers)
        tone = None
        if training.tone and not classifier.hears_sentences:
            words = spellings_of(classifier.classes_.tolist(), training.stated_tones)
            tone = Tone.fit(examples.versions[0], examples.labels, examples.speakers if normalization else None, words)
        few = self.few_examples
        if few and classifier.abilities.scores:
            own = examples.labels[:, None] == classifier.classes_
            few = few.with_attraction(classifier.evidence(versions[0]).scores, own)
        return replace(recognizer, classifier=classifier, normalization=normalization, tone=tone, few_examples=few)

    def _projection(self, examples: Examples) -> Projection | None:
        X = [x.frames for x in examples.versions[0]]
        if not (self.few_examples and examples.replayed):
            return self.frontend.fit_projection(X, examples.labels)
        rows = np.random.default_rng(0).permutation(len(X))[:MOST_COPIED]
        pairs = [(X[i], x) for copies in examples.replayed(rows, COPIES) for i, x in zip(rows, copies)]
        strength = float(self.few_examples.strength[0])
        return whitened_projection(self.frontend, X, examples.labels, pairs, strength)

    def _tone_trials(self, examples: Examples, training: Training) -> list[Any]:
        """The trials that `best_weights` takes, from recordings that smaller models have not heard."""
        trials = []
        for train, held in small_folds(examples):
            model = self._with_classifier(train, training)
            index = {label: k for k, label in enumerate(model.classifier.classes_.tolist())}
            adapt: Adaptation = "normalize" if training.adapt == "normalize" else "none"
            for rows, X, adapted in model.for_each_speaker(held.versions[0], held.speakers, adapt):
                assert adapted.tone
                truth = np.array([index[label] for label in held.labels[rows].tolist()])
                evidence = replace(adapted, tone=None).evidence(X)
                trials.append((adapted.tone, evidence, adapted.tone.scores(X), truth))
        return trials

    def _calibration(self, whole: "Recognizer", examples: Examples, training: Training) -> Calibration:
        """The calibration of `whole`, which is this recognizer fitted to all the examples."""

        def trial(train: Examples, held: Examples) -> tuple[np.ndarray, Evidence]:
            model = self._with_classifier(train, training)
            if whole.tone and model.tone:
                model = replace(model, tone=replace(model.tone, weights=whole.tone.weights))
            parts = list(model.for_each_speaker(held.versions[0], held.speakers, training.adapt))
            order = np.argsort(np.concatenate([rows for rows, _, _ in parts]))
            by_speaker = [adapted.evidence(X) for _, X, adapted in parts]
            scores, misfit = (np.concatenate(column)[order] for column in zip(*by_speaker))
            return model.classifier.classes_, Evidence(scores, misfit)

        return calibrated(
            examples, whole.classifier.classes_, trial, training.reject, whole._variability, self.frontend
        )

    def for_each_speaker(
        self, features: Sequence[Features], speakers: np.ndarray, adapt: Adaptation
    ) -> Iterator[tuple[np.ndarray, list[Features], "Recognizer"]]:
        """Yield each speaker's rows, their features, and this recognizer adapted to them.

        With `adapt="none"`, all rows come at once, with this recognizer as it is.
        """
        if adapt == "none":
            yield np.arange(len(features)), list(features), self
            return
        for speaker in np.unique(speakers):
            X = list(compress(features, speakers == speaker))
            yield np.flatnonzero(speakers == speaker), X, self.adapted_to(X)

    def transformed(self, features: Sequence[Features]) -> list[np.ndarray]:
        """The front end's features as the classifier gets them."""
        X = [x.frames for x in features]
        if projection := self.projection:
            parts = thread_map(lambda k: list(map(projection, X[k : k + 64])), range(0, len(X), 64))
            X = [x for part in parts for x in part]
        return list(map(self.normalization, X)) if self.normalization else X

    def evidence(self, features: Sequence[Features]) -> Evidence:
        """Each word's score for each recording, by the classifier and any pitch."""
        evidence = self.classifier.evidence(self.transformed(features))
        if self.few_examples and len(self.few_examples.attraction):
            evidence = self.few_examples.corrected(evidence)
        return self.tone.combined(evidence, self.tone.scores(features)) if self.tone else evidence

    @property
    def _corrects_scores(self) -> bool:
        return bool(self.tone or (self.few_examples and len(self.few_examples.attraction)))

    def probabilities(self, features: Sequence[Features]) -> np.ndarray:
        """Each word's probability for each recording, (recordings, classes)."""
        if self.calibration:
            return self.calibration.probabilities(self.evidence(features))
        if not self._corrects_scores:
            return self.classifier.predict_proba(self.transformed(features))
        scores = self.evidence(features).scores
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def decide(self, features: Sequence[Features]) -> list[Decision]:
        """The decision on each recording, given the front end's features. Raises DataError if scores are not finite."""
        calibration = self.calibration
        if calibration:
            judged = Judged.of(self.evidence(features))
            labels = self.classifier.classes_[judged.word]
            confidences = calibration.confidence(judged)
        elif self._corrects_scores:
            probabilities = self.probabilities(features)
            labels, confidences = self.classifier.classes_[probabilities.argmax(axis=1)], probabilities.max(axis=1)
        else:
            labels, confidences = self.classifier.decide(self.transformed(features))
        if not np.isfinite(confidences).all():
            raise DataError(
                f"{type(self.classifier).__name__} gave scores that are not numbers. Check its word_scores."
            )
        if not (calibration and calibration.reject):
            return [Decision(str(label), float(confidence)) for label, confidence in zip(labels, confidences)]
        margins = calibration.margins(judged, self._variability(features))
        confidences = np.where(margins < 0, calibration.refusal_confidence(margins), confidences)
        return [
            Decision(UNKNOWN if margin < 0 else str(label), float(confidence), float(margin))
            for label, confidence, margin in zip(labels, confidences, margins)
        ]

    def _variability(self, features: Sequence[Features]) -> np.ndarray:
        return variability(replace(self, normalization=None).transformed(features))

    def adapted_to(self, features: Sequence[Features]) -> "Recognizer":
        """A copy moved toward one speaker, given the front end's features of that speaker's recordings."""
        if self.normalization:
            X = replace(self, normalization=None).transformed(features)
            return replace(
                self, normalization=self.normalization.adapted(X), tone=self.tone and self.tone.adapted(features)
            )
        return replace(self, classifier=self.classifier.adapted(self.transformed(features)))

    def describe(self) -> dict[str, list[Sentence]]:
        """The fitted parts' sentences for the methods paragraph, by topic."""
        features = description_of(self.frontend, "front end", settings_of(self.frontend))
        features += self.few_examples.describe() if self.few_examples else []
        return {
            "features": features + ([self.normalization.describe()] if self.normalization else []),
            "classifier": self.classifier.description(),
            "tone": self.tone.describe() if self.tone else [],
            "calibration": self.calibration.describe() if self.calibration else [],
        }

    def settings_used(self) -> dict[str, Any]:
        """By config key, the values that settings took where they were left open or are not the ones given."""
        parts = {"frontend": self.frontend.settings_used(), "classifier": self.classifier.settings_used()}
        by_key = {f"{group}.{name}": value for group, used in parts.items() for name, value in used.items()}
        return by_key | {"calibrate": bool(self.calibration)}

    def recognize(self, audio: AudioLike, sample_rate: int | None = None) -> Recognition:
        """The word or sentence in a recording, and a confidence from 0 to 1."""
        return Recognition(*self.decide([self.features(audio, sample_rate)])[0][:2])

    def best(self, audio: AudioLike, n: int, sample_rate: int | None = None) -> list[Recognition]:
        """The `n` likeliest answers, best first. For a rejected recording, `<unk>` comes before the words."""
        features = [self.features(audio, sample_rate)]
        probabilities = self.probabilities(features)[0]
        order = np.argsort(-(self.evidence(features).scores[0] if self.calibration else probabilities), kind="stable")
        decisions = self.decide(features) if self.calibration else []
        rejection = [Recognition(*decision[:2]) for decision in decisions if decision.label == UNKNOWN]
        return [*rejection, *(Recognition(str(self.classifier.classes_[k]), float(probabilities[k])) for k in order)][
            :n
        ]

    def words(self, audio: AudioLike, sample_rate: int | None = None) -> list[Word]:
        """The words of a long recording, with their times. A model of single words needs pauses between them."""
        sound = self._audio(audio, sample_rate)
        if self.classifier.hears_sentences:
            frames, start = self.frontend.features_and_start(sound)
            return self._timed(self.classifier.decode(self.transformed([Features(frames)]))[0], start, sound.seconds)
        if not (spans := find_words(sound)):
            raise DataError(f"{sound.name}: no word stands out from the background. Record it again, with pauses.")
        decisions = self.decide([self.features(sound.cut(*span)) for span in progress(spans, "Words")])
        if warning := lacks_pauses(sound.name, spans):
            logger.warning(warning)
        elif len(spans) > 1 and 2 * sum(decision.label == UNKNOWN for decision in decisions) > len(spans):
            logger.warning(f"{sound.name}: most of it was refused. The model needs a pause before and after each word.")
        return [Word(decision.label, decision.confidence, *span) for decision, span in zip(decisions, spans)]

    def align(self, audio: AudioLike, text: str, sample_rate: int | None = None) -> list[Word]:
        """The times of the words of a known text."""
        sound = self._audio(audio, sample_rate)
        frames, start = self.frontend.features_and_start(sound)
        return self._timed(self.classifier.align(self.transformed([Features(frames)])[0], text), start, sound.seconds)

    def adapted(self, recordings: Sequence[AudioLike], sample_rate: int | None = None) -> "Recognizer":
        """A recognizer moved toward the one speaker of these recordings, without their labels."""
        return self.adapted_to([self.features(audio, sample_rate) for audio in recordings])

    def _audio(self, audio: AudioLike, sample_rate: int | None) -> Audio:
        return audio if isinstance(audio, Audio) else self.read(audio, sample_rate)

    def features(self, audio: AudioLike, sample_rate: int | None = None) -> Features:
        """What `decide` takes."""
        return _features(self.frontend, self._audio(audio, sample_rate), bool(self.tone))

    def _timed(self, decoding: Decoding, start: float, duration: float) -> list[Word]:
        """A decoding's words with their times in seconds, where frame 0 lies at `start`."""

        def seconds(frame: int) -> float:
            return round(min(max(start + frame * self.frontend.hop_seconds, 0.0), duration), 3)

        labels = self.classifier.classes_.tolist()
        return [
            Word(labels[word], decoding.confidence, seconds(first), seconds(end)) for word, first, end in decoding.words
        ]

    def read(self, audio: AudioLike, sample_rate: int | None = None) -> Audio:
        """Read and check a file or samples. Logs a warning if the audio is truncated or too narrow for this model."""
        if isinstance(audio, np.ndarray):
            if sample_rate is None:
                raise ConfigError("An array of samples needs its rate: recognize(samples, sample_rate=16000).")
            if audio.ndim not in (1, 2) or not audio.size:
                raise DataError(f"The samples have shape {audio.shape}: give (samples,) or (samples, channels).")
            channels = np.atleast_2d(audio).astype(np.float32)
            # Time is the longer axis: soundfile puts it first, and librosa last.
            audio = Audio(mix_down(channels if len(channels) > channels.shape[1] else channels.T), sample_rate)
        elif isinstance(audio, str | os.PathLike):
            audio = read_audio(Path(audio))
        elif not isinstance(audio, Audio):
            audio = audio_from(audio)
        audio.checked()
        for warning in filter(None, [*audio.warnings, narrowness(audio.name, bandwidth(audio), self.bandwidth)]):
            logger.warning(warning)
        return audio

    def save(self, path: str | os.PathLike[str]) -> None:
        model_file.write(Path(path), self)

    @classmethod
    def load(cls, path: str | os.PathLike[str], classes: Sequence[type] = ()) -> "Recognizer":
        """Load a recognizer from a model file or a run folder.

        Pass your own classifiers and front ends as `classes`, since loading imports nothing that the file names.
        """
        return model_file.read(Path(path), classes, cls)


def _features(frontend: BaseFrontend, audio: Audio, tone: bool) -> Features:
    frames = frontend.features(audio)
    return with_contour(frames, PitchContour().features(audio)) if tone else Features(frames)
