"""Labelled recordings, from any of the layouts that users keep them in."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrexp.corpus.scan import audio_of
    from asrexp.corpus.source import Source

__all__ = ["Source", "audio_of"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the process that logs runs does not wait for the readers and the compiler.
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.{'source' if name == 'Source' else 'scan'}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
