import pytest

from asrexp.corpus.labels import read_aliases
from asrexp.corpus.tone_table import read_tone_table


@pytest.mark.parametrize("text", ["On,on\n", "to,from\non,On\n", "My labels\n\nnote,From,To\n,On,on\n"])
def test_aliases_follow_their_headings(tmp_path, text):
    (tmp_path / "aliases.csv").write_text(text)
    assert read_aliases(str(tmp_path / "aliases.csv"), None) == {"On": "on"}


@pytest.mark.parametrize("above", ["", "My tones\n\n", "sep=,\n"])
def test_a_tone_table_may_have_a_title(tmp_path, above):
    (tmp_path / "tones.csv").write_text(f"{above}Tones,Label\nH L,baba\n")
    assert read_tone_table(tmp_path / "tones.csv", None) == {"baba": ("baba", ("H", "L"))}
