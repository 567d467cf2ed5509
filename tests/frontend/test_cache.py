import os
import sys

import numpy as np
import pytest
import soundfile

import asrexp
from asrexp.base.code import syntax_hash
from asrexp.frontend import Frontend, cache


@pytest.fixture
def computed(monkeypatch):
    """The sounds whose MFCC are computed."""
    sounds, features = [], Frontend.features
    monkeypatch.setattr(Frontend, "features", lambda self, audio: sounds.append(audio) or features(self, audio))
    return sounds


@pytest.mark.unshared
def test_a_new_speaker_costs_only_their_own_recordings(experiment, make_corpus, computed):
    for voices, expected in ((5, 15), (6, 18), (6, 18)):
        corpus = make_corpus("{label}_{speaker}_1.wav", voices=voices)
        experiment(f"corpus.path={corpus}", "corpus.pattern={label}_{speaker}_{take}")
        assert len(computed) == expected


@pytest.mark.unshared
def test_label_hears_each_take_once(cli, again, tmp_path, computed):
    (tmp_path / "takes").mkdir()
    for voice in range(3):
        parts = [np.r_[np.zeros(4000), again(word, voice, 1)] for word in (1, 2, 3)]
        soundfile.write(tmp_path / f"takes/s{voice}.wav", np.concatenate(parts), 8000)
        cli("label", "takes", "--words", "a,b,c", "-o", f"{voice}.csv", "frontend=default")
        assert len(computed) == 3 * (voice + 1)


def test_the_packs_that_were_used_longest_ago_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 200_000)
    store = cache.Cache(tmp_path, "key")
    for name in "ab":
        store.store({name: np.ones((1000, 10))})
    for pack in tmp_path.iterdir():
        os.utime(pack, (0, 0))
    store.load(["a"])
    store.store({"c": np.ones((1000, 10))})
    assert store.missing("abc") == {"b"}


def test_a_damaged_pack_is_passed_over_and_written_again(tmp_path):
    store, arrays = cache.Cache(tmp_path, "key"), {"a": np.ones((2, 3), "f4"), "b": np.zeros((5, 3), "f4")}
    store.store(arrays)
    (pack,) = tmp_path.iterdir()
    pack.write_bytes(pack.read_bytes()[:100])
    assert store.load("ab") == {}
    store.store(arrays)
    np.testing.assert_equal(store.load("ab"), arrays)


def test_comments_and_docstrings_are_no_change_of_code(tmp_path):
    def hash_of(source):
        (tmp_path / "module.py").write_text(source)
        return syntax_hash([tmp_path / "module.py"])

    plain = hash_of("def f():\n    return 1\n")
    assert hash_of('"""A module."""\n# Why.\ndef f():\n    """One."""\n    return 1  # One.\n') == plain
    assert hash_of("def f():\n    return 2\n") != plain


CELL = """
from asrexp.classifiers import GMMClassifier
from asrexp.frontend import BaseFrontend, Frontend

class Mine(GMMClassifier):
    pass

class Cut(BaseFrontend):
    def features(self, audio):
        return cut(Frontend().features(audio))
"""


def test_classes_from_a_notebook_cell_are_run_and_follow_their_helpers(cli, make_corpus, monkeypatch):
    notebook = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(CELL, vars(notebook))
    keys = {"corpus.path": make_corpus(), "corpus.pattern": "{label}/{speaker}", "tracking.enabled": False}
    for width in (4, 6):
        exec(f"def cut(frames): return frames[:, :{width}]", vars(notebook))
        run = asrexp.run(keys, "classifier=gmm", "classifier._target_=__main__.Mine", "frontend._target_=__main__.Cut")
        assert run.recognizer.classifier.n_features_in_ == width
