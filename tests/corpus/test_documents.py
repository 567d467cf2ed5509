"""Files as Word, Excel and Praat save them."""

import datetime
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pytest
import soundfile
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from asrexp.base.errors import DataError
from asrexp.corpus import Source
from asrexp.corpus.readers.tiers import trigraphs
from asrexp.corpus.rows import is_by_model, seconds
from asrexp.corpus.tables.word_lists import word_list

WORDS = ["kun", "nɲɔn", "nsan", "nnan"]


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


def paragraph(*parts):
    return f"<w:p>{''.join(parts)}</w:p>"


def line(text):
    return paragraph(run(text))


def mark(kind):
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def field(instruction, result):
    return (
        f"{mark('begin')}<w:r><w:instrText>REF</w:instrText></w:r>{instruction}{mark('separate')}{result}{mark('end')}"
    )


def control(content, properties=""):
    return f"<w:sdt><w:sdtPr>{properties}</w:sdtPr><w:sdtContent>{content}</w:sdtContent></w:sdt>"


def row(*cells, properties=""):
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(f'<w:tc>{cell}</w:tc>' for cell in cells)}</w:tr>"


def table(*rows):
    return f"<w:tbl>{''.join(rows)}</w:tbl>"


def with_second(xml):
    return line("kun") + xml + line("nsan") + line("nnan")


NUMBERED = '<w:p><w:pPr><w:numPr><w:numId w:val="1"/></w:numPr></w:pPr></w:p>'
BODIES = {
    "tracked": with_second(paragraph(run("n"), f"<w:del>{run('yo')}</w:del><w:ins>{run('ɲɔ')}</w:ins>", run("n"))),
    "moved": with_second(paragraph(f"<w:moveFrom>{run('x')}</w:moveFrom><w:moveTo>{run('nɲɔn')}</w:moveTo>")),
    "joined paragraphs": with_second(paragraph("<w:pPr><w:rPr><w:del/></w:rPr></w:pPr>", run("nɲ")) + line("ɔn")),
    "control in a line": with_second(paragraph(control(run("nɲɔn")), control(run("Click"), "<w:showingPlcHdr/>"))),
    "control of a line": with_second(control(line("nɲɔn"))),
    "link": with_second(paragraph(f"<w:hyperlink>{run('nɲ')}</w:hyperlink><w:smartTag>{run('ɔn')}</w:smartTag>")),
    "fields": with_second(paragraph(f"<w:fldSimple>{run('nɲ')}</w:fldSimple>", field(field("", run("x")), run("ɔn")))),
    "hidden": with_second(paragraph(run("nɲ"), run("secret", "<w:vanish/>"), run("ɔn", '<w:vanish w:val="0"/>'))),
    "symbol": with_second(paragraph(run("n"), '<w:r><w:sym w:char="0272"/></w:r>', run("ɔn"))),
    "one cell": table(row("".join(map(line, WORDS)))),
    "lines beside their glosses": table(row("".join(map(line, WORDS)), "".join(map(line, "abcd")))),
    "a gloss of two lines": table(*(row(line(word), line("a") + line("b")) for word in WORDS)),
    "numbered": table(
        row(line("No."), line("Baoulé"), line("Français")), *(row(NUMBERED, line(w), line("un")) for w in WORDS)
    ),
    "deleted row": table(row(line("old"), properties="<w:del/>"), *(control(row(line(word))) for word in WORDS)),
    "total": table(*(row(line(word), line("5")) for word in WORDS), row(line("Total"), line("20"))),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_word_file_is_read_as_word_shows_it(tmp_path, name):
    document = docx.Document()
    for k, block in enumerate(list(parse_xml(f"<w:body {nsdecls('w')}>{BODIES[name]}</w:body>"))):
        document.element.body.insert(k, block)
    document.save(tmp_path / "words.docx")
    assert word_list(str(tmp_path / "words.docx")) == WORDS


def workbook(file, rows, style=None):
    book = openpyxl.Workbook()
    for cells in rows:
        book.active.append(cells)
    for cell in (cell for cells in book.active for cell in cells if cell.is_date):
        cell.number_format = style
    book.save(file)
    return str(file)


@pytest.mark.parametrize(
    "cells", [["kun_x000D_", "n_x0272_ɔn", "nsan", "nnan"], ["kun_x000D_\nnɲɔn\nnsan", "nnan"], [*WORDS, "Total: 4"]]
)
def test_a_workbook_is_read_as_excel_shows_it(tmp_path, cells):
    assert word_list(workbook(tmp_path / "words.xlsx", [[cell] for cell in cells])) == WORDS


def test_what_only_looks_like_an_escape_or_a_total_stays(tmp_path):
    cells = [["a_x005F_x0041_"], ["_xD835__xDC00_"], ["total"]]
    assert word_list(workbook(tmp_path / "words.xlsx", cells)) == ["a_x0041_", "𝐀", "total"]


@pytest.fixture
def take(tmp_path):
    soundfile.write(tmp_path / "take.wav", np.random.default_rng(0).normal(0, 0.1, 8000 * 70), 8000)


def times_in(path):
    corpus = Source(path=str(path)).load()
    corpus.check_usable(skip_unusable=False)
    return [(r.start, r.end) for r in corpus.recordings]


@pytest.mark.parametrize(
    ("start", "end", "style", "expected"),
    [
        (datetime.time(0, 5), datetime.time(1, 2), "h:mm", (5, 62)),
        (datetime.time(0, 0, 5), datetime.time(0, 1, 2, 500_000), "mm:ss.0", (5, 62.5)),
        (datetime.timedelta(seconds=5), datetime.timedelta(seconds=60), "[h]:mm:ss", (5, 60)),
        ("0:05", "00:01:02,500", None, (5, 62.5)),
    ],
)
def test_times_are_read_as_they_were_typed_and_totals_are_no_recording(take, tmp_path, start, end, style, expected):
    rows = [
        ["path", "label", "start", "end"],
        ["take.wav", "kun", start, end],
        ["Total", 1, None, 57.5],
        [None, None, 5, 62],
    ]
    assert times_in(workbook(tmp_path / "m.xlsx", rows, style)) == [expected]


def test_elans_export_is_read_by_the_columns_that_are_in_seconds(take, tmp_path):
    header = "file\tword\tBegin Time - msec\tBegin Time - hh:mm:ss.ms\tEnd Time - msec\tEnd Time - ss.msec"
    (tmp_path / "m.tsv").write_text(f"{header}\ntake.wav\tkun\t1500\t00:00:01.500\t62500\t62.5\n")
    assert times_in(tmp_path / "m.tsv") == [(1.5, 62.5)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("start,end\ntake.wav,a,1500,62500", "milliseconds"),
        ("Begin Time - msec,End Time - msec\ntake.wav,a,15,62", "milliseconds"),
        ("start,end\ntake.wav,a,00:05:00,00:09:00", "takes 0:09 for hours and minutes"),
    ],
)
def test_times_in_another_unit_are_refused_with_their_cause(take, tmp_path, table, cause):
    (tmp_path / "m.csv").write_text(f"path,label,{table}\n")
    with pytest.raises(DataError, match=cause):
        times_in(tmp_path / "m.csv")


