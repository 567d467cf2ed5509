"""Where a corpus is, and which reader it needs."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

from asrexp import tasks
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.findings import Finding
from asrexp.base.prose import Sentence, say
from asrexp.base.settings import check_settings
from asrexp.base.text import clean
from asrexp.corpus import doubts, labels, text_checks, transcripts
from asrexp.corpus.layout import patterns, takes
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers import formats, fsdd
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.scan import scan
from asrexp.language.orthography import Brackets, Orthography

BUNDLED = Path(__file__).parent / "synthetic_turkish"
SYNTHETIC_MARK = "SYNTHETIC.txt"
_SAYS_NOTHING = re.compile(
    r"(?i)(manifest|metadata|labels?|drafts?|transcripts?|annotations?|words|sentences|recordings|files|corpus|data|"
    r"dataset|list|table|index|validated|(book|sheet)\d)( \(\d+\))?"
)
_NO_WORDS = "has only notes or marks. If its brackets hold speech, add corpus.brackets=speech"


@dataclass(frozen=True)
class Source:
    """The `corpus` settings: where a corpus is and how to read it. The default is the bundled synthetic corpus."""

    dataset: Literal["fsdd"] | None = None
    path: str | None = None
    pattern: str | None = None
    encoding: str | None = None
    segment: bool = False
    skip_unusable: bool = False
    tier: str | None = None
    aliases: str | dict[str, str] | None = None  # labels to read as others: a mapping, or a table's path
    plain_text: bool = False
    letters: str | None = None  # those that are not one plain small letter: between spaces, or a file's path
    brackets: Brackets = "notes"
    verbatim: bool = False
    leave_out: str | int | Sequence[str | int] | None = None  # speakers
    # These are not `corpus` keys. A run takes them from its key `task`, and from any saved model that it tests.
    task: tasks.Asked | None = "auto"
    orthography: Orthography | None = None

    former_values: ClassVar = {"verbatim": True}

    def __post_init__(self) -> None:
        check_settings(Source, vars(self), "corpus.")
        if isinstance(self.aliases, dict):  # As text, so that a Source can be a dictionary's key.
            object.__setattr__(self, "aliases", labels.spelled_aliases(self.aliases))
        elif self.aliases and not str(self.aliases).startswith("{"):
            object.__setattr__(self, "aliases", os.path.abspath(os.path.expanduser(str(self.aliases))))
        if self.letters and os.path.isfile(file := os.path.expanduser(self.letters)):
            object.__setattr__(self, "letters", os.path.abspath(file))
        if transcripts.letters_in(self.letters, self.encoding) and self.verbatim:
            raise ConfigError("corpus.letters does not go with corpus.verbatim=true. Add corpus.verbatim=false.")
        if self.leave_out is not None:  # A tuple, so that a Source can be a dictionary's key.
            names = self.leave_out if isinstance(self.leave_out, list | tuple) else [self.leave_out]
            object.__setattr__(self, "leave_out", tuple(clean(str(name)) for name in names) or None)
        if self.pattern:
            patterns.compile_pattern(self.pattern)
        if self.path is not None and not os.path.exists(self.path):
            raise ConfigError(f"corpus.path={self.path} does not exist. Give a folder of recordings, or a manifest.")

    def load(self, long_takes: bool = False) -> Corpus:
        """Read the corpus and check its audio. Faults of single files are listed in the result, not raised.

        With `long_takes`, a recording that has no times may last for hours.
        """
        if self.path:
            path = Path(os.path.abspath(self.path))
        elif self.dataset:
            path = fsdd.download()
        else:
            path = BUNDLED
        if self.dataset and (path / "recordings").is_dir():
            path /= "recordings"
        known = "{label}_{speaker}_{take}" if self.dataset and path.is_dir() else None
        stated = formats.Stated(self.pattern or known, self.encoding, self.tier, self.verbatim)
        ledger = formats.read_folder(path, stated) if path.is_dir() else formats.read_file(path, stated)
        if self.tier and ledger.kind != "tiers":
            raise ConfigError(f"corpus.tier={self.tier} is for TextGrid or ELAN files, and this is {ledger.layout}.")
        ledger.leave_out_speakers(self.left_out_speakers)
        read = self._read_labels(ledger)
        recordings, task, orthography = read.recordings, read.task, read.orthography or Orthography()
        aliases: dict[str, str] = {}
        if self.aliases:
            said = (word for r in recordings for word in {r.label, *task.words_of(r.label)})
            aliases, on_aliases = labels.read_aliases(str(self.aliases), self.encoding, Counter(said))
            recordings = [replace(r, label=labels.aliased(r.label, aliases, task, orthography)) for r in recordings]
            ledger.findings += on_aliases
        if ledger.kind == "paths" and ledger.pattern:
            doubts.refuse_strings_of_words(path, recordings, ledger.pattern)
        if not recordings and not ledger.unusable:
            cause = f" {ledger.left_out[0]}." if ledger.left_out else " Add a row for each."
            raise DataError(f"{path}: lists no recordings.{cause}")
        folder = path if path.is_dir() else path.parent
        name = path.stem if path.is_file() and not (_SAYS_NOTHING.fullmatch(path.stem) and folder.name) else folder.name
        findings = [
            *ledger.findings,
            *(transcripts.in_words(recordings, task, read.orthography) if read.orthography else []),
            *doubts.in_names(recordings, task, orthography),
            *doubts.in_left_out(ledger.left_out),
        ]
        if self.dataset:
            name = "fsdd"
            recordings = [fsdd.with_official_split(r) for r in recordings]
            if fsdd.content_hash([r.path for r in recordings]) != fsdd.CONTENT_SHA256:
                findings.append(
                    Finding(f"{path} is not FSDD as of commit {fsdd.COMMIT[:8]}, so results may not compare.")
                )
        parents = {r.path.parent.parent for r in recordings} | {folder, folder.parent}
        synthetic = any(os.path.exists(parent / SYNTHETIC_MARK) for parent in parents)
        corpus = Corpus(
            clean(name), path, _layout_of(ledger, recordings), tuple(recordings), synthetic, tuple(ledger.unusable)
        )
        guessed = bool(corpus.speakers) and (ledger.speakers_guessed or any(r.speaker_guessed for r in recordings))
        corpus = replace(corpus, speakers_guessed=guessed, pattern=ledger.pattern, aliases=tuple(aliases.items()))
        corpus = replace(corpus, labels_from=ledger.kind, task=task, orthography=read.orthography, reading=read.changes)
        corpus = scan(
            replace(corpus, warnings=tuple(findings), left_out=tuple(ledger.left_out)), self.segment, long_takes
        )
        for mark in [] if self.verbatim else task.chosen({"text against its sound": text_checks.with_overfull_marked}):
            corpus = mark(corpus)
        if self.dataset or path == BUNDLED:
            return corpus
        return replace(corpus, warnings=(*corpus.warnings, *doubts.by_listening(corpus, ledger.speakers_checked)))

    @property
    def left_out_speakers(self) -> tuple[str, ...]:
        return self.leave_out if isinstance(self.leave_out, tuple) else ()

    def _read_labels(self, ledger: Ledger) -> transcripts.Read:
        """The ledger's recordings with their labels as they are scored. Those that say nothing are left out."""
        recordings = _with_originals(ledger.recordings)
        if self.orthography:
            orthography = replace(self.orthography, plain=self.orthography.plain or self.plain_text)
        elif self.verbatim:
            return transcripts.verbatim(recordings, self.plain_text, self.task)
        else:
            stated = Orthography(transcripts.letters_in(self.letters, self.encoding), self.plain_text, self.brackets)
            orthography = stated.fit([r.label for r in recordings])
        read = transcripts.read(recordings, orthography, self.task)
        for r in (r for r in read.recordings if not r.label):
            ledger.leave_out(f"{r}, {r.written}", _NO_WORDS, harmless=True)
        ledger.findings += read.findings
        return read._replace(recordings=[r for r in read.recordings if r.label])

    def describe(self, corpus: Corpus) -> list[Sentence]:
        sentences = [say("The labels were those of the tier {tier}", tier=self.tier)] if self.tier else []
        if self.segment:
            sentences.append(
                say("Each recording is one repetition, cut automatically from a longer take at its pauses")
            )
        if n := len(self.left_out_speakers):
            sentences.append(say("The recordings of {n:speaker} were left out", n=n))
        if self.plain_text:
            sentences.append(say("Labels were put in lower case, and stripped of punctuation"))
        if corpus.orthography and corpus.orthography.letters:
            sentences.append(
                say("Each of these was one letter: {letters}", letters=" ".join(corpus.orthography.letters))
            )
        if corpus.reading:
            sentences.append(say("{changes}", changes=corpus.reading.removesuffix(".")))
        if corpus.aliases:
            merges = ", ".join(f"{old} as {new}" for old, new in corpus.aliases)
            sentences.append(say("We read the labels {merges}", merges=merges))
        return sentences


def _layout_of(ledger: Ledger, recordings: list[Recording]) -> str:
    """How the corpus was read. For paths, that is with the words and speakers that they came to in the end."""
    if ledger.kind != "paths":
        return ledger.layout
    found = patterns.contents((r.label for r in recordings), (r.speaker for r in recordings), "{text}" in ledger.layout)
    return f"{ledger.layout}, with {found}"


def _with_originals(recordings: list[Recording]) -> list[Recording]:
    """Mark each augmented copy with the take that it was made from."""
    names = [f"{r.label}/{r.speaker}/{r.path.stem}" for r in recordings]
    paths = {name: r.path for name, r in zip(names, recordings)}
    return [
        r if original == name else replace(r, original=paths[original])
        for r, name, original in zip(recordings, names, takes.originals(names))
    ]
