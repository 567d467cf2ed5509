"""Reads every recording once, to learn what it holds and whether it can be used."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from asrexp.audio.reading import Audio, read_audio
from asrexp.audio.spectra import bandwidth
from asrexp.audio.takes import PART_MINUTES, is_long, minutes_of, read_take
from asrexp.audio.words import find_words
from asrexp.base.errors import DataError
from asrexp.base.findings import Finding
from asrexp.base.threads import progress, thread_map
from asrexp.corpus.recordings import Corpus, Recording

R = TypeVar("R")
_MANY_PARTS = 8
_FULL_SCALE = 0.98  # Lossy codecs round a clipped peak off a little below 1.


def map_audio(
    function: Callable[[Recording, Audio], R], recordings: Sequence[Recording], title: str, threads: bool = False
) -> list[R]:
    """Apply `function` to each recording and its audio, in order. A file is read once, however many parts it has."""

    def of_file(indices: list[int]) -> dict[int, R]:
        audio = file_of(recordings[indices[0]])

        def of_part(i: int) -> R:
            return function(recordings[i], audio.cut(recordings[i].start, recordings[i].end))

        return dict(zip(indices, thread_map(of_part, indices, title) if threads else map(of_part, indices)))

    files = list(_by_file(recordings).values())
    # The threads share out the parts of a long file, so that only one such file is in memory, and Ctrl-C is heard soon.
    side_by_side = threads and len(recordings) < _MANY_PARTS * len(files)
    parts = thread_map(of_file, files, title) if side_by_side else map(of_file, progress(files, title))
    results = {i: result for part in parts for i, result in part.items()}
    return [results[i] for i in range(len(recordings))]


def file_of(recording: Recording) -> Audio:
    """The whole of a recording's file. Only a file that is labelled in parts may be longer than `read_audio` allows."""
    return (read_audio if recording.end is None else read_take)(recording.path, recording.channel)


def _take_of(recording: Recording) -> Audio:
    """The whole of a recording's file, however long. One that is long comes at 16 kHz, to save memory."""
    return read_take(recording.path, recording.channel, whole_up_to=60 * PART_MINUTES)


def _is_story(parts: Sequence[Recording]) -> bool:
    """Whether the recordings of a file are a single long one with no times. That is never held whole."""
    return len(parts) == 1 and parts[0].start is None and parts[0].end is None and is_long(parts[0].path)


def sounds_of(recordings: Sequence[Recording], rng: np.random.Generator) -> Iterator[tuple[int, Audio]]:
    """Yield each recording's index and sound, with the files in random order. A story comes a minute at a time."""
    files = list(_by_file(recordings).values())
    for indices in (files[k] for k in rng.permutation(len(files))):
        parts = [recordings[i] for i in indices]
        if _is_story(parts):
            yield from ((indices[0], minute) for minute in minutes_of(parts[0].path, parts[0].channel))
        else:
            audio = _take_of(parts[0])
            yield from ((i, audio.cut(part.start, part.end)) for i, part in zip(indices, parts))


def audio_of(recording: Recording) -> Audio:
    return file_of(recording).cut(recording.start, recording.end)


def scan(corpus: Corpus, segment: bool, long_takes: bool = False) -> Corpus:
    """Measure the recordings, and set aside the unusable ones and the copies. `segment` cuts each into its words."""
    measured: list[Recording] = []
    durations: dict[Path, float] = {}
    unusable = list(corpus.unusable)
    warnings = list(corpus.warnings)
    for indices in progress(_by_file(corpus.recordings).values(), "Reading"):
        in_file = [corpus.recordings[i] for i in indices]
        try:
            if long_takes and not segment and _is_story(in_file):
                measured.append(story := _measured_story(in_file[0]))
                durations[story.path] = story.seconds
                continue
            audio = (_take_of if long_takes else file_of)(in_file[0])
        except DataError as error:
            unusable.append(
                str(error) if len(indices) == 1 else f"{error} ({len(indices):,} parts of it are labelled.)"
            )
            continue
        warnings += map(Finding, audio.warnings)
        durations[in_file[0].path] = audio.seconds
        for recording in in_file:
            try:
                parts = _words(recording, audio) if segment else [recording]
                measured += [_measured(part, audio.cut(part.start, part.end).checked()) for part in parts]
            except DataError as error:
                unusable.append(str(error))
    kept, duplicates = _without_copies(measured)
    kept = _grouped(kept, durations)
    return replace(corpus, recordings=kept, unusable=tuple(unusable), duplicates=duplicates, warnings=tuple(warnings))


