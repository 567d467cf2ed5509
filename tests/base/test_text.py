import pytest

from asrexp.base.errors import DataError
from asrexp.base.text import read_text

WORDS = {
    "cp1250": "pięć sześć čtyři öt kettő četiri două",
    "iso8859_2": "sześć šest",
    "cp1251": "да нет три",
    "koi8_r": "да два",
    "cp866": "нет",
    "cp1253": "ένα ναι",
    "cp1254": "beş altı dört sıfır",
    "cp1255": "כן לא",
    "cp1256": "لا نعم",
    "cp1257": "šeši četri aštuoni trīs trijų",
    "cp1258": "năm",
    "cp874": "สอง สาม",
    "gbk": "二 三",
    "big5": "三",
    "cp932": "いち 二",
    "cp949": "일 이",
    "mac_roman": "zéro fünf três",
    "cp850": "zéro fünf",
}


@pytest.mark.parametrize("page", WORDS)
def test_an_old_code_page_is_refused_until_it_is_named(tmp_path, page):
    for word in [*WORDS[page].split(), WORDS[page]]:
        (tmp_path / "t").write_bytes(f"a.wav,{word}\n".encode(page))
        if word == "dört":  # Its bytes are the same in Western European.
            assert read_text(tmp_path / "t") == f"a.wav,{word}\n"
        else:
            with pytest.raises(DataError, match="Save it as UTF-8"):
                read_text(tmp_path / "t")
        assert read_text(tmp_path / "t", page) == f"a.wav,{word}\n"


@pytest.mark.parametrize("text", ["zéro", "fünf zwölf dreißig", "it’s “so”"])
def test_western_text_that_has_no_other_reading_needs_no_key(tmp_path, text):
    (tmp_path / "t").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "t") == text


@pytest.mark.parametrize("page, text", [("cp1250", "pięć"), ("cp1251", "да"), ("cp1256", "نعم")])
def test_the_message_shows_the_right_reading_and_the_key(tmp_path, page, text):
    (tmp_path / "t").write_bytes(f"path,label\na.wav,{text}".encode(page))
    with pytest.raises(DataError, match=rf"line 2 reads .*{text}' in [\w ]+ \({page}\).*corpus.encoding"):
        read_text(tmp_path / "t", key="corpus.encoding")
