"""Drafts and search, for the commands and for Python. Neither Hydra nor MLflow is loaded here."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asrexp.base.files import abridged
from asrexp.base.text import clean
from asrexp.corpus.tables.word_lists import WORD_LISTS, word_list
from asrexp.drafting import searching, transcribing
from asrexp.drafting.hearing import Listener
from asrexp.drafting.hits import write_hits
from asrexp.drafting.inputs import TIERED, recordings_in, targets_of

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

logger = logging.getLogger(__name__)


def transcribe(
    model: PathLike, *audio: PathLike, output: PathLike | None = None, tier: str | None = None
) -> "pd.DataFrame":
    """Draft recordings as the command does, and return a row for each sentence. Writes only if there is an `output`.

    Its columns are path, speaker, text, confidence, start and end.
    """
    import pandas as pd

    files = recordings_in([os.fspath(name) for name in audio])
    done = transcribing.transcribe(Listener(os.fspath(model)), files, Path(output) if output else None, tier)
    warn_of_edited(done.edited)
    rows = [(str(file), speaker, *sentence) for file, speaker, sentence in done.sentences]
    return pd.DataFrame(rows, columns=["path", "speaker", "text", "confidence", "start", "end"])


def search(
    model: PathLike, *audio: PathLike, words: PathLike | Sequence[str], top: int = 10, output: PathLike | None = None
) -> "pd.DataFrame":
    """Search recordings as the command does, and return a row for each place: word, path, start, end and score."""
    import pandas as pd

    hits = search_and_write(Listener(os.fspath(model)), audio, words, top, output)
    rows = [(hit.word, str(hit.path), hit.start, hit.end, hit.score) for hit in hits]
    return pd.DataFrame(rows, columns=["word", "path", "start", "end", "score"])


def search_and_write(
    listener: Listener, audio: Sequence[PathLike], words: PathLike | Sequence[str], top: int, output: PathLike | None
) -> list[searching.Hit]:
    """Each word's best places, which are also written if there is an `output`."""
    files, file = list(recordings_in([os.fspath(name) for name in audio])), Path(output or "")
    targets = targets_of(file, files, (".html", ".csv", *TIERED), (".html", ".csv")) if output else {}
    hits = searching.search(listener, files, _words_in(words), top)
    if targets and hits:
        warn_of_edited(write_hits(hits, targets, file))
        logger.info(f"Saved these guesses in {file if file in targets.values() else file.absolute().parent}")
    return hits


def _words_in(words: PathLike | Sequence[str]) -> list[str]:
    if not isinstance(words, str | os.PathLike):
        return list(map(clean, words))
    text = os.fspath(words)
    is_list = os.path.isfile(text) or text in WORD_LISTS or re.search(r",|\.(txt|csv|docx?|xlsx)$", text)
    return word_list(text) if is_list else [clean(text)]


def warn_of_edited(edited: list[Path]) -> None:
    if edited:
        heading = "Left as they were, since a person made or edited them. To get those too, give -o another folder:"
        logger.warning("\n  ".join([heading, *abridged(list(map(str, edited)), "edited")]))
