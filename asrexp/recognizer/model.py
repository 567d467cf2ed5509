"""The recognizer as its users meet it: it takes recordings, and can be saved."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median, median_low
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from asrexp.audio.reading import Audio, audio_from, mix_down, read_audio
from asrexp.audio.segments import Segment, cut_frames
from asrexp.audio.spectra import bandwidth, narrowness
from asrexp.audio.takes import is_long, parts_of_take
from asrexp.audio.versions import Version, played
from asrexp.audio.words import find_words, lacks_pauses
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.threads import progress
from asrexp.classifiers.estimator import as_classifier
from asrexp.corpus.recordings import UNKNOWN
from asrexp.decoding.alignment import POOR_FIT
from asrexp.decoding.search import Decoding
from asrexp.frontend import BaseFrontend
from asrexp.frontend.base import Features
from asrexp.frontend.pitch import PitchContour, with_contour
from asrexp.frontend.projection import Projection
from asrexp.language.orthography import Orthography
from asrexp.recognizer import model_file
from asrexp.recognizer.calibration import Calibration
from asrexp.recognizer.examples import Examples
from asrexp.recognizer.fitting import Training, fit
from asrexp.recognizer.pipeline import STEPS, Pipeline
from asrexp.recognizer.steps import ProjectionStep, Step
from asrexp.recognizer.tone import Tone

AudioLike = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO | np.ndarray | Audio
_JUDGED_FRAMES, _MOST_JUDGED = 1000, 10  # A long text's fit is that of so many pieces of this length.

logger = logging.getLogger(__name__)


class Recognition(NamedTuple):
    label: str
    confidence: float


class Recognizer(Pipeline):
    """Recognises a recording, given as a path, a file's bytes, a file object, or an array of samples.

    >>> from asrexp.classifiers import HMMClassifier
    >>> from asrexp.frontend import Frontend
    >>> tones = {"low": np.sin(np.arange(4000) / 3), "high": np.sin(np.arange(4000) / 1.1)}
    >>> untrained = Recognizer(Frontend(), HMMClassifier())
    >>> recognizer = untrained.trained(list(tones.values()), list(tones), sample_rate=8000)
    >>> recognizer.recognize(tones["high"], sample_rate=8000).label
    'high'
    """

    def __init__(
        self,
        frontend: BaseFrontend,
        classifier: Any,
        bandwidth: float = 0.0,
        synthetic: bool = False,
        projection: Projection | None = None,
        *,
        steps: tuple[Step, ...] = (),
    ) -> None:
        if projected := ProjectionStep.of(projection):
            steps = (projected, *(step for step in steps if step.name != projected.name))
        super().__init__(frontend, as_classifier(classifier), bandwidth, synthetic, steps)

    if not TYPE_CHECKING:  # A type checker would take any misspelt attribute for a step.

        def __getattr__(self, name: str) -> Step | None:
            """Each kind of step is also an attribute, such as `projection`. It is None if there is no such step."""
            for kind in STEPS:
                if kind.name == name:
                    return self.step(kind)
            raise AttributeError(f"'Recognizer' object has no attribute {name!r}")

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
        frontend = self.classifier.suited(self.frontend).settled(
            median_low(a.rate for a in sounds), self.classifier.abilities.spells
        )
        features = [_features(frontend, sound, tone) for sound in progress(sounds, "Features")]

        def replayed(rows: np.ndarray, versions: Sequence[Version]) -> list[list[np.ndarray]]:
            noises: dict[Version, Any] = {version: [version.source] for version in versions}
            copies = (map(frontend.features, played(sounds[i], versions, noises, frontend.sample_rate)) for i in rows)
            return list(map(list, zip(*copies)))

        groups = np.array(range(len(labels)) if speakers is None else speakers)
        examples = Examples([features], np.array(labels), groups, replayed)
        band = min(median(map(bandwidth, sounds)), frontend.highest_hz)
        return fit(replace(self, frontend=frontend, bandwidth=band), examples, training)

    def recognize(self, audio: AudioLike, sample_rate: int | None = None) -> Recognition:
        """The word or sentence in a recording, and a confidence from 0 to 1."""
        return Recognition(*self.decide([self.features(audio, sample_rate)])[0][:2])

    def best(self, audio: AudioLike, n: int, sample_rate: int | None = None) -> list[Recognition]:
        """The `n` likeliest answers, best first. For a rejected recording, `<unk>` comes before the words."""
        features = [self.features(audio, sample_rate)]
        probabilities = self.probabilities(features)[0]
        calibrated = self.step(Calibration)
        order = np.argsort(-(self.evidence(features).scores[0] if calibrated else probabilities), kind="stable")
        decisions = self.decide(features) if calibrated else []
        rejection = [Recognition(*decision[:2]) for decision in decisions if decision.label == UNKNOWN]
        ranked = [Recognition(str(self.classifier.classes_[k]), float(probabilities[k])) for k in order]
        return [*rejection, *ranked][:n]

    def words(self, audio: AudioLike, sample_rate: int | None = None) -> list[Segment]:
        """The words of a long recording, with their times. A model of single words needs pauses between them."""
        if self.classifier.abilities.decodes:
            frames, clock = self._frames_and_clock(audio, sample_rate)
            return _timed(self.classifier.decode([frames])[0], clock)
        sound = self._audio(audio, sample_rate)
        if not (spans := find_words(sound)):
            raise DataError(f"{sound.name}: no word stands out from the background. Record it again, with pauses.")
        decisions = self.decide([self.features(sound.cut(*span)) for span in progress(spans, "Words")])
        if warning := lacks_pauses(sound.name, spans):
            logger.warning(warning)
        elif len(spans) > 1 and 2 * sum(decision.label == UNKNOWN for decision in decisions) > len(spans):
            logger.warning(f"{sound.name}: most of it was refused. The model needs a pause before and after each word.")
        return [Segment(decision.label, decision.confidence, *span) for decision, span in zip(decisions, spans)]

    def align(self, audio: AudioLike, text: str, sample_rate: int | None = None) -> list[Segment]:
        """The times of the words of a known text. Logs a warning if it seems to be the wrong one."""
        if self.classifier.abilities.spells and not Orthography().words(text):
            raise DataError("The text has no words. Give what is said in the recording.")
        frames, clock = self._frames_and_clock(audio, sample_rate)
        decoding = self.classifier.align(frames, text)
        pieces = cut_frames(decoding.words, frames, _JUDGED_FRAMES)
        judged = pieces[:: 1 + len(pieces) // _MOST_JUDGED]
        texts = (self.classifier.text_of(decoding._replace(words=decoding.words[own])) for own, _ in judged)
        if median(self.classifier.text_fit(part, words) for (_, part), words in zip(judged, texts)) < POOR_FIT:
            logger.warning("We guess that the text does not fit the recording. Check that it is this recording's text.")
        return _timed(decoding, clock)

    def adapted(self, recordings: Sequence[AudioLike], sample_rate: int | None = None) -> "Recognizer":
        """A recognizer moved toward the one speaker of these recordings, without their labels."""
        return self.adapted_to([self.features(audio, sample_rate) for audio in recordings])

    def _audio(self, audio: AudioLike, sample_rate: int | None) -> Audio:
        return audio if isinstance(audio, Audio) else self.read(audio, sample_rate)

    def features(self, audio: AudioLike, sample_rate: int | None = None) -> Features:
        """What `decide` takes."""
        return _features(self.frontend, self._audio(audio, sample_rate), bool(self.step(Tone)))

    def _frames_and_clock(self, audio: AudioLike, sample_rate: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The classifier's frames, and the times (frames, 2) at which each starts and ends.

        A long file is read a part at a time, so that only these are ever held whole.
        """
        all_frames, clocks = [], []
        for offset, part in self._parts(audio, sample_rate):
            frames, times = self.frontend.features_and_times(part)
            all_frames += self.transformed([Features(frames)])
            clocks.append(offset + np.clip(times, 0, part.seconds))
        return np.concatenate(all_frames), np.concatenate(clocks)

    def _parts(self, audio: AudioLike, sample_rate: int | None) -> Iterator[tuple[float, Audio]]:
        """A recording's parts, each with the time of its start. Only a long file has several."""
        if not isinstance(audio, str | os.PathLike):
            yield 0, self._audio(audio, sample_rate)
        elif not is_long(Path(audio)):
            yield 0, self.read(audio)
        else:
            n_heard = 0
            for offset, part in parts_of_take(Path(audio)):
                if np.ptp(part.samples):  # A recorder may have been muted for all of it.
                    yield offset, part.checked() if n_heard else self.read(part)
                    n_heard += 1
            if not n_heard:
                part.checked()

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


def _timed(decoding: Decoding, clock: np.ndarray) -> list[Segment]:
    """A decoding's words with their times in seconds, given the start and end of each frame."""
    return [
        word._replace(
            start=round(float(clock[int(word.start), 0]), 3), end=round(float(clock[int(word.end) - 1, 1]), 3)
        )
        for word in decoding.words
    ]


def _features(frontend: BaseFrontend, audio: Audio, tone: bool) -> Features:
    frames = frontend.features(audio)
    return with_contour(frames, PitchContour().features(audio)) if tone else Features(frames)
