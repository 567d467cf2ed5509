"""A front end and a fitted classifier as one thing to save and use."""

import json
import logging
import os
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asrexp import __version__, classifiers
from asrexp.audio.reading import SUFFIXES, Audio, mix_down, read_audio
from asrexp.audio.spectra import bandwidth, narrowness
from asrexp.audio.words import find_words
from asrexp.base.errors import ConfigError, DataError, listing
from asrexp.base.files import atomic
from asrexp.classifiers import PhoneClassifier, SequenceClassifier
from asrexp.frontend import Frontend
from asrexp.language.network import TimedWord

FORMAT_VERSION = 1
_LARGEST_BYTES = 4 * 2**30
AudioLike = str | os.PathLike[str] | np.ndarray | Audio

logger = logging.getLogger(__name__)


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
    """Recognises a file, or an array of samples.

    >>> tones = {"low": np.sin(np.arange(4000) / 3), "high": np.sin(np.arange(4000) / 1.1)}
    >>> frontend = Frontend(sample_rate=8000)
    >>> features = [frontend.features(Audio(samples, 8000)) for samples in tones.values()]
    >>> recognizer = Recognizer(frontend, classifiers.HMMClassifier().fit(features, list(tones)))
    >>> recognizer.recognize(tones["high"], sample_rate=8000).label
    'high'
    """

    frontend: Frontend
    classifier: SequenceClassifier
    bandwidth: float = 0.0  # of the training recordings, in Hz
    synthetic: bool = False  # whether they were synthetic speech

    def recognize(self, audio: AudioLike, sample_rate: int | None = None) -> Recognition:
        """The word or sentence, and a confidence from 0 to 1."""
        return self._decide([self._audio(audio, sample_rate)])[0]

    def best(self, audio: AudioLike, n: int, sample_rate: int | None = None) -> list[Recognition]:
        """The `n` likeliest words."""
        probabilities = self.classifier.predict_proba([self.frontend.features(self._audio(audio, sample_rate))])[0]
        order = np.argsort(-probabilities, kind="stable")[:n]
        return [Recognition(str(self.classifier.classes_[k]), float(probabilities[k])) for k in order]

    def words(self, audio: AudioLike, sample_rate: int | None = None) -> list[Word]:
        """The words of a long recording, with their times. A model of single words needs pauses between them."""
        sound = self._audio(audio, sample_rate)
        if isinstance(self.classifier, PhoneClassifier) and self.classifier.hears_sentences:
            features, start = self.frontend.timed_features(sound)
            return self._timed(*self.classifier.decode([features])[0], start)
        if not (spans := find_words(sound)):
            raise DataError(f"{sound.name}: no word stands out from the background. Record it again, with pauses.")
        return [Word(*found, *span) for found, span in zip(self._decide([sound.cut(*span) for span in spans]), spans)]

    def align(self, audio: AudioLike, text: str, sample_rate: int | None = None) -> list[Word]:
        """The times of the words of a known text."""
        if not isinstance(self.classifier, PhoneClassifier):
            raise ConfigError("Aligning a text needs a model trained with classifier=phones.")
        features, start = self.frontend.timed_features(self._audio(audio, sample_rate))
        return self._timed(*self.classifier.align(features, text), start)

    def adapted(self, recordings: Sequence[AudioLike], sample_rate: int | None = None) -> "Recognizer":
        """A recognizer moved toward the one speaker of these recordings, without their labels."""
        if not hasattr(self.classifier, "adapted"):
            raise ConfigError(
                f"{type(self.classifier).__name__} cannot be adapted: train with classifier=hmm or phones."
            )
        features = [self.frontend.features(self._audio(audio, sample_rate)) for audio in recordings]
        return replace(self, classifier=self.classifier.adapted(features))

    def _audio(self, audio: AudioLike, sample_rate: int | None) -> Audio:
        return audio if isinstance(audio, Audio) else self.read(audio, sample_rate)

    def _decide(self, sounds: list[Audio]) -> list[Recognition]:
        decisions = zip(*self.classifier.decide([self.frontend.features(sound) for sound in sounds]))
        return [Recognition(str(label), float(confidence)) for label, confidence in decisions]

    def _timed(self, words: list[TimedWord], confidence: float, start: float) -> list[Word]:
        step, labels = self.frontend.hop_seconds, self.classifier.classes_.tolist()
        return [
            Word(labels[w], confidence, round(start + a * step, 3), round(start + b * step, 3)) for w, a, b in words
        ]

    def read(self, audio: AudioLike, sample_rate: int | None = None) -> Audio:
        """A file or samples, checked, with a logged warning if it is truncated or too narrow for this model."""
        if isinstance(audio, np.ndarray):
            if sample_rate is None:
                raise ConfigError("An array of samples needs its rate: recognize(samples, sample_rate=16000).")
            if audio.ndim not in (1, 2) or not audio.size:
                raise DataError(f"The samples have shape {audio.shape}: give (samples,) or (samples, channels).")
            channels = np.atleast_2d(audio).astype(np.float32)
            # Time is the longer axis: soundfile puts it first, and librosa last.
            audio = Audio(mix_down(channels if len(channels) > channels.shape[1] else channels.T), sample_rate)
        elif not isinstance(audio, Audio):
            audio = read_audio(Path(audio))
        audio.checked()
        for warning in filter(None, [*audio.warnings, narrowness(audio.name, bandwidth(audio), self.bandwidth)]):
            logger.warning(warning)
        return audio

    def save(self, path: str | os.PathLike[str]) -> None:
        classifier = self.classifier
        header = {
            "format": "asrexp-model",
            "format_version": FORMAT_VERSION,
            "asrexp": __version__,
            "frontend": asdict(self.frontend),
            "classifier": type(classifier).__name__,
            "settings": classifier.get_params(),
            "classes": classifier.classes_.tolist(),
            "n_features": classifier.n_features_in_,
            "bandwidth": self.bandwidth,
            "synthetic": self.synthetic,
        }
        arrays: dict[str, Any] = classifier.to_arrays() | {"header": np.array(json.dumps(header, default=_plain))}
        if pickled := [name for name, array in arrays.items() if np.asarray(array).dtype.hasobject]:
            raise ConfigError(f"{header['classifier']}.to_arrays gave objects in {pickled[0]}: give numbers or text.")
        with atomic(Path(path)) as partial, open(partial, "wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str], classes: Sequence[type[SequenceClassifier]] = ()) -> "Recognizer":
        """From a model file or a run folder. `classes` are your own classifiers: a file can have nothing imported."""
        file = Path(path, "model.npz") if os.path.isdir(path) else Path(path)
        if not file.is_file():
            inside = [model.parent for model in sorted(Path(path).glob("[!.]*/model.npz"))]
            hint = f" Runs in it: {listing(inside, 3)}. A sweep's report names its best." if inside else ""
            raise DataError(f"{file}: there is no such model. Give one run's folder, or its model.npz.{hint}")
        if file.suffix.lower() in SUFFIXES:
            raise ConfigError(f"{file} is a recording. Give the model first, then the audio.")
        known = {name: getattr(classifiers, name) for name in classifiers.__all__} | {c.__name__: c for c in classes}
        try:
            arrays = _read_arrays(file)
            header = json.loads(str(arrays.pop("header")))
            if header["format_version"] > FORMAT_VERSION:
                raise _Refusal(f"has format {header['format_version']}, from a newer asrexp. Upgrade asrexp to use it.")
            if (name := header["classifier"]) not in known:
                raise _Refusal(f"needs the classifier {name}. In Python: Recognizer.load(path, classes=[{name}]).")
            classifier = known[name](**header["settings"])
            classifier.classes_, classifier.n_features_in_ = np.array(header["classes"]), header["n_features"]
            classifier.from_arrays(arrays)
            frontend = Frontend(**header["frontend"])
            # Arrays that do not belong together fail here, and not on the user's recording.
            if not np.isfinite(classifier.decide([np.zeros((3, frontend.n_mfcc * (1 + frontend.deltas)))])[1]).all():
                raise ValueError("its scores are not numbers")
            return cls(frontend, classifier, float(header["bandwidth"]), bool(header["synthetic"]))
        except _Refusal as error:
            raise DataError(f"{file}: {error}") from None
        except Exception as error:  # Damage can surface as nearly anything in zipfile, json or NumPy.
            raise DataError(f"{file}: is damaged or not an asrexp model ({error}). Copy or train it again.") from error


class _Refusal(Exception):
    """The file is sound, but cannot be used here."""


def _read_arrays(file: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
            raise _Refusal(f"unpacks to more than {_LARGEST_BYTES >> 30} GB, the limit for a model.")
    with np.load(file, allow_pickle=False) as stored:
        return dict(stored)


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else str(value)
