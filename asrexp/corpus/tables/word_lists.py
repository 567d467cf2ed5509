"""Lists of words, to record or to label by."""

import logging
import os
import re
from collections import Counter
from pathlib import Path

from asrexp.base.errors import ConfigError, counted, listing
from asrexp.base.text import clean
from asrexp.corpus.tables.cells import Rows
from asrexp.corpus.tables.typed import WORD_HEADINGS, Typed, heading_key, read_typed

_NOT_WORDS = "gloss glosses english meaning translation definition french spanish prompt notes comment nr id ipa"
_HEADINGS = {"word": WORD_HEADINGS, "other": _NOT_WORDS}
_MOST_COLUMNS = 4  # With more cells in a row, and more than there are rows, each is a word.
WORD_LISTS = {
    "turkish": "sıfır bir iki üç dört beş altı yedi sekiz dokuz on".split(),
    # 1 to 10, from Chan (ed.), Numeral Systems of the World's Languages (2019), which gives no zero.
    "baoule": clean("kùn ǹɲɔ̀n ǹsàn ǹnán ǹnún ǹsiɛ́n ǹsô ǹmɔ̀cuɛ́ ǹɡwlàn blú").split(),
}

logger = logging.getLogger(__name__)


def word_list(name: str, encoding: str | None = None) -> list[str]:
    """The words of a built-in list, of a file, or of `WORD,WORD,...`. Says what it read of a file."""
    if name in WORD_LISTS:
        return WORD_LISTS[name]
    if not os.path.isfile(name):
        if "," not in name or not (words := list(filter(None, map(clean, name.split(","))))):
            raise ConfigError(f"--words {name} gives no words. Use turkish, baoule, a file, or WORD,WORD,...")
        return words
    table = read_typed(Path(name), encoding, _HEADINGS, width=1)
    words, unread, beside = _words_of(table)
    if not words:
        raise ConfigError(f"--words {name} gives no words. Write one on each line.")
    column = f" under “{table.header[_word_column(table)]}”" if table.header else ""
    logger.info(f"Read {counted(len(words), 'word')}{column} from {name}: “{words[0]}” to “{words[-1]}”.")
    if beside and "word" not in table.columns:
        guess = f"we guess that the words are in the column of “{words[0]}”, and not of {listing(beside)}"
        logger.warning(f"{name}: {guess}. To choose, head the right column “word”.")
    if unread := sorted(table.notes + unread):
        logger.warning(f"{name}: not read as words: {table.lines(unread)}.")
    if repeated := [word for word, n in Counter(words).items() if n > 1]:
        logger.warning(f"{name}: lists these more than once: {listing(repeated)}.")
    return words


def _words_of(table: Typed) -> tuple[list[str], Rows, list[str]]:
    """The words, the rows that give none, and the other cells in the first word's row."""
    cut = [[word for cell in cells for word in re.split(r"\s*[,;،、，]\s*", cell) if word] for _, cells in table.rows]
    longest = max(map(len, cut), default=0)
    if not table.header and (len(cut) == 1 or longest > max(_MOST_COLUMNS, len(cut))):  # The words run along the lines.
        return [word.removesuffix(".") for words in cut for word in words], [], []
    column = _word_column(table)
    entries = [cells for _, cells in table.rows if cells[column]]
    beside = [cell for cells in entries[:1] for k, cell in enumerate(cells) if cell and k != column]
    return [cells[column] for cells in entries], [row for row in table.rows if not row[1][column]], beside


def _word_column(table: Typed) -> int:
    """The column that is headed as the words; else the first that is not headed as something else."""
    others = [k for k, cell in enumerate(table.header) if heading_key(cell) in _NOT_WORDS.split()]
    return table.columns.get("word", next((k for k in range(len(table.header)) if k not in others), 0))
