"""Speech-recognition experiments on small corpora."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrexp.recognizer import Recognizer

__version__ = "0.1.0"
__all__ = ["Recognizer"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `asrexp --help` imports no numerical library.
    if name == "Recognizer":
        from asrexp.recognizer import Recognizer

        return Recognizer
    raise AttributeError(f"module 'asrexp' has no attribute {name!r}")
