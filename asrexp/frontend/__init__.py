"""From audio to features."""

from asrexp.frontend.base import BaseFrontend
from asrexp.frontend.encoders.transformers import TransformersFrontend
from asrexp.frontend.encoders.whisper import WhisperFrontend
from asrexp.frontend.features import Frontend
from asrexp.frontend.pretrained import PretrainedFrontend
from asrexp.frontend.projection import Projection

__all__ = ["BaseFrontend", "Frontend", "PretrainedFrontend", "Projection", "TransformersFrontend", "WhisperFrontend"]
