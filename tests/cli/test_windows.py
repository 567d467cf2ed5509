"""What differs on Windows, tested on any system."""

import os
from pathlib import Path

import pytest

from asrexp.audio.segments import marked
from asrexp.cli.arguments import parse
from asrexp.corpus import Source
from asrexp.corpus.readers.tiers.elan import media_names
from asrexp.corpus.recordings import Recording
from asrexp.corpus.writers.tiers import word_tiers, write_annotation
from asrexp.labelling.clips import Proposal
from asrexp.labelling.output import write_manifest


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("runs/sweep-1/x", "runs/sweep-2/x", "runs/other/x", "takes [1]/a.m4a", "takes [1]/b.m4a"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


@pytest.fixture
def two_drives(monkeypatch):
    def relpath(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", relpath)


def test_stars_are_expanded_in_models_folders_and_recordings(files):
    options = parse(["recognize", "runs/oth*", "takes [1]/*.m4a"])
    assert Path(options.model) == Path("runs/other")
    assert [Path(name).name for name in options.audio] == ["a.m4a", "b.m4a"]
    assert [Path(name).name for name in parse(["report", "runs/sweep-*"]).folders] == ["sweep-1", "sweep-2"]
    assert Path(parse(["--config-path", "runs/o?her"]).config_path) == Path("runs/other")


def test_text_keys_and_stars_that_match_nothing_stay_as_typed(files):
    assert parse(["segment", "none*.wav", "--label", "*"]).label == "*"
    assert parse(["segment", "none*.wav"]).audio == "none*.wav"
    assert parse(["-m", "classifier=glob(*)", "~seed"]).keys == ["classifier=glob(*)", "~seed"]


def test_a_tilde_is_the_home_folder():
    assert Path(parse(["check", "~/takes"]).corpus) == Path.home() / "takes"


def test_a_manifest_names_recordings_on_another_drive(make_corpus, tmp_path, two_drives):
    paths = sorted(make_corpus(voices=2).rglob("*.wav"))
    (tmp_path / "out").mkdir()
    write_manifest(tmp_path / "out/m.csv", [Proposal(Recording(p, p.parent.name, p.stem), 1) for p in paths], [], [])
    assert [r.path for r in Source(path=str(tmp_path / "out/m.csv")).load().recordings] == paths


def test_an_elan_file_links_to_a_recording_on_another_drive(tmp_path, two_drives):
    write_annotation(tmp_path / "a.eaf", word_tiers([marked(0, 1, "bir")], 2, by_model=False), tmp_path / "take.wav", 2)
    assert media_names(tmp_path / "a.eaf") == ["take.wav"]
