"""A file's bytes as samples, to their real end: by libsndfile where it is exact, and otherwise by FFmpeg."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import soundfile
import soxr

from asrexp.audio import containers
from asrexp.base.errors import DataError
from asrexp.base.text import refuse_pointer

LONGEST_SECONDS = 3600
# Containers only: a playlist could make FFmpeg open other files or the network.
_CONTAINERS = "mov,matroska,ogg,mp3,aac,amr,amrnb,amrwb,asf,wav,flac,aiff,caf,au,ac3,avi,ape,wv,nistsphere,shn"
_STATING_LENGTH = ("mov", "flac", "aiff", "caf", "nistsphere")  # For other formats FFmpeg guesses the length.
_STREAMING_SIZE = 0x7F000000  # Recorders that stream declare about 2**31 or 2**32 bytes.
_ROUNDING_SECONDS = 0.15  # by which a stated length may exceed the samples: an encoder's delay and padding


class Decoded(NamedTuple):
    channels: np.ndarray  # (samples, channels)
    rate: int
    truncated: bool = False
    n_skipped: int = 0  # damaged packets before the end


def decode(file: BinaryIO) -> Decoded:
    """Decode a whole audio file, in the format that its content shows. Refuses one that is empty or is not audio."""
    head = file.read(4096)
    file.seek(0)
    if not head:
        raise DataError("is empty (0 bytes). Copy or record it again.")
    refuse_pointer(head)
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise DataError("is a web page or other text, not audio. Download the recording itself.")
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
        decoded = _joined([_libsndfile_or_ffmpeg(io.BytesIO(part)) for part in containers.closed_wav(file.read())])
    elif head.startswith(b"OggS"):
        links, truncated = containers.ogg_links(file.read())
        decoded = _joined([_libsndfile_or_ffmpeg(io.BytesIO(link)) for link in links])._replace(truncated=truncated)
    elif head.startswith(b"fLaC"):
        parts = containers.flac_files(file.read())
        decoded = _joined(
            [(_ffmpeg if containers.flac_understated(p) else _libsndfile_or_ffmpeg)(io.BytesIO(p)) for p in parts]
        )
    elif head.startswith((b"ID3", b"\xff")) and (extent := containers.mp3_extent(file.read())):
        decoded = _libsndfile_or_ffmpeg(file) if extent == "as stated" else _ffmpeg(file)
        decoded = decoded._replace(truncated=extent == "cut short" or decoded.truncated)
    elif head.startswith((b".snd", b"FORM", b"caff", b"riff")):
        decoded = _to_the_real_end(file.read())
    else:
        decoded = _libsndfile_or_ffmpeg(file)
    if head.startswith(b"NIST_1A") and (count := re.search(rb"sample_count -i (\d+)", head)):
        short = len(decoded.channels) < int(count[1]) - _ROUNDING_SECONDS * decoded.rate
        decoded = decoded._replace(truncated=decoded.truncated or short)
    if not len(decoded.channels):
        raise DataError("has a header but no samples. Copy or record it again.")
    return decoded


def _libsndfile_or_ffmpeg(file: BinaryIO) -> Decoded:
    """Decode with libsndfile, or with FFmpeg if that fails."""
    try:
        return _libsndfile(file)
    except soundfile.SoundFileError:
        return _ffmpeg(file)


def _to_the_real_end(content: bytes) -> Decoded:
    """Decode an AIFF, AU, CAF or W64 file, whose header may state more samples than there are, or fewer."""
    start, end = containers.stated_samples(content) or (0, len(content))
    if end < len(content) and not containers.is_not_sound(content[max(start, end) :]):
        with suppress(soundfile.SoundFileError, ValueError):  # It is not plain samples.
            info = soundfile.info(io.BytesIO(content))
            endian = info.endian if info.endian != "FILE" else "LITTLE" if info.format == "W64" else "BIG"
            layout = {"samplerate": info.samplerate, "channels": info.channels, "subtype": info.subtype}
            with soundfile.SoundFile(io.BytesIO(content[start:]), format="RAW", endian=endian, **layout) as sound:
                _check_length(sound.frames / sound.samplerate)
                return Decoded(sound.read(dtype="float32", always_2d=True), sound.samplerate)
    decoded = _libsndfile_or_ffmpeg(io.BytesIO(content))
    return decoded._replace(truncated=decoded.truncated or len(content) + 8 < end < _STREAMING_SIZE)


def _joined(parts: list[Decoded]) -> Decoded:
    """Concatenate the parts, at the highest rate and the greatest number of channels among them."""
    if len(parts) == 1:
        return parts[0]
    rate = max(part.rate for part in parts)
    n_channels = max(part.channels.shape[1] for part in parts)
    _check_length(sum(len(part.channels) / part.rate for part in parts if part.rate))
    blocks = [np.empty((0, n_channels), np.float32)]
    for channels, part_rate, *_ in parts:
        if len(channels):
            resampled = channels if part_rate == rate else soxr.resample(channels, part_rate, rate)
            blocks.append(resampled[:, np.arange(n_channels) % channels.shape[1]])
    return Decoded(np.concatenate(blocks), rate, any(p.truncated for p in parts), sum(p.n_skipped for p in parts))


def _libsndfile(file: BinaryIO) -> Decoded:
    with soundfile.SoundFile(_NamelessFile(file)) as sound:
        if sound.frames > 2**62:
            raise soundfile.SoundFileError("A stream of unknown length.")
        _check_length(sound.frames / sound.samplerate)
        channels = sound.read(sound.frames, dtype="float32", always_2d=True)
        # libsndfile tells of missing samples only in its log.
        sizes = re.search(r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", sound.extra_info)
        missing = bool(sizes and int(sizes[2]) < int(sizes[1]) < _STREAMING_SIZE)
        short = len(channels) < sound.frames - _ROUNDING_SECONDS * sound.samplerate
        return Decoded(channels, sound.samplerate, missing or short)


class _NamelessFile:
    """A rewound file with its name hidden, since soundfile takes any file named *.raw to have no header."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        self.read, self.seek, self.tell = file.read, file.seek, file.tell
        self.readinto = file.readinto  # type: ignore[attr-defined]


