"""scikit-learn estimators over sequences."""

from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.belief import BeliefHMMClassifier
from asrexp.classifiers.discrete import DiscreteHMMClassifier
from asrexp.classifiers.dtw import DTWClassifier
from asrexp.classifiers.gmm import GMMClassifier
from asrexp.classifiers.hmm import HMMClassifier
from asrexp.classifiers.hmmlearn import HmmlearnClassifier
from asrexp.classifiers.phones import PhoneClassifier

__all__ = [
    "BeliefHMMClassifier",
    "DTWClassifier",
    "DiscreteHMMClassifier",
    "GMMClassifier",
    "HMMClassifier",
    "HmmlearnClassifier",
    "PhoneClassifier",
    "SequenceClassifier",
]
