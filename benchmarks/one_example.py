"""frontend=whisper beside another commit: the encoder's speed, and accuracy from one example.

    python benchmarks/one_example.py CORPORA_FOLDER OTHER_CHECKOUT

Both get the same splits. The first test on each corpus starts with no features cached.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PATTERN = "corpus.pattern={label}/{speaker}_NO_{take}"
ONE_EXAMPLE = ["protocol=shots", "protocol.within_speaker=false"]
TESTS = {
    "arabic-words, one example": ["arabic-words", PATTERN, *ONE_EXAMPLE],
    "arabic-words, five folds of speakers": ["arabic-words", PATTERN],
    "FSDD, one example": ["fsdd", *ONE_EXAMPLE],
    "FSDD, each speaker left out": ["fsdd", "protocol=speakers"],
    "mandarin-tones, tone=true": ["mandarin-tones", "corpus.pattern={speaker}/{label}", "tone=true"],
}
ENCODING = """
import sys, timeit
from pathlib import Path
from asrexp.audio import read_audio
from asrexp.frontend import WhisperFrontend
frontend = WhisperFrontend().settled(16000, phones=False)
sounds = [read_audio(path) for path in sorted(Path(sys.argv[1]).glob("*/*.flac"))[::41]]
print(min(timeit.repeat(lambda: list(map(frontend.features, sounds)), number=1, repeat=3)) / len(sounds))
"""


def python(checkout: Path, *arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True).stdout


def measured(checkout: Path, keys: list[str], runs: Path) -> str:
    if ONE_EXAMPLE[0] in keys and "take_turns" in (checkout / "conf/protocol/shots.yaml").read_text():
        keys = [*keys, "protocol.take_turns=false"]
    started = time.perf_counter()
    python(checkout, "-m", "asrexp", *keys, "frontend=whisper", f"runs_dir={runs}", "tracking.enabled=false")
    seconds = time.perf_counter() - started
    accuracy = json.loads(max(runs.glob("2*/metrics.json")).read_bytes())["accuracy"]
    return f"{accuracy:.2%} in {seconds:.0f} s"


def main(corpora: Path, other: Path) -> None:
    print("| Test | The other | This |\n|---|--:|--:|")
    times = [float(python(checkout, "-c", ENCODING, corpora / "arabic-words")) for checkout in (other, ROOT)]
    print(f"| Encoding a word on one thread | {1000 * times[0]:.0f} ms | {1000 * times[1]:.0f} ms |", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for title, (corpus, *keys) in TESTS.items():
            keys.append(f"corpus.path={corpora / corpus}")
            cells = [measured(checkout, keys, Path(scratch, str(k))) for k, checkout in enumerate((other, ROOT))]
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:3]))
