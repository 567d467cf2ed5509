"""Features, fitted steps and a classifier as one thing to fit, test, save and use."""

from asrexp.recognizer.examples import Examples
from asrexp.recognizer.fitting import Training, fit
from asrexp.recognizer.model import Recognition, Recognizer
from asrexp.recognizer.model_file import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "Examples", "Recognition", "Recognizer", "Training", "fit"]
