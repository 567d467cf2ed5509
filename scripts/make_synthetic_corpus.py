"""Make the bundled corpus of synthetic Turkish numbers. Needs espeak-ng; the bundled files come from version 1.51.

python scripts/make_synthetic_corpus.py [FOLDER]
"""

import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import lfilter

from asrexp.audio.noise import with_noise
from asrexp.audio.reading import Audio
from asrexp.corpus.source import BUNDLED, SYNTHETIC_MARK
from asrexp.corpus.tables.word_lists import WORD_LISTS

RATE = 8000
WORDS = WORD_LISTS["turkish"]
# espeak-ng's voice variants, by split and by the sex that they imitate.
VOICES = {
    ("train", "m"): "m1 m2 m3 m4 m5 m6 m7 klatt klatt2 Andy Gene Lee Michael",
    ("train", "f"): "f1 f2 f3 f4 Annie belinda linda",
    ("test", "m"): "m8 klatt3 Denis Mario travis",
    ("test", "f"): "f5 Andrea steph",
}
NOTICE = """This corpus is synthetic speech, made with espeak-ng by scripts/make_synthetic_corpus.py.
It shows how asrexp works. Accuracy on it says nothing about people's speech.
"""


def speak(word: str, voice: str, pitch: float, speed: float) -> np.ndarray:
    command = ["espeak-ng", "--stdout", "-v", f"tr+{voice}", "-p", f"{pitch:.0f}", "-s", f"{speed:.0f}", word]
    samples, rate = soundfile.read(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))
    loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
    return Audio(samples[loud[0] : loud[-1]], rate).resampled(RATE).samples


def main(folder: Path) -> None:
    rng = np.random.default_rng(2019)
    rows = []
    for (split, sex), voices in VOICES.items():
        for voice in voices.split():
            speaker = f"{sex}{len(rows) // len(WORDS) + 1:02}"
            pitch, speed, tilt = rng.uniform(30, 70), rng.uniform(125, 195), rng.uniform(-0.7, 0.7)
            tract, snr, colour = rng.uniform(0.9, 1.1), rng.uniform(8, 26), rng.choice(["white", "pink"])
            for digit, word in enumerate(WORDS):
                said = speak(word, voice, pitch + rng.normal(0, 6), speed * rng.uniform(0.88, 1.12))
                # Resampling moves the formants, as another vocal tract would; the filter is another microphone.
                said = lfilter([1, tilt], 1, Audio(said, round(RATE * tract)).resampled(RATE).samples)[: RATE - 800]
                onset = rng.integers(400, RATE - len(said) - 399)
                take = np.pad(said / np.abs(said).max(), (onset, RATE - onset - len(said))) * rng.uniform(0.03, 0.09)
                level = snr + rng.normal(0, 2)
                take = with_noise(Audio(take, RATE), colour, rng).at(level).samples
                # ASCII names survive every archive and file system.
                path = Path(split, f"{digit}_{speaker}.flac")
                (folder / split).mkdir(parents=True, exist_ok=True)
                soundfile.write(folder / path, take, RATE, "PCM_16", compression_level=1.0)
                rows.append([path.as_posix(), word, speaker, split])
    with open(folder / "manifest.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([["path", "label", "speaker", "split"], *rows])
    (folder / SYNTHETIC_MARK).write_text(NOTICE, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED)
