"""From audio to features."""

from asrexp.frontend.base import BaseFrontend
from asrexp.frontend.features import Frontend
from asrexp.frontend.pretrained import PretrainedFrontend
from asrexp.frontend.projection import Projection
from asrexp.frontend.transformers import TransformersFrontend
from asrexp.frontend.whisper import WhisperFrontend

__all__ = ["BaseFrontend", "Frontend", "PretrainedFrontend", "Projection", "TransformersFrontend", "WhisperFrontend"]
