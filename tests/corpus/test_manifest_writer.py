import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrexp.audio import Audio
from asrexp.base.errors import AsrexpError
from asrexp.base.text import as_written
from asrexp.corpus import Source
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.table import read_manifest
from asrexp.corpus.writers.collection import Collection
from asrexp.corpus.writers.manifest import Manifest
from asrexp.corpus.writers.table import Edit, RowChanged

TYPED = 'My words\n\nFile;Word;Start;End;My note\n"a.wav";été;0,5;1,5;"x; y"\n# a remark\nb.wav;oui;2;3;=1+1\n'


def relabel(manifest, k, label, **cells):
    row = manifest.read().table.rows[k]
    manifest.change([Edit([row], [row | {"label": label, **cells}])])


def labels_in(path):
    read_manifest(path, None, ledger := Ledger())
    return [r.label for r in ledger.recordings]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_only_the_changed_cells_change(tmp_path, encoding, newline):
    (file := tmp_path / "m.csv").write_text(TYPED, encoding, newline=newline)
    relabel(Manifest(file, "cp1252"), 1, "non", end="3.25")
    assert file.read_bytes() == TYPED.replace("oui;2;3", "non;2;3,25").replace("\n", newline).encode(encoding)


def test_a_letter_that_the_code_page_lacks_makes_the_file_utf8(tmp_path):
    (file := tmp_path / "m.csv").write_text(TYPED, "cp1252")
    relabel(Manifest(file, "cp1252"), 1, "nɲɔn")
    assert file.read_text("utf-8-sig") == TYPED.replace("oui", "nɲɔn")


def test_a_ditto_keeps_its_meaning(tmp_path):
    (file := tmp_path / "m.csv").write_text("path,label\na.wav,yes\nb.wav,ditto\n")
    relabel(Manifest(file), 0, "no")
    assert labels_in(file) == ["no", "yes"]


@settings(max_examples=25)
@given(st.lists(st.text("ab=+'\",;\t é", min_size=1).map(as_written).filter(lambda x: set(x) & set("abé")), max_size=3))
def test_any_label_is_read_back_and_undone(tmp_path_factory, labels):
    (file := tmp_path_factory.mktemp("m") / "m.csv").write_text(before := "path;label\na.wav;x\n")
    for label in labels:
        relabel(Manifest(file), 0, label, labelled_by="person")
        assert labels_in(file) == [label]
    while Manifest(file).undo():
        pass
    assert file.read_text() == before


def test_an_edit_made_meanwhile_is_kept_and_a_stale_row_is_refused(tmp_path):
    (file := tmp_path / "m.csv").write_text("path,label,note\na.wav,x,\nb.wav,y,\n")
    first, second = (manifest := Manifest(file)).read().table.rows
    file.write_text("path,label,note\nb.wav,z,\na.wav,x,mine\n")
    manifest.change([Edit([first], [first | {"label": "w"}])])
    with pytest.raises(RowChanged):
        manifest.change([Edit([second], [second | {"label": "v"}])])
    assert file.read_text() == "path,label,note\nb.wav,z,\na.wav,w,mine\n"


def test_undo_passes_over_a_change_that_a_kill_prevented(tmp_path):
    (file := tmp_path / "m.csv").write_text("path,label\na.wav,x\nb.wav,y\n")
    relabel(manifest := Manifest(file), 0, "v")
    before = file.read_bytes()
    relabel(manifest, 1, "w")
    file.write_bytes(before)
    with open(manifest.beside("undo"), "ab") as history:
        history.write(b'[[[[{"pa')
    assert manifest.undo() and labels_in(file) == ["x", "y"] and not manifest.history


def test_processes_that_save_at_once_lose_no_clip(tmp_path):
    script = """
import pathlib, sys, numpy
from asrexp.audio import Audio
from asrexp.corpus.writers.collection import Collection
clips = Collection(pathlib.Path(sys.argv[1]))
print(flush=True), input()
for k in range(30):
    clips.add("yes", "ali", Audio(numpy.ones(800), 8000), [(0, 0.1)])
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    savers = [subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) for _ in range(2)]
    for saver in savers:
        saver.stdout.readline()
    for saver in savers:
        saver.stdin.write(b"\n"), saver.stdin.flush()
    assert [saver.wait() for saver in savers] == [0, 0]
    paths = {row["path"] for row in Manifest(tmp_path / "manifest.csv").read().table.rows}
    assert len(paths) == len(list(tmp_path.glob("yes/*.wav"))) == 60


def test_a_clip_that_cannot_be_listed_is_not_left_behind(tmp_path, said, monkeypatch):
    def refuse(*_):
        raise AsrexpError("Cannot write")

    clips = Collection(tmp_path)
    monkeypatch.setattr("asrexp.corpus.writers.manifest.write_durably", refuse)
    with pytest.raises(AsrexpError):
        clips.add("yes", "ali", Audio(said(1), 8000), [(0, 0.5)])
    assert not list(tmp_path.rglob("*.wav"))


@pytest.mark.parametrize("place", ["", "new", "new.csv", "train/bir"])
def test_clips_saved_inside_a_corpus_of_folders_join_its_training(make_corpus, said, place):
    corpus = make_corpus("{split}/{label}/{speaker}.wav")
    before = [(r.path, r.label, r.split) for r in Source(path=str(corpus)).load().recordings]
    Collection(corpus / place, joins=True).add("iki", "eva", Audio(said(2, 9), 8000), [(0, 0.6)])
    *rest, added = Source(path=str(corpus)).load().recordings
    assert [(r.path, r.label, r.split) for r in rest] == before
    assert (added.label, added.speaker, added.split) == ("iki", "eva", "train")


def test_a_clip_joins_the_training_of_a_manifest_with_semicolons(make_corpus, said, tmp_path):
    make_corpus()
    (file := tmp_path / "m.csv").write_text(
        "Word;split;File\nbir;train;corpus/bir/s0.wav\niki;test;corpus/iki/s1.wav\n"
    )
    (clips := Collection(file, joins=True)).add("üç", "eva", Audio(said(3, 9), 8000), [(0, 0.6)])
    assert (
        file.read_text("utf-8").endswith("\nüç;train;m-added/üç/üç_eva_1.wav;eva\n") and clips.count("üç", "eva") == 1
    )


def test_nothing_is_added_to_a_manifest_whose_paths_are_out_of_date(make_corpus, tmp_path):
    make_corpus()
    (tmp_path / "m.csv").write_text("path,label\nC:/old/bir/s0.wav,bir\n")
    with pytest.raises(AsrexpError, match="out of date"):
        Collection(tmp_path / "m.csv")
