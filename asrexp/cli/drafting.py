"""`asrexp transcribe` and `asrexp search`. Neither Hydra nor MLflow is loaded here."""

from argparse import Namespace
from pathlib import Path

from asrexp.api.drafting import search_and_write, warn_of_edited
from asrexp.base.errors import counted
from asrexp.base.files import quoted
from asrexp.cli.recognition import chosen_model
from asrexp.drafting import transcribing
from asrexp.drafting.hearing import Listener
from asrexp.drafting.hits import hit_lines
from asrexp.drafting.inputs import recordings_in


def transcribe(options: Namespace) -> int:
    """Draft the recordings. Returns 1 if any could not be read."""
    files, output = recordings_in(options.audio), Path(options.output)
    listener = Listener(chosen_model(options.model))
    n_recordings, sentences, edited = transcribing.transcribe(listener, files, output, options.tier)
    warn_of_edited(edited)
    if n_recordings:
        place = output if len(files) == 1 or output.suffix.lower() == ".csv" else output.absolute().parent
        print(f"Drafted {counted(len(sentences), 'sentence')} of {counted(n_recordings, 'recording')}, in {place}")
        print("These are a model's guesses until a person checks them.")
        if output.suffix.lower() == ".csv":
            print(f"To correct them: asrexp review {quoted(output)}")
    return 1 if listener.failed else 0


def search(options: Namespace) -> int:
    """Print each word's best places, and write them if asked. Returns 1 if a recording could not be read."""
    listener = Listener(chosen_model(options.model))
    hits = search_and_write(listener, options.audio, options.words, options.top, options.output)
    print(hit_lines(hits) or "No speech was heard.")
    return 1 if listener.failed else 0
