"""A few seconds from anywhere in a recording, quickly, however long that is."""

import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from asrexp.audio.decoding import open_container
from asrexp.audio.reading import Audio, mix_down, read_audio
from asrexp.audio.takes import length_of, undamaged
from asrexp.base.errors import DataError

_WHOLE_SECONDS = 60  # A file that is no longer is read whole.
_RUN_UP = 0.5  # seconds that a decoder is given to settle
_MOST_OPEN = 4


class Excerpts:
    """Keeps the latest files open, since the first jump into a long MP3 must read all that comes before it."""

    def __init__(self) -> None:
        self._open: dict[tuple[Path, int | None, float], Audio | _LongFile] = {}
        self._one_at_a_time = threading.Lock()

    def of(self, path: Path, channel: int | None, start: float, end: float) -> Audio:
        """The sound between two times, or as much of it as there is. Raises DataError if there is none."""
        with self._one_at_a_time:
            key = path, channel, os.path.getmtime(path) if os.path.exists(path) else 0.0
            source = self._open.pop(key, None)
            if not source:
                source = _LongFile(path, channel) if length_of(path) > _WHOLE_SECONDS else read_audio(path, channel)
            self._open[key] = source
            if len(self._open) > _MOST_OPEN and isinstance(old := self._open.pop(next(iter(self._open))), _LongFile):
                old.close()
            if isinstance(source, Audio):
                return source.cut(start, min(end, source.seconds))
            return source.between(start, end)


class _LongFile:
    def __init__(self, path: Path, channel: int | None) -> None:
        self._path, self._channel = path, channel
        self._file = open(path, "rb")  # noqa: SIM115
        self._container = open_container(self._file)

    def close(self) -> None:
        self._container.close()
        self._file.close()

    def between(self, start: float, end: float) -> Audio:
        import av

        try:
            time, rate, blocks = self._decoded(start, end)
        except (av.FFmpegError, OSError) as error:
            raise DataError(f"{self._path}: cannot be read at {start:g} s ({error}). Copy it again.") from error
        channels = np.concatenate(blocks or [np.empty((0, 1), np.float32)])
        channels = channels[max(round((start - time) * rate), 0) : max(round((end - time) * rate), 0)]
        if not len(channels):
            raise DataError(f"{self._path}: ends before {start:g} s. Give start and end in seconds.")
        if self._channel is not None:
            channels = channels[:, [min(self._channel, channels.shape[1] - 1)]]
        return Audio(mix_down(channels), rate, str(self._path))

    def _decoded(self, start: float, end: float) -> tuple[float, int, list[np.ndarray]]:
        """The time of the first of some blocks (samples, channels) that cover two times, their rate, and the blocks."""
        import av

        if start <= _RUN_UP:  # A jump to the very start would miss what a codec puts before it.
            self._container.close()
            self._container = open_container(self._file)
        stream: Any = self._container.streams.audio[0]
        zero, first, blocks = stream.start_time or 0, None, []
        if start > _RUN_UP:
            self._container.seek(zero + int((start - _RUN_UP) / stream.time_base), stream=stream)
        resampler = av.AudioResampler("fltp", rate=stream.rate)
        for frame in undamaged(self._container):
            if frame.pts is not None:
                if (time := float((frame.pts - zero) * stream.time_base)) >= end:
                    break
                first = time if first is None else first
                blocks += [part.to_ndarray().T for part in resampler.resample(frame)]
        return first or 0.0, stream.rate, blocks
