"""From audio to features."""

from asrexp.frontend.features import Frontend

__all__ = ["Frontend"]