def is_clipped(samples: np.ndarray) -> bool:
    """Whether more than one sample in a thousand, and more than three in all, are at full scale."""
    n_full = np.count_nonzero(samples >= _FULL_SCALE) + np.count_nonzero(samples <= -_FULL_SCALE)
    return int(n_full) > max(3, len(samples) // 1000)


def _by_file(recordings: Sequence[Recording]) -> dict[tuple[Path, int | None], list[int]]:
    """The indices of the recordings in each file and channel."""
    files: dict[tuple[Path, int | None], list[int]] = {}
    for index, recording in enumerate(recordings):
        files.setdefault((recording.path, recording.channel), []).append(index)
    return files


def _words(take: Recording, audio: Audio) -> list[Recording]:
    """Cut a take at its pauses into one recording for each word. Refuses a take in which no word is found."""
    audio = audio.cut(take.start, take.end).checked()
    offset = take.start or 0
    if not (spans := find_words(audio)):
        raise DataError(f"{audio.name}: no word stands out from the background. Record it again, with pauses.")
    return [replace(take, start=round(offset + start, 3), end=round(offset + end, 3)) for start, end in spans]


def _measured(recording: Recording, audio: Audio) -> Recording:
    """The recording with the fields that depend on its audio filled in."""
    band, clipped = bandwidth(audio), is_clipped(audio.samples)
    return replace(
        recording, digest=audio.digest, seconds=audio.seconds, rate=audio.rate, bandwidth=band, clipped=clipped
    )


def _measured_story(story: Recording) -> Recording:
    """As `_measured`, for a long recording. Its loudest minute stands for it in the checks of its sound."""
    digest, n_samples = hashlib.sha256(), 0
    loudest, most_energy = Audio(np.zeros(0, np.float32), 1, str(story.path)), -1.0
    for minute in minutes_of(story.path, story.channel):
        digest.update(minute.digest.encode())
        n_samples += len(minute.samples)
        energy = np.nan_to_num(minute.samples.var() * len(minute.samples), nan=np.inf)  # so that NaN is checked
        if energy > most_energy:
            loudest, most_energy = minute, energy
    story = _measured(story, loudest.checked())
    return replace(story, digest=digest.hexdigest()[:32], seconds=n_samples / loudest.rate)


def _without_copies(recordings: list[Recording]) -> tuple[tuple[Recording, ...], tuple[str, ...]]:
    """One recording of each sound, and a message for each copy that is dropped.

    No sound can then be on both sides of a split. A training recording is kept in preference to its copies.
    """
    originals: dict[str, Recording] = {}
    for recording in sorted(recordings, key=lambda r: r.split != "train"):
        originals.setdefault(recording.digest, recording)
    copies = []
    for r in recordings:
        if (original := originals[r.digest]) is not r:
            conflict = "" if r.label == original.label else f", but labelled {r.label} and not {original.label}"
            copies.append(f"{r}: is a copy of {original}{conflict}")
    return tuple(r for r in recordings if originals[r.digest] is r), tuple(copies)


def _grouped(recordings: Sequence[Recording], durations: dict[Path, float]) -> tuple[Recording, ...]:
    """The recordings with their groups. The parts of a take and of its augmented copies are one group if they overlap.

    Times are taken as shares of their file, since a copy may be faster or slower.
    """
    copied = {r.original for r in recordings if r.original}
    by_take: dict[Path, list[Recording]] = {}
    for r in recordings:
        if (take := r.original or r.path) in copied:
            by_take.setdefault(take, []).append(r)
    groups: dict[str, str] = {}
    for parts in by_take.values():
        overlapping: list[list[Recording]] = []
        reached = 0.0
        for r in sorted(parts, key=lambda r: (r.start or 0) / durations[r.path]):
            if (r.start or 0) / durations[r.path] >= reached:
                overlapping.append([])
            overlapping[-1].append(r)
            reached = max(reached, r.end / durations[r.path] if r.end else 1)
        for members in overlapping:
            groups |= dict.fromkeys((r.id for r in members), min(members, key=lambda r: bool(r.original)).id)
    return tuple(replace(r, group=groups.get(r.id, r.id)) for r in recordings)
