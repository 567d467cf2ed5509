"""Drafting and search, on synthetic speech: a story of three sentences, whose nine words each lie in one second."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from pympi import Eaf

import asrexp
from asrexp.audio.segments import marked
from asrexp.corpus import Source
from asrexp.drafting.drafts import sentences_of
from asrexp.drafting.hearing import Listener
from asrexp.language.orthography import Orthography
from asrexp.store.mlflow_model import PyfuncRecognizer
from asrexp.web.demo import application

CTC = "classifier=ctc", "frontend=whisper", "classifier.width=64", "classifier.n_steps=150", "classifier.lm_weight=0.5"
STARTS = 1, 6, 11
_models = []


@pytest.fixture
def model(sentences, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if not _models:
        _models.append(asrexp.run("corpus.path=sentences.csv", "tracking.enabled=false", *CTC).folder)
    return _models[0]


@pytest.fixture
def story(sentences, tmp_path):
    """Writes new/story.wav, and returns the text of each of its sentences."""
    samples = np.zeros(15 * 8000)
    for start, row in zip(STARTS, sentences[3:]):
        samples[8000 * start : 8000 * (start + 3)] = soundfile.read(tmp_path / row[0])[0]
    (tmp_path / "new").mkdir()
    soundfile.write(tmp_path / "new/story.wav", samples, 8000)
    return [row[1] for row in sentences[3:6]]


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_fluent_speech_is_cut_between_words_and_a_pause_always_cuts():
    words = [marked(k / 2, k / 2 + 0.5, "a") for k in range(100)] + [marked(51, 51.5, "b")]
    drafts = sentences_of(words, 0, 51.6, Orthography())
    assert [word for draft in drafts for word in draft.words] == words and drafts[-1].sentence == ("b", 1, 50.8, 51.6)
    assert all(2 < d.sentence.end - d.sentence.start < 9 for d in drafts[:-1])
    assert all(a.sentence.end <= b.sentence.start for a, b in zip(drafts, drafts[1:]))


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid", ".srt", ".vtt", ".csv"])
def test_a_draft_reads_back_as_a_corpus_that_a_model_labelled(cli, model, story, suffix):
    cli("transcribe", model, "new/story.wav", "-o", f"new/story{suffix}")
    recordings = Source(path="new/story.csv" if suffix == ".csv" else "new").load().recordings
    assert " ".join(r.label for r in recordings) == " ".join(story)
    assert all(any(start - 0.2 < r.start < r.end < start + 3.3 for start in STARTS) for r in recordings)
    assert all(r.by_model for r in recordings) or suffix == ".srt"
    if suffix == ".eaf":
        document = Eaf("new/story.eaf")
        assert document.get_parameters_for_tier("words")["PARENT_REF"] == "sentences"
        assert document.get_linked_files()[0]["RELATIVE_MEDIA_URL"] == "./story.wav"


def test_an_unreadable_file_and_an_edited_draft_stop_nothing_and_nothing_is_heard_twice(cli, model, story, monkeypatch):
    Path("new/broken.wav").write_text("no sound")
    shutil.copy("0.wav", "new/short.wav")
    command = "transcribe", model, "new", "-o", "drafts/all.srt"
    assert "broken.wav" in cli(*command, status=1).err
    Path("drafts/story.srt").write_text("mine")
    draft = Path("drafts/short.srt").read_bytes()
    Path("drafts/short.srt").unlink()
    monkeypatch.setattr(Listener, "_hear", None)
    assert "story.srt" in cli(*command, status=1).err and Path("drafts/story.srt").read_text() == "mine"
    assert Path("drafts/short.srt").read_bytes() == draft
    assert "story.wav" in cli("search", model, "new/story.wav", "--words", "bir").out
    assert "may hold corrections" in cli("transcribe", model, "new/story.wav", "-o", "drafts/story.srt", status=2).err


def test_silence_noise_and_a_tune_give_no_text(cli, model):
    rng, time = np.random.default_rng(0), np.arange(3200) / 8000
    notes = [
        sum(np.sin(2 * np.pi * 220 * 2 ** (n / 12) * k * time) / k for k in (1, 2, 3)) for n in rng.integers(0, 12, 15)
    ]
    for name, samples in {
        "silence": np.zeros(40_000),
        "noise": rng.normal(0, 1, 40_000),
        "tune": np.hstack(notes),
    }.items():
        soundfile.write(f"{name}.wav", 0.1 * samples, 8000)
    result = cli("transcribe", model, "silence.wav", "noise.wav", "tune.wav", "-o", "draft.csv")
    assert not rows_of("draft.csv") and result.err.count("no speech was heard") == 3


def test_empty_stretches_are_filled_in_a_copy_of_an_elan_file(cli, model, story):
    document = Eaf()
    document.add_linked_file("file:///elsewhere/story.wav", "./story.wav")
    for name in ("tx@ali", "translation"):
        document.add_tier(name)
        for start, text in zip(STARTS, ["as typed", "", ""]):
            document.add_annotation(name, 1000 * start, 1000 * (start + 3), text)
    document.to_file("new/story.eaf")
    original = Path("new/story.eaf").read_bytes()
    cli("transcribe", model, "new/story.wav", "-o", "copy/story.eaf")
    copy = Eaf("copy/story.eaf")
    assert [text for *_, text in copy.get_annotation_data_for_tier("tx@ali")] == ["as typed", *story[1:]]
    assert copy.get_annotation_data_for_tier("translation") == document.get_annotation_data_for_tier("translation")
    assert copy.get_linked_files()[0]["RELATIVE_MEDIA_URL"] == "../new/story.wav"
    assert Path("new/story.eaf").read_bytes() == original
    shutil.copy("new/story.wav", "copy")
    assert [(r.speaker, r.by_model) for r in Source(path="copy").load().recordings] == [
        ("ali", k > 0) for k in range(3)
    ]


def test_empty_intervals_are_filled_in_a_copy_of_a_textgrid(cli, model, story):
    grid = textgrid.Textgrid(0, 15)
    grid.addTier(textgrid.IntervalTier("ali", [(1, 4, 'as "typed"'), (6, 9, "?"), (11, 14, "?")], 0, 15))
    grid.addTier(textgrid.PointTier("tones", [(2, "H")], 0, 15))
    grid.save("new/story.TextGrid", "short_textgrid", True)
    Path("new/story.TextGrid").write_text(Path("new/story.TextGrid").read_text().replace('"?"', '""'), "utf-16")
    cli("transcribe", model, "new/story.TextGrid", "-o", "filled.TextGrid")
    copy = textgrid.openTextgrid("filled.TextGrid", False)
    assert list(map(tuple, copy.getTier("ali").entries)) == [(1, 4, 'as "typed"'), (6, 9, story[1]), (11, 14, story[2])]
    assert copy.getTier("tones") == grid.getTier("tones") and len(copy.getTier("labelled_by").entries) == 2


def test_search_finds_words_phrases_and_parts_and_names_a_letter_that_it_never_heard(cli, model, story):
    said = [(word, start + k) for start, text in zip(STARTS, story) for k, word in enumerate(text.split())]
    longest, phrase = max((word for word, _ in said), key=len), story[1].rpartition(" ")[0]
    result = cli("search", model, "new", "--words", f"{longest},{longest[1:]},{phrase},wir", "-o", "hits.csv")
    rows, seconds = rows_of("hits.csv"), sorted(second for word, second in said if word == longest)
    for typed in (longest, longest[1:]):
        middles = [int((float(row["start"]) + float(row["end"])) / 2) for row in rows if row["word"] == typed]
        assert sorted(middles[: len(seconds)]) == seconds
    assert any(row["word"] == phrase and int(float(row["start"])) == 6 for row in rows[: len(rows) // 2])
    assert "never heard the letter w" in result.err and f"[{longest}]" in result.out
    shutil.copy("new/story.wav", "a&b.wav")
    cli("search", model, "a&b.wav", "--words", longest, "--top", "2", "-o", "hits.html")
    page = Path("hits.html").read_text(encoding="utf-8")
    assert page.count("data:audio/wav;base64,UklG") == 2 and "a&amp;b.wav" in page
    cli("search", model, "a&b.wav", "--words", longest, "--top", "2", "-o", "hits.eaf")
    assert len(Eaf("hits.eaf").get_annotation_data_for_tier("hits")) == 2


def test_phones_draft_too_and_drafts_train_but_are_never_tested(cli, experiment, sentences, story):
    keys = "classifier=phones", "classifier.n_mix=2", "classifier.lm_weight=10", "classifier.penalty=0"
    first = experiment("corpus.path=sentences.csv", *keys).folder
    assert "classifier=ctc" in cli("search", first, "new", "--words", "bir", status=2).err
    cli("transcribe", first, "new", "-o", "draft.csv")
    drafts = [[row[name] for name in ("path", "text", "start", "end", "labelled_by")] for row in rows_of("draft.csv")]
    assert " ".join(row[1] for row in drafts) == " ".join(story)
    with open("both.csv", "w", encoding="utf-8", newline="") as file:
        people = [[path, text, "", "", "person", speaker] for path, text, speaker, _ in sentences[6:30]]
        csv.writer(file).writerows([["path", "text", "start", "end", "labelled_by", "speaker"], *people, *drafts])
    result = experiment("corpus.path=both.csv", "protocol.folds=2", *keys)
    assert sorted(Path(p.path).name for p in result.run.predictions) == sorted(row[0] for row in people)
    assert "by a model kept out of the test" in " ".join(result.out.split())


def test_a_model_of_words_is_sent_elsewhere(cli, experiment, story):
    assert "asrexp label" in cli("transcribe", experiment().folder, "new", "-o", "draft.csv", status=2).err


def test_python_gets_the_commands_tables(cli, model, story):
    cli("transcribe", model, "new", "-o", "draft.csv")
    drafts = asrexp.transcribe(model, "new")
    assert drafts.text.tolist() == [row["text"] for row in rows_of("draft.csv")] != []
    best = asrexp.search(model, "new", words=[drafts.text[0]], top=1)
    assert len(best) == 1 and drafts.start[0] <= best.start[0] + 0.1 < drafts.end[0]


def test_the_demo_and_the_mlflow_model_transcribe(model, sentences):
    import pandas as pd

    path, text, *_ = sentences[5]
    client = application(asrexp.Recognizer.load(model), None).test_client()
    assert client.post("/recognize", data=Path(path).read_bytes()).json["answers"][0]["best"][0]["label"] == text
    assert "spells what it hears" in client.get("/").text
    assert PyfuncRecognizer(str(model)).predict(pd.DataFrame({"audio": [path]})).label.tolist() == [text]


def test_a_corrected_draft_joins_files_whose_tier_has_another_name(cli, model, story):
    cli("transcribe", model, "new/story.wav", "-o", "new/story.eaf")
    document, typed = Eaf("new/story.eaf"), Eaf()
    document.remove_tier("labelled_by")
    document.to_file("new/story.eaf")
    typed.add_tier("transcription")
    typed.add_annotation("transcription", 0, 3000, "as typed")
    typed.to_file("new/old.eaf")
    shutil.copy("0.wav", "new/old.wav")
    recordings = Source(path="new").load().recordings
    assert " ".join(r.label for r in recordings) == " ".join(["as typed", *story])
    assert not any(r.by_model for r in recordings)
