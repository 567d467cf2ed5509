"""Whether the labels fit the sound, on real speech."""

import shutil

import numpy as np
import pytest

from asrexp.base.errors import DataError
from asrexp.corpus.layout import acoustics
from asrexp.corpus.source import Source


@pytest.fixture
def whisper():
    if acoustics._listener(download=True) is acoustics._network_frames:
        pytest.skip("Whisper could not be downloaded")


def caveats(path, pattern):
    return [warning for warning in Source(path=str(path), pattern=pattern).load().warnings if warning.level == "caveat"]


def test_folders_named_for_formats_are_not_words(corpora, tmp_path, whisper):
    files = sorted((corpora / "arabic-words").glob("*/*.flac"))
    for k, index in enumerate(np.random.default_rng(0).permutation(len(files))[:40]):
        (folder := tmp_path / ("mp3", "src")[k % 2]).mkdir(exist_ok=True)
        shutil.copy(files[index], folder / f"{k}.flac")
    (caveat,) = caveats(tmp_path, "{label}/*")
    assert "does not fit the words (mp3, src)" in caveat


@pytest.mark.parametrize("small", [False, True])
def test_minimal_sets_are_not_doubted(corpora, tmp_path, monkeypatch, small):
    if small:
        monkeypatch.setattr(acoustics, "_listener", lambda download: acoustics._network_frames)
    for file in (corpora / "mandarin-tones").glob("*/[jqx]i[1-4].flac"):
        (tmp_path / file.parent.name).mkdir(exist_ok=True)
        shutil.copy(file, tmp_path / file.parent.name)
    assert caveats(tmp_path, "{speaker}/{label}") == []


def test_names_that_may_be_strings_of_words_are_offered_as_text(make_corpus):
    names = ["3_8_1", "8_1_1", "1_3_2", "3_1_8", "8_3_2", "2_8_3", "1_2_1", "2_1_3", "8_2_2", "3_3_1"]
    with pytest.raises(DataError, match=r"\{speaker\}/\{text\}"):
        Source(path=str(make_corpus("{speaker}/{label}.wav", names))).load()
