"""`asrexp.align`."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asrexp.aligning import output as files
from asrexp.aligning.corpus import AlignedSentence, align_corpus
from asrexp.aligning.fit import NOT_ALIGNED
from asrexp.api.overrides import Override, composer_of
from asrexp.base.errors import ConfigError, counted
from asrexp.base.files import abridged
from asrexp.corpus.recordings import Corpus
from asrexp.experiment.settings import Experiment
from asrexp.frontend.base import BaseFrontend
from asrexp.frontend.encoders.base import EncoderFrontend
from asrexp.frontend.encoders.checkpoints import Unavailable

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

logger = logging.getLogger(__name__)


def align(
    corpus: PathLike,
    *overrides: Override,
    output: PathLike | None = None,
    lexicon: PathLike | None = None,
    elan: bool = False,
) -> "pd.DataFrame":
    """Align a corpus as the command does, and return a row for each sentence, word and phone.

    Its columns are path, speaker, tier, label, start, end, and the fit of the sentence. Files are written only if there
    is an `output` folder.
    """
    import pandas as pd

    rows = [
        (str(s.recording.path), s.recording.speaker, tier, segment.label, segment.start, segment.end, s.fit)
        for s in align_and_write(corpus, overrides, output, lexicon, elan)
        for tier, segments in s.tiers.items()
        for segment in segments
    ]
    return pd.DataFrame(rows, columns=["path", "speaker", "tier", "label", "start", "end", "fit"])


def align_and_write(
    corpus: PathLike, overrides: Sequence[Override], output: PathLike | None, lexicon: PathLike | None, elan: bool
) -> list[AlignedSentence]:
    """Align a corpus, log what is wrong with it, and write its files if there is an `output` folder."""
    source = Path(os.path.abspath(os.path.expanduser(corpus)))
    if not source.exists():
        raise ConfigError(f"{corpus} does not exist. Give a folder of recordings with their texts, or a manifest.")
    if lexicon and not (lexicon := Path(lexicon).expanduser()).is_file():
        raise ConfigError(f"--lexicon {lexicon} does not exist. Check the path.")
    folder = Path(os.path.abspath(os.path.expanduser(output))) if output else None
    if folder:
        _check_folder(folder, source)
    keys = ["frontend=whisper", *overrides, {"corpus.path": str(source)}]
    experiment = composer_of(keys, sweep=False).points()[0].experiment
    read = experiment.corpus.load(long_takes=True)
    sentences = aligned(experiment, read, Path(lexicon) if lexicon else None)
    if folder and (edited := files.write_all(sentences, source, folder, ".eaf" if elan else ".TextGrid")):
        text = f"Kept {counted(len(edited), 'file')} that a person has edited. Delete one to have it written again:"
        _warn(text, list(map(str, edited)), "edited")
    return sentences


def _check_folder(folder: Path, source: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"-o {folder} is a file. Give a folder.")
    if source.is_dir() and folder.resolve().is_relative_to(source.resolve()):
        beside = source.with_name(f"{source.name}-aligned")
        raise ConfigError(f"-o {folder} is in the corpus, whose labels it would join. Give another, such as {beside}")


def aligned(experiment: Experiment, corpus: Corpus, lexicon: Path | None = None) -> list[AlignedSentence]:
    """Align a corpus that has been read, and log what is wrong with it."""
    if not corpus.recordings:
        corpus.check_usable(skip_unusable=False)
    _warn("Left out, as they cannot be read:", corpus.unusable, "unusable")
    _warn("Left out, as copies:", corpus.duplicates, "copies")
    _warn("Left out:", [str(item) for item in corpus.left_out if not item.harmless], "left-out")
    for finding in corpus.warnings:
        if finding.level != "detail":
            logger.warning(finding)
    sentences, warnings = align_corpus(corpus, lexicon, _encoder(experiment.frontend))
    worst = sorted((s for s in sentences if s.likely_wrong), key=lambda s: s.fit)
    lost, wrong = ([_named(s) for s in worst if (s.fit == NOT_ALIGNED) == is_lost] for is_lost in (True, False))
    _warn("These texts could not be aligned. They are too long for their sound, or not in it:", lost, "not-aligned")
    _warn("We guess that these texts are wrong, and did not learn from them:", wrong, "likely-wrong")
    for warning in warnings:
        logger.warning(warning)
    return sentences


def _encoder(frontend: BaseFrontend) -> EncoderFrontend | None:
    if not isinstance(frontend, EncoderFrontend):
        return None
    try:
        return frontend if frontend.encoder else None
    except Unavailable as error:
        logger.warning(f"Aligning without Whisper, so more boundaries will stray. {error}")
        return None


def _named(s: AlignedSentence) -> str:
    text = s.sentence.label
    place = f" (from {s.sentence.start:.1f} s)" if s.sentence.start else ""
    return f"{s.recording.path}{place}: {text if len(text) <= 60 else text[:59] + '…'}"


def _warn(heading: str, lines: Sequence[str], name: str) -> None:
    if lines:
        logger.warning("\n  ".join([heading, *abridged(lines, name)]))
