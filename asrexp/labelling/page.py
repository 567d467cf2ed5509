"""The page on which a person checks a manifest, and the clips that it plays."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import numpy as np

from asrexp.audio.reading import Audio, wav_bytes
from asrexp.audio.takes import parts_of_take
from asrexp.base.errors import DataError
from asrexp.base.files import write_text, writing
from asrexp.base.threads import progress
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import recording_of

_AROUND = 0.8  # seconds on each side of a clip, into which its ends can be moved
_LONGEST = 20  # seconds of a clip that can be played
_BARS = 160  # of a waveform
_TITLE = b"<title>Check the labels</title>"
Row = dict[str, str]


def is_our_page(path: Path) -> bool:
    """Whether the file is an earlier such page. It holds no corrections, so it may be replaced."""
    with suppress(OSError), open(path, "rb") as file:
        return _TITLE in file.read(400)
    return False


def write_page(
    manifest: Path,
    rows: Sequence[Row],
    words: Sequence[str],
    examples: Sequence[Recording],
    entries: Sequence[int | None] | None,
) -> Path:
    """Write the page beside the manifest, and return it. If a list was read, `entries` has each row's place in it."""
    shown = list({example.label: example for example in reversed(examples)}.values())
    clips: dict[int, Recording] = dict(enumerate(shown, len(rows)))
    for k, row in enumerate(rows):
        with suppress(DataError):  # A row that a person has spoilt is kept, without its sound.
            clips[k] = recording_of(row | {"label": "any"}, manifest.absolute().parent)
    # Hidden, so that these copies are never read as a corpus's recordings.
    folder = manifest.with_name(f".{manifest.stem}-clips")
    sounds: list[dict[str, object] | None] = [None] * (len(rows) + len(shown))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for k, audio, times in _with_surroundings(clips):
            (folder / f"{k}.wav").write_bytes(wav_bytes(audio.resampled(min(audio.rate, 16000))))
            sounds[k] = {"wave": _waveform(audio), "seconds": round(audio.seconds, 3), **times}
    data: dict[str, object] = {"name": manifest.name, "folder": quote(folder.name), "rows": rows, "sounds": sounds}
    data["words"] = list(words)
    data |= {"entries": entries, "examples": [(example.label, k) for k, example in enumerate(shown, len(rows))]}
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = manifest.with_suffix(".html")
    write_text(page, template.replace("DATA", json.dumps(data).replace("<", "\\u003c"), 1))
    return page


def _with_surroundings(clips: dict[int, Recording]) -> Iterator[tuple[int, Audio, dict[str, float]]]:
    """Yield each clip's number, its sound with some more on each side, and the times in its file of both."""
    by_file: dict[tuple[Path, int | None], list[int]] = {}
    for k, clip in clips.items():
        by_file.setdefault((clip.path, clip.channel), []).append(k)
    for file, numbers in progress(by_file.items(), "Clips"):
        with suppress(DataError):  # An earlier row's file may be gone.
            for offset, part in parts_of_take(*file):
                for k in (k for k in numbers if 0 <= (clips[k].start or 0) - offset < part.seconds):
                    start, end = clips[k].start or 0, clips[k].end or offset + part.seconds
                    first = max(start - offset - _AROUND, 0)
                    audio = part.cut(first, min(end - offset + _AROUND, first + _LONGEST, part.seconds))
                    yield k, audio, {"from": round(offset + first, 4), "start": start, "end": round(end, 4)}


def _waveform(audio: Audio) -> str:
    """A digit for each bar. The root makes weak sounds visible."""
    peaks = np.array([np.abs(part).max(initial=0) for part in np.array_split(audio.samples, _BARS)])
    return "".join(map(str, np.round(9 * np.sqrt(peaks / max(peaks.max(), 1e-9))).astype(int)))
