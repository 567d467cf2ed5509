"""Writes proposals: a manifest with a page to check it, or a TextGrid or ELAN file for each recording."""

from collections.abc import Sequence
from pathlib import Path

from asrexp.audio.segments import marked
from asrexp.audio.takes import parts_of_take
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.files import write_text
from asrexp.base.spreadsheets import csv_cell, csv_text
from asrexp.corpus.readers.table import header_of
from asrexp.corpus.readers.tiers import LABELLED_BY, SPEAKER_GUESSED, SUGGESTIONS
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import row_of
from asrexp.corpus.tables.cells import sheets
from asrexp.corpus.writers.tiers import Tiers, write_annotation
from asrexp.labelling.clips import Proposal
from asrexp.labelling.page import Row, is_our_page, write_page

_TIERED = (".eaf", ".textgrid")
_COLUMNS = ["path", "label", "speaker", "start", "end", "confidence", "suggestion", "labelled_by"]


def check_output(output: Path, files: Sequence[Path], adding: bool = False) -> None:
    """Refuse, before any work, a name of an unknown kind, and any file that may hold a person's work."""
    if output.suffix.lower() not in (".csv", *_TIERED):
        raise ConfigError(f"-o {output} must end in .csv, .TextGrid or .eaf.")
    tiered = output.suffix.lower() in _TIERED
    if adding and (tiered or not output.is_file()):
        raise ConfigError(f"--add needs -o to name a manifest (.csv) that exists, and {output} is none.")
    targets = list(_annotation_files(output, files).values()) if tiered else [output] * (not adding)
    if len(set(targets)) < len(targets):
        raise ConfigError(f"Two recordings have one name, so they would share a {output.suffix} file. Use -o FILE.csv.")
    if existing := next(filter(Path.exists, targets), None):
        add = "" if tiered else " To add new recordings to it, give --add."
        raise ConfigError(f"{existing} exists, and may hold corrections. Give -o another name, or delete it.{add}")
    if not tiered and (page := output.with_suffix(".html")).exists() and not is_our_page(page):
        raise ConfigError(f"{page} exists, and the page for checking would replace it. Give -o another name.")


def _annotation_files(output: Path, files: Sequence[Path]) -> dict[Path, Path]:
    """`output` itself for one recording; for several, a file beside it with each one's name."""
    files = list(dict.fromkeys(files))
    return {file: output if len(files) == 1 else output.with_name(file.stem + output.suffix) for file in files}


def write_annotations(output: Path, files: Sequence[Path], proposals: Sequence[Proposal]) -> None:
    for file, target in _annotation_files(output, files).items():
        # A reader takes the first of two speakers for the left channel.
        own = sorted((p for p in proposals if p.recording.path == file), key=lambda p: p.recording.channel or 0)
        if not own:
            continue
        seconds = max(offset + part.seconds for offset, part in parts_of_take(file))
        tiers: Tiers = {}
        for clip, suggestion in ((p.recording, p.suggestion) for p in own):
            for kind, text in (("words", clip.label), (SUGGESTIONS, suggestion)):
                if text:
                    tiers.setdefault((clip.speaker, kind), []).append(
                        marked(clip.start or 0, clip.end or seconds, text)
                    )
        if any(p.recording.by_model for p in own):
            tiers["", LABELLED_BY] = [marked(0, seconds, "model")]
        if any(p.recording.speaker_guessed for p in own):
            tiers["", SPEAKER_GUESSED] = [marked(0, seconds, "yes")]
        write_annotation(target, tiers, file, seconds)


def rows_of_manifest(path: Path) -> list[Row]:
    """Every row of a manifest, with all its cells. Known columns get their usual names."""
    if not (header := header_of(path, sheets(path, None)[0])) or "label" not in header.columns:
        raise DataError(f"{path}: is not a manifest of words, so nothing can be added to it. Give -o another name.")
    usual = {k: name for name, k in header.columns.items()}
    names = [usual.get(k, cell) for k, cell in enumerate(header.cells)]
    rows = [cells for _, cells in header.below if any(cells)]
    if header.above or len(set(names)) < len(names) or any(any(cells[len(names) :]) for cells in rows):
        raise DataError(f"{path}: has a title, or cells without their own heading, which would be lost. Mend that.")
    return [dict(zip(names, map(csv_cell, cells))) for cells in rows]


def write_manifest(
    output: Path,
    proposals: Sequence[Proposal],
    words: Sequence[str],
    examples: Sequence[Recording],
    earlier: Sequence[Row] = (),
) -> Path:
    """Write the page, and then the manifest: the `earlier` rows as they were, and the proposals. Returns the page."""
    rows = list(earlier)
    for proposal in proposals:
        guess = {"confidence": f"{proposal.confidence:.3f}", "suggestion": proposal.suggestion}
        rows.append(row_of(proposal.recording, output.absolute().parent) | guess)
    kept = (name for k, row in enumerate(rows) for name, cell in row.items() if cell or k < len(earlier))
    header = list(dict.fromkeys([*_COLUMNS, *kept]))
    rows = [{name: row.get(name, "") for name in header} for row in rows]
    entries = [words.index(row["label"]) if row["label"] in words else None for row in earlier]
    is_list = any(proposal.entry is not None for proposal in proposals)
    page = write_page(output, rows, words, examples, [*entries, *(p.entry for p in proposals)] if is_list else None)
    # Last, so that an interrupted command can be run again. With the mark, Excel reads it as UTF-8.
    write_text(output, "\ufeff" + csv_text([header, *(row.values() for row in rows)]))
    return page
