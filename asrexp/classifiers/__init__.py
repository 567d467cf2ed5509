"""scikit-learn estimators over sequences."""

from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.gmm import GMMClassifier
from asrexp.classifiers.hmm import HMMClassifier
from asrexp.classifiers.hmmlearn import HmmlearnClassifier

__all__ = [
    "GMMClassifier",
    "HMMClassifier",
    "HmmlearnClassifier",
    "SequenceClassifier",
]
