"""Praat's way of typing a phonetic letter as a backslash and two signs. trigraphs.tsv has the code point of each."""

import re
from functools import cache
from pathlib import Path


def without_trigraphs(text: str) -> str:
    r"""The text as Praat shows it. A backslash that begins no trigraph stays.

    >>> without_trigraphs(r"n\nj\ctn \shi\:f \zz")
    'nɲɔn ʃiː \\zz'
    """
    return re.sub(r"\\([!-~][ -~])", _character, text) if "\\" in text else text


def _character(trigraph: re.Match[str]) -> str:
    signs = trigraph[1]
    return signs[0] if signs in ("% ", "# ", "^ ", "_ ") else _characters().get(signs, trigraph[0])


@cache
def _characters() -> dict[str, str]:
    lines = Path(__file__).with_name("trigraphs.tsv").read_text(encoding="ascii").splitlines()
    return {signs: chr(int(code, 16)) for signs, code in (line.split("\t") for line in lines)}
