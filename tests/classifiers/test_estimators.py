"""What holds for every classifier."""

import pickle

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.ensemble import VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from asrexp import classifiers
from asrexp.base.errors import ConfigError, DataError
from asrexp.classifiers import HMMClassifier
from asrexp.config.application import CONF

ALL = [
    getattr(classifiers, name) for name in classifiers.__all__ if name not in ("SequenceClassifier", "CTCClassifier")
]  # That one is slow.
each = pytest.mark.parametrize("cls", ALL)


@each
def test_it_learns_and_the_same_seed_gives_the_same_model(cls, data):
    X, y, X_test, y_test = data
    first = cls().fit(X, y)
    np.random.seed(99)
    second = clone(first).fit(X, y)
    assert is_classifier(first)
    assert first.score(X_test, y_test) > 0.6
    assert_array_equal(first.decide(X_test), pickle.loads(pickle.dumps(second)).decide(X_test))
    probabilities = first.predict_proba(X_test[:9])
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_array_equal(first.classes_[probabilities.argmax(axis=1)], first.predict(X_test[:9]))


@each
def test_threads_do_not_change_the_result(cls, data, monkeypatch):
    X, y, X_test, _ = data
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(cls().fit(X[:110], y[:110]).predict_proba(X_test))
    assert_array_equal(*results)


@each
def test_short_recordings_identical_frames_and_a_constant_feature(cls):
    rng = np.random.default_rng(0)

    def word(mean, n):
        return np.c_[rng.normal(mean, 1, (n, 2)), np.full(n, 7.0)]

    X = [word(-5, 30), word(-5, 2), word(5, 30), word(5, 1), np.tile([0.0, 0, 7], (30, 1))]
    model = cls().fit(X, ["a", "a", "b", "b", "c"])
    tests = [word(-5, 25), word(5, 25), word(5, 1), word(0, 3) * 1e4]
    assert np.isfinite(model.predict_proba(tests)).all()
    assert model.predict(tests)[:2].tolist() == ["a", "b"]


@each
def test_its_config_file_states_its_defaults(cls):
    files = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in (CONF / "classifier").iterdir()]
    (config,) = (file for file in files if file.pop("_target_").endswith(f".{cls.__name__}"))
    assert config == {key: value for key, value in cls().get_params().items() if key != "random_state"}


def test_pipelines_and_grid_search(data):
    X, y, _, _ = data
    statics = FunctionTransformer(lambda X: [x[:, :12] for x in X])
    search = GridSearchCV(make_pipeline(statics, HMMClassifier(n_mix=1)), {"hmmclassifier__n_states": [1, 6]}, cv=2)
    assert search.fit(X, y).best_params_ == {"hmmclassifier__n_states": 6}
    two = np.flatnonzero(np.isin(y, ["bir", "on"]))
    assert cross_val_score(HMMClassifier(), [X[i] for i in two], y[two], cv=2, scoring="roc_auc").min() > 0.95


def test_wrong_input_is_named():
    x = np.zeros((9, 2))
    with pytest.raises(NotFittedError):
        HMMClassifier().predict([x])
    with pytest.raises(ConfigError, match="n_states=0"):
        HMMClassifier(n_states=0).fit([x], ["a"])
    with pytest.raises(ConfigError, match="Did you mean n_mix"):
        HMMClassifier().set_params(nmix=2)
    with pytest.raises(DataError, match=r"X\[1\] holds NaN"):
        HMMClassifier().fit([x, x * np.nan], ["a", "b"])
    with pytest.raises(DataError, match="one label for each"):
        HMMClassifier().fit([x], ["a", "b"])
    with pytest.raises(DataError, match=r"X\[0\] has shape \(9, 3\)"):
        HMMClassifier().fit([x], ["a"]).predict([np.zeros((9, 3))])


def test_phones_refuse_labels_that_were_turned_into_numbers(data):
    X, y, _, _ = data
    with pytest.raises(DataError, match="must be text"):
        VotingClassifier([("phones", classifiers.PhoneClassifier())]).fit(X[:22], y[:22])
    with pytest.raises(DataError, match="must be text"):
        cross_val_predict(classifiers.PhoneClassifier(), X[:22], y[:22], cv=2, method="predict_proba")


def test_metadata_routing(data):
    X, y, X_test, y_test = data
    weights = np.arange(len(y_test))
    with config_context(enable_metadata_routing=True):
        plain = make_pipeline(FunctionTransformer(), HMMClassifier(2, 1)).fit(X, y)
        right = plain.predict(X_test) == y_test
        assert plain.score(X_test, y_test) == right.mean()
        weighted = clone(make_pipeline(HMMClassifier(2, 1).set_score_request(sample_weight=True))).fit(X, y)
        assert weighted.score(X_test, y_test, sample_weight=weights) == np.average(right, weights=weights)


def test_the_settings_of_a_wrapped_estimator_are_nested():
    class Wrapper(classifiers.SequenceClassifier):
        def __init__(self, inner=None):
            self.inner = inner

    wrapper = Wrapper().set_params(inner__n_states=3, inner=classifiers.HMMClassifier())
    assert wrapper.inner.n_states == clone(wrapper).get_params()["inner__n_states"] == 3
    with pytest.raises(ValueError, match="n_states"):
        wrapper.set_params(inner__n_state=3)
