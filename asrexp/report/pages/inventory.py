"""What is in a corpus."""

from collections import Counter

import numpy as np

from asrexp.base.errors import counted, listing
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.splits import NAME_SPEAKERS
from asrexp.language.orthography import Orthography
from asrexp.report.blocks import Block, Notice
from asrexp.report.document import Document
from asrexp.report.pages.run import SYNTHETIC, confirmation
from asrexp.report.render.tables import Table, percent

_COLUMNS = 12  # speakers side by side
_MOST_LETTERS = 150


def inventory(corpus: Corpus) -> Document:
    """The summary that `asrexp check` prints: durations, rates, split, and examples by word and speaker."""
    recordings = corpus.recordings
    title = f"{corpus.name}: {counted(len(recordings), 'usable recording')}, read as {corpus.layout}"
    if not recordings:
        return Document(title, [])
    seconds = [r.seconds for r in recordings]
    rates = Counter(r.rate for r in recordings)
    splits = Counter(r.split or "none" for r in recordings)
    speakers = counted(len(corpus.speakers), "speaker") if corpus.speakers else f"speakers unknown. {NAME_SPEAKERS}"
    blocks: list[Block] = [
        f"{counted(len(corpus.words), 'word')}; {speakers}.",
        f"Task: {corpus.task.noun}.",
        f"Durations: {min(seconds):.2f} to {max(seconds):.2f} s, median {np.median(seconds):.2f} s, "
        f"{sum(seconds) / 60:.1f} min in all.",
        f"Rates: {', '.join(f'{rate} Hz ({n:,})' for rate, n in sorted(rates.items()))}.",
        f"Split: {', '.join(f'{name} ({n:,})' for name, n in splits.items())}."
        + ("" if corpus.has_split else " The protocol will choose what is tested."),
    ]
    if corpus.reading:
        blocks.append(corpus.reading)
    if corpus.speakers_guessed:
        blocks.insert(1, Notice(confirmation(corpus.pattern)))
    if corpus.synthetic:
        blocks.insert(0, Notice(SYNTHETIC.format(corpus.name)))
    for section in corpus.task.chosen({"counts of each word": _counts, "summary of the text": _text_summary}):
        blocks += section(corpus)
    return Document(title, blocks)


def _counts(corpus: Corpus) -> list[Block]:
    counts, totals = (
        Counter((r.label, r.speaker) for r in corpus.recordings),
        Counter(r.label for r in corpus.recordings),
    )
    tables: list[Block] = []
    for first in range(0, max(len(corpus.speakers), 1), _COLUMNS):
        columns = corpus.speakers[first : first + _COLUMNS]
        rows = [[word, str(totals[word]), *(str(counts[word, s]) for s in columns)] for word in corpus.words]
        tables.append(Table("counts", "Examples of each word.", ["Word", "All", *columns], rows))
    return tables


def _text_summary(corpus: Corpus) -> list[Block]:
    """The size of a corpus of sentences: its hours, their lengths, its words, its speakers and its letters."""
    recordings = corpus.recordings
    lengths = [len(corpus.words_in(r)) for r in recordings]
    counts = Counter(word for r in recordings for word in corpus.words_in(r))
    once = sum(n == 1 for n in counts.values())
    orthography = corpus.orthography or Orthography()
    letters = Counter(letter for word, n in counts.items() for letter in orthography.letters_of(word) * n)
    blocks: list[Block] = [
        f"Speech: {sum(r.seconds for r in recordings) / 3600:.2f} hours, in sentences of {min(lengths)} to "
        f"{counted(max(lengths), 'word')}, median {np.median(lengths):g}.",
        f"Words: {counts.total():,} running and {len(counts):,} distinct, of which {percent(once / len(counts))} "
        "occur once.",
        f"Letters ({len(letters):,}): {listing((f'{x}={n}' for x, n in letters.most_common()), _MOST_LETTERS)}.",
    ]
    seconds = Counter[str]()
    for r in recordings if corpus.speakers else ():
        seconds[r.speaker] += round(1000 * r.seconds)
    if seconds:
        minutes = (f"{speaker} {n / 60_000:.1f}" for speaker, n in seconds.most_common())
        blocks.insert(1, f"Minutes by speaker: {listing(minutes, _COLUMNS)}.")
    return blocks
