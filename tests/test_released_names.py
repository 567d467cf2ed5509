"""Import paths and `_target_` strings that released programs and saved configs hold."""

import importlib

import pytest

from asrexp import classifiers
from asrexp.config.composition import Composer

PUBLIC = {
    "asrexp": "Recognizer",
    "asrexp.classifiers": "HMMClassifier BeliefHMMClassifier HmmlearnClassifier GMMClassifier DTWClassifier "
    "DiscreteHMMClassifier PhoneClassifier SequenceClassifier",
    "asrexp.frontend": "Frontend PretrainedFrontend BaseFrontend Projection",
    "asrexp.audio": "Audio read_audio",
    "asrexp.corpus": "Source audio_of",
    "asrexp.hmm": "HMM Graph GaussianMixtures Categorical",
    "asrexp.belief": "BeliefHMM functions",
    "asrexp.base.sentences": "say",
    "asrexp.base.errors": "AsrexpError ConfigError DataError",
}
# `asrexp evaluate` wrote these into config.yaml.
TARGETS = """hmm.HMMClassifier belief.BeliefHMMClassifier hmmlearn.HmmlearnClassifier gmm.GMMClassifier
dtw.DTWClassifier discrete.DiscreteHMMClassifier phones.PhoneClassifier""".split()


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_can_be_imported(module):
    for name in PUBLIC[module].split():
        assert getattr(importlib.import_module(module), name).__name__.endswith(name)


@pytest.mark.parametrize("target", TARGETS)
def test_a_target_that_names_its_module_gives_the_public_class(target):
    (point,) = Composer([f"classifier._target_=asrexp.classifiers.{target}"]).points()
    assert type(point.experiment.new_classifier()) is getattr(classifiers, target.partition(".")[2])
