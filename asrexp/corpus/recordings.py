"""What a corpus is made of."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from asrexp.base.errors import DataError, counted
from asrexp.base.files import abridged
from asrexp.base.findings import Finding
from asrexp.base.text import natural_order
from asrexp.language.orthography import Orthography
from asrexp.tasks import WORDS, Task

UNKNOWN = "<unk>"  # the label of a word outside the vocabulary
UNTRANSCRIBED = "is not transcribed"  # a reason for leaving something out
SPEAKERS_IN_DOUBT = "speakers in doubt"  # a kind of finding
SPLITS = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["dev", "val", "valid", "validation"], "dev"),
    **dict.fromkeys(["test", "testing", "eval", "evaluation"], "test"),
}


def split_named(name: str) -> str:
    """The split that a name such as `train_clean` or `TestData` mentions, or "". In `train_dev` the last one wins."""
    named = [
        SPLITS[part] for part in map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)) if part in SPLITS
    ]
    return named[-1] if named else ""


class LeftOut(NamedTuple):
    """Something in a corpus that is not used, and the reason."""

    item: str  # a file, row, sheet, segment, tier or annotation
    reason: str
    harmless: bool  # whether it cannot have been a recording or a label

    def __str__(self) -> str:
        return f"{self.item}: {self.reason}"


def recording_id(path: Path | str, start: float | None, end: float | None, channel: int | None, speaker: str) -> str:
    """The identity of a recording. The speaker is in it because some stored predictions lack their channel."""
    return f"{path}|{start}|{speaker}|{end}|{channel}"


@dataclass(frozen=True)
class Recording:
    """A file, or the part of it from `start` to `end` seconds, and what is said there."""

    path: Path
    label: str
    speaker: str = ""  # empty if unknown
    split: str = ""  # train, dev, test, or empty
    start: float | None = None
    end: float | None = None
    transcript: bool = False  # whether spaces in the label separate words
    channel: int | None = None  # None mixes all down
    by_model: bool = False  # whether a model gave the label, and no person has confirmed it
    original: Path | None = None  # the take of which it is an augmented copy
    speaker_guessed: bool = False  # whether the speaker was only inferred, as from the file's name
    written: str = ""  # the transcript as it was written, if the label is not just that
    lines: tuple[str, ...] = ()  # those of a text file, if it has several
    # Known once the audio has been read:
    digest: str = ""
    seconds: float = 0.0
    rate: int = 0
    bandwidth: float = 0.0
    clipped: bool = False
    overfull: bool = False  # whether its text is too long to have been said in it, so that it must not be trained on
    group: str = ""  # shared by those that a split must keep together: the id of the one that the others are copies of

    @property
    def id(self) -> str:
        """What tells it from every other recording of its corpus."""
        return recording_id(self.path, self.start, self.end, self.channel, self.speaker)

    def __str__(self) -> str:
        return str(self.path) if self.start is None else f"{self.path} (from {self.start:g} s)"


@dataclass(frozen=True)
class Corpus:
    """The usable recordings of a corpus, and an account of everything else that was there."""

    name: str
    source: Path
    layout: str
    recordings: tuple[Recording, ...]
    synthetic: bool = False
    unusable: tuple[str, ...] = ()  # a message for each file that was left out
    duplicates: tuple[str, ...] = ()  # a message for each copy that was left out
    warnings: tuple[Finding, ...] = ()
    left_out: tuple[LeftOut, ...] = ()  # all else that was there and is not used
    speakers_guessed: bool = False  # whether the speakers were inferred, not stated
    pattern: str = ""  # the corpus.pattern that would state what was inferred
    labels_from: str = ""  # the ledger's kind
    aliases: tuple[tuple[str, str], ...] = ()  # each label that was read as another
    task: Task = WORDS
    orthography: Orthography | None = None  # None if the text was taken verbatim
    reading: str = ""  # a sentence on what reading the transcripts changed

    @property
    def speakers_in_doubt(self) -> bool:
        """Whether two of the speakers' names may be one person."""
        return any(finding.kind == SPEAKERS_IN_DOUBT for finding in self.warnings)

    def words_in(self, recording: Recording) -> list[str]:
        return self.task.words_of(recording.label)

    @cached_property
    def words(self) -> list[str]:
        """The vocabulary."""
        return self.task.vocabulary(r.label for r in self.recordings)

    @cached_property
    def speakers(self) -> list[str]:
        """The speakers' names in natural order; empty unless every recording's speaker is known."""
        speakers = {r.speaker for r in self.recordings}
        return [] if "" in speakers else sorted(speakers, key=natural_order)

    @property
    def has_split(self) -> bool:
        return {"train", "test"} <= {r.split for r in self.recordings}

    @property
    def rate(self) -> int:
        """The median sample rate of the recordings."""
        return median_low(r.rate for r in self.recordings)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the sound, labels, speakers and split. Moving the files does not change it."""
        rows = [(r.digest, r.label, r.speaker, r.split) for r in self.recordings]
        divided = any(len(self.words_in(r)) > 1 for r in self.recordings)
        return hashlib.sha256(json.dumps([rows, divided]).encode()).hexdigest()[:16]

    def check_usable(self, skip_unusable: bool) -> None:
        """Raise a DataError that lists the unusable recordings, unless they may be skipped and others remain."""
        if self.unusable and not (skip_unusable and self.recordings):
            remedy = "Mend or remove them"
            if self.recordings:
                remedy += ", or go on without them: corpus.skip_unusable=true"
            lines = "".join(f"\n  {line}" for line in abridged(self.unusable, f"{self.name}-unusable"))
            raise DataError(f"{counted(len(self.unusable), 'recording')} cannot be used:{lines}\n{remedy}")
