"""A call leaves no state behind, in Hydra or anywhere else."""

import logging
import os
import pickle
import sys

import hydra
import pytest
from hydra.core.singleton import Singleton

from asrexp.config.composition import Composer

PASSWORD = "http://ayse:s3cr3t@127.0.0.1:9"


def process_state():
    loggers = [logging.getLogger(name) for name in ("", "asrexp")]
    return dict(os.environ), sys.argv, [(log.handlers[:], log.level, log.propagate) for log in loggers]


@pytest.mark.parametrize("flags", [["--info"], ["--cfg"], ["--cfg", "all", "--resolve"]])
@pytest.mark.parametrize("in_a_file", [False, True])
def test_what_a_launcher_would_pickle_holds_nothing_of_an_earlier_call(cli, tmp_path, flags, in_a_file):
    (tmp_path / "mine.yaml").write_text(f"tracking: {{uri: '{PASSWORD}'}}")
    before = process_state()
    cli(*(["--config-path", "mine.yaml"] if in_a_file else [f"tracking.uri={PASSWORD}"]), *flags)
    assert b"s3cr3t" not in pickle.dumps(Singleton.get_state()["instances"])
    assert process_state() == before


def test_another_applications_hydra_is_left_as_it_was(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert Composer(["seed=3"]).points()[0].experiment.seed == 3
        assert hydra.compose("theirs") == {"answer": 42}
