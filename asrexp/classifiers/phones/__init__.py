"""The classifier that builds words and sentences from models of their phones."""

from asrexp.classifiers.phones.classifier import PhoneClassifier

__all__ = ["PhoneClassifier"]
