"""Speech-recognition experiments on small corpora."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrexp.api.aligning import align
    from asrexp.api.checking import review
    from asrexp.api.drafting import search, transcribe
    from asrexp.api.functions import load, run, sweep
    from asrexp.recognizer import Recognizer
    from asrexp.thesis.writing import chapter

__version__ = "0.4.0"
__all__ = ["Recognizer", "align", "chapter", "load", "review", "run", "search", "sweep", "transcribe"]
_MODULES = {
    "Recognizer": "asrexp.recognizer",
    "align": "asrexp.api.aligning",
    "chapter": "asrexp.thesis.writing",
    "review": "asrexp.api.checking",
    "search": "asrexp.api.drafting",
    "transcribe": "asrexp.api.drafting",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `asrexp --help` imports no numerical library.
    if name in __all__:
        return getattr(importlib.import_module(_MODULES.get(name, "asrexp.api.functions")), name)
    raise AttributeError(f"module 'asrexp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
