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


def test_a_list_in_two_halves_side_by_side_is_refused(tmp_path):
    (tmp_path / "words.csv").write_text("No.,Word,No.,Word\n1,bir,3,üç\n2,iki,4,dört\n", encoding="utf-8")
    with pytest.raises(DataError, match="two columns headed Word"):
        word_list(str(tmp_path / "words.csv"))
