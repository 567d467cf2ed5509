"""`asrexp transcribe` and `asrexp search`. Neither Hydra nor MLflow is loaded here."""

import logging
import os
import re
from argparse import Namespace
from pathlib import Path

from asrexp.base.errors import counted
from asrexp.base.files import abridged, quoted
from asrexp.base.text import clean
from asrexp.cli.recognition import chosen_model
from asrexp.corpus.tables.word_lists import WORD_LISTS, word_list
from asrexp.drafting import searching, transcribing
from asrexp.drafting.hearing import Listener
from asrexp.drafting.hits import hit_lines, write_hits
from asrexp.drafting.inputs import TIERED, recordings_in, targets_of

logger = logging.getLogger(__name__)


def transcribe(options: Namespace) -> int:
    """Draft the recordings. Returns 1 if any could not be read."""
    files, output = recordings_in(options.audio), Path(options.output)
    listener = Listener(chosen_model(options.model))
    n_recordings, n_sentences, edited = transcribing.transcribe(listener, files, output, options.tier)
    _report(edited)
    if n_recordings:
        place = output if len(files) == 1 or output.suffix.lower() == ".csv" else output.absolute().parent
        print(f"Drafted {counted(n_sentences, 'sentence')} of {counted(n_recordings, 'recording')}, in {place}")
        print("These are a model's guesses until a person checks them.")
        if output.suffix.lower() == ".csv":
            print(f"To correct them: asrexp review {quoted(output)}")
    return 1 if listener.failed else 0


def search(options: Namespace) -> int:
    """Print each word's best places, and write them if asked. Returns 1 if a recording could not be read."""
    files, output = list(recordings_in(options.audio)), Path(options.output or "")
    targets = targets_of(output, files, (".html", ".csv", *TIERED), (".html", ".csv")) if options.output else {}
    is_one_word = not (os.path.isfile(options.words) or re.search(r",|\.(txt|csv|docx?|xlsx)$", options.words))
    words = [clean(options.words)] if is_one_word and options.words not in WORD_LISTS else word_list(options.words)
    listener = Listener(chosen_model(options.model))
    hits = searching.search(listener, files, words, options.top)
    print(hit_lines(hits) or "No speech was heard.")
    if targets and hits:
        _report(write_hits(hits, targets, output))
        logger.info(f"Saved these guesses in {output if output in targets.values() else output.absolute().parent}")
    return 1 if listener.failed else 0


def _report(edited: list[Path]) -> None:
    if edited:
        heading = "Left as they were, since a person made or edited them. To get those too, give -o another folder:"
        logger.warning("\n  ".join([heading, *abridged(list(map(str, edited)), "edited")]))
