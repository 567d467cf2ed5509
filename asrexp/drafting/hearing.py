"""Listens to a recording once, a part at a time, and keeps what it heard for drafting and for search."""

import hashlib
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from platformdirs import user_cache_path

from asrexp import __version__
from asrexp.audio.reading import SHORTEST_SECONDS, Audio
from asrexp.audio.segments import Segment
from asrexp.audio.takes import parts_of_take
from asrexp.base.arrays import read_arrays
from asrexp.base.code import digest, file_hashes
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.files import atomic
from asrexp.base.threads import one_blas_thread, progress
from asrexp.classifiers.ctc import CTCClassifier
from asrexp.decoding.prefixes import BLANK, SPACE
from asrexp.drafting.speech import SpeechDetector
from asrexp.frontend.base import Features
from asrexp.recognizer import Recognizer

R = TypeVar("R")
_PAUSE = 0.25  # seconds
_IMPOSSIBLE = -50.0  # a log probability

logger = logging.getLogger(__name__)


class Heard(NamedTuple):
    """What a model made of a part of a recording. Times are seconds in the whole."""

    words: list[Segment]
    scores: np.ndarray  # (frames, units) each unit's log probability less the frame's highest; empty for phones
    times: np.ndarray  # (frames,) the middle of each
    end: float


class Listener:
    """A model of sentences, with the user's cache of what it has heard."""

    def __init__(self, model: str) -> None:
        self.recognizer = Recognizer.load(model)
        if not self.recognizer.classifier.abilities.decodes:
            raise ConfigError(
                f"{model} is a model of single words. Use asrexp label --examples, or asrexp recognize --words."
            )
        file = Path(model, "model.npz") if Path(model).is_dir() else Path(model)
        code = file_hashes([Path(__file__), Path(__file__).with_name("speech.py")])
        key = digest([__version__, code, hashlib.sha256(file.read_bytes()).hexdigest()])
        self._folder = user_cache_path("asrexp") / "heard" / key
        self.failed: list[Path] = []

    def each(self, files: Sequence[Path], use: Callable[[Path, Iterator[Heard]], R]) -> list[R]:
        """Call `use` with each file and its parts. One that cannot be read is logged, and added to `failed`."""
        results = []
        for file in progress(files, "Recordings") if len(files) > 1 else files:
            try:
                results.append(use(file, self._parts(file)))
            except DataError as error:
                logger.error(error)
                self.failed.append(file)
        return results

    def _parts(self, file: Path) -> Iterator[Heard]:
        try:
            status = file.stat()
        except OSError as error:
            raise DataError(f"{file}: cannot be opened ({error.strerror}). Check the path.") from error
        name = digest([str(file.resolve()), status.st_size, status.st_mtime_ns])
        n_kept = 0
        while kept := _load(self._folder / f"{name}-{n_kept}.npz"):
            yield kept[0]
            if kept[1]:
                return
            n_kept += 1
        parts = itertools.pairwise(itertools.chain(parts_of_take(file), [None]))
        for k, (part, following) in enumerate(parts):
            if part and k >= n_kept:
                for warning in part[1].warnings:
                    logger.warning(warning)
                heard = self._hear(*part)
                _save(self._folder / f"{name}-{k}.npz", heard, is_last=following is None)
                yield heard

    @cached_property
    def _detector(self) -> SpeechDetector:
        return SpeechDetector(self.recognizer.frontend)

    def _hear(self, offset: float, audio: Audio) -> Heard:
        end, no_scores = offset + audio.seconds, (np.zeros((0, 0), np.float16), np.zeros(0))
        if audio.seconds < SHORTEST_SECONDS or audio.samples.min() == audio.samples.max():
            return Heard([], *no_scores, end)
        classifier = self.recognizer.classifier
        frames, times = self.recognizer.frontend.features_and_times(audio.checked())
        other = self._detector.other_sound(audio, frames, times)
        (frames,), times = self.recognizer.transformed([Features(frames)]), offset + times.clip(0, audio.seconds)
        if not isinstance(classifier, CTCClassifier):
            words = [w for w in classifier.drafted(frames) if not other[int(w.start + w.end) // 2]]
            return Heard(_in_seconds(words, times), *no_scores, end)
        with one_blas_thread():
            log_p = classifier.speller_.log_p(frames)
        middles = ((np.arange(len(log_p)) + 0.5) * len(frames) / len(log_p)).astype(int)
        log_p[other[middles]] = np.where(np.arange(log_p.shape[1]) == BLANK, 0, _IMPOSSIBLE)
        seconds = times[middles].mean(axis=1)
        _allow_spaces(log_p, seconds)
        scores = (log_p - log_p.max(axis=1, keepdims=True)).astype(np.float16)
        words = classifier.judged(classifier.spelt(frames, log_p))
        return Heard(_in_seconds(words, times), scores, seconds, end)


def _allow_spaces(log_p: np.ndarray, seconds: np.ndarray) -> None:
    """Make a space as likely as a blank in each pause. A network that learned on sentences spells none between them."""
    spelt = np.flatnonzero(log_p.argmax(axis=1) != BLANK)
    for before, after in itertools.pairwise([-1, *spelt, len(log_p)]):
        is_edge = before < 0 or after == len(log_p)
        if after - before > 1 and (is_edge or seconds[after] - seconds[before] >= _PAUSE):
            log_p[(before + after) // 2, SPACE] = log_p[(before + after) // 2, BLANK]


def _in_seconds(words: list[Segment], times: np.ndarray) -> list[Segment]:
    spans = (np.round([times[int(w.start), 0], times[int(w.end) - 1, 1]], 3).tolist() for w in words)
    return [Segment(w.label, round(w.confidence, 3), start, end) for w, (start, end) in zip(words, spans)]


def _save(file: Path, heard: Heard, is_last: bool) -> None:
    labels, numbers = np.array([w.label for w in heard.words], str), np.array([w[1:] for w in heard.words], float)
    with atomic(file) as partial:
        np.savez(
            partial, labels=labels, numbers=numbers, scores=heard.scores, times=heard.times, end=[heard.end, is_last]
        )


def _load(file: Path) -> tuple[Heard, bool] | None:
    """A part, and whether it is its recording's last. None if it is missing or damaged."""
    try:
        kept = read_arrays(file, ("labels", "numbers", "scores", "times", "end"))
    except (OSError, ValueError):
        return None
    words = [Segment(label, *row) for label, row in zip(kept["labels"].tolist(), kept["numbers"].tolist())]
    end, is_last = kept["end"].tolist()
    return Heard(words, kept["scores"], kept["times"], end), bool(is_last)
