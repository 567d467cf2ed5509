import csv
import shutil

import numpy as np
import pytest
import soundfile

from asrexp.audio.reading import Audio
from asrexp.audio.takes import read_take
from asrexp.audio.words import word_span
from asrexp.corpus import Source
from tests.labelling.takes import named_rightly

TINY = "frontend.model=openai/whisper-tiny"
WORDS = ["bir", "iki", "üç", "dört", "=beş", "altı"]


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def take(said, tmp_path):
    """`take(voice, order)` writes a synthetic reading of WORDS by number, with None for a cough. Returns its truth."""

    def write(voice, order):
        rng, parts, truth = np.random.default_rng(voice), [np.zeros(4000)], []
        for k in order:
            if k is None:
                parts += [rng.normal(0, 0.1, 1600) * np.geomspace(1, 0.1, 1600), np.zeros(5000)]
                continue
            audio = Audio(said(k + 1, voice), 8000)
            start, word = sum(map(len, parts)) / 8000, audio.cut(*word_span(audio))
            truth.append((start, start + word.seconds, WORDS[k]))
            parts += [word.samples, np.zeros(5000)]
        samples = np.concatenate(parts)
        (tmp_path / "takes").mkdir(exist_ok=True)
        soundfile.write(tmp_path / f"takes/s{voice}.wav", samples + rng.normal(0, 3e-4, len(samples)), 8000)
        return {f"takes/s{voice}.wav": truth}

    return write


def test_a_skip_a_repeat_and_a_cough_shift_nothing_and_a_run_says_who_labelled(cli, experiment, take, tmp_path):
    truth = take(0, [0, 2, 3, 4, 5]) | take(1, [0, 1, 1, 2, 3, 4, 5]) | take(2, [0, 1, 2, None, 3, 4, 5])
    truth |= take(3, range(6))
    audio = (tmp_path / "takes/s0.wav").read_bytes()
    result = cli("label", "takes", "--words", ",".join(WORDS), "-o", "labels.csv", TINY)
    rows = rows_of("labels.csv")
    assert "'=beş" in {row["label"] for row in rows} and {row["labelled_by"] for row in rows} == {"model"}
    assert named_rightly([row | {"label": row["label"].lstrip("'")} for row in rows], truth) == 1
    assert "labelled 24 clips, and took 1 for no word" in result.out and "shifted" not in result.err
    assert (tmp_path / "takes/s0.wav").read_bytes() == audio

    run = experiment("corpus.path=labels.csv", "classifier.n_states=3", "classifier.n_mix=1")
    assert set(run.run.record["corpus"]["words"]) == set(WORDS)
    assert run.metrics["test_speakers"] == "unheard"
    assert "24 of the 24 test recordings were labelled by a model" in " ".join(run.out.split())
    assert "labelled by a model" in " ".join((run.folder / "methods.tex").read_text(encoding="utf-8").split())

    before = (tmp_path / "labels.csv").read_bytes()
    assert "may hold corrections" in cli("label", "takes", "--words", "a,b", "-o", "labels.csv", status=2).err
    assert (tmp_path / "labels.csv").read_bytes() == before


def test_a_list_may_have_a_word_twice(cli, take):
    truth = take(0, [0, 1, 2, 0, 3]) | take(1, [0, 1, 2, 0, 3])
    cli("label", "takes", "--words", "bir,iki,üç,bir,dört", "-o", "labels.csv", "frontend=default")
    assert named_rightly(rows_of("labels.csv"), truth) == 1


def test_a_lone_take_with_a_wrong_count_says_where_it_is_unsure(cli, take):
    take(0, [0, 1, 3, 4, 5])
    result = cli("label", "takes", "--words", ",".join(WORDS), "-o", "labels.csv", "frontend=default")
    rows = rows_of("labels.csv")
    assert "only 5 were heard" in result.err and (rows[0]["label"], rows[-1]["label"]) == ("bir", "altı")
    assert min(rows, key=lambda row: row["confidence"]) not in (rows[0], rows[-1])


@pytest.mark.parametrize("suffix", [".TextGrid", ".eaf"])
def test_annotations_are_read_back_with_their_speakers_and_as_a_models(cli, take, tmp_path, suffix):
    truth = take(0, range(6)) | take(1, range(6))
    cli("label", "takes", "--words", ",".join(WORDS), "-o", f"takes/labels{suffix}", "frontend=default")
    recordings = Source(path=str(tmp_path / "takes")).load().recordings
    rows = [vars(r) | {"path": f"takes/{r.path.name}"} for r in recordings]
    assert named_rightly(rows, truth) == 1 and all(r.by_model for r in recordings)
    assert {r.speaker for r in recordings} == {"s0", "s1"}


