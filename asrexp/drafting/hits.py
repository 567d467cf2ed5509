"""Shows the places that a search found: on the terminal, as a table, as tiers, or on a page that plays them."""

import base64
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

from asrexp.audio.reading import playable, wav_bytes
from asrexp.audio.segments import Segment
from asrexp.audio.takes import length_of, parts_of_take
from asrexp.base.files import OwnFiles, relative_path
from asrexp.base.spreadsheets import csv_text
from asrexp.base.threads import progress
from asrexp.corpus.readers.tiers import HITS
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import row_of
from asrexp.corpus.writers.tiers import clock_time, write_annotation
from asrexp.drafting.searching import Hit

_PLAYED_AROUND = 1.0  # seconds


def hit_lines(hits: Sequence[Hit]) -> str:
    lines = []
    for word, own in itertools.groupby(hits, lambda hit: hit.word):
        lines.append(word)
        for _, path, start, _, score, (before, inside, after) in own:
            text = f"{before} [{inside}] {after}".strip()
            lines.append(f"  {score:.2f}  {relative_path(path, Path())}  {clock_time(start)[:-2]}  {text}")
    return "\n".join(lines)


def write_hits(hits: Sequence[Hit], targets: Mapping[Path, Path], output: Path) -> list[Path]:
    """Write the hits to each recording's target. Returns the targets that were left as a person had them."""
    files, suffix = OwnFiles(output.parent), output.suffix.lower()
    if suffix in (".csv", ".html"):
        with files.replacing(output) as partial:
            text = _table(hits, output.absolute().parent) if suffix == ".csv" else _page(hits)
            partial.write_text(text, encoding="utf-8", newline="")
        return files.edited
    for audio, own in _by_file(hits).items():
        segments = [Segment(f"{hit.word} {hit.score:.2f}", hit.score, hit.start, hit.end) for hit in own]
        with files.replacing(targets[audio]) as partial:
            seconds = max(length_of(audio), *(hit.end for hit in own))
            write_annotation(partial, {("", HITS): segments}, audio, seconds)
    return files.edited


def _by_file(hits: Sequence[Hit]) -> dict[Path, list[Hit]]:
    by_file: dict[Path, list[Hit]] = {}
    for hit in hits:
        by_file.setdefault(hit.path, []).append(hit)
    return by_file


def _table(hits: Sequence[Hit], folder: Path) -> str:
    rows = [["word", "path", "start", "end", "score", "context"]]
    for hit in sorted(hits, key=lambda hit: -hit.score):
        row = row_of(Recording(hit.path, hit.word, start=hit.start, end=hit.end), folder)
        rows.append([hit.word, row["path"], row["start"], row["end"], f"{hit.score:.4f}", " ".join(hit.around).strip()])
    return "\ufeff" + csv_text(rows)


def _page(hits: Sequence[Hit]) -> str:
    import jinja2

    sounds = {}
    for file, own in progress(_by_file(hits).items(), "Cutting clips"):
        for offset, part in parts_of_take(file):
            for hit in (hit for hit in own if 0 <= hit.start - offset < part.seconds):
                start, end = hit.start - offset - _PLAYED_AROUND, hit.end - offset + _PLAYED_AROUND
                clip = playable(part.cut(max(start, 0), min(end, part.seconds)), seconds=10)
                sounds[hit] = base64.b64encode(wav_bytes(clip)).decode()
            if all(hit in sounds for hit in own):
                break
    template = Path(__file__).with_name("hits.html").read_text(encoding="utf-8")
    by_word = [(word, list(own)) for word, own in itertools.groupby(hits, lambda hit: hit.word)]
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
    return page.render(by_word=by_word, sounds=sounds, clock_time=clock_time)
