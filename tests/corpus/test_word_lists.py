import docx
import openpyxl
import pytest

from asrexp.base.errors import DataError
from asrexp.corpus.tables.word_lists import word_list

WORDS = ["bir", "on iki", "Gv:hna", "üç", "ka:"]
PAIRS = list(zip(WORDS, ["one", "twelve", "a turkey", "three", "to go"]))


def lines(form):
    return "".join(form.format(word=word, gloss=gloss, k=k) + "\n" for k, (word, gloss) in enumerate(PAIRS, 1))


@pytest.mark.parametrize(
    "text",
    [
        lines("{word}"),
        lines("{word}\n"),
        "Word list, village A\n\n" + lines("{word}"),
        "Numbers\n\n" + lines("{word}") + "\nRecorded in the school yard\n",
        "The words for my thesis\n" + lines("{word}"),
        "Words\n" + lines("{word}"),
        "Numbers\n" + lines("{k}. {word}"),
        "Sayılar – liste\nİzmir, 2024\n\n" + lines("{k}) {word} – {gloss}"),
        lines("{k}) {word} - {gloss}"),
        lines("•\t{word}"),
        lines("- {word} ({gloss})"),
        lines("{word} = {gloss}"),
        lines("{word}\t{gloss}"),
        lines("{word};;") + ";;\n",
        "word,gloss\n" + lines("{word},{gloss}"),
        "My list;;\n#;English;Baoule\n" + lines("{k};{gloss};{word}"),
        ", ".join(WORDS),
        "My words:\n" + ", ".join(WORDS),
    ],
)
def test_a_list_as_people_type_it(tmp_path, text):
    (tmp_path / "words.txt").write_text(text, encoding="utf-8")
    assert word_list(str(tmp_path / "words.txt")) == WORDS


@pytest.mark.parametrize("words", [["1", "2", "10"], ["yes", "no"], ["go", "thank you very much", "stop"]])
def test_a_plain_list_loses_nothing(tmp_path, words):
    (tmp_path / "words.txt").write_text("\n".join(words))
    assert word_list(str(tmp_path / "words.txt")) == words


def test_excel_and_word_files_are_read_and_what_was_read_is_said(tmp_path, caplog):
    book, document = openpyxl.Workbook(), docx.Document()
    document.add_heading("Numbers")
    for row in [("Word", "Gloss"), *PAIRS]:
        book.active.append(row)
    for word in WORDS:
        document.add_paragraph(word, "List Number")
    book.save(tmp_path / "words.xlsx")
    document.save(tmp_path / "words.docx")
    with caplog.at_level("INFO", "asrexp"):
        assert word_list(str(tmp_path / "words.xlsx")) == word_list(str(tmp_path / "words.docx")) == WORDS
    assert "Read 5 words under “Word”" in caplog.text
    assert "“bir” to “ka:”" in caplog.text


def test_rich_text_gets_a_remedy(tmp_path):
    (tmp_path / "words.rtf").write_text(r"{\rtf1\ansi bir\par}")
    with pytest.raises(DataError, match="Save it as plain text"):
        word_list(str(tmp_path / "words.rtf"))


@pytest.mark.parametrize("heading", ["Word", "Žodis"])
def test_a_list_in_two_halves_side_by_side_is_refused(tmp_path, heading):
    (tmp_path / "words.csv").write_text(f"Nr.,{heading},Nr.,{heading}\n1,bir,3,üç\n2,iki,4,dört\n", encoding="utf-8")
    with pytest.raises(DataError, match=f"two columns headed {heading}"):
        word_list(str(tmp_path / "words.csv"))


def test_the_choice_of_a_column_is_called_a_guess(tmp_path, caplog):
    (tmp_path / "words.csv").write_text("bir,üç\niki,dört\non,yüz\n", encoding="utf-8")
    with caplog.at_level("INFO", "asrexp"):
        assert word_list(str(tmp_path / "words.csv")) == ["bir", "iki", "on"]
    assert "we guess that the words are in the column of “bir”, and not of üç" in caplog.text


@pytest.mark.parametrize("numbered", [True, False])
def test_a_row_that_is_merged_across_a_table_is_a_title(tmp_path, numbered):
    book, document = openpyxl.Workbook(), docx.Document()
    rows = [["Nr."] * numbered + ["Word", "Gloss"], *([f"{k}."] * numbered + [*pair] for k, pair in enumerate(PAIRS))]
    table = document.add_table(0, len(rows[0]))
    for line, row in enumerate([rows[0], ["Numbers"], *rows[1:3], ["Others"], *rows[3:]], 1):
        book.active.append(row)
        cells = table.add_row().cells
        if len(row) == 1:
            book.active.merge_cells(start_row=line, end_row=line, start_column=1, end_column=len(cells))
            cells = [cells[0].merge(cells[-1])]
        for cell, text in zip(cells, row):
            cell.text = text
    book.save(tmp_path / "words.xlsx")
    document.save(tmp_path / "words.docx")
    assert word_list(str(tmp_path / "words.xlsx")) == word_list(str(tmp_path / "words.docx")) == WORDS


def test_a_word_whose_number_is_missing_is_still_a_word(tmp_path):
    (tmp_path / "words.csv").write_text("nr,word,gloss\n,bir,one\n2,iki,two\n3,üç,three\n4,on,ten\n", encoding="utf-8")
    assert word_list(str(tmp_path / "words.csv")) == ["bir", "iki", "üç", "on"]


@pytest.mark.parametrize("heading, sheet, words", [(["Word"], "List", WORDS), ([], "Sheet", ["Exported", "Monday"])])
def test_the_sheet_with_a_heading_is_read_and_the_others_are_named(tmp_path, caplog, heading, sheet, words):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "Exported", "Monday"
    later = book.create_sheet("List")
    for word in heading + WORDS:
        later.append([word])
    book.save(tmp_path / "words.xlsx")
    assert word_list(str(tmp_path / "words.xlsx")) == words
    assert f"we guess that the table is on the sheet {sheet}." in caplog.text
