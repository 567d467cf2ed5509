"""The dialogue that collects a corpus."""

import logging
import sys
from argparse import Namespace
from pathlib import Path

from asrexp.audio.microphone import Microphone
from asrexp.audio.reading import Audio
from asrexp.audio.words import find_words
from asrexp.base.errors import ConfigError, DataError, counted
from asrexp.base.text import clean
from asrexp.corpus.scan import is_clipped
from asrexp.corpus.tables.word_lists import word_list
from asrexp.corpus.writers.collection import Collection

_CLIPPED = "The take is clipped. Speak more softly, or lower the gain."

logger = logging.getLogger(__name__)


def record(options: Namespace) -> int:
    """`asrexp record`: prompt for each word until the speaker has enough takes of it."""
    words = list(dict.fromkeys(word_list(options.words)))
    speaker = clean(options.speaker)
    if not speaker:
        raise ConfigError("--speaker is empty. Give a name or a code.")
    microphone = Microphone(options.device)
    collection = Collection(Path(options.folder))
    for number, word in enumerate(words, 1):
        while (missing := options.takes - collection.count(word, speaker)) > 0:
            times = counted(min(missing, max(options.seconds // 2, 1)), "time")
            answer = _ask(f"[{number}/{len(words)}] Say “{word}” {times}, with pauses.", "record", "skip", "quit")
            if answer == "skip":
                break
            if answer == "record":
                logger.info(f"Recording for {options.seconds} s...")
                answer = _review(microphone.record(options.seconds), collection, word, speaker)
            if answer == "quit":
                logger.info("Stopped. The same command goes on from here.")
                return 0
    total = counted(sum(collection.count(word, speaker) for word in words), "recording")
    print(f"{options.folder} has {total} by {speaker}. To train: asrexp corpus.path={options.folder}")
    return 0


def _review(take: Audio, collection: Collection, word: str, speaker: str) -> str:
    """Report a take's faults, and save its words if the user keeps it. Returns "keep", "retry" or "quit"."""
    try:
        spans = find_words(take.checked())
    except DataError:
        spans = []
    if not spans:
        silent = "The take is silent: no word stands out. Check the microphone, or come closer."
        logger.warning(_CLIPPED if is_clipped(take.samples) else silent)
        return "retry"
    faults = list(take.warnings)
    if is_clipped(take.samples):
        faults.append(_CLIPPED)
    if spans[0][0] == 0 or spans[-1][1] >= take.seconds:
        faults.append("A word is cut off by the start or the end of the take.")
    for fault in faults:
        logger.warning(fault)
    choices = ("retry", "keep") if faults else ("keep", "retry")
    answer = _ask(f"Heard {counted(len(spans), 'word')}.", *choices, "quit")
    if answer == "keep":
        collection.add(word, speaker, take, spans)
    return answer


def _ask(question: str, default: str, *others: str) -> str:
    """Ask until the user picks a choice by its first letter. Enter picks `default`; the end of input is "quit"."""
    keys = {choice[0]: choice for choice in others} | {"": default, default[0]: default}
    while True:
        menu = ", ".join(f"{choice[0]}: {choice}" for choice in others)
        print(f"{question} Enter: {default}, {menu} > ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            return "quit"
        if (key := line.strip().lower()[:1]) in keys:
            return keys[key]
