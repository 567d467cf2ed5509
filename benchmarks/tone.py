"""Accuracy and time with `tone=true` and without, on Whisper's features.

    python benchmarks/tone.py CORPORA_FOLDER [RUNS_FOLDER]

The words of two syllables are spliced from one voice's recordings of single syllables. Each timed run starts with no
features cached.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from accuracy import ONE_EXAMPLE, PATTERN, measured

from asrexp.audio import read_audio
from asrexp.audio.words import word_span

BY_VOICE, NORMALIZE = "corpus.pattern={speaker}/{label}", "adapt=normalize"


def splice(source: Path, target: Path) -> None:
    """Every pattern of tones on two pairs of syllables."""
    first, second, third, fourth = sorted({path.stem[:-1] for path in source.rglob("*.flac")})[:4]
    for voice, pair, tones in itertools.product(
        source.iterdir(), [(first, second), (third, fourth)], itertools.product("1234", repeat=2)
    ):
        files = [voice / f"{syllable}{tone}.flac" for syllable, tone in zip(pair, tones)]
        if all(file.is_file() for file in files):
            parts = [(audio := read_audio(file)).cut(*word_span(audio)).samples for file in files]
            (target / voice.name).mkdir(parents=True, exist_ok=True)
            soundfile.write(target / voice.name / f"{files[0].stem}{files[1].stem}.wav", np.concatenate(parts), 16000)


def main(corpora: Path, scratch: Path, runs: str) -> None:
    splice(corpora / "mandarin-tones", scratch / "spliced")
    mandarin = [f"corpus.path={corpora}/mandarin-tones", BY_VOICE]
    tests = {
        "mandarin-tones": mandarin,
        "The same, adapt=normalize": [*mandarin, NORMALIZE],
        "The same, from one example": [*mandarin, NORMALIZE, *ONE_EXAMPLE],
        "Two syllables, spliced, adapt=normalize": [f"corpus.path={scratch}/spliced", BY_VOICE, NORMALIZE],
        "cantonese-tones, adapt=normalize": [f"corpus.path={corpora}/cantonese-tones", BY_VOICE, NORMALIZE],
        "arabic-words": [f"corpus.path={corpora}/arabic-words", PATTERN],
        "FSDD, each speaker left out": [f"corpus.path={corpora}/fsdd", "protocol=speakers"],
    }
    print("| Test (95% interval) | Without | `tone=true` |\n|---|--:|--:|")
    for title, keys in tests.items():
        cells = [measured([*keys, "frontend=whisper", f"tone={tone}"], runs) for tone in ("false", "true")]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    seconds = []
    for tone in ("false", "true"):
        start = time.perf_counter()
        measured([*mandarin, "frontend=whisper", f"tone={tone}"], str(scratch / tone))
        seconds.append(time.perf_counter() - start)
    print(f"mandarin-tones takes {seconds[0]:.0f} s without, and {seconds[1] / seconds[0]:.2f} times that with tone.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]).resolve(), Path(folder), sys.argv[2] if len(sys.argv) > 2 else f"{folder}/runs")
