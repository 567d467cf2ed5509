"""A recording is the same recording in a split, a prediction, a manifest and a report."""

import io
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrexp.audio.reading import Audio
from asrexp.corpus import Source, audio_of
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import recording_of, row_of
from asrexp.report.pages.run import _clips


def test_a_row_gives_back_its_recording(tmp_path):
    recording = Recording(tmp_path / "=a.wav", "üç", "ali", "test", 1.5, 2.25, channel=1, by_model=True)
    assert recording_of(row_of(recording, tmp_path), tmp_path) == recording


def test_the_words_of_a_cut_take_stay_with_those_of_its_copies(experiment, said, tmp_path):
    rows, rng = ["path,label"], np.random.default_rng(0)
    for word in (1, 2):
        take = np.concatenate([np.pad(said(word, voice), 3000) for voice in range(5)])
        slow = Audio(take, 7000).resampled(8000).samples
        for ending, samples in (("", take), ("_noise", take), ("_slow", slow)):
            soundfile.write(tmp_path / f"w{word}{ending}.wav", samples + rng.normal(0, 3e-4, len(samples)), 8000)
            rows.append(f"w{word}{ending}.wav,w{word}")
    (tmp_path / "m.csv").write_text("\n".join(rows))
    folds = defaultdict(list)
    for p in sorted(experiment("corpus.path=m.csv", "corpus.segment=true").run.predictions, key=lambda p: p.start):
        folds[Path(p.path).stem].append(p.fold)
    for word in ("w1", "w2"):
        assert sorted(folds[word]) == [0, 1, 2, 3, 4]
        assert folds[word] == folds[f"{word}_noise"] == folds[f"{word}_slow"]


@pytest.fixture
def stereo(said, tmp_path):
    """Two speakers say other words at the same time, one in each channel."""
    rows = ["path,label,speaker,channel"]
    for take in range(6):
        words = (1 + take % 2, 2 - take % 2)
        channels = [np.resize(said(word, 2 * take + k), 6000) for k, word in enumerate(words)]
        soundfile.write(tmp_path / f"{take}.wav", np.transpose(channels), 8000)
        rows += [f"{take}.wav,w{word},s{k},{k + 1}" for k, word in enumerate(words)]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    return tmp_path / "m.csv"


def test_a_checked_corpus_keeps_its_channels(cli, stereo):
    cli("label", stereo, "-o", "checked.csv", "frontend=default")
    before, after = Source(path=str(stereo)).load(), Source(path="checked.csv").load()
    assert [r.channel for r in after.recordings] == [0, 1] * 6
    assert after.fingerprint == before.fingerprint


def test_a_report_plays_the_channel_that_was_tested(experiment, stereo):
    run = experiment(f"corpus.path={stereo}").run
    second = next(p for p in run.predictions if p.channel == 2)
    run.predictions[:] = [second._replace(predicted="other")]
    played, _ = soundfile.read(io.BytesIO(_clips(run)[0].sounds[0]))
    assert played == pytest.approx(soundfile.read(second.path)[0][:, 1], abs=1e-4)
    assert audio_of(second.recording).samples == pytest.approx(played, abs=1e-4)


def test_a_column_that_names_devices_is_no_channel(stereo):
    stereo.write_text(stereo.read_text().replace(",1\n", ",phone\n"))
    assert "columns not used: channel" in Source(path=str(stereo)).load().layout
