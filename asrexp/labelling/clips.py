"""Finds the clips in unlabelled recordings, and their features."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.takes import read_take
from asrexp.audio.words import find_words, lacks_pauses
from asrexp.base.errors import DataError
from asrexp.base.threads import progress
from asrexp.corpus.layout.patterns import name_of, read_names
from asrexp.corpus.recordings import Recording
from asrexp.corpus.tree import audio_files
from asrexp.frontend.cache import CachedFrontend

LONGEST_CLIP_SECONDS = 3  # A longer file is a take of several words.
WHOLE_SECONDS = 600  # A longer take is read in pieces, to bound the memory.
_CONTEXT = 0.15  # seconds of background on each side, from which the front end finds the noise floor

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proposal:
    """A clip and what it is taken to say. Its recording's label is empty if that is no word of the list."""

    recording: Recording
    confidence: float
    suggestion: str = ""


def words_of_take(take: Audio, count: int | None = None) -> list[tuple[float, float]]:
    """The times of a take's words. Warns of running speech, and refuses a take with no word."""
    if not (spans := find_words(take.checked(), count)):
        remedy = "Record it again, closer to the microphone."
        raise DataError(f"{take.name}: no word stands out from the background. {remedy}")
    for warning in filter(None, [*take.warnings, lacks_pauses(take.name, spans)]):
        logger.warning(warning)
    return spans


def unlabelled(root: Path, pattern: str | None, a_speaker_each: bool) -> list[Recording]:
    """The files at or below `root`. Speakers are those of the pattern; or else, if asked for, the files' names."""
    if not (files := audio_files(root) if root.is_dir() else [root]):
        raise DataError(f"{root}: holds no audio files.")
    names = [name_of(file, root if root.is_dir() else root.parent) for file in files]
    speakers = (
        read_names(pattern, names).column("speaker") if pattern else names if a_speaker_each else [""] * len(names)
    )
    return [Recording(file, "", speaker or "", by_model=True) for file, speaker in zip(files, speakers)]


def clips_by_file(
    files: list[Recording], features_of: CachedFrontend, cut_all: bool
) -> Iterator[list[tuple[Recording, np.ndarray]]]:
    """For each usable file, its clips with their features. A short file is one clip, unless `cut_all`."""
    short: list[tuple[Recording, Audio]] = []
    for file in progress(files, "Recordings"):
        try:
            audio = read_take(file.path, whole_up_to=WHOLE_SECONDS)
            spans = words_of_take(audio)
        except DataError as error:
            logger.warning(f"Left out {error}")
            continue
        if audio.seconds <= LONGEST_CLIP_SECONDS and not cut_all:
            short.append((file, audio))
            continue
        limits = [0, *((end + start) / 2 for (_, end), (start, _) in zip(spans, spans[1:])), audio.seconds]
        sounds = [
            audio.cut(max(start - _CONTEXT, low), min(end + _CONTEXT, high))
            for (start, end), low, high in zip(spans, limits, limits[1:])
        ]
        clips = [replace(file, start=start, end=round(end, 3)) for start, end in spans]
        yield list(zip(clips, features_of(sounds)))
    features = features_of([audio for _, audio in short])
    yield from ([(file, frames)] for (file, _), frames in zip(short, features))
