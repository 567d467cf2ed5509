"""Checks of transcripts against their recordings, and of their letters."""

import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from asrexp.base.errors import counted, listing
from asrexp.base.findings import Finding
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.language.orthography import Orthography
from asrexp.language.scripts import letters_of

OVERFULL = "overfull"  # a kind of finding
_FASTEST = 40  # letters a second. Nobody speaks as fast as this.
_FASTER, _SLOWER = 3, 6  # how many times a text's rate may differ from the corpus's
_SHORTEST_SPARSE_SECONDS = 3
_LEAST_OVERLAP_SECONDS = 0.2
_RARE, _MOST_LETTERS = 2, 200  # With more letters, as in Chinese, many are rightly rare.


def _rates(corpus: Corpus) -> np.ndarray:
    """Each recording's letters a second. It is given half a second more, since a short word may be cut tightly."""
    return np.array([len(letters_of(r.label.replace(" ", ""))) / (r.seconds + 0.5) for r in corpus.recordings])


def _size(corpus: Corpus, r: Recording) -> str:
    return f"{counted(len(corpus.words_in(r)), 'word')} in {r.seconds:.1f} s"


def with_overfull_marked(corpus: Corpus) -> Corpus:
    """The corpus with a mark on each recording whose text is far too long for it, and a warning that names them."""
    if not corpus.recordings:
        return corpus
    rates = _rates(corpus)
    too_fast = rates > min(_FASTER * np.quantile(rates, 0.75), _FASTEST)
    recordings = tuple(replace(r, overfull=bool(fast)) for r, fast in zip(corpus.recordings, too_fast))
    if not (named := [f"{r} ({_size(corpus, r)})" for r in recordings if r.overfull]):
        return corpus
    text = f"Left out of training, as the text is far too long for its sound: {listing(named, 5)}."
    finding = Finding(f"{text} Check the texts, and their times.", kind=OVERFULL)
    return replace(corpus, recordings=recordings, warnings=(*corpus.warnings, finding))


def findings(corpus: Corpus) -> list[str]:
    """A message for each text that does not fit its sound, and for overlapping speakers and rare letters."""
    return [*_lengths(corpus), *_overlaps(corpus), *_rare_letters(corpus)] if corpus.recordings else []


def _lengths(corpus: Corpus) -> list[str]:
    rates, messages = _rates(corpus), []
    slowest = np.median(rates) / _SLOWER
    for r, rate in zip(corpus.recordings, rates):
        if r.overfull:
            messages.append(f"{r}: its text is far too long for it ({_size(corpus, r)}). Training leaves it out.")
        elif rate < slowest and r.seconds > _SHORTEST_SPARSE_SECONDS:
            messages.append(f"{r}: its text is far too short for it ({_size(corpus, r)}). Is some speech not written?")
    return messages


def _overlaps(corpus: Corpus) -> list[str]:
    parts: dict[object, list[Recording]] = {}
    for r in corpus.recordings:
        parts.setdefault((r.path, r.channel), []).append(r)
    overlapping: dict[Recording, None] = {}
    for of_file in parts.values():
        going_on: list[Recording] = []
        for r in sorted(of_file, key=lambda r: r.start or 0):
            going_on = [o for o in going_on if (o.start or 0) + o.seconds > (r.start or 0) + _LEAST_OVERLAP_SECONDS]
            if others := [other for other in going_on if other.speaker != r.speaker or not r.speaker]:
                overlapping |= dict.fromkeys([*others, r])
            going_on.append(r)
    if not overlapping:
        return []
    share = f"{len(overlapping):,} of {len(corpus.recordings):,} sentences overlap another speaker"
    remedy = "They hold speech that their text lacks. If there are many, cut the overlaps out of their times."
    return [f"{share}, such as {next(iter(overlapping))}. {remedy}"]


def _rare_letters(corpus: Corpus) -> list[str]:
    orthography = corpus.orthography or Orthography()
    counts = Counter[str]()
    places: dict[str, tuple[str, Recording]] = {}
    for r in corpus.recordings:
        for word in corpus.words_in(r):
            letters = [x for x in orthography.sounds_of(word) if not x[0].isdigit()]
            counts.update(letters)
            places |= dict.fromkeys(letters, (word, r))
    if len(counts) > _MOST_LETTERS or counts.total() < 10 * _RARE * len(counts):
        return []
    messages = []
    for letter in (letter for letter, n in counts.items() if n <= _RARE):
        name = " + ".join(unicodedata.name(char, f"U+{ord(char):04X}") for char in letter)
        word, r = places[letter]
        times = "once" if counts[letter] == 1 else "twice"
        messages.append(f"{r}: {word} has the letter {letter} ({name}), which occurs only {times}. Is it a typo?")
    return messages