def test_segment_writes_the_format_that_the_name_asks_for(cli, take, tmp_path):
    take(0, range(3))
    cli("segment", "takes/s0.wav", "--textgrid", "s0.eaf")
    assert (tmp_path / "s0.eaf").read_text(encoding="utf-8").count("<ALIGNABLE_ANNOTATION") == 3


def test_segment_keeps_the_rate_of_a_take_of_over_ten_minutes(cli, said, tmp_path):
    samples = np.random.default_rng(0).normal(0, 3e-4, 8000 * 610)
    samples[8000 : 8000 + len(said(1))] += said(1)
    soundfile.write(tmp_path / "long.wav", samples, 8000)
    cli("segment", "long.wav", "--clips", "clips")
    assert [soundfile.info(clip).samplerate for clip in (tmp_path / "clips").iterdir()] == [8000]


def test_examples_name_clips_and_takes_and_leave_noise_unlabelled(cli, take, said, make_corpus, tmp_path):
    make_corpus(labels=WORDS, voices=1, folder="examples")
    truth = take(1, [5, 0, 0, 2])
    names = {f"takes/{k}-{voice}.wav": (k, voice) for k in range(6) for voice in range(2, 7 - k // 2)}
    for name, (k, voice) in names.items():
        soundfile.write(tmp_path / name, said(k + 1, voice), 8000)
    burst = np.r_[np.zeros(2000), np.random.default_rng(0).normal(0, 0.1, 3000), np.zeros(2000)]
    soundfile.write(tmp_path / "takes/noise.wav", burst, 8000)
    cli("label", "takes", "--examples", "examples", "-o", "out.csv", "corpus.pattern={label}/*", TINY)
    rows = rows_of("out.csv")
    labels = {row["path"]: row["label"].lstrip("'") for row in rows}
    assert np.mean([labels[name] == WORDS[k] for name, (k, _) in names.items()]) > 0.9
    assert named_rightly([row for row in rows if row["start"]], truth) == 1 and labels["takes/noise.wav"] == ""


def test_a_wrong_label_gets_a_suggestion_and_is_not_changed(cli, make_corpus):
    corpus = make_corpus(voices=10)
    shutil.move(corpus / "bir/s3.wav", corpus / "iki/s33.wav")
    cli("label", "corpus", "-o", "out.csv", "corpus.pattern={label}/{speaker}", "frontend=default")
    rows = rows_of("out.csv")
    doubted = [(row["path"], row["label"], row["suggestion"]) for row in rows if row["suggestion"]]
    assert doubted == [("corpus/iki/s33.wav", "iki", "bir")] and {row["labelled_by"] for row in rows} == {"person"}


def test_running_speech_is_called_so(cli, experiment, said, tmp_path):
    words = [(audio := Audio(said(k), 8000)).cut(*word_span(audio)).samples for k in range(11)]
    soundfile.write(tmp_path / "talk.wav", np.r_[np.zeros(4000), *words, np.zeros(4000)], 8000)
    assert "running speech" in cli("label", "talk.wav", "--words", "a,b", "-o", "o.csv", "frontend=default").err
    assert "running speech" in cli("recognize", experiment().folder, "talk.wav", "--words").err


@pytest.mark.parametrize("rate", [16000, 44100])
def test_a_take_read_in_pieces_is_the_take_read_whole(tmp_path, rate):
    wave = np.sin(2 * np.pi * 200 * np.arange(65 * rate) / rate) / 2
    soundfile.write(tmp_path / "take.wav", np.c_[wave, wave], rate)
    pieces, whole = read_take(tmp_path / "take.wav", whole_up_to=1), read_take(tmp_path / "take.wav").resampled(16000)
    assert pieces.seconds == pytest.approx(65, abs=0.01)
    np.testing.assert_allclose(pieces.samples[100:1_030_000], whole.samples[100:1_030_000], atol=0.01)


def test_a_manifest_may_point_past_the_sixtieth_minute(said, tmp_path):
    with soundfile.SoundFile(tmp_path / "long.flac", "w", 8000, 1) as file:
        file.write(np.zeros(8000 * 3650, np.int16))
        file.write(np.r_[said(1), said(2)])
    middle = 3650 + len(said(1)) / 8000
    lines = ["path,label,start,end", f"long.flac,a,3650,{middle}", f"long.flac,b,{middle},{middle + 0.4}"]
    (tmp_path / "labels.csv").write_text("\n".join(lines))
    corpus = Source(path=str(tmp_path / "labels.csv")).load()
    assert corpus.words == ["a", "b"] and not corpus.unusable


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [(["-o", "x.txt"], "must end in .csv"), (["-o", "x.csv", "--examples", "takes"], "exclude each other")],
)
def test_wrong_usage(cli, take, arguments, remedy):
    take(0, [0])
    assert remedy in cli("label", "takes", "--words", "a,b", *arguments, status=2).err
