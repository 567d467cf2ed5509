"""What linguists and dataset hubs produce, made from the bundled corpus."""

import itertools
import json
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pympi
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from praatio import textgrid

from asrexp.base.errors import AsrexpError
from asrexp.corpus import Source, audio_of
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.tiers import Interval, Tier
from asrexp.corpus.readers.tiers.choice import word_tiers

WORDS = ["bir", "iki", "üç"]


def load(path, **keys):
    return Source(path=str(path), **keys).load()


def facts(corpus):
    assert not corpus.unusable
    return [(r.label, r.speaker, r.split) for r in corpus.recordings]


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding)


@pytest.fixture
def sessions(tmp_path, said):
    """Two long recordings of the three words, a second each."""
    for voice in range(2):
        soundfile.write(tmp_path / f"session_{voice}.wav", np.concatenate([said(w, voice) for w in (1, 2, 3)]), 8000)
    return sorted(tmp_path.glob("*.wav"))


def save_grid(path, tiers, form="long_textgrid", encoding="utf-8"):
    grid = textgrid.Textgrid(0, 3)
    for name, labels in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, [(k + 0.05, k + 1, text) for k, text in enumerate(labels)], 0, 3))
    grid.addTier(textgrid.PointTier("peaks", [(0.5, "H*")], 0, 3))
    grid.save(str(path), form, includeBlankSpaces=True)
    write(path, path.read_text(encoding="utf-8"), encoding)


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_textgrids(sessions, tmp_path, form, encoding):
    for path in sessions:
        save_grid(path.with_suffix(".TextGrid"), {"phones": "bik", "words": WORDS}, form, encoding)
    corpus = load(tmp_path, pattern="session_{speaker}")
    assert facts(corpus) == [(word, speaker, "") for speaker in "01" for word in WORDS]
    assert [(r.start, r.end) for r in corpus.recordings[:2]] == [(0.05, 1), (1.05, 2)]
    assert {item.item.rpartition(" ")[2] for item in corpus.left_out} == {"phones", "peaks"}
    assert facts(load(sessions[0].with_suffix(".TextGrid"))) == [(word, "", "") for word in WORDS]
    grid = sessions[0].with_suffix(".TextGrid")
    write(grid, grid.read_text(encoding=encoding).rpartition('"iki"')[0])
    assert "session_0.TextGrid" in load(tmp_path).unusable[0]


def test_several_tiers_that_could_hold_the_words_need_the_key(sessions, tmp_path):
    for path in sessions:
        save_grid(path.with_suffix(".TextGrid"), {"türkçe": WORDS, "english": ["one", "sil", "three"]})
    with pytest.raises(AsrexpError, match="corpus.tier=english: one, sil, three\n  corpus.tier=türkçe: bir"):
        load(tmp_path)
    assert load(tmp_path, tier="english").words == ["one", "three"]
    with pytest.raises(AsrexpError, match="No tier .* is called x"):
        load(tmp_path, tier="x")


def test_elan_participants_are_the_speakers_and_a_gloss_is_not_the_words(sessions, tmp_path):
    for path, who in zip(sessions, ["ali", "nur"]):
        document = pympi.Eaf()
        document.add_linked_file(f"file:///C:/field/{path.name}")
        document.add_linguistic_type("gloss", "Symbolic_Association", False)
        document.add_tier(f"tx@{who}", part=who)
        document.add_tier(f"en@{who}", "gloss", f"tx@{who}", part=who)
        for k, word in enumerate(WORDS):
            document.add_annotation(f"tx@{who}", 1000 * k + 10, 1000 * k + 990, word)
            document.add_ref_annotation(f"en@{who}", f"tx@{who}", 1000 * k + 500, f"number{k}")
        document.to_file(str(tmp_path / f"{who}.eaf"))
    assert facts(load(tmp_path)) == [(word, who, "") for who in ("ali", "nur") for word in WORDS]
    assert load(tmp_path, tier="en").words == ["number0", "number1", "number2"]


@pytest.mark.parametrize("suffix", [".lab", ".txt"])
def test_transcripts_beside_each_file_and_a_folder_per_speaker(make_corpus, suffix):
    root = make_corpus("{speaker}/{label}.wav")
    for k, path in enumerate(sorted(root.glob("*/*.wav"))):
        write(path.with_name(f"utt{k}{suffix}"), path.stem + "\n")
        path.rename(path.with_stem(f"utt{k}"))
    assert facts(load(root)) == [(word, f"s{k}", "") for k in range(4) for word in WORDS]
    (root / f"s0/utt0{suffix}").unlink()
    assert "utt0.wav: has no labels" in load(root).unusable[0]


