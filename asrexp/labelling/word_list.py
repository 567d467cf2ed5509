"""Labels takes in which a list was read in order."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from asrexp.base.errors import ConfigError, counted, listing
from asrexp.corpus.recordings import Recording
from asrexp.labelling.clips import Proposal
from asrexp.labelling.columns import Alignment, align
from asrexp.labelling.evidence import Found, fit_function, found_in
from asrexp.labelling.reading import Placed, Reading
from asrexp.labelling.units import Clips, Take, Unit, fit_of, log_odds, takes_of

_CLEAR_MARGIN = 3  # log odds, or 20 to 1
_SAME_WORDS = 2.5  # the mean log odds of a clip and its partner, above which two files have the same words
_ROUNDS = 3
_MOST_IF_MISFIT = 0.3  # the confidence, if the takes do not fit what was stated

logger = logging.getLogger(__name__)


def slots_of(each: str) -> np.ndarray:
    """For the value of --each, whether each slot of an entry is the word."""
    parts = [part.strip().lower() for part in each.split(",")]
    if not re.fullmatch("(prompt )*(word )+(prompt )*", " ".join(parts) + " "):
        raise ConfigError(f"--each {each} is not valid. List what is heard for each entry, as in prompt,word,word.")
    return np.array(parts) == "word"


def label_takes(
    files: Sequence[Clips], words: list[str], is_word: np.ndarray, known: Sequence[Recording] = ()
) -> list[Proposal]:
    """A proposal for each clip of the files. Warns if the labels may be shifted.

    `known` are labelled parts of some of the files. They show how the words sound.
    """
    readings = _readings(files, len(words) * len(is_word))
    takes = takes_of(readings)
    fits_each = _check_slots(takes, len(words), is_word)
    given = _given(readings, takes, words, known)

    def placed(found: Found, shared: bool) -> list[list[Placed]]:
        return [Reading(t, is_word, len(words), fit_function(t, words, found, shared)).placed() for t in takes]

    found: Found = {}
    for _ in range(_ROUNDS if len(takes) == 1 or len(is_word) > 1 else 0):  # Each reading alone.
        found = found_in(paths := placed(found, shared=False), is_word)
    anchoring = np.ones(len(words))
    if len(takes) > 1:
        if not given:
            alignment = align(_only_words(takes, found), len(words))
            found, anchoring = _as_found(alignment, len(words)), _anchoring(alignment, words, len(takes))
        for _ in range(_ROUNDS):
            found = found_in(paths := placed(found | given, shared=True), is_word)
    if not fits_each:
        anchoring = np.minimum(anchoring, _MOST_IF_MISFIT)
    proposals = [
        _proposal(readings[step.unit.take], step, words, is_word, found, anchoring) for path in paths for step in path
    ]
    if fits_each:
        _warn_of_shifts(proposals, words)
    return proposals


def _proposal(
    clips: Clips, step: Placed, words: list[str], is_word: np.ndarray, found: Found, anchoring: np.ndarray
) -> Proposal:
    unit, slot, confidence = step
    clip = replace(clips[unit.first][0], end=clips[unit.last][0].end)
    if slot is None or not is_word[slot % len(is_word)]:
        return Proposal(clip, confidence * (float(expit(unit.oddness + 2)) if slot is None else 1))
    entry = slot // len(is_word)
    fit = fit_of(unit, [other for other in found[entry, True] if other.take != unit.take])
    confidence *= float(anchoring[entry] * expit(fit - unit.oddness))
    return Proposal(replace(clip, label=words[entry]), confidence, entry=entry)


def _readings(files: Sequence[Clips], n_slots: int) -> list[Clips]:
    """The files as readings. A file is the next part of a reading if that is short, and it brings other words."""
    readings, heard = [list(files[0])], [0]
    by_file: list[np.ndarray] = []  # each file's vectors, once they are needed
    for k, file in enumerate(files[1:], 1):
        first, n = readings[-1][0][0], len(readings[-1])
        may_be_one = first.speaker == file[0][0].speaker or first.speaker_guessed
        completes = abs(np.log((n + len(file)) / n_slots)) < abs(np.log(max(n, len(file)) / n_slots))
        if (may_follow := may_be_one and completes) and not by_file:
            by_file = [np.array([unit.vector for unit in take.singles]) for take in takes_of(files)]
        if may_follow and not _same_words(np.vstack([by_file[j] for j in heard]), by_file[k]):
            readings[-1] += [(replace(clip, speaker=first.speaker), frames) for clip, frames in file]
            heard.append(k)
        else:
            readings.append(list(file))
            heard = [k]
    return list(readings)


def _same_words(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two files' clips, as vectors, pair off in order as the same words."""
    best = np.zeros(len(second) + 1)  # the score of the best pairing with each number of the second's clips
    for odds in log_odds(first @ second.T):
        best[1:] = np.maximum.accumulate(np.maximum(best[1:], best[:-1] + odds))
    return bool(best[-1] > _SAME_WORDS * min(len(first), len(second)))


