"""The name under which released programs import `asrexp.base.prose`."""

from asrexp.base.prose import Outline, Sentence, say

__all__ = ["Outline", "Sentence", "say"]
