"""`asrexp align`: times for a corpus's words and sounds."""

from argparse import Namespace
from pathlib import Path

from asrexp.aligning.output import FIT
from asrexp.api.aligning import align_and_write
from asrexp.base.errors import counted


def align(options: Namespace) -> int:
    """Align the corpus, and write its tiers and the table of fits."""
    sentences = align_and_write(options.corpus, options.keys, options.output, options.lexicon, options.elan)
    n_words, n_files = sum(len(s.words) for s in sentences), len({s.recording.path for s in sentences})
    n_aligned = sum(bool(s.words) for s in sentences)
    print(f"Aligned {counted(n_words, 'word')} of {counted(n_aligned, 'sentence')} in {counted(n_files, 'file')}.")
    print(
        f"The times are a model's guesses. They are in {options.output}; {Path(options.output, FIT)} ranks the texts."
    )
    return 0
