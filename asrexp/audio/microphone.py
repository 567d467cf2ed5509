"""Recording, through sounddevice."""

from typing import Any

from asrexp.audio.decoding import LONGEST_SECONDS
from asrexp.audio.reading import Audio, mix_down
from asrexp.base.errors import AsrexpError, ConfigError


class Microphone:
    """An input device, chosen by name or number, or the default one. Refuses if there is none."""

    def __init__(self, device: str | None = None) -> None:
        try:
            import sounddevice
        except ImportError as error:
            raise AsrexpError("The microphone needs an extra: pip install sounddevice") from error
        except OSError as error:
            raise AsrexpError(
                "The microphone needs PortAudio. On Debian or Ubuntu: apt install libportaudio2"
            ) from error
        self._library: Any = sounddevice
        self._device = int(device) if device and device.isdecimal() else device
        try:
            device_info = sounddevice.query_devices(self._device, "input")
        except (ValueError, sounddevice.PortAudioError) as error:
            raise AsrexpError(
                f"No microphone was found ({error}). Plug one in, or name one with --device; python -m sounddevice "
                "lists them."
            ) from error
        # The device's rate, since not every driver can convert. Two channels, since the sound may be on either.
        self._rate = int(device_info["default_samplerate"])
        self._channels = min(device_info["max_input_channels"], 2)

    def record(self, seconds: float) -> Audio:
        if seconds > LONGEST_SECONDS:
            raise ConfigError(f"A recording may last at most {LONGEST_SECONDS} seconds.")
        try:
            with self._library.InputStream(self._rate, device=self._device, channels=self._channels) as stream:
                channels, overflowed = stream.read(round(seconds * self._rate))
        except self._library.PortAudioError as error:
            raise AsrexpError(
                f"The microphone failed ({error}). Close programs that use it, or try --device."
            ) from error
        warnings = ("The computer was too busy, and the take has gaps.",) if overflowed else ()
        return Audio(mix_down(channels), self._rate, "the take", warnings)
