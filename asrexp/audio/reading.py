"""Any local audio file as mono samples. The content decides the format, never the name."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from asrexp.base.errors import DataError

SUFFIXES = frozenset(
    ".wav .wave .flac .ogg .oga .opus .mp3 .m4a .mp4 .aac .webm .weba .mka .aif .aiff .aifc .au .snd .caf .sph .nist "
    ".w64 .rf64 .amr .3gp .3gpp .wma .mov .voc".split()
)
SHORTEST_SECONDS = 0.05
LONGEST_SECONDS = 3600
# Containers only: a playlist could make FFmpeg open other files or the network.
_CONTAINERS = "mov,matroska,ogg,mp3,aac,amr,amrnb,amrwb,asf,wav,flac,aiff,caf,au,ac3,avi,ape,wv"


@dataclass(frozen=True, eq=False)
class Audio:
    samples: np.ndarray  # float32; full scale is 1
    rate: int
    name: str = "the recording"
    warnings: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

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
        if first >= self.seconds or last > self.seconds + 0.5:
            raise DataError(f"{name}: the file ends at {self.seconds:.2f} s. Give start and end in seconds.")
        return replace(self, samples=self.samples[round(first * self.rate) : round(last * self.rate)], name=name)

    def checked(self) -> "Audio":
        """Itself, if it can hold speech."""
        if not np.isfinite(self.samples).all():
            raise DataError(f"{self.name}: has samples that are not numbers (NaN or infinity). Export it again.")
        if self.seconds < SHORTEST_SECONDS:
            raise DataError(f"{self.name}: too short for a word ({1000 * self.seconds:.0f} ms). Record it again.")
        if self.samples.min() == self.samples.max():
            raise DataError(f"{self.name}: is silent, every sample is the same. Check the microphone and record again.")
        return self


def read_audio(path: Path) -> Audio:
    try:
        with open(path, "rb") as file:
            channels, rate, truncated = _decode(file)
    except OSError as error:
        raise DataError(f"{path}: cannot be opened ({error.strerror or error}). Check the path.") from error
    except DataError as error:
        raise DataError(f"{path}: {error}") from error
    warnings = (f"{path}: is truncated; using the {len(channels) / rate:.2f} s that are there. Copy it again.",)
    return Audio(mix_down(channels), rate, str(path), warnings if truncated else ())


def wav_bytes(audio: Audio) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(audio.samples, -1, 1), audio.rate, "PCM_16", format="WAV")
    return buffer.getvalue()


def mix_down(channels: np.ndarray) -> np.ndarray:
    """The mean of (samples, channels); or the loudest channel, if the others are silent or cancel it."""
    if channels.shape[1] == 1:
        return channels[:, 0]
    with np.errstate(invalid="ignore"):
        mean, power = channels.mean(axis=1), channels.var(axis=0)
        return channels[:, power.argmax()].copy() if mean.var() < 0.4 * power.max() else mean


def _decode(file: BinaryIO) -> tuple[np.ndarray, int, bool]:
    """Samples (samples, channels), their rate, and whether the file is cut short."""
    head = file.read(4096)
    if not head:
        raise DataError("is empty (0 bytes). Copy or record it again.")
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise DataError("is a web page or other text, not audio. Download the recording itself.")
    if head[:4] == b"RIFF" and (at := head.find(b"data\0\0\0\0")) > 0:
        # The recorder never closed the header. All that follows it is sound.
        content = bytearray(head + file.read())
        for field in (4, at + 4):
            content[field : field + 4] = min(len(content) - field - 4, 2**32 - 1).to_bytes(4, "little")
        file = io.BytesIO(content)
    try:
        file.seek(0)
        decoded = _libsndfile(file)
    except soundfile.SoundFileError:
        file.seek(0)
        decoded = _ffmpeg(file)
    if not len(decoded[0]):
        raise DataError("has a header but no samples. Copy or record it again.")
    return decoded


def _libsndfile(file: BinaryIO) -> tuple[np.ndarray, int, bool]:
    # soundfile takes a file named *.raw for headerless; it is shown no name.
    with soundfile.SoundFile(_Nameless(file)) as sound:
        if sound.frames > 2**62:
            raise soundfile.SoundFileError("A stream of unknown length.")
        _check_length(sound.frames / sound.samplerate)
        channels = sound.read(sound.frames, dtype="float32", always_2d=True)
        # libsndfile tells of missing samples only in its log. Recorders that stream declare about 2**31 or 2**32 bytes.
        sizes = re.search(r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", sound.extra_info)
        missing = bool(sizes and int(sizes[2]) < int(sizes[1]) < 0x7F000000)
        return channels, sound.samplerate, missing or len(channels) < 0.9 * sound.frames


class _Nameless:
    def __init__(self, file: BinaryIO) -> None:
        self.read, self.seek, self.tell = file.read, file.seek, file.tell
        self.readinto = file.readinto  # type: ignore[attr-defined]


def _ffmpeg(file: BinaryIO) -> tuple[np.ndarray, int, bool]:
    import av

    blocks: list[np.ndarray] = []
    rate, n_samples, truncated = 0, 0, False
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    try:
        with av.open(_Nameless(file), "r", options=options, metadata_errors="ignore") as container:
            if not container.streams.audio:
                raise DataError("has no audio track. Export the sound as WAV.")
            declared = (container.duration or 0) / av.time_base
            _check_length(declared)
            resampler = av.AudioResampler("fltp")  # Only the sample format changes, so nothing is held back.
            for frame in container.decode(audio=0):
                rate, n_samples = frame.sample_rate, n_samples + frame.samples
                _check_length(n_samples / rate)
                blocks += [part.to_ndarray().T for part in resampler.resample(frame)]
            truncated = n_samples < (0.9 * declared - 0.1) * rate
    except DataError:
        raise
    except (av.FFmpegError, ValueError, OSError) as error:
        if not blocks:
            raise DataError("is damaged, or not in a known audio format. Export it again as WAV or FLAC.") from error
        truncated = True
    return np.concatenate(blocks) if blocks else np.empty((0, 1)), rate, truncated


def _check_length(seconds: float) -> None:
    if seconds > LONGEST_SECONDS:
        raise DataError(f"lasts over {LONGEST_SECONDS // 60} minutes, the limit for one file. Cut it into parts.")
