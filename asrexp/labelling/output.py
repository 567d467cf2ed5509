"""Writes proposals: a manifest with a page to check it, or a TextGrid or ELAN file for each recording."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from asrexp.audio.reading import Audio, playable, wav_bytes
from asrexp.audio.takes import read_take
from asrexp.base.errors import ConfigError
from asrexp.base.files import write_text, writing
from asrexp.base.spreadsheets import csv_text
from asrexp.base.threads import progress
from asrexp.corpus.readers.annotations import TIERED
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import row_of
from asrexp.corpus.scan import audio_of
from asrexp.corpus.writers import write_annotation
from asrexp.labelling.clips import WHOLE_SECONDS, Proposal

_BARS = 64  # of a waveform


def check_output(output: Path, files: Sequence[Path]) -> None:
    """Refuse, before any work, a name of an unknown kind, and any file that may hold a person's corrections."""
    if output.suffix.lower() not in (".csv", *TIERED):
        raise ConfigError(f"-o {output} must end in .csv, .TextGrid or .eaf.")
    targets = list(_annotation_files(output, files).values()) if output.suffix.lower() in TIERED else [output]
    if len(set(targets)) < len(targets):
        raise ConfigError(f"Two recordings have one name, so they would share a {output.suffix} file. Use -o FILE.csv.")
    if existing := next(filter(Path.exists, targets), None):
        raise ConfigError(f"{existing} exists, and may hold corrections. Give -o another name, or delete that file.")


def _annotation_files(output: Path, files: Sequence[Path]) -> dict[Path, Path]:
    """`output` itself for one recording; for several, a file beside it with each one's name."""
    files = list(dict.fromkeys(files))
    return {file: output if len(files) == 1 else output.with_name(file.stem + output.suffix) for file in files}


def write_annotations(output: Path, files: Sequence[Path], proposals: Sequence[Proposal]) -> None:
    for file, target in _annotation_files(output, files).items():
        if clips := [p.recording for p in proposals if p.recording.path == file]:
            seconds = read_take(file, whole_up_to=WHOLE_SECONDS).seconds
            spans = [(clip.start or 0, clip.end or seconds, clip.label) for clip in clips if clip.label]
            write_annotation(target, spans, file, seconds, clips[0].speaker, any(clip.by_model for clip in clips))


def write_manifest(
    output: Path, proposals: Sequence[Proposal], words: Sequence[str], examples: Sequence[Recording]
) -> Path:
    """Write the manifest, then its page and the clips that the page plays. Returns the page."""
    header = ["path", "label", "speaker", "start", "end", "confidence", "suggestion", "labelled_by"]
    cells = [_row(proposal, output.absolute().parent) for proposal in proposals]
    header += [name for name in ("split", "channel") if any(row[name] for row in cells)]
    rows = [[row[name] for name in header] for row in cells]
    write_text(output, "\ufeff" + csv_text([header, *rows]))  # With the mark, Excel reads it as UTF-8.
    # Hidden, so that these copies are never read as a corpus's recordings.
    folder = output.with_name(f".{output.stem}-clips")
    shown = list({example.label: example for example in reversed(examples)}.values())
    waves: list[str] = []
    with writing(folder):
        folder.mkdir(exist_ok=True)
        by_file = itertools.groupby((p.recording for p in proposals), lambda clip: (clip.path, clip.channel))
        for (path, channel), clips in progress(by_file, "Clips"):
            take = read_take(path, channel, WHOLE_SECONDS)
            for clip in clips:
                waves.append(_save_clip(take.cut(clip.start, clip.end), folder / f"{len(waves)}.wav"))
        for example in shown:
            waves.append(_save_clip(audio_of(example), folder / f"{len(waves)}.wav"))
    surest = sorted(range(len(proposals)), key=lambda k: proposals[k].confidence)
    models = {proposals[k].recording.label: k for k in surest} | {e.label: k for k, e in enumerate(shown, len(rows))}
    data: dict[str, object] = {"name": output.name, "folder": quote(folder.name), "header": header, "rows": rows}
    data |= {"waves": waves, "words": list(dict.fromkeys(words)), "examples": list(models.items())}
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    write_text(
        page := output.with_suffix(".html"), template.replace("DATA", json.dumps(data).replace("<", "\\u003c"), 1)
    )
    return page


def _row(proposal: Proposal, folder: Path) -> dict[str, str]:
    guess = {"confidence": f"{proposal.confidence:.3f}", "suggestion": proposal.suggestion}
    return row_of(proposal.recording, folder) | guess


def _save_clip(audio: Audio, path: Path) -> str:
    """Save a clip for the page, and return its waveform as a digit for each bar."""
    audio = playable(audio)
    path.write_bytes(wav_bytes(audio))
    peaks = np.array([np.abs(part).max(initial=0) for part in np.array_split(audio.samples, _BARS)])
    return "".join(map(str, np.round(9 * peaks / max(peaks.max(), 1e-9)).astype(int)))
