"""Words to record."""

import os
from pathlib import Path

from asrexp.base.errors import ConfigError
from asrexp.base.text import clean, read_text

WORD_LISTS = {
    "turkish": "sıfır bir iki üç dört beş altı yedi sekiz dokuz on".split(),
    # 1 to 10, from Chan (ed.), Numeral Systems of the World's Languages (2019), which gives no zero.
    "baoule": clean("kùn ǹɲɔ̀n ǹsàn ǹnán ǹnún ǹsiɛ́n ǹsô ǹmɔ̀cuɛ́ ǹɡwlàn blú").split(),
}


def word_list(name: str) -> list[str]:
    """The words of a built-in list, of a file with a word on each line, or of `WORD,WORD,...`."""
    if name in WORD_LISTS:
        return WORD_LISTS[name]
    words = name.split(",") if "," in name else []
    if os.path.isfile(name):
        words = read_text(Path(name)).split("\n")
    if not any(map(clean, words)):
        raise ConfigError(f"--words {name} gives no words. Use turkish, baoule, a text file, or WORD,WORD,...")
    return list(filter(None, map(clean, words)))
