"""Finds the clips in unlabelled recordings, and their features."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.takes import parts_of_take
from asrexp.audio.words import find_words, lacks_pauses, with_weak_edges
from asrexp.base.errors import DataError
from asrexp.base.text import natural_order
from asrexp.base.threads import progress
from asrexp.corpus.layout.patterns import name_of, read_names
from asrexp.corpus.layout.takes import unmarked
from asrexp.corpus.recordings import Recording
from asrexp.corpus.tree import audio_files
from asrexp.frontend.cache import CachedFrontend

LONGEST_CLIP_SECONDS = 3  # A longer file is a take of several words.
_UNUSUAL = 1.7  # times as long or as short as the others of its word
_CONTEXT = 0.15  # seconds of background on each side, from which the front end finds the noise floor

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proposal:
    """A clip and what it is taken to say. Its recording's label is empty if that is no word of the list."""

    recording: Recording
    confidence: float
    suggestion: str = ""
    entry: int | None = None  # its place in the list that was read


def words_of_take(take: Audio, count: int | None = None) -> list[tuple[float, float]]:
    """The times of a take's words. Warns of running speech, and refuses a take with no word."""
    if not (spans := find_words(take.checked(), count)):
        remedy = "Record it again, closer to the microphone."
        raise DataError(f"{take.name}: no word stands out from the background. {remedy}")
    for warning in filter(None, [*take.warnings, lacks_pauses(take.name, spans)]):
        logger.warning(warning)
    return spans


def unlabelled(root: Path, pattern: str | None, guess_speakers: bool) -> list[Recording]:
    """The files at or below `root`. Speakers are those of the pattern; or else, if asked for, guessed from names."""
    if not (files := audio_files(root) if root.is_dir() else [root]):
        raise DataError(f"{root}: holds no audio files.")
    files.sort(key=lambda file: natural_order(str(file.with_suffix(""))))
    names = [name_of(file, root if root.is_dir() else root.parent) for file in files]
    if pattern or not guess_speakers:
        speakers = read_names(pattern, names).column("speaker") if pattern else [""] * len(names)
        return [Recording(file, "", speaker or "", by_model=True) for file, speaker in zip(files, speakers)]
    # In ali_1, ali_2 and eva_1 the numbers count takes. In speaker_1 and speaker_2 they are all that differs.
    stems = [unmarked(name).strip("/") for name in names]
    speakers = stems if len(set(stems)) > 1 and all(stems) else names
    return [Recording(file, "", name, by_model=True, speaker_guessed=True) for file, name in zip(files, speakers)]


def clips_by_file(
    files: list[Recording], features_of: CachedFrontend, cut_all: bool
) -> Iterator[list[tuple[Recording, np.ndarray]]]:
    """For each usable file, its clips with their features. A short file is one clip, unless `cut_all`."""
    short: list[tuple[Recording, Audio]] = []
    for file in progress(files, "Recordings"):
        clips: list[tuple[Recording, np.ndarray]] = []
        try:
            for offset, audio in parts_of_take(file.path):
                if audio.seconds <= LONGEST_CLIP_SECONDS and not cut_all:
                    words_of_take(audio)
                    short.append((file, audio))
                else:
                    clips += _clips(file, offset, audio, features_of)
        except DataError as error:
            logger.warning(f"Left out {error}")
            continue
        if clips:
            yield clips
    features = features_of([audio for _, audio in short])
    yield from ([(file, frames)] for (file, _), frames in zip(short, features))


def _clips(
    file: Recording, offset: float, audio: Audio, features_of: CachedFrontend
) -> list[tuple[Recording, np.ndarray]]:
    """The clips of the part of a file that starts at `offset`."""
    try:
        spans = with_weak_edges(audio, words_of_take(audio))
    except DataError as error:  # The other parts of a long take may have words.
        logger.warning(f"Left out {error}" + f" This is about the part from {offset / 60:.0f} min." * bool(offset))
        return []
    limits = [0, *((end + start) / 2 for (_, end), (start, _) in zip(spans, spans[1:])), audio.seconds]
    sounds = [
        audio.cut(max(start - _CONTEXT, low), min(end + _CONTEXT, high))
        for (start, end), low, high in zip(spans, limits, limits[1:])
    ]
    clips = [replace(file, start=round(offset + start, 3), end=round(offset + end, 3)) for start, end in spans]
    return list(zip(clips, features_of(sounds)))


def doubting_unusual_lengths(proposals: Sequence[Proposal]) -> list[Proposal]:
    """The proposals, with a low confidence for each clip that is much shorter or longer than the others of its word."""
    lengths: dict[str, list[float]] = {}
    for clip in (p.recording for p in proposals):
        if clip.label and clip.end:
            lengths.setdefault(clip.label, []).append(clip.end - (clip.start or 0))
    usual = {label: float(np.median(seconds)) for label, seconds in lengths.items()}
    doubted = []
    for proposal in proposals:
        clip = proposal.recording
        ratio = (clip.end - (clip.start or 0)) / usual[clip.label] if clip.label and clip.end else 1
        unusual = max(ratio, 1 / ratio) > _UNUSUAL
        doubted.append(
            replace(proposal, confidence=proposal.confidence * min(ratio, 1 / ratio) ** 2) if unusual else proposal
        )
    return doubted