def open_container(file: BinaryIO) -> Any:
    """The file as FFmpeg opens it, with no way to other files or the network."""
    import av

    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told not to. It then lost that argument.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(_NamelessFile(file), "r", options=options, **lenient)


def _ffmpeg(file: BinaryIO) -> Decoded:
    import av

    blocks: list[Decoded] = []
    failures: list[int] = []  # for each damaged packet, how many blocks came before it
    seconds = stated_seconds = 0.0
    try:
        with open_container(file) as container:
            if not container.streams.audio:
                raise DataError("has no audio track. Export the sound as WAV.")
            stated_seconds = _stated_seconds(container)
            _check_length(stated_seconds)
            for block in _blocks(container):
                if block is None:
                    failures.append(len(blocks))
                else:
                    blocks.append(block)
                    seconds += len(block.channels) / block.rate
                    _check_length(seconds)
    except DataError:
        raise
    except (av.FFmpegError, ValueError, OSError):
        failures.append(len(blocks))
    if not blocks:
        if failures:
            raise DataError("is damaged, or not in a known audio format. Export it again as WAV or FLAC.")
        return Decoded(np.empty((0, 1)), 0)
    runs = groupby(blocks, lambda block: (block.rate, block.channels.shape[1]))
    whole = _joined([Decoded(np.concatenate([block.channels for block in run]), rate) for (rate, _), run in runs])
    truncated = len(blocks) in failures or seconds < stated_seconds - _ROUNDING_SECONDS
    return whole._replace(truncated=truncated, n_skipped=sum(place < len(blocks) for place in failures))


def _blocks(container: Any) -> Iterator[Decoded | None]:
    """Yield the samples of each frame of the first audio track, and None for each damaged packet."""
    import av

    resamplers: dict[tuple[object, ...], Any] = {}  # Only the sample format changes, so they hold nothing back.
    for packet in container.demux(audio=0):
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            if not re.search(rb"ID3|TAG|Xing|Info", bytes(packet)):  # Tags lie between files that were joined.
                yield None
            continue
        for frame in frames:
            frame_format = frame.sample_rate, frame.layout.name, frame.format.name
            if frame_format not in resamplers:
                resamplers[frame_format] = av.AudioResampler("fltp")
            for part in resamplers[frame_format].resample(frame):
                yield Decoded(part.to_ndarray().T, frame.sample_rate)


def _stated_seconds(container: Any) -> float:
    """The length of the sound as the file states it, or 0. That of a video is not used: its picture may last longer."""
    stream = container.streams.audio[0]
    format_name = container.format.name.partition(",")[0]
    if format_name in _STATING_LENGTH and stream.duration:
        return float(stream.duration * stream.time_base)
    if format_name == "matroska" and len(container.streams) == 1 and container.duration:
        return (container.duration - (container.start_time or 0)) / 1e6
    return 0.0


def _check_length(seconds: float) -> None:
    if seconds > LONGEST_SECONDS:
        raise DataError(f"lasts over {LONGEST_SECONDS // 60} minutes, the limit for one file. Cut it into parts.")