def _check_slots(takes: Sequence[Take], n_words: int, is_word: np.ndarray) -> bool:
    """Whether the takes have about the stated prompts and repeats. If they have others, a warning says which."""
    repeats = np.median([sum(take.repetition(unit) > 0 for unit in take.singles) for take in takes]) / n_words
    sounds = np.median([len(take.singles) for take in takes]) / n_words
    n_prompts, n_repeats = max(round(sounds - repeats - 1.2), 0), round(repeats)
    stated = int((~is_word).sum()), int(is_word.sum()) - 1
    if abs(sounds - repeats - 1.2 - stated[0]) < 0.65 and abs(repeats - stated[1]) < 0.6:
        return True
    if (n_prompts, n_repeats) == stated:
        return True  # Words are missing, and the warning of shifts says so.
    advice = "Check that this is the list that was read."
    if n_prompts < 3 and n_repeats < 5:
        each = ",".join(["prompt"] * n_prompts + ["word"] * (n_repeats + 1))
        advice = f"They would fit --each {each}. If that is how the list was read, delete these labels and add it."
    logger.warning(
        f"The takes have {sounds:.1f} sounds for each word of the list, and {repeats:.1f} of those repeat the one "
        f"before, so the labels are likely to be wrong. {advice}"
    )
    return False


def _given(readings: Sequence[Clips], takes: Sequence[Take], words: list[str], known: Sequence[Recording]) -> Found:
    """The units that lie within the known recordings of the list's words."""
    by_file: dict[object, list[Recording]] = {}
    for recording in (r for r in known if r.label in words):
        by_file.setdefault(recording.path.resolve(), []).append(recording)
    given: Found = {}
    for clips, take in zip(readings, takes):
        for (clip, _), unit in zip(clips, take.singles):
            middle = ((clip.start or 0) + (clip.end or 0)) / 2
            for r in by_file.get(clip.path.resolve(), []):
                for entry in (k for k, word in enumerate(words) if word == r.label):
                    if (r.start or 0) <= middle <= (r.end or np.inf):
                        given.setdefault((entry, True), []).append(unit)
    return given


def _only_words(takes: list[Take], found: Found) -> list[Take]:
    """The takes without what was found to be a prompt or a repeat."""
    if not found:
        return takes
    firsts: list[dict[int, Unit]] = [{} for _ in takes]
    for (entry, is_word), units in sorted(found.items(), key=lambda item: item[0]):
        for unit in units if is_word else []:
            firsts[unit.take].setdefault(entry, unit)
    return [
        Take([unit._replace(first=k, last=k) for k, unit in enumerate(units.values())], {}) for units in firsts if units
    ]


def _as_found(alignment: Alignment, n_words: int) -> Found:
    """The columns as entries. If some are missing, the first half is counted from the start, the rest from the end."""
    n = len(alignment.columns)
    entries = [*range((n + 1) // 2), *range(n_words - n // 2, n_words)]
    return {(entry, True): column for entry, column in zip(entries, alignment.columns)}


def _anchoring(alignment: Alignment, words: list[str], n_takes: int) -> np.ndarray:
    """For each entry, how sure it is that its column is in the right place. In doubt, the ends are the surest."""
    # A column that few takes have may be a cough, in the place of a word that all skipped.
    fewest = min(len({unit.take for unit in column}) for column in alignment.columns)
    if len(alignment.columns) == len(words) and alignment.margin >= _CLEAR_MARGIN and fewest > max(1, n_takes / 3):
        return np.ones(len(words))
    return 0.3 + 0.39 * np.abs(np.linspace(-1, 1, len(words)))


def _warn_of_shifts(proposals: Sequence[Proposal], words: list[str]) -> None:
    surest: dict[int, float] = {}
    for proposal in proposals:
        if proposal.entry is not None:
            surest[proposal.entry] = max(surest.get(proposal.entry, 0), proposal.confidence)
    unsure = [words[entry] for entry in sorted(surest, key=surest.__getitem__) if surest[entry] < 0.5]
    if unsure or len(surest) < len(words):
        heard = f"only {len(surest)} were heard" if len(surest) < len(words) else "some sounds are unclear"
        where = f" Listen first to {listing(unsure, 5)}." if unsure else ""
        logger.warning(
            f"The list has {counted(len(words), 'word')}, but {heard}, so labels may be shifted.{where} On the page, "
            "“Later words follow” mends a shift."
        )
