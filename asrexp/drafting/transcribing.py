"""Drafts recordings, and writes the drafts."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asrexp.audio.segments import Segment
from asrexp.base.files import OwnFiles
from asrexp.corpus.readers.tiers import DRAFTED
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import row_of
from asrexp.corpus.writers.aids import Aids, write_aids
from asrexp.corpus.writers.manifest import Manifest
from asrexp.corpus.writers.tiers import subtitle_text, write_annotation
from asrexp.drafting.drafts import Drafted, sentences_of, tiers_of
from asrexp.drafting.hearing import Heard, Listener
from asrexp.drafting.inputs import TIERED, targets_of
from asrexp.drafting.marked import Marked, marked_in
from asrexp.language.orthography import Orthography

_SUBTITLES = (".srt", ".vtt")
_COLUMNS = ["path", "start", "end", "text", "confidence", "labelled_by", "doubtful"]

logger = logging.getLogger(__name__)


class Transcribed(NamedTuple):
    n_recordings: int
    sentences: list[tuple[Path, str, Segment]]  # each with its recording and speaker
    edited: list[Path]  # the targets that were left as a person had them


def transcribe(
    listener: Listener, files: dict[Path, Path | None], output: Path | None, tier: str | None
) -> Transcribed:
    """Draft each recording, and write it as soon as it is done, if there is an `output`.

    `files` may give each one's marked stretches.
    """
    targets = targets_of(output, list(files), (*TIERED, *_SUBTITLES, ".csv"), shared=[".csv"]) if output else {}
    suffix, own_files = (output.suffix.lower(), OwnFiles(output.parent)) if output else ("", OwnFiles(Path()))
    sentences: list[tuple[Path, str, Segment]] = []
    orthography = listener.recognizer.classifier.orthography or Orthography()
    rows: list[dict[str, str]] = []

    def of_file(file: Path, parts: Iterator[Heard]) -> None:
        if (target := targets.get(file)) and own_files.is_edited(target):
            own_files.edited.append(target)
            return
        marked, words, seconds = _marked(file, files[file], suffix, tier), [], 0.0
        for part in parts:
            words += part.words
            seconds = part.end
        filled = marked.filled(words, orthography) if marked else {}
        if marked:
            pairs = [(marked.speakers[stretch.tier], draft) for stretch, own in filled.items() for draft in own]
            pairs.sort(key=lambda pair: pair[1].sentence.start)
        else:
            pairs = [("", draft) for draft in sentences_of(words, 0, seconds, orthography)]
        if not pairs:
            logger.warning(f"{file}: no speech was heard in {'its empty stretches' if marked else 'it'}.")
        drafts = [draft for _, draft in pairs]
        sentences.extend((file, speaker, draft.sentence) for speaker, draft in pairs)
        if not target:
            return
        if suffix == ".csv":
            rows.extend(_row(file, speaker, draft, target.parent) for speaker, draft in pairs)
            return
        with own_files.replacing(target) as partial:
            if marked and marked.suffix == suffix:
                marked.write(partial, filled)
            elif suffix in _SUBTITLES:
                partial.write_text(subtitle_text([d.sentence for d in drafts], suffix, by_model=True), encoding="utf-8")
            else:
                write_annotation(partial, tiers_of(drafts), file, seconds, under={"words": DRAFTED})

    n_heard = len(listener.each(list(files), of_file))
    if output and suffix == ".csv" and n_heard:
        (manifest := Manifest(output)).replace(rows, _COLUMNS, own_files)
        words_known = listener.recognizer.classifier.classes_.tolist()
        write_aids(manifest, Aids(letters=sorted({x for word in words_known for x in orthography.letters_of(word)})))
    return Transcribed(n_heard - len(own_files.edited), sentences, own_files.edited)


def _marked(audio: Path, named: Path | None, suffix: str, tier: str | None) -> Marked | None:
    """The stretches to fill: those of the file that was named, or else of a person's file beside the recording."""
    if named:
        return marked_in(named, audio, tier)
    beside = sorted((audio.with_suffix(own) for own in TIERED), key=lambda path: path.suffix.lower() != suffix)
    for marked in (marked_in(path, audio, tier) for path in beside if path.is_file()):
        if marked.stretches and not marked.is_a_draft:
            logger.info(f"Filling the empty stretches of {marked.path}, in a copy.")
            return marked
    return None


def _row(file: Path, speaker: str, draft: Drafted, folder: Path) -> dict[str, str]:
    text, confidence, start, end = draft.sentence
    recording = Recording(file, text, speaker, start=start, end=end, by_model=True)
    doubtful = " ".join(word.label for word in draft.doubtful)
    cells = {"label": "", "text": text, "confidence": f"{confidence:.4f}", "doubtful": doubtful}
    return row_of(recording, folder.absolute()) | cells
