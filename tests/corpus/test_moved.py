"""Corpora that were listed on another machine, or saved by a spreadsheet."""

import shutil

import openpyxl
import pytest

from asrexp.base.errors import DataError
from asrexp.corpus.source import Source

SAID = [(f"s{voice}", word) for voice in range(3) for word in ("bir", "iki", "üç")]


@pytest.fixture
def root(make_corpus):
    return make_corpus("{speaker}/{label}.wav", voices=3, folder="thesis/audio").parent


def loaded(path, rows=None):
    if rows:
        path.write_text("\n".join(rows), encoding="utf-8")
    return Source(path=str(path)).load()


def assert_all_found(corpus):
    assert sorted((r.path.parent.name, r.path.stem) for r in corpus.recordings) == sorted(SAID)
    assert all((r.speaker, r.label) == (r.path.parent.name, r.path.stem) for r in corpus.recordings)
    assert any("9 files were matched by the ends of their paths" in warning for warning in corpus.warnings)


def test_a_manifest_with_windows_paths(root):
    rows = [f"C:\\Data\\audio\\{speaker}\\{word}.wav,{word},{speaker}" for speaker, word in SAID]
    assert_all_found(loaded(root / "windows.csv", ["path,label,speaker", *rows]))


def test_kaldi_with_another_machines_paths_and_a_folder_to_decode(root):
    files = {"wav.scp": "/home/me/audio/{0}/{1}.wav", "utt2spk": "{0}", "text": "{1}"}
    for part in ("train", "decode"):
        (root / "kaldi" / part).mkdir(parents=True)
        for name, value in files.items():
            lines = [f"{{0}}-{{1}} {value}\n".format(*said) for said in SAID]
            (root / "kaldi" / part / name).write_text("".join(lines), encoding="utf-8")
    (root / "kaldi/decode/text").unlink()
    assert_all_found(loaded(root / "kaldi/train"))
    assert_all_found(whole := loaded(root / "kaldi"))
    assert any("decode" in str(item) for item in whole.left_out)


def test_two_files_that_match_equally_are_both_named(root):
    corpus = loaded(root / "moved.csv", ["path,label", "D:/old/bir.wav,bir", "D:/old/s1/iki.wav,iki"])
    assert [r.label for r in corpus.recordings] == ["iki"]
    assert "match it equally" in corpus.unusable[0]


def test_an_archive_is_to_be_unpacked(root):
    with pytest.raises(DataError, match="Unpack it"):
        Source(path=shutil.make_archive(str(root / "audio"), "zip", root / "audio")).load()


def test_a_lost_decimal_point_is_named(root):
    corpus = loaded(
        root / "labels.csv", ["path,label,start,end", "audio/s0/bir.wav,bir,0,0.3", "audio/s0/iki.wav,iki,0,300"]
    )
    assert "dropped the decimal point of 0.300" in corpus.unusable[0]


def test_each_row_in_one_quoted_cell(root):
    corpus = loaded(root / "labels.csv", ['"path,label,labelled_by"', '"audio/s0/bir.wav,bir,model."'])
    assert [(r.label, r.by_model) for r in corpus.recordings] == [("bir", True)]


def test_rows_that_contradict_each_other_are_named(root):
    corpus = loaded(root / "labels.csv", ["path,label", "audio/s0/bir.wav,bir", "audio/s0/bir.wav,iki"])
    assert any("line 2 has bir.wav as bir, and line 3 as iki" in warning for warning in corpus.warnings)


def test_a_line_of_a_label_file_without_times_is_left_out(root):
    (root / "audio/s0/bir.lab").write_text("0.0 0.2 b\n0.2 0.4 ir\nF0mean 233.2\n")
    corpus = loaded(root / "audio/s0/bir.wav")
    assert ([r.label for r in corpus.recordings], corpus.unusable) == (["b", "ir"], ())
    assert "line 3" in str(corpus.left_out[0])


@pytest.mark.parametrize("below", ['"', None])
def test_ditto_marks_and_merged_cells_repeat_the_speaker(root, below):
    book = openpyxl.Workbook()
    book.active.append(["Speaker", "Target word", "Sound file"])
    for speaker, word in SAID:
        book.active.append([speaker if word == "bir" else below, word, f"audio/{speaker}/{word}.wav"])
    for first in [] if below else [2, 5, 8]:
        book.active.merge_cells(f"A{first}:A{first + 2}")
    book.save(root / "log.xlsx")
    assert [(r.speaker, r.label) for r in loaded(root / "log.xlsx").recordings] == SAID


def test_a_pattern_confirms_speakers_that_a_table_only_guessed(root):
    rows = [f"audio/{speaker}/{word}.wav,{word},{speaker},yes" for speaker, word in SAID]
    assert loaded(root / "labels.csv", ["path,label,speaker,speaker_guessed", *rows]).speakers_guessed
    corpus = Source(path=str(root / "labels.csv"), pattern="{speaker}/*").load()
    assert (corpus.speakers, corpus.speakers_guessed) == (["s0", "s1", "s2"], False)


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        (["entrenamiento"] * 6 + ["prueba"] * 3, "Uso (entrenamiento, prueba)"),
        (["bir", "üç", "üç", *["bir", "iki", "üç"] * 2], "Uso (bir, üç"),
        (["one", "two", "three"] * 3, None),
        (["noisy", "quiet", *[""] * 7], None),
        (list("123456789"), None),
    ],
)
def test_an_unused_column_is_named_if_it_sorts_the_recordings_into_groups(root, cells, named):
    rows = [f"audio/{speaker}/{word}.wav,{word},{speaker},{cell}" for (speaker, word), cell in zip(SAID, cells)]
    warnings = [w for w in loaded(root / "labels.csv", ["path,label,speaker,Uso", *rows]).warnings if "Uso" in w]
    assert [named in warning for warning in warnings] == [True] * bool(named)


def test_a_spanish_ordinal_sign_does_not_hide_the_encoding(root):
    (root / "labels.csv").write_text("Nº;Palabra;Archivo\n1;café;audio/s0/bir.wav\n2;año;audio/s0/iki.wav", "cp1252")
    assert [r.label for r in loaded(root / "labels.csv").recordings] == ["café", "año"]


def test_unknown_headings_are_quoted_whatever_parts_them(root):
    with pytest.raises(DataError, match="It has: 'Sözcük, Ses, Süre'"):
        loaded(root / "labels.csv", ["Sözcük;Ses;Süre", "bir;audio/s0/bir.wav;0,30"])
