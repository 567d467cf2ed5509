import csv
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrexp.audio.reading import Audio
from asrexp.audio.takes import parts_of_take, read_take
from asrexp.audio.words import find_words, with_weak_edges, word_span
from asrexp.corpus import Source
from asrexp.corpus.recordings import Recording
from asrexp.labelling.clips import Proposal, doubting_unusual_lengths
from asrexp.labelling.output import write_annotations
from tests.labelling.takes import named_rightly

TINY = "frontend.model=openai/whisper-tiny"
WORDS = ["bir", "iki", "üç", "dört", "=beş", "altı"]


def rows_of(path, separator=","):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=separator))


@pytest.fixture
def take(said, tmp_path):
    """`take(voice, order)` writes a synthetic reading of WORDS by number, and returns its truth.

    None is a cough, and a negative number a prompt in another voice.
    """

    def write(voice, order, name=None):
        name = f"takes/{name or f's{voice}'}.wav"
        rng, parts, truth = np.random.default_rng(voice), [np.zeros(4000)], []
        for k in order:
            if k is None:
                parts += [rng.normal(0, 0.1, 1600) * np.geomspace(1, 0.1, 1600), np.zeros(5000)]
                continue
            audio = Audio(said(k + 1, voice) if k >= 0 else said(k % 11 or 7, 25), 8000)
            start, word = sum(map(len, parts)) / 8000, audio.cut(*word_span(audio))
            truth += [(start, start + word.seconds, WORDS[k])] if k >= 0 else []
            parts += [word.samples, np.zeros(5000)]
        samples = np.concatenate(parts)
        (tmp_path / "takes").mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, samples + rng.normal(0, 3e-4, len(samples)), 8000)
        return {name: truth}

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
    assert run.metrics["speakers_guessed"]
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
    # Any of the six words may be the missing one, so the ends are right five times in six.
    assert max(float(row["confidence"]) for row in rows) < 5 / 6
    assert float(rows[2]["confidence"]) < 0.7  # the third word or the fourth, as likely one as the other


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


LABEL = "label", "takes", "--words", "bir,iki,üç,dört", "frontend=default", "-o"


def test_prompts_and_repeats_are_read_as_stated_or_else_the_right_statement_is_named(cli, take):
    whole = [-1, 0, 0, -2, 1, 1, -3, 2, 2, -4, 3, 3]
    truth = take(0, whole) | take(1, whole[:3] + whole[4:]) | take(2, whole[:8] + whole[9:])
    cli(*LABEL, "stated.csv", "--each", "prompt,word,word")
    assert named_rightly(rows_of("stated.csv"), truth) == 1
    assert sum(bool(row["label"]) for row in rows_of("stated.csv")) == 23
    assert "--each prompt,word,word" in cli(*LABEL, "default.csv").err
    assert max(float(row["confidence"]) for row in rows_of("default.csv") if row["label"]) <= 0.3


def test_files_may_be_parts_of_a_reading_or_several_readings(cli, take):
    truth = take(0, [0, 1, 2], "ali_1") | take(0, [3, 4, 5], "ali_2") | take(1, range(6), "eva_1")
    truth |= take(1, range(6), "eva_2") | take(2, range(6), "ida_1")
    cli("label", "takes", "--words", ",".join(WORDS), "-o", "labels.csv", TINY)
    corpus = Source(path="labels.csv").load()
    assert named_rightly([row | {"label": row["label"].lstrip("'")} for row in rows_of("labels.csv")], truth) == 1
    assert (corpus.speakers, corpus.speakers_guessed) == (["ali", "eva", "ida"], True)


def test_a_new_speaker_is_added_without_touching_the_checked_rows(cli, take, tmp_path):
    take(0, range(4)), take(1, range(4))
    cli(*LABEL, "labels.csv")
    text = (tmp_path / "labels.csv").read_text("utf-8-sig").replace(",model", ",person").replace(",iki,", ",,", 1)
    (tmp_path / "labels.csv").write_text(text.replace(",", ";"), "utf-8")
    checked, truth = list(csv.DictReader(text.splitlines())), take(2, [0, 2, 3])
    cli(*LABEL, "labels.csv", "--add", "frontend=whisper", TINY)
    rows = rows_of("labels.csv", ";")
    assert rows[:8] == checked
    assert named_rightly(rows[8:], truth) == 1


