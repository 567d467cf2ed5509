"""The classifier that keeps a belief HMM of each training recording."""

from asrexp.classifiers.belief.classifier import BeliefHMMClassifier

__all__ = ["BeliefHMMClassifier"]
