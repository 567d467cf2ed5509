import csv
import io
import json
import shutil
import unicodedata

import numpy as np
import openpyxl
import pytest
import soundfile

from asrexp.base.errors import AsrexpError
from asrexp.corpus.source import Source

LABELS = ["üç", "altı", "07"]


def facts(path, **keys):
    corpus = Source(path=str(path), **keys).load()
    assert not corpus.unusable
    return [(r.label, r.speaker, r.split) for r in corpus.recordings]


@pytest.mark.parametrize(
    "layout, pattern, has_speakers",
    [
        ("{label}/x{take}.WAV", None, False),
        ("{label}_{take}.wav", None, False),
        ("{label}_{speaker}_{take}.wav", None, True),
        ("recordings/{label}_{speaker}_{take}.wav", None, True),
        ("{speaker}/{label}_{speaker}_{take}.wav", None, True),
        ("{label}/{speaker}_nohash_0.wav", None, True),
        ("{split}/{label}/{label}_{speaker}_1.wav", None, True),
        ("data/{split}/{label}_{speaker}_1.wav", None, True),
        ("{label}/{speaker}_NO_{take}.wav", "{label}/{speaker}_NO_{take}", True),
        ("{split}/{speaker}/{label}/a.wav", "{speaker}\\{label}\\*.wav", True),
        ("{speaker}-{split}-{label}.wav", "{speaker}-{split}-{label}", True),
    ],
)
def test_folders(make_corpus, layout, pattern, has_speakers):
    splits = ["train", "train", "test"] if "split" in layout else [""] * 3
    expected = [(label, f"s{k}" * has_speakers, splits[k]) for label in LABELS for k in range(3)]
    assert sorted(facts(make_corpus(layout, LABELS, 3), pattern=pattern)) == sorted(expected)


def test_nested_folders_need_no_pattern(make_corpus):
    assert facts(make_corpus("{speaker}/{label}/a.wav"))[:2] == [("bir", "s0", ""), ("iki", "s0", "")]


def test_train_and_test_are_words_only_if_the_pattern_says_so(make_corpus):
    root = make_corpus(labels=["test", "train", "go"])
    with pytest.raises(AsrexpError, match="train and test folders beside others"):
        facts(root)
    assert {label for label, _, _ in facts(root, pattern="{label}/*")} == {"test", "train", "go"}


def test_an_underscore_may_be_in_a_speaker_but_one_in_a_word_is_not_misread(make_corpus):
    assert facts(make_corpus("{label}_{speaker}_k_1.wav"))[0] == ("bir", "s0_k", "")
    with pytest.raises(AsrexpError, match="word turn from the speaker off_s0"):
        facts(make_corpus("{label}_{speaker}_1.wav", ["turn_on", "turn_off", "stop"], folder="other"))


@pytest.mark.parametrize("header", ["path,text,category,onset,offset", "path,word,text,offset,duration"])
def test_columns_whose_meaning_depends_on_their_neighbours(make_corpus, tmp_path, header):
    make_corpus()
    (tmp_path / "m.csv").write_text(f"{header}\ncorpus/bir/s0.wav,bir,other,0.25,0.5\n")
    (r,) = Source(path=str(tmp_path / "m.csv")).load().recordings
    assert (r.label, r.start, r.end) == ("bir", 0.25, 0.75 if "duration" in header else 0.5)
    (tmp_path / "m.csv").write_text("path,label,onset_ms,offset_ms\n")
    with pytest.raises(AsrexpError, match="not in seconds"):
        facts(tmp_path / "m.csv")


def test_likely_slips_get_a_warning(make_corpus, tmp_path):
    assert facts(make_corpus("{speaker}/{label}_1.wav"))[0] == ("bir", "s0", "")
    rows = [
        "path,text,speaker,spilt",
        "corpus/s0/bir_1.wav,Işığı aç.,Ayşe",
        "corpus/s1/bir_1.wav,ışığı aç kır kir,ayşe",
    ]
    (tmp_path / "m.csv").write_text("\n".join(rows), encoding="utf-8")
    corpus = Source(path=str(tmp_path / "m.csv")).load()
    spellings, speakers = corpus.warnings[:2]
    assert "split 2 words into 4, as in Işığı / ışığı" in spellings and speakers.endswith("Ayşe and ayşe")
    assert "not used: spilt" in corpus.layout


def test_a_stray_file_is_named_and_any_separator_will_do(make_corpus):
    root = make_corpus("recordings/{label}_{speaker}_1 (1).wav")
    (root / "recordings/new.wav").touch()
    corpus = Source(path=str(root)).load()
    assert len(corpus.words) == 3 and "new.wav: does not fit" in corpus.unusable[0]
    assert facts(make_corpus("{label}-{speaker}-1.wav", folder="dashes"))[0] == ("bir", "s0", "")


