"""Aliases and tones, as people type them."""

from collections import Counter

import pytest

from asrexp.base.errors import DataError
from asrexp.corpus.labels import read_aliases
from asrexp.corpus.tables.tone_table import mismatches, read_tone_table

COUNTS = Counter({"one": 3, "two": 2, "tow": 1})


@pytest.fixture
def typed(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "tow,two\n",
        "to,from\ntwo,tow\n",
        "My labels\n\nnote,From,To\n,tow,two\n",
        "label,alias\ntow,two\n",
        "alias,label\ntow,two\n",
        "label,alias\ntwo,tow\n",
        "wrong,right,note\ntow,two,a typo\n",
        "tow -> two\n",
        "Typos I found\n\ntow -> two   (speaker 2)\n",
        "from,to\ntow,two\nChecked on 3 March\n",
    ],
)
def test_the_typo_is_read_as_the_word(typed, text):
    assert read_aliases(str(typed(text)), None, COUNTS) == ({"tow": "two"}, [])


def test_an_alias_that_matches_nothing_is_named_and_not_used(typed):
    aliases, (warning,) = read_aliases(str(typed("from,to\nTow,two\n")), None, COUNTS)
    assert aliases == {}
    assert "line 2: no recording has the label Tow" in warning


def test_an_alias_that_reads_a_word_as_its_typo_is_doubted(typed):
    _, (warning,) = read_aliases(str(typed("two,tow\n")), None, COUNTS)
    assert "reads two (2 recordings) as the rarer tow (1)" in warning


def test_under_unknown_headings_the_columns_are_guessed_from_the_labels(typed):
    table = typed("No.,Correct spelling,Typed as,Who noticed\n1,two,tow,me\n2,two,too,\n")
    aliases, (warning,) = read_aliases(str(table), None, COUNTS + Counter(too=1))
    assert aliases == {"tow": "two", "too": "two"}
    assert "guess that “Typed as” is to be read as “Correct spelling”" in warning


def test_a_cell_may_list_several_typos(typed):
    table = typed("Typos in the names\n\noen -> one\nOne -> one  (a capital)\ntow, too -> two\n")
    aliases, warnings = read_aliases(str(table), None, COUNTS + Counter(too=1, oen=1, One=1))
    assert (aliases, warnings) == ({"oen": "one", "One": "one", "tow": "two", "too": "two"}, [])


def test_aliases_that_could_be_read_either_way_are_refused(typed):
    with pytest.raises(DataError, match="read b as a, or a as b"):
        read_aliases(str(typed("label,alias\na,b\n")), None, Counter(a=2, b=2))


@pytest.mark.parametrize("above", ["", "My tones\n\n", "sep=,\n"])
def test_a_tone_table_may_have_a_title(typed, above):
    assert read_tone_table(typed(f"{above}Tones,Label\nH L,baba\n"), None) == {"baba": ("baba", ("H", "L"))}


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("label,tones,syllables\nji1,H,1\nji2,R,1\n", "column syllables has a number in line 2"),
        ("label,tones\nji1,H\nji2,R\nji1,L\n", "contradict each other: line 2 .* line 4"),
        ("label,tones\nji1,H\nji2,R\nji3,\nji4,\nqi1,\n", "missing in line 4 .* line 6"),
    ],
)
def test_a_tone_table_that_cannot_be_meant_is_refused(typed, text, named):
    with pytest.raises(DataError, match=named):
        read_tone_table(typed(text), None)


def test_rows_and_words_without_a_partner_are_named(typed):
    unmatched, lacking = mismatches(typed("label,tones\nji1,H\nJi2,R\n"), None, ["ji1", "ji2"])
    assert "line 3" in unmatched
    assert "lacks ji2" in lacking


def test_a_remark_is_no_tone_and_unused_columns_are_named(typed):
    table = typed("Pinyin,Word,Tone\nmā,mother,1 (high level)\nmá,hemp,2 (rising)\n")
    assert read_tone_table(table, None) == {"mother": ("mother", ("1",)), "hemp": ("hemp", ("2",))}
    (warning,) = mismatches(table, None, ["mother", "hemp"])
    assert "not used: Pinyin" in warning