def test_annotations_that_are_not_read_are_named(cli, make_corpus):
    root = make_corpus("{label}_{speaker}_1.wav")
    write(root / "README.md", "notes")
    assert "No fault was found" in (out := cli("check", root).out) and "README.md" in out
    write(root / "bir_s0_1.trs", "<Trans/>")
    assert "No fault was found" not in (out := cli("check", root).out) and "annotation file that was not read" in out


HUBS = {
    "common voice": ("clips/{n}.wav", "{split}.tsv", "client_id\tpath\tsentence", "{speaker}\t{n}.wav\t{word}"),
    "hugging face": (
        "{split}/{n}.wav",
        "{split}/metadata.csv",
        "file_name,transcription,speaker",
        "{n}.wav,{word},{speaker}",
    ),
    "one metadata file": (
        "data/{split}/{n}.wav",
        "metadata.csv",
        "file_name,label,speaker",
        "data/{split}/{n}.wav,{word},{speaker}",
    ),
    "two tables": ("v1/audio/{n}.wav", "v1/{split}.csv", "file,class,speaker", "audio/{n}.wav,{word},{speaker}"),
    "any table": ("clip_{n}.wav", "labels.csv", "file,word,speaker,set", "clip_{n}.wav,{word},{speaker},{split}"),
}


