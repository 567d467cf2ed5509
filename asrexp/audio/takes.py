"""Long takes, which are decoded a piece at a time and kept as one channel at 16 kHz."""

import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from asrexp.audio.decoding import LONGEST_SECONDS, open_container
from asrexp.audio.reading import Audio, mix_down, read_audio
from asrexp.base.errors import DataError
from asrexp.base.threads import progress

LONGEST_TAKE_HOURS = 8
PART_MINUTES = 10
_RATE = 16000

logger = logging.getLogger(__name__)


def read_take(path: Path, channel: int | None = None, whole_up_to: float = LONGEST_SECONDS) -> Audio:
    """Read a recording as `read_audio` does, or in pieces if it lasts longer than `whole_up_to` seconds."""
    if (seconds := length_of(path)) <= whole_up_to:
        return read_audio(path, channel)
    samples, n = np.empty(round(seconds * _RATE), np.float32), 0
    for minute in minutes_of(path, channel):
        piece = minute.samples
        if n + len(piece) > len(samples):  # The header's length may be an estimate.
            samples.resize(n + len(piece), refcheck=False)
        samples[n : n + len(piece)] = piece
        n += len(piece)
    return Audio(samples[:n], _RATE, str(path))


def is_long(path: Path) -> bool:
    """Whether a file is long enough to be read in parts."""
    return length_of(path) > 60 * PART_MINUTES


def parts_of_take(path: Path, channel: int | None = None) -> Iterator[tuple[float, Audio]]:
    """Yield a recording in parts of about ten minutes, each with the time of its start. They meet in pauses."""
    if not is_long(path):
        yield 0, read_audio(path, channel)
        return
    pieces, done = [], 0
    for minute in minutes_of(path, channel):
        piece = minute.samples
        pieces.append(piece)
        if len(pieces) > PART_MINUTES and len(piece) == 60 * _RATE:
            halves = piece[: 50 * _RATE].reshape(-1, _RATE // 2)  # of a second. Ten seconds are left for the last part.
            cut = int(halves.var(axis=1).argmin()) * _RATE // 2 + _RATE // 4
            part, pieces = np.concatenate([*pieces[:-1], piece[:cut]]), [piece[cut:]]
            yield done / _RATE, Audio(part, _RATE, str(path))
            done += len(part)
    yield done / _RATE, Audio(np.concatenate(pieces), _RATE, str(path))


def length_of(path: Path) -> float:
    """The length that a file's header gives; 0 if it cannot be read, since reading it whole then says why."""
    try:
        with open(path, "rb") as file:
            seconds = stated_length(file)
    except OSError:
        return 0
    if seconds > 3600 * LONGEST_TAKE_HOURS:
        raise DataError(f"{path}: lasts over {LONGEST_TAKE_HOURS} hours, the limit for a take. Cut it in parts.")
    return seconds


def stated_length(file: BinaryIO) -> float:
    """The seconds of sound that an open file's header gives, or 0."""
    import av

    try:
        with open_container(file) as container:
            return (container.duration or 0) / 1e6 if container.streams.audio else 0
    except (av.FFmpegError, OSError):
        return 0


def minutes_of(path: Path, channel: int | None = None) -> Iterator[Audio]:
    """Yield a recording a minute at a time."""
    import av

    try:
        with open(path, "rb") as file, open_container(file) as container:
            resampler = av.AudioResampler("fltp", rate=_RATE, frame_size=60 * _RATE)
            frames = itertools.chain(undamaged(container), [None])
            pieces = (piece.to_ndarray() for frame in frames for piece in resampler.resample(frame))
            for channels in progress(pieces, "Reading", int(length_of(path) / 60)):
                samples = mix_down(channels.T) if channel is None else channels[min(channel, len(channels) - 1)].copy()
                yield Audio(samples, _RATE, str(path))
    except (av.FFmpegError, OSError) as error:
        raise DataError(f"{path}: cannot be read to its end ({error}). Copy it again.") from error


def undamaged(container: Any) -> Iterator[Any]:
    """The frames of a container's sound, without the packets that cannot be decoded."""
    import av

    for packet in container.demux(audio=0):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            logger.warning(f"{container.name}: is damaged; skipping a packet of its sound. Copy it again.")