def test_one_recording_of_each_word_cannot_be_tested(experiment, cli, make_corpus):
    root = make_corpus(voices=1)
    assert "twice or more" in experiment(f"corpus.path={root}", status=1).err and "only once" in cli("check", root).out


def test_decomposed_names_are_one_class_and_litter_is_ignored(make_corpus):
    root = make_corpus(labels=["üç", unicodedata.normalize("NFD", "üç")])
    for name in ("üç/._s0.wav", ".DS_Store", "__MACOSX/üç/s0.wav", "üç/notes.txt"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"\0litter")
    assert facts(root) == [("üç", "", "")] * 8


def test_speech_commands(make_corpus):
    root = make_corpus("{label}/{speaker}_nohash_0.wav", ["yes"], 3)
    shutil.copytree(root / "yes", root / "_background_noise_")
    (root / "testing_list.txt").write_text("yes/s2_nohash_0.wav\r\n")
    (root / "validation_list.txt").write_text("yes/s1_nohash_0.wav\n")
    assert facts(root) == [("yes", "s0", "train"), ("yes", "s1", "dev"), ("yes", "s2", "test")]


def test_kaldi_directories_and_their_commands(make_corpus, tmp_path):
    make_corpus(folder="recipe/audio")
    for split, files in {
        "train": {
            "wav.scp": "r audio/bir/s0.wav",
            "segments": "a r 0 0.5\nb r 0.5 -1",
            "text": "a bir iki\nb üç",
            "utt2spk": "a x\nb x",
        },
        "test-clean": {
            "wav.scp": f"c audio/iki/s1.wav\nd touch {tmp_path}/ran |",
            "text": "c iki\nd bir",
            "utt2spk": "c y\nd y",
        },
    }.items():
        (tmp_path / "recipe/data" / split).mkdir(parents=True)
        for name, text in files.items():
            (tmp_path / "recipe/data" / split / name).write_text(text, encoding="utf-8")
    corpus = Source(path=str(tmp_path / "recipe/data")).load()
    found = [(r.label, r.speaker, r.split, r.seconds) for r in corpus.recordings]
    assert found == [("iki", "y", "test", 1), ("bir iki", "x", "train", 0.5), ("üç", "x", "train", 0.5)]
    assert corpus.task.name == "sentences" and "never run" in corpus.unusable[0] and not (tmp_path / "ran").exists()


def test_long_recordings_with_audacity_labels(said, tmp_path):
    soundfile.write(tmp_path / "ann.flac", np.r_[said(1), said(2)], 8000)
    (tmp_path / "ann.txt").write_bytes(
        "0,000000\t1,0\tbir\r\n\\\t100\t900\r\n1.0\t2.0\tçok iyi\r\n".encode("utf-8-sig")
    )
    assert facts(tmp_path, pattern="{speaker}") == [("bir", "ann", ""), ("çok iyi", "ann", "")]


ROWS = [
    ["path", "label", "speaker", "start", "end"],
    ["corpus/üç/s0.wav", "üç", "Şule", "0.1", "0.9"],
    ["corpus/altı/s1.wav", "altı", "NA", "0", "1"],
    ["corpus/07/s2.wav", "07", "null", "0.25", "0.75"],
]


def as_text(rows=ROWS, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["Recordings"], [], ROWS[0], *([*row[:3], float(row[3]), float(row[4])] for row in ROWS[1:])]:
        sheet.append(row)
    sheet["B6"], sheet["B6"].number_format = 7, "00"
    book.save(content)
    return content.getvalue()


