import io
import sys
import unicodedata

import numpy as np
import pytest
import soxr

from asrexp.audio.reading import Audio
from asrexp.cli import microphone
from asrexp.corpus.source import Source
from asrexp.corpus.tables.word_lists import WORD_LISTS


@pytest.fixture
def session(cli, monkeypatch):
    """Runs `record` with these takes from the microphone and these answers from the keyboard."""

    def run(takes, answers, *arguments, status=0):
        class Scripted:
            def __init__(self, device):
                self.record = lambda seconds: Audio(takes.pop(0).astype("f4"), 8000)

        monkeypatch.setattr(microphone, "Microphone", Scripted)
        monkeypatch.setattr(sys, "stdin", io.StringIO(answers))
        return cli("record", "mine", "--speaker", "Ayşe", "--takes", "2", *arguments, status=status)

    return run


def test_it_warns_retries_resumes_and_overwrites_nothing(session, said, tmp_path):
    good, clipped = (np.r_[said(1), 0.9 * said(1)] * gain for gain in (1, 40))
    words = ["--words", "bir,a/b"]
    first = session([np.zeros(8000), np.clip(clipped, -1, 1), good], "\n\n\n\n\nq\n", *words)
    assert "is silent" in first.err and "is clipped" in first.err and "Stopped" in first.err
    before = {path: path.read_bytes() for path in tmp_path.glob("mine/*/*.wav")}
    second = session([np.r_[said(2), 0.9 * said(2)]], "\n\n", *words)
    assert "“bir”" not in second.err and "4 recordings by Ayşe" in second.out
    assert len(before) == 2 and all(path.read_bytes() == content for path, content in before.items())
    min(before).unlink()
    assert "1 time," in session([0.8 * said(1)], "\n\n", *words).err
    found = Source(path="mine").load()
    assert sorted((r.label, r.speaker) for r in found.recordings) == [("a/b", "Ayşe")] * 2 + [("bir", "Ayşe")] * 2
    assert not found.unusable and not found.duplicates


def test_it_will_not_hide_recordings_that_are_already_there(session, make_corpus):
    make_corpus(folder="mine")
    assert "new folder" in session([], "", "--words", "turkish", status=1).err


def test_the_word_lists():
    assert [len(words) for words in WORD_LISTS.values()] == [11, 10]
    assert all(unicodedata.is_normalized("NFC", word) for words in WORD_LISTS.values() for word in words)


@pytest.mark.skipif(sys.platform != "linux", reason="uses ALSA's file plugin as a microphone")
def test_recording_and_listening_through_a_virtual_device(spawn, experiment, said, tmp_path, monkeypatch):
    try:
        import sounddevice  # noqa: F401
    except (ImportError, OSError):
        pytest.skip("needs sounddevice and PortAudio")
    take = soxr.resample(np.r_[said(7), said(7), said(7)], 8000, 44100)
    np.c_[0 * take, take].astype("<f4").tofile(tmp_path / "voice.raw")
    device = f'type file slave.pcm {{ type null }} file "/dev/null" infile "{tmp_path}/voice.raw"'
    (tmp_path / ".asoundrc").write_text(f"pcm.virtual {{ {device} }}\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    options = ["--speaker", "v", "--words", "yedi,", "--takes", "2", "--seconds", "2", "--device", "virtual"]
    out, err = spawn("record", "mine", *options, stdin=-1).communicate("\nk\n", timeout=120)
    assert "2 recordings by v" in out, err
    model = experiment().folder
    out, err = spawn("recognize", model, "--listen", "1", "--device", "virtual").communicate(timeout=120)
    assert "\tyedi\t" in out, err
    assert "No microphone" in spawn("recognize", model, "--listen", "--device", "none such").communicate()[1]
