"""Long takes, which are decoded a piece at a time and kept as one channel at 16 kHz."""

from pathlib import Path

import numpy as np

from asrexp.audio.decoding import LONGEST_SECONDS, open_container
from asrexp.audio.reading import Audio, mix_down, read_audio
from asrexp.base.errors import DataError
from asrexp.base.threads import progress

LONGEST_TAKE_HOURS = 8
_RATE = 16000


def read_take(path: Path, channel: int | None = None, whole_up_to: float = LONGEST_SECONDS) -> Audio:
    """Read a recording as `read_audio` does, or in pieces if it lasts longer than `whole_up_to` seconds."""
    import av

    try:
        with open(path, "rb") as file, open_container(file) as container:
            seconds = (container.duration or 0) / 1e6
            if seconds > 3600 * LONGEST_TAKE_HOURS:
                raise DataError(
                    f"{path}: lasts over {LONGEST_TAKE_HOURS} hours, the limit for a take. Cut it in parts."
                )
            if seconds > whole_up_to and container.streams.audio:
                resampler, pieces = av.AudioResampler("fltp", rate=_RATE, frame_size=60 * _RATE), []
                frames = (piece for frame in container.decode(audio=0) for piece in resampler.resample(frame))
                for piece in progress(frames, "Reading", int(seconds / 60)):
                    pieces.append(_mono(piece.to_ndarray(), channel))
                pieces += [_mono(piece.to_ndarray(), channel) for piece in resampler.resample(None)]
                return Audio(np.concatenate(pieces), _RATE, str(path))
    except (av.FFmpegError, OSError):  # Reading it whole says what is wrong.
        pass
    return read_audio(path, channel)


def _mono(channels: np.ndarray, channel: int | None) -> np.ndarray:
    return mix_down(channels.T) if channel is None else channels[min(channel, len(channels) - 1)].copy()
