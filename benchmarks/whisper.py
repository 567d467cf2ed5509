"""Whisper's speed on one thread, and its accuracy when recordings have long, faintly noisy margins.

    python benchmarks/whisper.py ARABIC_WORDS_FOLDER [--margins]
    python benchmarks/whisper.py FSDD_FOLDER --corpus

The comparison with transformers needs that extra. The noisy margins are synthetic.
"""

import os
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import soundfile

from asrexp.audio import Audio, read_audio
from asrexp.base.threads import thread_map
from asrexp.cli.main import main as asrexp
from asrexp.corpus import Source, audio_of
from asrexp.frontend import WhisperFrontend
from asrexp.frontend.encoders import checkpoints

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.audio.test_words import with_noisy_margins

PATTERN = "{label}/{speaker}_NO_{take}"


def seconds(work: object) -> float:
    return min(timeit.repeat(work, number=1, repeat=5))


def speed(audio: Audio) -> None:
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    import torch
    import transformers

    torch.set_num_threads(1)
    frontend = WhisperFrontend().settled(16000, phones=False)
    ours = seconds(lambda: frontend.features(audio))
    encoder = transformers.WhisperModel.from_pretrained(checkpoints.find(frontend.model).folder).encoder
    extractor = transformers.WhisperFeatureExtractor()
    with torch.inference_mode():
        theirs = seconds(
            lambda: encoder(extractor(audio.samples, sampling_rate=16000, return_tensors="pt").input_features)
        )
    print(f"One word: {1000 * ours:.0f} ms; transformers {1000 * theirs:.0f} ms ({theirs / ours:.1f}x).")


def overhead(folder: Path) -> None:
    """Time the features of every 30th recording on all cores, beside the layers' matrix products alone."""
    frontend, files = WhisperFrontend().settled(8000, phones=False), sorted(folder.glob("*.wav"))[::30]
    blocks = frontend.encoder.network.blocks[: max(frontend.layers)]
    products = [(np.ones((150, len(linear.matrix)), "f4"), linear.matrix) for block in blocks for linear in block]
    ours = seconds(lambda: thread_map(lambda file: frontend.features(read_audio(file)), files))
    floor = seconds(lambda: thread_map(lambda _: [(frames @ matrix).shape for frames, matrix in products], files))
    print(f"{len(files)} recordings take {ours:.1f} s, which is {ours / floor:.2f} times the matrix products alone.")


def margins(recordings: list) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for k, r in enumerate(recordings):
            soundfile.write(f"{scratch}/{r.label}_{r.speaker}.wav", with_noisy_margins(audio_of(r), k).samples, r.rate)
        keys = [f"corpus.path={scratch}", "corpus.pattern={label}_{speaker}", f"runs_dir={scratch}/.runs"]
        asrexp([*keys, "frontend=whisper", "protocol=shots", "protocol.within_speaker=false", "tracking.enabled=false"])


if __name__ == "__main__":
    if "--corpus" in sys.argv:
        overhead(Path(sys.argv[1]))
    elif "--margins" in sys.argv:
        margins(Source(path=sys.argv[1], pattern=PATTERN).load().recordings)
    else:
        speed(audio_of(Source(path=sys.argv[1], pattern=PATTERN).load().recordings[0]))
