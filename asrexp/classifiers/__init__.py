"""scikit-learn estimators over sequences."""

import sys

from asrexp.acoustic import phones as phone_models
from asrexp.classifiers import phones
from asrexp.classifiers.base import SequenceClassifier
from asrexp.classifiers.belief import BeliefHMMClassifier
from asrexp.classifiers.ctc import CTCClassifier
from asrexp.classifiers.phones import PhoneClassifier
from asrexp.classifiers.words import discrete, dtw, gmm, hmm, hmmlearn
from asrexp.classifiers.words.discrete import DiscreteHMMClassifier
from asrexp.classifiers.words.dtw import DTWClassifier
from asrexp.classifiers.words.gmm import GMMClassifier
from asrexp.classifiers.words.hmm import HMMClassifier
from asrexp.classifiers.words.hmmlearn import HmmlearnClassifier
from asrexp.classifiers.words.summaries import MLPClassifier, SVMClassifier

__all__ = [
    "BeliefHMMClassifier",
    "CTCClassifier",
    "DTWClassifier",
    "DiscreteHMMClassifier",
    "GMMClassifier",
    "HMMClassifier",
    "HmmlearnClassifier",
    "MLPClassifier",
    "PhoneClassifier",
    "SVMClassifier",
    "SequenceClassifier",
]

# Saved configs and pickled classifiers name these modules, as in `_target_: asrexp.classifiers.hmm.HMMClassifier`.
sys.modules.update(
    {
        "asrexp.classifiers.discrete": discrete,
        "asrexp.classifiers.dtw": dtw,
        "asrexp.classifiers.gmm": gmm,
        "asrexp.classifiers.hmm": hmm,
        "asrexp.classifiers.hmmlearn": hmmlearn,
        "asrexp.classifiers.phone_models": phone_models,
        "asrexp.classifiers.phones.models": phone_models,
        "asrexp.classifiers.phones.classifier": phones,
    }
)
