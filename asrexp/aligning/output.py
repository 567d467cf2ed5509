"""The files that aligning writes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.aligning.corpus import AlignedSentence
from asrexp.aligning.fit import NOT_ALIGNED
from asrexp.audio.takes import length_of
from asrexp.base.files import OwnFiles
from asrexp.base.spreadsheets import csv_text
from asrexp.corpus.rows import row_of
from asrexp.corpus.writers.tiers import Tiers, mirrored, write_annotation

FIT = "fit.csv"


def guess_of(sentence: AlignedSentence) -> str:
    """What we make of a sentence's fit; nothing if it seems right."""
    return "not aligned" if sentence.fit == NOT_ALIGNED else "likely wrong" if sentence.likely_wrong else ""


def fit_table(sentences: Sequence[AlignedSentence], folder: Path) -> str:
    """The sentences as a manifest for `folder`, the worst first. The mark at its start tells Excel it is UTF-8."""
    header = ["path", "start", "end", "fit", "guess", "speaker", "text"]
    if any(s.recording.channel is not None for s in sentences):
        header.append("channel")
    rows = [header]
    for s in sorted(sentences, key=lambda s: s.fit):
        row = row_of(replace(s.recording, start=s.sentence.start, end=s.sentence.end), folder)
        row |= {"fit": f"{s.fit:.4f}", "guess": guess_of(s), "text": s.sentence.label}
        rows.append([row[name] for name in header])
    return "\ufeff" + csv_text(rows)


def write_all(sentences: Sequence[AlignedSentence], source: Path, folder: Path, suffix: str) -> list[Path]:
    """Write a file of tiers for each sound file, and the table of fits. Returns those that were left as edited."""
    by_file: dict[Path, list[AlignedSentence]] = {}
    for sentence in sentences:
        by_file.setdefault(sentence.recording.path, []).append(sentence)
    files = OwnFiles(folder)
    for audio, name in mirrored(list(by_file), source if source.is_dir() else source.parent, suffix).items():
        own = by_file[audio]
        seconds = max((s.recording.start or 0) + s.recording.seconds for s in own)
        if any(s.recording.end is not None for s in own):
            seconds = max(seconds, length_of(audio))
        with files.replacing(folder / name) as partial:
            write_annotation(partial, _tiers(own), audio, seconds)
    with files.replacing(folder / FIT) as partial:
        partial.write_text(fit_table(sentences, folder), encoding="utf-8", newline="")
    return files.edited


def _tiers(sentences: list[AlignedSentence]) -> Tiers:
    several = len({s.recording.speaker for s in sentences}) > 1
    tiers: Tiers = {}
    # A reader takes the first of two speakers for the left channel.
    for s in sorted(sentences, key=lambda s: s.recording.channel or 0):
        for kind, segments in s.tiers.items():
            tiers.setdefault((s.recording.speaker if several else "", kind), []).extend(segments)
    return tiers
