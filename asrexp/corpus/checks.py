"""Checks for what could spoil an experiment, though every file can be read."""

from collections import Counter

import numpy as np

from asrexp.audio.spectra import narrowness
from asrexp.audio.words import contrast
from asrexp.base.errors import counted, listing
from asrexp.corpus import text_checks
from asrexp.corpus.doubts import LEFT_OUT
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.scan import map_audio

CHECKED = (
    "No fault was found in what was checked: unreadable, silent, clipped or copied files, spellings, and the split.\n"
    "Not checked: whether each file has the right word and speaker. Read the table above."
)
_LEAST_CONTRAST_DB = 4  # Steady noise varies by less.
_LONGEST_WORD_SECONDS = 4
_BALANCED_SHARE = 0.8  # In a balanced corpus, this share of (speaker, word) pairs have the usual number of takes.


def findings(corpus: Corpus) -> list[str]:
    """A message for each flaw of a corpus, such as copies, clipping, silence, rare words or a split that leaks."""
    recordings = corpus.recordings
    messages: list[str] = [
        finding for finding in corpus.warnings if finding.kind not in (LEFT_OUT, text_checks.OVERFULL)
    ]
    messages += [f"{copy}. Runs leave it out." for copy in corpus.duplicates]
    messages += [f"{r}: is clipped. Record it at a lower level." for r in recordings if r.clipped]
    contrasts = map_audio(lambda _, audio: contrast(audio), recordings, "Listening")
    messages += [
        f"{r}: may be silent, nothing stands out from its background."
        for r, dB in zip(recordings, contrasts)
        if dB < _LEAST_CONTRAST_DB
    ]
    if recordings:
        usual_bandwidth = min(float(np.median([r.bandwidth for r in recordings])), 8000)
        messages += filter(None, (narrowness(str(r), r.bandwidth, usual_bandwidth) for r in recordings))
    if len(corpus.words) == 1:
        messages.append(f"There is only the word {corpus.words[0]}. Add another, or set corpus.pattern.")
    for check in corpus.task.chosen({"takes of each word": _in_takes, "text against its sound": text_checks.findings}):
        messages += check(corpus)
    train, test = ([r for r in recordings if r.split == side] for side in ("train", "test"))
    if test:
        if {r.path for r in train} & {r.path for r in test}:
            messages.append("Parts of one file are on both sides of the split, which flatters the result.")
        for compare in corpus.task.chosen({"takes of each word": _untrained, "unseen words": _unseen}):
            messages += compare(*([word for r in side for word in corpus.words_in(r)] for side in (train, test)))
        if shared_speakers := sorted({r.speaker for r in train} & {r.speaker for r in test} - {""}):
            messages.append(
                f"On both sides of the split: {listing(shared_speakers, 30)}. For new speakers, use protocol=speakers."
            )
    return messages


def _untrained(trained: list[str], tested: list[str]) -> list[str]:
    missing = sorted(set(tested) - set(trained))
    return [f"Tested but missing from training: {listing(missing, 30)}."] if missing else []


def _unseen(trained: list[str], tested: list[str]) -> list[str]:
    known = set(trained)
    n = sum(word not in known for word in tested)
    return [f"Of the test's {len(tested):,} words, {n / len(tested):.1%} are not in the training text."] if n else []


def _in_takes(corpus: Corpus) -> list[str]:
    """Messages on recordings that are too long for a word, and on words with too few takes."""
    recordings, messages = corpus.recordings, []
    if long := [r for r in recordings if r.seconds > _LONGEST_WORD_SECONDS]:
        messages.append(
            f"{counted(len(long), 'recording')} of over {_LONGEST_WORD_SECONDS} s, such as {long[0]}. If each "
            "repeats its word, add corpus.segment=true. If each is a reading of a list, use asrexp label."
        )
    if lone := [word for word, n in Counter(r.label for r in recordings).items() if n == 1]:
        messages.append(f"Recorded only once, so never both trained and tested: {listing(lone, 30)}.")
    return messages + _mislabelled_takes(corpus)


def _mislabelled_takes(corpus: Corpus) -> list[str]:
    """A message for each speaker with too many takes of one word and too few of another, in a balanced corpus."""
    counts = Counter((r.speaker, r.label) for r in corpus.recordings)
    if not corpus.speakers:
        return []
    ((usual, n_usual),) = Counter(counts.values()).most_common(1)
    if n_usual < _BALANCED_SHARE * len(corpus.speakers) * len(corpus.words):
        return []
    messages = []
    for speaker in corpus.speakers:
        more = [word for word in corpus.words if counts[speaker, word] > usual]
        fewer = [word for word in corpus.words if counts[speaker, word] < usual]
        if more and fewer:
            messages.append(
                f"{speaker} has more takes of {more[0]} and fewer of {fewer[0]} than the usual {usual}. "
                "One may have the wrong word's name."
            )
    return messages
