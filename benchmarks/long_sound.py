"""What long sound costs `classifier=phones`: memory to recognise and align it, and errors and time to train on it.

    python benchmarks/long_sound.py CORPORA_FOLDER

The long recordings are the sentences of `gronings` and `an4`, joined end to end. Linux only.
"""

import csv
import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from measuring import measured

from asrexp.corpus import Source, audio_of
from asrexp.corpus.recordings import Recording
from asrexp.report.render.tables import Table

RATE = 16000
N_WORDS = 600


def write_joined(path: Path, recordings: list[Recording]) -> str:
    """Write the recordings as one file, and return its text."""
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        for recording in recordings:
            file.write(audio_of(recording).resampled(RATE).samples)
    return " ".join(recording.label for recording in recordings)


def write_manifest(path: Path, rows: list[list[object]], *more_columns: str) -> str:
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker", "split", *more_columns], *rows])
    return f"corpus.path={path}"


def train(scratch: Path, name: str, *keys: str) -> tuple[Path, float]:
    """Train phones, and return the run's folder and the seconds that the command took."""
    seconds, _ = measured("classifier=phones", "tracking.enabled=false", f"runs_dir={scratch / name}", *keys)
    return next((scratch / name).glob("2*")), seconds


def memory(corpora: Path, scratch: Path) -> None:
    recordings, words = [], set()
    for recording in Source(path=str(corpora / "gronings")).load().recordings:
        if len(words) < N_WORDS:
            recordings.append(recording)
            words |= set(recording.label.split())
    rows = [[r.path, r.label, r.speaker, "train" if k else "test"] for k, r in enumerate(recordings)]
    model, _ = train(scratch, "words", write_manifest(scratch / "words.csv", rows))
    table = []
    for minutes in (15, 60):
        looped = list(itertools.islice(itertools.cycle(recordings[1:]), 10_000))
        n = int(np.searchsorted(np.cumsum([r.seconds for r in looped]), 60 * minutes))
        text = write_joined(scratch / "long.wav", looped[:n])
        for flags in (["--words"], ["--align", text]):
            seconds, megabytes = measured("recognize", model, scratch / "long.wav", *flags)
            table.append([f"recognize {flags[0]}", str(minutes), f"{seconds:.0f}", f"{megabytes:.0f}"])
    print(Table("", "", [f"With {len(words)} words", "Minutes", "Seconds", "Peak MB"], table).text())


def training(corpora: Path, scratch: Path) -> None:
    table = []
    for name, keys in (("an4", [f"classifier.lexicon={corpora}/an4/an4.dic"]), ("gronings", [])):
        recordings = Source(path=str(corpora / name)).load().recordings
        rows = [[r.path, r.label, r.speaker, "test"] for r in recordings if r.split == "test"]
        trained = sorted((r for r in recordings if r.split == "train"), key=lambda r: r.speaker)
        for speaker, own in itertools.groupby(trained, lambda r: r.speaker):
            own = list(own)
            elapsed = np.cumsum([r.seconds for r in own])
            for _, group in itertools.groupby(zip(elapsed // 40, own), lambda pair: pair[0]):
                path = scratch / f"{name}-{len(rows)}.wav"
                rows.append([path, write_joined(path, [r for _, r in group]), speaker, "train"])
        joined = write_manifest(scratch / f"{name}.csv", rows)
        for how, corpus in (("sentences", f"corpus.path={corpora / name}"), ("40 s utterances", joined)):
            folder, seconds = train(scratch, f"{name} {how}", corpus, *keys)
            wer = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))["wer"]
            table.append([name, how, f"{wer:.1%}", f"{seconds:.0f}"])
    print(Table("", "", ["Corpus", "Trained on", "Word error rate", "Seconds"], table).text())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in (memory, training):
            part(Path(sys.argv[1]).resolve(), Path(folder))
