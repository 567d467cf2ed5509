"""Files as users bring them, each made from one bundled recording."""

import json
import struct

import av
import numpy as np
import pytest
import soundfile
import soxr

from asrexp import Recognizer
from asrexp.audio.reading import read_audio
from asrexp.base.errors import DataError
from asrexp.classifiers import HMMClassifier
from asrexp.frontend import Frontend


@pytest.fixture(scope="module")
def model(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.npz"
    Recognizer(Frontend(sample_rate=8000), HMMClassifier().fit(*data[:2]), bandwidth=4000).save(path)
    return path


@pytest.fixture
def seven(said):
    return 0.5 * said(7) / np.abs(said(7)).max()


def encode(path, samples, container, codec):
    with av.open(str(path), "w", format=container) as file:
        stream = file.add_stream(codec, rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(soxr.resample(samples, 8000, 48000)[None], "fltp", "mono")
        frame.sample_rate = 48000
        file.mux([*stream.encode(frame), *stream.encode(None)])


def write(path, samples, rate=8000, subtype=None, format="WAV"):
    soundfile.write(path, soxr.resample(samples, 8000, rate) if rate != 8000 else samples, rate, subtype, format=format)


def with_sizes(path, samples, riff, data):
    write(path, samples)
    content = path.read_bytes()
    path.write_bytes(content[:4] + struct.pack("<I", riff) + content[8:40] + struct.pack("<I", data) + content[44:])


def shortened_sphere(path, samples):
    """Shorten's simplest stream: blocks of 256 Rice-coded samples, with no prediction."""

    def rice(value, k):
        return "0" * (value >> k) + "1" + (format(value % 2**k, f"0{k}b") if k else "")

    def number(value):
        return rice(value.bit_length(), 2) + rice(value, value.bit_length())

    values = (np.r_[samples, np.zeros(-len(samples) % 256)] * 32767).astype(int).tolist()
    bits = "".join(map(number, [5, 1, 256, 0, 0, 0]))  # 16-bit samples, one channel, the block size
    for first in range(0, len(values), 256):
        bits += (
            rice(0, 2) + rice(12, 3) + "".join(rice(2 * v if v >= 0 else 2 * ~v + 1, 13) for v in values[first:][:256])
        )
    bits += rice(4, 2)
    bits += "0" * (-len(bits) % 32)
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(values)}\nsample_rate -i 8000\n"
        "sample_n_bytes -i 2\nsample_byte_format -s2 01\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    path.write_bytes(header.encode().ljust(1024) + b"ajkg\2" + int(bits, 2).to_bytes(len(bits) // 8, "big"))


USABLE = {
    "UPPER.WAV": write,
    "48k-24bit.wav": lambda p, x: write(p, x, 48000, "PCM_24", "WAVEX"),
    "44k-stereo-float.wav": lambda p, x: write(p, np.c_[x, x], 44100, "FLOAT"),
    "six-channels.flac": lambda p, x: write(p, np.c_[(x,) * 6], 96000, format="FLAC"),
    "8bit.wav": lambda p, x: write(p, x, subtype="PCM_U8"),
    "mulaw.wav": lambda p, x: write(p, x, subtype="ULAW"),
    "gsm.wav": lambda p, x: write(p, x, subtype="GSM610"),
    "voice.mp3": lambda p, x: write(p, x, 16000, format="MP3"),
    "voice.ogg": lambda p, x: write(p, x, 16000, format="OGG"),
    "memo.m4a": lambda p, x: encode(p, x, "ipod", "aac"),
    "webm-named.wav": lambda p, x: encode(p, x, "webm", "libopus"),
    "sphere-named.wav": lambda p, x: write(p, x, format="NIST"),
    "wav-named.raw": write,
    "right-only.wav": lambda p, x: write(p, np.c_[0 * x, x]),
    "out-of-phase.wav": lambda p, x: write(p, np.c_[x, -x]),
    "dc-offset.wav": lambda p, x: write(p, x + 0.4),
    "quiet.wav": lambda p, x: write(p, x / 100),
    "padded.wav": lambda p, x: write(p, np.pad(x, 9000)),
    "shortened.sph": shortened_sphere,
    "size-zero.wav": lambda p, x: with_sizes(p, x, 36, 0),
    "size-unknown.wav": lambda p, x: with_sizes(p, x, 2**32 - 1, 2**32 - 1),
}
UNUSABLE = {
    "is empty": lambda p, x: p.touch(),
    "no samples": lambda p, x: (write(p, x), p.write_bytes(p.read_bytes()[:44])),
    "web page": lambda p, x: p.write_text("<!DOCTYPE html><title>404</title>"),
    "git lfs pull": lambda p, x: p.write_text("version https://git-lfs.github.com/spec/v1\noid sha256:0\n"),
    "is silent": lambda p, x: write(p, 0 * x),
    "too short": lambda p, x: write(p, x[:80]),
    "not numbers": lambda p, x: write(p, np.r_[x, np.nan], subtype="FLOAT"),
    "known audio format": lambda p, x: p.write_bytes(bytes(range(256)) * 9),
    "cannot be opened": lambda p, x: None,
    "the limit": lambda p, x: soundfile.write(p, x, 2),
}


@pytest.mark.parametrize("name", USABLE)
def test_an_ordinary_file_gives_the_clean_result(cli, model, seven, tmp_path, name):
    USABLE[name](tmp_path / name, seven)
    result = cli("recognize", model, name)
    assert (result.out.split("\t")[:2], result.err) == ([name, "yedi"], "")


def test_each_unusable_file_gets_its_own_cause_and_the_rest_are_handled(cli, model, seven, tmp_path):
    for k, make in enumerate(UNUSABLE.values()):
        make(tmp_path / f"{k}.wav", seven)
    write(tmp_path / "good.wav", seven)
    result = cli("recognize", model, *(f"{k}.wav" for k in range(len(UNUSABLE))), "good.wav", status=1)
    assert result.out.startswith("good.wav\tyedi\t") and result.out.count("\n") == 1
    for k, (line, cause) in enumerate(zip(result.err.splitlines(), UNUSABLE, strict=True)):
        assert f"{k}.wav" in line and cause in line


@pytest.mark.parametrize("format", ["WAV", "AIFF", "FLAC", "AU", "MP3"])
def test_a_truncated_file_is_named(seven, tmp_path, format):
    path = tmp_path / "cut"
    write(path, np.tile(seven, 4), format=format)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    audio = read_audio(path)
    assert "cut: is truncated" in audio.warnings[0] and 1 < audio.seconds < 2.1


def test_a_playlist_cannot_make_the_reader_open_another_file(seven, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "other.wav", seven)
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(DataError, match="known audio format"):
        read_audio(tmp_path / "list.wav")


def test_a_narrow_recording_gets_a_warning_even_after_upsampling(cli, model, seven):
    soundfile.write("narrow.wav", soxr.resample(soxr.resample(seven, 8000, 4000), 4000, 16000), 16000)
    result = cli("recognize", model, "narrow.wav")
    assert "narrow.wav: has sound up to 2." in result.err


def test_folders_json_the_best_few_and_timed_words(cli, model, said, tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in/long.wav", np.concatenate([said(word) for word in (3, 7, 9)]))
    write(tmp_path / "in/one.wav", said(5))
    best = json.loads(cli("recognize", model, "in", "--json", "--top", "3").out.splitlines()[1])
    confidences = [one["confidence"] for one in best["best"]]
    assert best["label"] == "beş" and len(confidences) == 3 and confidences == sorted(confidences, reverse=True)
    timed = [line.split("\t") for line in cli("recognize", model, "in/long.wav", "--words").out.splitlines()]
    assert [(row[1], int(float(row[3]) + 0.1)) for row in timed] == [("üç", 0), ("yedi", 1), ("dokuz", 2)]
    adapted = cli("recognize", model, "in/one.wav", "--adapt")
    assert "\tbeş\t" in adapted.out and "MLLR" in adapted.err


def test_recognize_loads_no_heavy_library(spawn, model, seven, tmp_path, monkeypatch):
    write(tmp_path / "a.wav", seven)
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    out, imports = spawn("recognize", model, "a.wav").communicate()
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "yedi" in out and "numpy" in loaded
    assert not loaded & {"mlflow", "hydra", "omegaconf", "matplotlib", "sklearn", "librosa", "av"}


def twice(make):
    def join(path, samples):
        make(path, samples[: len(samples) // 2])
        path.write_bytes(2 * path.read_bytes())

    return join


def without_xing(path, samples):
    """A loud start makes the first frame's bit rate, from which the length is estimated, much too high."""
    write(path, np.r_[np.random.default_rng(0).normal(0, 0.2, 4000), samples[4000:] / 100], 44100, format="MP3")
    content = path.read_bytes()
    path.write_bytes(content[content.index(content[:2], 4) :])


def with_longer_picture(path, samples, container="mp4", codec="aac"):
    with av.open(str(path), "w", format=container) as file:
        video, sound = (
            file.add_stream("mpeg4", rate=1, width=16, height=16),
            file.add_stream(codec, rate=8000, layout="mono"),
        )
        frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
        frame.sample_rate, frame.pts = 8000, 0
        file.mux([*sound.encode(frame), *sound.encode(None)])
        for _ in range(9):
            file.mux(video.encode(av.VideoFrame(16, 16, "yuv420p")))
        file.mux(video.encode(None))


WHOLE = {
    "mp3 without a header": without_xing,
    "joined mp3": twice(lambda p, x: encode(p, x, "mp3", "libmp3lame")),
    "chained ogg": twice(lambda p, x: write(p, x, format="OGG")),
    "joined wav": twice(write),
    "wav that says 1 s": lambda p, x: with_sizes(p, x, 16036, 16000),
    "wav with a tag": lambda p, x: (write(p, x), p.write_bytes(p.read_bytes() + b"LIST\xa0\x86\1\0" + b"a" * 100_000)),
    "aac with silence first": lambda p, x: encode(p, np.r_[0 * x[:24000], x[24000:]], "adts", "aac"),
    "mp4 with a longer picture": with_longer_picture,
    "mkv with a longer picture": lambda p, x: with_longer_picture(p, x, "matroska"),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_sound_is_read_to_its_real_end_whatever_the_header_says(seven, tmp_path, kind):
    WHOLE[kind](tmp_path / "long", np.tile(seven, 4))
    audio = read_audio(tmp_path / "long")
    assert 3.99 < audio.seconds < 4.3 and not audio.warnings


@pytest.mark.parametrize("container, codec", [("ogg", "libopus"), ("webm", "libopus"), ("adts", "aac")])
def test_a_truncated_stream_is_named(seven, tmp_path, container, codec):
    encode(tmp_path / "cut", np.tile(seven, 8), container, codec)
    (tmp_path / "cut").write_bytes((tmp_path / "cut").read_bytes()[:-9001])
    assert "cut: is truncated" in read_audio(tmp_path / "cut").warnings[0]


def test_a_title_in_a_legacy_code_page_does_not_stop_the_reading(tmp_path, said):
    path = tmp_path / "memo.m4a"
    with av.open(str(path), "w") as file:
        file.metadata["title"] = "TITLE"
        stream = file.add_stream("aac", rate=8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(said(1)[None], "fltp", "mono")
        frame.rate = 8000
        file.mux([*stream.encode(frame), *stream.encode(None)])
    clean = read_audio(path).samples
    assert b"TITLE" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"TITLE", "üçgün".encode("cp1254")))
    assert np.array_equal(read_audio(path).samples, clean)
