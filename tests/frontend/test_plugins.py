"""Users' own front ends, written in ways other than the manual's."""

import importlib
from dataclasses import dataclass

import numpy as np
import pytest

from asrexp import Recognizer, frontend
from asrexp.audio import Audio
from asrexp.base.errors import ConfigError, DataError
from asrexp.classifiers import HMMClassifier
from asrexp.frontend.cache import frontend_key


@dataclass(frozen=True)
class Frontend(frontend.Frontend):
    sign: int = -1

    def features(self, audio):
        return self.sign * super().features(audio)


def test_a_subclass_adds_a_setting_and_its_features_are_the_ones_timed(said):
    audio, ours = Audio(said(3), 8000), frontend.Frontend(sample_rate=8000)
    (features, start), (plain, plain_start) = (
        Frontend(sample_rate=8000).features_and_start(audio),
        ours.timed_features(audio),
    )
    assert np.array_equal(features, -plain) and start == plain_start > 0


def test_a_class_with_the_name_of_ours_is_not_taken_for_ours(said, tmp_path):
    trained = Recognizer(Frontend(), HMMClassifier(3, 1)).trained([said(1), said(2)], ["a", "b"], sample_rate=8000)
    trained.save(tmp_path / "model.npz")
    with pytest.raises(DataError, match="needs the front end Frontend"):
        Recognizer.load(tmp_path, classes=[frontend.Frontend])
    assert Recognizer.load(tmp_path, classes=[Frontend]).frontend == trained.frontend


def test_the_cache_follows_a_helper_beside_the_class(tmp_path, monkeypatch):
    (tmp_path / "wrapping.py").write_text("from asrexp.frontend import BaseFrontend\nclass Own(BaseFrontend): pass")
    monkeypatch.syspath_prepend(tmp_path)
    own, keys = importlib.import_module("wrapping").Own(), set()
    for n in (1, 2, 2):
        (tmp_path / "helper.py").write_text(f"N = {n}")
        keys.add(frontend_key(own))
    assert len(keys) == 2


def test_a_setting_kept_under_another_name_is_explained():
    class Private(frontend.BaseFrontend):
        def __init__(self, order=3):
            self._order = order

    with pytest.raises(ConfigError, match="self.order = order"):
        Private().config()


def test_a_model_whose_rate_was_left_open_can_be_evaluated(experiment, bundled, data, tmp_path):
    Recognizer(frontend.Frontend(), HMMClassifier(3, 1).fit(*data[:2])).save(tmp_path / "open.npz")
    assert experiment("evaluate", "open.npz", f"corpus.path={bundled.source}").metrics["accuracy"] > 0.5
