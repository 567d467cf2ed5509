"""Looking at a user's recordings."""

import logging
from argparse import Namespace
from pathlib import Path

from asrexp.audio.reading import read_audio
from asrexp.audio.words import find_words
from asrexp.base.errors import DataError, counted
from asrexp.base.text import clean
from asrexp.corpus.audacity import label_lines
from asrexp.corpus.checks import findings
from asrexp.corpus.collection import write_clips
from asrexp.report.inventory import inventory

logger = logging.getLogger(__name__)


def check(options: Namespace) -> int:
    from asrexp.experiment.composition import Composer

    path = options.corpus if Path(options.corpus).exists() else options.corpus.removeprefix("corpus.path=")
    source = Composer([*options.keys, f"corpus.path={path}"]).points()[0].experiment.corpus
    corpus = source.load()
    print(inventory(corpus).text())
    effect = "which runs will skip" if source.skip_unusable else "which will stop a run"
    if corpus.unusable:
        print(f"\n{counted(len(corpus.unusable), 'unusable recording')}, {effect}:", *corpus.unusable, sep="\n  ")
    if found := findings(corpus):
        print(f"\n{counted(len(found), 'thing')} to look at:", *found, sep="\n  ")
    if not (found or corpus.unusable):
        print("\nNothing is wrong.")
    return 1 if corpus.unusable else 0


def segment(options: Namespace) -> int:
    path = Path(options.audio)
    audio = read_audio(path).checked()
    for warning in audio.warnings:
        logger.warning(warning)
    if not (spans := find_words(audio, options.count)):
        raise DataError(f"{path}: no word stands out from the background. Record it again, closer to the microphone.")
    if options.clips:
        write_clips(Path(options.clips), options.label or path.stem, audio, spans)
    print(label_lines((*span, clean(options.label or str(k))) for k, span in enumerate(spans, 1)), end="")
    return 0
