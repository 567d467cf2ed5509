import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import neural_network
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from asrexp.classifiers import MLPClassifier, SVMClassifier


@pytest.mark.parametrize("n_words", [2, 11])
def test_the_saved_arrays_give_scikit_learns_own_scores(data, n_words):
    X, y, X_test, _ = data
    rows = np.flatnonzero(np.isin(y, y[:n_words]))[:44]
    X, y = [X[i] for i in rows], y[rows]
    X, y = [X[i] for i in np.argsort(y, kind="stable")], np.sort(y)
    svm, mlp = SVMClassifier().fit(X, y), MLPClassifier(16).fit(X, y)
    train, test = svm._summaries(X), svm._summaries(X_test)
    theirs = OneVsRestClassifier(SVC(C=svm.C, gamma=svm.gamma / train.shape[1])).fit(train, y).decision_function(test)
    assert_allclose(svm.decision_function(X_test) / (2 if n_words == 2 else 1), theirs, atol=0.01)
    network = neural_network.MLPClassifier([16], solver="lbfgs", alpha=mlp.alpha, tol=1e-3, random_state=0)
    assert_allclose(mlp.predict_proba(X_test), network.fit(train, y).predict_proba(test), atol=0.02)


@pytest.mark.parametrize("target", ["svm.SVC", "neighbors.KNeighborsClassifier", "ensemble.RandomForestClassifier"])
def test_any_of_scikit_learns_classifiers_runs_from_a_file(experiment, tmp_path, target):
    (tmp_path / "myconf/classifier").mkdir(parents=True)
    (tmp_path / "myconf/classifier/mine.yaml").write_text(f"_target_: sklearn.{target}\n")
    result = experiment("--config-dir", "myconf", "classifier=mine")
    assert result.metrics["accuracy"] > 0.6
    assert target.partition(".")[2] in (result.folder / "methods.md").read_text(encoding="utf-8")


def test_a_bad_setting_of_such_a_classifier_is_named(experiment):
    assert "'kernel'" in experiment("classifier._target_=sklearn.svm.SVC", "classifier.kernel=round", status=1).err