def test_adding_keeps_a_correction_that_is_made_while_it_runs(cli, take, tmp_path, monkeypatch):
    take(0, range(4))
    assert "asrexp review labels.csv" in cli(*LABEL, "labels.csv").out
    assert "asrexp review labels.csv" in (tmp_path / "labels.html").read_text("utf-8")

    def correcting(proposals):
        (tmp_path / "labels.csv").write_bytes((tmp_path / "labels.csv").read_bytes().replace(b",iki,", b",mine,"))
        return proposals

    take(1, range(4))
    monkeypatch.setattr("asrexp.labelling.clips.doubting_unusual_lengths", correcting)
    cli(*LABEL, "labels.csv", "--add")
    labels = [row["label"] for row in rows_of("labels.csv")]
    assert labels[:4] == ["bir", "mine", "üç", "dört"] and len(labels) == 8
    assert not [path for path in tmp_path.glob(".*") if path.is_dir()]


def test_only_our_own_page_is_replaced_and_an_interrupted_command_runs_again(cli, take, tmp_path, monkeypatch):
    take(0, range(4))
    (tmp_path / "report.html").write_text("mine")
    assert "report.html exists" in cli(*LABEL, "report.csv", status=2).err
    with monkeypatch.context() as patch:
        patch.setattr("asrexp.corpus.writers.manifest.write_durably", lambda *_: signal.raise_signal(signal.SIGINT))
        cli(*LABEL, "labels.csv", status=130)
    cli(*LABEL, "labels.csv")


@pytest.mark.parametrize("suffix", [".TextGrid", ".eaf"])
def test_annotations_keep_each_speaker_overlaps_and_suggestions(said, tmp_path, suffix):
    soundfile.write(path := tmp_path / "my take ü.wav", np.concatenate([said(k) for k in range(4)]), 8000)
    spans = [("bir", "ali", 0.0, 1.0), ("iki", "ali", 0.8, 2.0), ("üç", "eva", 1.5, 3.0)]
    proposals = [Proposal(Recording(path, *span[:2], "", *span[2:]), 1, "dört") for span in spans]
    write_annotations(path.with_suffix(suffix), [path], proposals)
    assert sorted((r.label, r.speaker, r.start, r.end) for r in Source(path=str(tmp_path)).load().recordings) == spans
    text = path.with_suffix(suffix).read_text(encoding="utf-8")
    assert text.count("dört") == 3
    assert ("./my take ü.wav" in text) == (suffix == ".eaf")


def test_a_long_take_comes_in_parts_that_meet_in_a_pause(tmp_path, monkeypatch):
    monkeypatch.setattr("asrexp.audio.takes.PART_MINUTES", 1)
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, 16000 * 150).astype("f4")
    samples[16000 * 80 : 16000 * 81] = 0
    soundfile.write(tmp_path / "take.wav", samples, 16000, "FLOAT")
    (_, first), (offset, second) = parts_of_take(tmp_path / "take.wav")
    assert 80 < offset == first.seconds < 81
    np.testing.assert_array_equal(np.r_[first.samples, second.samples], samples)


def test_a_weak_release_stays_with_its_word():
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 3e-4, 32000)
    samples[8000:12800] += 0.5 * np.sin(np.arange(4800) / 5)
    samples[17600:18400] += rng.normal(0, 0.015, 800)
    audio = Audio(samples.astype("f4"), 16000)
    assert find_words(audio)[0][1] < 1
    assert with_weak_edges(audio, find_words(audio))[0][1] > 1.15


def test_a_clip_of_unusual_length_is_doubted():
    clips = [Proposal(Recording(Path("a.wav"), "stop", start=0, end=end), 0.99) for end in (0.9, 1, 0.3)]
    assert [round(p.confidence, 2) for p in doubting_unusual_lengths(clips)] == [0.99, 0.99, 0.11]


def test_tone_is_refused_where_it_would_be_ignored(cli, take):
    take(0, [0])
    assert "tone=true" in cli(*LABEL, "x.csv", "tone=true", status=2).err
