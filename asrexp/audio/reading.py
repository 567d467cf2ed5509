"""Any local audio file as mono samples. The content decides the format, never the name."""

import hashlib
import io
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from asrexp.audio.decoding import decode
from asrexp.base.errors import DataError, counted

SUFFIXES = frozenset(
    ".wav .wave .flac .ogg .oga .opus .mp3 .m4a .mp4 .aac .webm .weba .mka .aif .aiff .aifc .au .snd .caf .sph .nist "
    ".w64 .rf64 .amr .3gp .3gpp .wma .mov .mkv .avi .m4v .voc .shn".split()
)
VIDEO = (".mp4", ".mov", ".webm", ".3gp", ".mkv", ".avi", ".m4v")
SHORTEST_SECONDS = 0.05
_PLAYED_SECONDS = 6
_OVERRUN_SECONDS = 0.5  # An end time may be rounded up this far. Further, it is in another unit.
# A mix must keep this share of the loudest channel's power. With one of two silent it has 0.25; if unrelated, 0.5.
_LEAST_MIX_POWER = 0.4


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono samples and their rate, with a name for messages and the warnings from reading them."""

    samples: np.ndarray  # float32; full scale is 1
    rate: int
    name: str = "the recording"
    warnings: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    @property
    def digest(self) -> str:
        """A hash of the sound, whatever its file is called."""
        sha256 = hashlib.sha256(b"%d" % self.rate)
        sha256.update(np.ascontiguousarray(self.samples).data)
        return sha256.hexdigest()[:32]

    def resampled(self, rate: int) -> "Audio":
        if rate == self.rate:
            return self
        # An offset would make the filter ring at both ends.
        return replace(self, samples=soxr.resample(self.samples - self.samples.mean(), self.rate, rate), rate=rate)

    def cut(self, start: float | None, end: float | None) -> "Audio":
        """The part between two times in seconds; None is the recording's own start or end."""
        if start is None and end is None:
            return self
        first, last = start or 0.0, self.seconds if end is None else end
        name = f"{self.name} ({first:g}-{last:g} s)"
        if first >= self.seconds or last > self.seconds + _OVERRUN_SECONDS:
            remedy = f"Give start and end in seconds.{_likely_unit(first, last, self.seconds + _OVERRUN_SECONDS)}"
            raise DataError(f"{name}: the file ends at {self.seconds:.2f} s. {remedy}")
        return replace(self, samples=self.samples[round(first * self.rate) : round(last * self.rate)], name=name)

    def checked(self) -> "Audio":
        """Return this audio. Refuses it if it has NaN or infinite samples, is too short for a word, or is silent."""
        if not np.isfinite(self.samples).all():
            raise DataError(f"{self.name}: has samples that are not numbers (NaN or infinity). Export it again.")
        if self.seconds < SHORTEST_SECONDS:
            raise DataError(f"{self.name}: too short for a word ({1000 * self.seconds:.0f} ms). Record it again.")
        if self.samples.min() == self.samples.max():
            raise DataError(f"{self.name}: is silent, every sample is the same. Check the microphone and record again.")
        return self


def _likely_unit(start: float, end: float, seconds: float) -> str:
    """A space and a sentence on why times lie past the end of a file of so many seconds, if they show why."""
    if start % 60 == end % 60 == 0 and end / 60 <= seconds:
        typed = f"{end // 3600:.0f}:{end % 3600 / 60:02.0f}"
        return f" A spreadsheet takes {typed} for hours and minutes, so type {end / 60:g} instead."
    if end == round(end) and 0.1 < end / 1000 <= seconds:
        cause = "or a spreadsheet may have dropped the decimal point"
        return f" These may be milliseconds, as ELAN exports them, {cause} of {end / 1000:.3f}."
    return ""


def read_audio(path: Path, channel: int | None = None) -> Audio:
    """Read an audio file as mono. `channel`, counted from 0, picks one channel; otherwise they are mixed down."""
    try:
        with open(path, "rb") as file:
            return _audio_in(file, str(path), channel)
    except OSError as error:
        raise DataError(f"{path}: cannot be opened ({error.strerror or error}). Check the path.") from error


def audio_from(content: bytes | bytearray | memoryview | BinaryIO) -> Audio:
    """Read the bytes of an audio file, or a file object from its start."""
    name = getattr(content, "name", None)
    if hasattr(content, "read"):
        with suppress(AttributeError, OSError):  # A stream cannot go back.
            content.seek(0)  # type: ignore[union-attr]
        content = b"" if isinstance(content, io.TextIOBase) else content.read()
    if not isinstance(content, bytes | bytearray | memoryview) or not content:
        raise DataError("That is no recording. Give a path, a file's bytes, a file opened with 'rb', or an array.")
    return _audio_in(io.BytesIO(content), name if isinstance(name, str) else "the recording")


def _audio_in(file: BinaryIO, path: str, channel: int | None = None) -> Audio:
    """Read an open file. `path` is what messages call it."""
    try:
        channels, rate, truncated, n_skipped = decode(file)
    except DataError as error:
        raise DataError(f"{path}: {error}") from error
    warnings = []
    if truncated:
        warnings.append(f"{path}: is truncated; using the {len(channels) / rate:.2f} s that are there. Copy it again.")
    if n_skipped:
        warnings.append(f"{path}: is damaged; skipping {counted(n_skipped, 'packet')} of its sound. Copy it again.")
    if channel is not None and channels.shape[1] > 1:
        if channel >= channels.shape[1]:
            raise DataError(f"{path}: has no channel {channel}. They count from 0 to {channels.shape[1] - 1}.")
        channels = channels[:, [channel]]
    return Audio(mix_down(channels), rate, path, tuple(warnings))


def playable(audio: Audio, seconds: float = _PLAYED_SECONDS) -> Audio:
    """As much of the audio as a page plays: its first seconds, at no more than 16 kHz."""
    return audio.cut(0, min(audio.seconds, seconds)).resampled(min(audio.rate, 16000))


def wav_bytes(audio: Audio) -> bytes:
    """The audio as a 16-bit WAV file, clipped to full scale."""
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(audio.samples, -1, 1), audio.rate, "PCM_16", format="WAV")
    return buffer.getvalue()


def mix_down(channels: np.ndarray) -> np.ndarray:
    """The mean of (samples, channels); or the loudest channel, if the others are silent or cancel it."""
    if channels.shape[1] == 1:
        return channels[:, 0]
    with np.errstate(invalid="ignore"):
        mean, power = channels.mean(axis=1), channels.var(axis=0)
        return channels[:, power.argmax()].copy() if mean.var() < _LEAST_MIX_POWER * power.max() else mean
