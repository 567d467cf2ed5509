"""A long recording with no times is read a minute at a time. Here "long" is made to begin at one minute."""

import numpy as np
import pytest
import soundfile

from asrexp.aligning.frames import frames_of
from asrexp.audio import takes
from asrexp.corpus import Source, scan


def write_story(path, samples):
    soundfile.write(path.with_suffix(".wav"), samples, 16000, "FLOAT")
    path.with_suffix(".txt").write_text("bir iki\nüç dört", encoding="utf-8")


@pytest.fixture
def sound():
    """It is muted for its second minute, and ends 10 ms into its fourth."""
    samples = np.random.default_rng(0).normal(0, 0.1, 180 * 16000 + 160)
    samples[60 * 16000 : 120 * 16000] = 0
    return samples


def in_minutes(monkeypatch):
    monkeypatch.setattr(takes, "PART_MINUTES", 1)
    monkeypatch.setattr(scan, "read_take", lambda *_, **__: pytest.fail("The story was read whole."))


def test_it_has_the_length_and_the_frames_of_the_whole(tmp_path, sound, monkeypatch):
    write_story(tmp_path / "story", sound)
    (whole,) = Source(path=str(tmp_path)).load(long_takes=True).recordings
    (expected,) = frames_of([whole], 16000, None)
    in_minutes(monkeypatch)
    (story,) = Source(path=str(tmp_path)).load(long_takes=True).recordings
    assert (story.seconds, story.bandwidth, story.clipped) == (whole.seconds, whole.bandwidth, False)
    np.testing.assert_array_equal(frames_of([story], 16000, None)[0].cepstra, expected.cepstra)


def test_a_copy_a_silent_one_and_one_with_no_numbers_are_set_aside(tmp_path, sound, monkeypatch):
    stories = {"a": sound, "copy": sound, "longer": np.r_[sound, 0.1], "nan": np.r_[sound, np.nan], "mute": 0 * sound}
    for name, samples in stories.items():
        write_story(tmp_path / name, samples)
    in_minutes(monkeypatch)
    corpus = Source(path=str(tmp_path)).load(long_takes=True)
    assert [r.path.stem for r in corpus.recordings] == ["a", "longer"] and "copy.wav" in corpus.duplicates[0]
    assert "mute.wav: is silent" in corpus.unusable[0] and "nan.wav: has samples that are not" in corpus.unusable[1]
