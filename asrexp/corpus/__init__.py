"""Labelled recordings, from any of the layouts that users keep them in."""

from asrexp.corpus.scan import audio_of
from asrexp.corpus.source import Source

__all__ = ["Source", "audio_of"]