@pytest.mark.parametrize("hub", HUBS)
def test_hubs_keep_their_words_speakers_and_split(tmp_path, said, hub):
    audio, table, header, row = HUBS[hub]
    tables, expected = {}, []
    for n in range(12):
        fields = {"n": n, "word": WORDS[n % 3], "speaker": f"c{n // 3}", "split": "train" if n < 9 else "test"}
        (path := tmp_path / audio.format(**fields)).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, said(n % 3 + 1, n // 3), 8000)
        tables.setdefault(table.format(**fields), [header]).append(row.format(**fields))
        expected.append((fields["word"], fields["speaker"], fields["split"]))
    for name, lines in tables.items():
        write(tmp_path / name, "\n".join(lines))
    corpus = load(tmp_path)
    assert sorted(facts(corpus)) == sorted(expected) and not corpus.left_out


def test_speech_commands_in_a_wrapper_folder_with_its_noise(make_corpus, tmp_path):
    root = make_corpus("v2/{label}/{speaker}_nohash_0.wav")
    make_corpus("background_noise/fan.wav", ["x"], 1)
    write(root / "v2/testing_list.txt", "".join(f"{word}/s3_nohash_0.wav\n" for word in [*WORDS, "gone"]))
    corpus = load(root)
    assert [split for *_, split in facts(corpus)] == ["train", "train", "train", "test"] * 3
    assert [Path(item.item).name for item in corpus.left_out] == ["testing_list.txt, line 4", "background_noise"]


def test_kaldi_channels_open_ends_and_segments_without_text(tmp_path, said):
    soundfile.write(tmp_path / "r.wav", np.c_[said(1), said(2)], 8000)
    write(tmp_path / "wav.scp", "r r.wav")
    write(tmp_path / "segments", "a r 0 1 0\nb r 0 -1.0 1\nc r 0.2 0.6")
    write(tmp_path / "text", "a bir\nb iki")
    corpus = load(tmp_path)
    assert [audio_of(r).samples.tolist() for r in corpus.recordings] == [said(1).tolist(), said(2).tolist()]
    assert [str(item).partition(", ")[2] for item in corpus.left_out] == ["utterance c: has no line in text"]


@pytest.mark.parametrize("note", ['"soft', '"two\nlines"', 'a "b', '"a\tb"'])
def test_a_quote_swallows_no_row(make_corpus, note):
    root = make_corpus()
    rows = [f"{word}/s{k}.wav\t{word}\t{note if k == 1 else 'ok'}" for word in WORDS for k in range(4)]
    write(root / "manifest.tsv", "\n".join(["path\tlabel\tnote", *rows]))
    assert facts(load(root)) == [(word, "", "") for word in WORDS for _ in range(4)]


def test_every_visible_sheet_is_read_and_its_name_is_its_split(make_corpus):
    root, book = make_corpus(), openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    for sheet, voices in ((book.active, [0]), (book.create_sheet("Train"), [1, 2]), (book.create_sheet("test"), [3])):
        for row in [["path", "label"], *([f"{word}/s{k}.wav", word] for word in WORDS for k in voices)]:
            sheet.append(row)
    book.active = 1
    book.save(root / "manifest.xlsx")
    corpus = load(root)
    assert [split for *_, split in facts(corpus)] == ["train"] * 6 + ["test"] * 3
    assert [item.reason for item in corpus.left_out] == ["is hidden", *["is not in the table that was read"] * 3]


@pytest.mark.parametrize("twin", ["S0", "s00", "s_0", "ş0"])
def test_one_speaker_under_two_spellings_changes_the_headline(experiment, make_corpus, twin):
    root = make_corpus()
    rows = [
        f"{word}/s{k}.wav,{word},{twin if (word, k) == ('bir', 0) else f's{k}'}" for word in WORDS for k in range(4)
    ]
    write(root / "manifest.csv", "\n".join(["path,label,speaker", *rows]))
    out = " ".join(experiment(f"corpus.path={root}").out.split())
    assert "may have been heard" in out and "may mislead: Caution: These may be one person" in out and twin in out


def test_two_apostrophes_are_named(make_corpus):
    assert "ng'ombe and ng’ombe" in " ".join(load(make_corpus(labels=["ng'ombe", "ng’ombe", "ka", "kaː"])).warnings)


def test_segment_writes_a_textgrid_that_is_a_corpus(cli, sessions):
    command = ["segment", sessions[0], "--label", 'a "b"', "--textgrid", "session_0.TextGrid"]
    starts = [float(line.split()[0]) for line in cli(*command).out.splitlines()]
    assert [(r.label, r.start) for r in load(sessions[0]).recordings] == [('a "b"', start) for start in starts]
    assert len(starts) == 3 and "exists" in cli(*command, status=2).err


def test_recognize_writes_a_textgrid(cli, experiment, sessions):
    cli("recognize", experiment().folder, sessions[0], "--words", "--textgrid", "session_0.TextGrid")
    assert load(sessions[0]).words == WORDS


def test_an_item_that_a_reader_forgets_is_listed():
    ledger = Ledger()
    with ledger.entry("row 1"):
        pass
    assert [item.item for item in ledger.left_out] == ["row 1"]


ROWS = [
    "{file},w",
    "{file},",
    '{file},"w',
    "{file},w,x,y",
    "gone{k}.wav,w",
    "# note",
    "path,label",
    ",w",
    "",
    "{file},w",
]
STRAYS = [
    "x.eaf",
    "x.TextGrid",
    "notes.txt",
    ".hidden",
    "y.csv",
    "deep/er/z.wav",
    "z.jpg",
    "0.lab",
    "empty.wav",
    "1.stm",
]


@settings(max_examples=80)
@given(
    st.sampled_from(["manifest", "kaldi", "paths", "audacity"]),
    st.lists(st.sampled_from(ROWS), min_size=1, max_size=6),
    st.sets(st.sampled_from(STRAYS)),
)
def test_every_file_and_row_is_used_or_listed_once(said, kind, rows, strays):
    with tempfile.TemporaryDirectory() as folder:
        root, n_rows = Path(folder), 0
        for k in range(6):
            soundfile.write(root / f"{k}.wav", said(k, k), 8000)
        for name in strays:
            write(root / name, "stray")
        lines = [row.format(file=f"{k}.wav", k=k) for k, row in enumerate(rows)]
        if kind == "manifest":
            sources, n_rows = {"manifest.csv": "\n".join(["path,label", *lines])}, sum(map(bool, lines))
        elif kind == "kaldi":
            text = "\n".join(f"u{k} w" for k, line in enumerate(lines) if "w" in line.partition(",")[2])
            sources = {
                "wav.scp": "\n".join(f"u{k} {line.partition(',')[0]}" for k, line in enumerate(lines)),
                "text": text,
            }
            n_rows = len(lines)
        elif kind == "audacity":
            labels = [f"0.{k}\t0.9\t{line.partition(',')[2]}" for k, line in enumerate(lines)]
            sources, n_rows = {"5.txt": "\n".join(labels)}, len(lines)
        else:
            sources = {}
        for name, text in sources.items():
            write(root / name, text)
        try:
            corpus = load(root, pattern="{label}" if kind == "paths" else None)
        except AsrexpError as error:
            assert "lists no recordings" in str(error)
            return
        mentions = [*map(str, corpus.recordings), *corpus.unusable, *corpus.duplicates, *map(str, corpus.left_out)]
        files = [path for path in root.rglob("*") if path.is_file() and path.name not in sources]
        used = {r.path.with_suffix(".lab") for r in corpus.recordings if r.transcript and kind == "audacity"}
        assert all(path in used or any(text.startswith(str(path)) for text in mentions) for path in files), mentions
        of_rows = [
            t for t in mentions if ", line " in t or ", utterance " in t or "gone" in t or "cannot be opened" in t
        ]
        assert not n_rows or len(corpus.recordings) - len(used) + len(of_rows) == n_rows, mentions


def test_run_json_lists_what_was_left_out_and_details_stay_in_the_report(experiment, make_corpus):
    root = make_corpus()
    write(root / "bir/s0.phn", "0 1 b")
    result = experiment(f"corpus.path={root}")
    record = json.loads((result.folder / "run.json").read_text(encoding="utf-8"))
    assert record["corpus"]["left_out"] == [f"{root / 'bir/s0.phn'}: is an annotation file that was not read"]
    assert "s0.phn" in result.err and "too few frames" not in result.err + result.out
    assert "too few frames" in (result.folder / "report.html").read_text(encoding="utf-8")


def test_a_label_of_two_lines_is_refused_whole(make_corpus):
    root = make_corpus()
    write(root / "manifest.csv", 'path,label,speaker\nbir/s0.wav,"bir\nmore",ali\niki/s0.wav,iki,ali')
    corpus = load(root)
    assert corpus.words == ["iki"] and "line 2: a cell runs over several lines" in corpus.unusable[0]


def test_check_points_to_a_mistyped_speaker_and_a_misfiled_word(cli, tmp_path, again):
    (root := tmp_path / "corpus").mkdir()
    for word, (voice, name), take in itertools.product(range(4), enumerate(["ali", "huda", "omar", "nour"]), (1, 2)):
        soundfile.write(root / f"{'abcd'[word]}_{name}_{take}.wav", again(word, voice, take), 8000)
    assert "No fault was found" in cli("check", root).out
    (root / "a_omar_2.wav").rename(root / "b_omar_3.wav")
    assert "omar has more takes of b and fewer of a" in cli("check", root).out
    (root / "c_huda_2.wav").rename(root / "c_hda_2.wav")
    assert "hda (for huda?)" in cli("check", root).out


@pytest.mark.parametrize("beside", ["notes", "phones", "numbers"])
def test_labels_that_are_not_the_words_do_not_replace_good_names(make_corpus, beside):
    root = make_corpus("{label}_{speaker}_1.wav")
    expected = facts(load(root))
    for k, path in enumerate(sorted(root.glob("*.wav"))):
        if beside == "notes":
            write(path.with_suffix(".txt"), f"Recorded on day {k % 2}")
        else:
            save_grid(path.with_suffix(".TextGrid"), {"Mary": "ab"} if beside == "phones" else {"words": "12"})
    corpus = load(root)
    assert facts(corpus) == expected and "not read" in corpus.warnings[0]


def test_grids_in_a_mirrored_tree_with_preserved_times_and_lettered_speakers(sessions, tmp_path):
    for path, who in zip(sessions, ["ali", "nur"]):
        for tree in ("wav", "grids"):
            (tmp_path / tree / who).mkdir(parents=True)
        end = 7 + soundfile.info(path).duration
        path.rename(tmp_path / "wav" / who / "list.wav")
        grid = textgrid.Textgrid(7, end)
        grid.addTier(textgrid.IntervalTier("words@A", [(7 + k, 7.9 + k, w) for k, w in enumerate(WORDS)], 7, end))
        grid.save(str(tmp_path / "grids" / who / "list.TextGrid"), "long_textgrid", includeBlankSpaces=True)
    corpus = load(tmp_path)
    assert facts(corpus) == [(word, who, "") for who in ("ali", "nur") for word in WORDS]
    assert [r.start for r in corpus.recordings[:3]] == [0, 1, 2]


def test_timed_lab_files(sessions, tmp_path):
    write(sessions[0].with_suffix(".lab"), "0.0 0.1 sil\n0.1 1.0 bir\n")
    write(sessions[1].with_suffix(".lab"), "#\n0.020 125 pau\n0.9 125 bir\n")
    corpus = load(tmp_path)
    assert corpus.words == ["bir"] and "Festival" in corpus.unusable[0]


def test_a_tier_that_numbers_the_utterances_is_not_the_words():
    def tier(name, labels, dependent):
        return Tier(name, [Interval(0, 1, label) for label in labels], dependent=dependent)

    numbers = tier("id", ["001", "002"], False)
    assert word_tiers([numbers, tier("tx", "ab", True), tier("ft", "xy", True)] * 2, None) == ({"tx"}, False)
    with pytest.raises(AsrexpError, match="corpus.tier=one"):
        word_tiers([numbers, tier("one", "ab", True), tier("two", "xy", True)] * 2, None)
