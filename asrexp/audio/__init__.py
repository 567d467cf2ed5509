"""Reading, word detection, spectra and noise."""

from asrexp.audio.reading import Audio, read_audio

__all__ = ["Audio", "read_audio"]
