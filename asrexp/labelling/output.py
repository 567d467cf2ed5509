"""Writes proposals: a manifest, or a TextGrid or ELAN file for each recording."""

from collections.abc import Sequence
from pathlib import Path

from asrexp.audio.segments import marked
from asrexp.audio.takes import parts_of_take
from asrexp.base.errors import ConfigError
from asrexp.corpus.readers.tiers import LABELLED_BY, SPEAKER_GUESSED, SUGGESTIONS
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import row_of
from asrexp.corpus.writers.aids import Aids, write_aids
from asrexp.corpus.writers.manifest import Manifest, files_of
from asrexp.corpus.writers.table import Row, Table
from asrexp.corpus.writers.tiers import Tiers, write_annotation
from asrexp.labelling.clips import Proposal
from asrexp.labelling.page import is_our_page, write_page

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


def write_manifest(
    output: Path,
    proposals: Sequence[Proposal],
    words: Sequence[str],
    examples: Sequence[Recording],
    encoding: str | None = None,
) -> None:
    """Write a manifest of the proposals, or add to one those whose files it lacks. Its own rows stay as they are."""
    manifest = Manifest(output, encoding)
    shown = {example.label: row_of(example, output.absolute().parent) for example in reversed(examples)}
    write_aids(manifest, Aids(list(words), list(shown.values())))
    write_page(output)

    def new_rows(table: Table) -> list[Row]:
        listed = listed_files(table)
        return [
            _row(proposal, table.folder) for proposal in proposals if proposal.recording.path.resolve() not in listed
        ]

    manifest.add(new_rows, _COLUMNS)  # Last, so that an interrupted command can be run again.


def listed_files(table: Table) -> set[Path]:
    return {file.resolve() for file in files_of(table).values()}


def _row(proposal: Proposal, folder: Path) -> Row:
    return row_of(proposal.recording, folder) | {
        "confidence": f"{proposal.confidence:.3f}",
        "suggestion": proposal.suggestion,
        "list_entry": "" if proposal.entry is None else str(proposal.entry + 1),
    }