SAVED = {
    "byte-order mark": as_text().encode("utf-8-sig"),
    "utf-16 with tabs": as_text(delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": as_text().encode("utf-16-be"),
    "semicolons and decimal commas": as_text(
        [[c.replace("0.", "0,") if c[0] == "0" else c for c in r] for r in ROWS], ";"
    ).encode(),
    "synonyms": as_text([["FİLE", " Class", "Speaker ID", "Start (s)", "END"], *ROWS[1:]]).encode(),
    "title and empty rows": as_text([["My corpus, 2024"], [], *ROWS[:2], [""] * 5, *ROWS[2:], []]).encode(),
    "backslashes and old line ends": as_text().replace("/", "\\").replace("\r\n", "\r").encode(),
    "decomposed, other case": unicodedata.normalize("NFD", as_text().replace(".wav", ".WAV")).encode(),
    "json lines": "\n".join(json.dumps(dict(zip(ROWS[0], row))) for row in ROWS[1:]).encode(),
    "xlsx": as_workbook(),
    "cp1254": as_text().encode("cp1254"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_manifest_gives_the_same_corpus_however_it_was_saved(make_corpus, tmp_path, way):
    make_corpus(labels=LABELS)
    (tmp_path / "m.csv").write_bytes(SAVED[way])
    corpus = Source(path=str(tmp_path / "m.csv"), encoding="cp1254" if way == "cp1254" else None).load()
    found = [(r.path, r.label, r.speaker, r.start, r.end) for r in corpus.recordings]
    assert found == [(tmp_path / p, label, who, float(a), float(b)) for p, label, who, a, b in ROWS[1:]]


def test_a_code_page_is_guessed_only_where_it_makes_no_difference(make_corpus, tmp_path):
    make_corpus(labels=LABELS)
    (tmp_path / "m.csv").write_bytes("file,word\ncorpus/üç/s0.wav,zéro\n".encode("cp1252"))
    assert facts(tmp_path / "m.csv") == [("zéro", "", "")]
    (tmp_path / "m.csv").write_bytes(SAVED["cp1254"])
    with pytest.raises(AsrexpError, match="line 2 reads .*Şule.*Þule.*corpus.encoding"):
        facts(tmp_path / "m.csv")


def test_a_stray_byte_does_not_turn_utf_8_into_nonsense(tmp_path):
    (tmp_path / "m.csv").write_bytes("file,word\na.wav,üç\nb.wav,dört".encode() + b"\xe9")
    with pytest.raises(AsrexpError, match="stray byte in line 3"):
        facts(tmp_path / "m.csv")


def test_all_unusable_rows_are_listed_at_once_and_one_key_skips_them(experiment, make_corpus, tmp_path):
    good = [[f"corpus/{label}/s{k}.wav", label] for label in ("bir", "iki") for k in range(4)]
    make_corpus()
    (tmp_path / "empty.wav").touch()
    bad = [
        ["gone.wav", "bir"],
        ["empty.wav", "iki"],
        ["x.wav", ""],
        [*good[0], "dev?"],
        [*good[0], "", "soon"],
        [*good[0], "", "5"],
    ]
    (tmp_path / "m.csv").write_text(as_text([["path", "label", "split", "start"], *good, *bad]), "utf-8", newline="")
    stopped = experiment("corpus.path=m.csv", status=1)
    assert not list(tmp_path.glob("runs/*"))
    for cause in (
        "6 recordings",
        "gone.wav",
        "empty.wav",
        "line 12: has no label",
        "'dev?'",
        "'soon'",
        "ends at 1.00 s",
    ):
        assert cause in stopped.err
    run = experiment("corpus.path=m.csv", "corpus.skip_unusable=true").run
    assert len(run.record["corpus"]["skipped"]) == 6 and len(run.predictions) == 8


def test_copies_are_reported_and_never_on_both_sides(experiment, make_corpus):
    root = make_corpus("{split}/{label}/{speaker}.wav")
    shutil.copy(root / "train/bir/s0.wav", root / "test/bir/a-copy.wav")
    soundfile.write(root / "test/iki/as.flac", *soundfile.read(root / "train/üç/s0.wav"))
    result = experiment(f"corpus.path={root}")
    assert len(result.run.predictions) == 3 and "2 duplicate recordings" in result.err
    assert "but labelled iki and not üç" in result.run.record["corpus"]["duplicates"][1]


def test_check_finds_each_fault_and_changes_nothing(cli, make_corpus, said):
    root = make_corpus("{split}/{label}_{speaker}_0.wav")
    assert "No fault was found" in cli("check", root).out
    shutil.copy(root / "train/bir_s0_0.wav", root / "train/bir_s0_1.wav")
    soundfile.write(root / "train/iki_s0_1.wav", np.clip(said(2, 9) * 300, -1, 1), 8000)
    soundfile.write(root / "train/iki_s1_1.wav", np.random.default_rng(0).normal(0, 1e-3, 16000), 16000)
    soundfile.write(root / "test/beş_s2_0.wav", said(5), 8000)
    (root / "test/bir_s3_1.wav").touch()
    before = {path: path.read_bytes() for path in root.rglob("*.wav")}
    result = cli("check", root, status=1)
    for text in (
        "is a copy of",
        "iki_s0_1.wav: is clipped",
        "iki_s1_1.wav: may be silent",
        "missing from training: beş",
    ):
        assert text in result.out
    assert "both sides of the split: s2" in result.out and "16000 Hz (1)" in result.out and "is empty" in result.out
    assert ["iki", "6", "2", "2", "1", "1"] in [line.split() for line in result.out.splitlines()]
    assert before == {path: path.read_bytes() for path in root.rglob("*.wav")}
