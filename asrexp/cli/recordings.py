"""Looking at a user's recordings."""

import logging
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from asrexp.audio.segments import marked
from asrexp.audio.takes import read_take
from asrexp.base.errors import counted
from asrexp.base.files import abridged
from asrexp.base.text import clean
from asrexp.corpus.checks import CHECKED, findings
from asrexp.corpus.readers.audacity import label_lines
from asrexp.corpus.recordings import LeftOut
from asrexp.corpus.writers.collection import write_clips
from asrexp.corpus.writers.tiers import word_tiers, write_annotation
from asrexp.labelling.clips import words_of_take
from asrexp.report.pages.inventory import inventory

logger = logging.getLogger(__name__)


def check(options: Namespace) -> int:
    """`asrexp check`: print what a corpus holds and what is wrong with it. Returns 1 if a recording is unusable."""
    from asrexp.config.composition import Composer

    path = options.corpus if Path(options.corpus).exists() else options.corpus.removeprefix("corpus.path=")
    source = Composer([*options.keys, f"corpus.path={path}"]).points()[0].experiment.corpus
    corpus = source.load()
    print(inventory(corpus).text())
    effect = "which runs will skip" if source.skip_unusable else "which will stop a run"
    if corpus.unusable:
        print(
            f"\n{counted(len(corpus.unusable), 'unusable recording')}, {effect}:",
            *abridged(corpus.unusable, "unusable"),
            sep="\n  ",
        )
    if concerns := findings(corpus):
        print(f"\n{counted(len(concerns), 'thing')} to look at:", *abridged(concerns, "findings"), sep="\n  ")
    _print_left_out(corpus.left_out)
    if not (concerns or corpus.unusable) and all(item.harmless for item in corpus.left_out):
        print(f"\n{CHECKED}")
    return 1 if corpus.unusable else 0


def _print_left_out(left_out: Sequence[LeftOut]) -> None:
    reasons: dict[str, list[str]] = {}
    for item, reason, _ in sorted(left_out, key=lambda entry: entry.harmless):
        reasons.setdefault(reason, []).append(item)
    for reason, items in reasons.items():
        print(f"\nLeft out ({len(reasons[reason]):,}), because it {reason}:", *abridged(items, "left-out"), sep="\n  ")


def segment(options: Namespace) -> int:
    """`asrexp segment`: print the start and end of each word in a recording, as Audacity labels."""
    path = Path(options.audio)
    audio = read_take(path)
    spans = words_of_take(audio, options.count)
    if options.clips:
        write_clips(Path(options.clips), options.label or path.stem, audio, spans)
    labelled = [marked(*span, clean(options.label or str(k))) for k, span in enumerate(spans, 1)]
    if options.textgrid:
        write_annotation(Path(options.textgrid), word_tiers(labelled, audio.seconds), path, audio.seconds)
    print(label_lines(labelled), end="")
    return 0