def test_cells_typed_in_full_width_characters_are_read():
    assert seconds("１：０２．５") == 62.5
    assert is_by_model({"labelled_by": "ｍｏｄｅｌ"})


@pytest.mark.parametrize("text", ["00:00:01:12", "1:75", "1:-5", "0.5:10"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(DataError, match="not a time"):
        seconds(text)


def test_a_textgrids_trigraphs_are_letters_and_a_binary_one_gets_its_remedy(take, tmp_path):
    intervals = r'0 30 "n\nj\ctn" 30 70 "b\ef\:f"'.replace(" ", "\n")
    head = (
        'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n70\n<exists>\n1\n"IntervalTier"\n"words"\n0\n70\n2\n'
    )
    (tmp_path / "take.TextGrid").write_text(head + intervals)
    assert Source(path=str(tmp_path)).load().words == ["nɲɔn", "bɛː"]
    (tmp_path / "take.TextGrid").write_bytes(b"ooBinaryFile\x08TextGrid" + bytes(16))
    with pytest.raises(DataError, match="Save as text file"):
        times_in(tmp_path)


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
def test_the_trigraphs_are_those_of_praat(tmp_path):
    typed = "".join(f"\\{signs}" for signs in trigraphs._characters())
    (tmp_path / "typed.txt").write_text(typed)
    (tmp_path / "show.praat").write_text('writeInfo: backslashTrigraphsToUnicode$(readFile$("typed.txt"))')
    shown = subprocess.run(["praat", "--run", tmp_path / "show.praat"], capture_output=True, encoding="utf-8").stdout
    assert trigraphs.without_trigraphs(typed) == shown.rstrip("\n")


@pytest.mark.parametrize(("file", "name"), [("labels.csv", "baoule"), ("Book1.csv", "baoule"), ("women.csv", "women")])
def test_a_corpus_is_named_after_its_folder_if_its_files_name_says_nothing(make_corpus, file, name):
    (manifest := make_corpus(voices=1, folder="baoule") / file).write_text("path,label\nbir/s0.wav,bir\n")
    assert Source(path=str(manifest)).load().name == name


def test_check_counts_words_after_aliases_have_merged_them(cli, make_corpus, sentences):
    out = cli("check", make_corpus(), "corpus.pattern={label}/{speaker}", "corpus.aliases={iki:bir}").out
    assert "2 words (bir, üç)" in " ".join(out.split()) and "3 words" not in out
    with open("sentences.csv", "a", encoding="utf-8") as file:
        file.write("corpus/bir/s0.wav,Bir,0,train\n")
    assert "Bir" in cli("check", "sentences.csv").out
    assert "Bir" not in cli("check", "sentences.csv", "corpus.aliases={Bir:bir}").out
