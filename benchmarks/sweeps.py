"""Time everyday commands beside an earlier commit, from the command to the report, with MLflow.

    python benchmarks/sweeps.py CORPORA_FOLDER [COMMIT] [REPEATS]

Compiled code is cached and the store is made; features are not cached. Each time is the least of the repeats.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from os import environ
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIGITS = ["corpus.path=../digits", "corpus.pattern={label}/{speaker}_NO_{take}"]
SIZES = ["classifier.n_states=3,5,8", "classifier.n_mix=1,2,4"]
COMMANDS = {
    "The README's sweep of 18 points": ["-m", "classifier=hmm,belief", *SIZES],
    "`experiment=states_gaussians`": ["experiment=states_gaussians", *DIGITS],
    "`experiment=hmm_vs_belief`": ["experiment=hmm_vs_belief", *DIGITS],
    "The default run": [],
}


def timed(code: Path, arguments: list[str], folder: Path) -> float:
    """The seconds that a command takes, in a folder from which all but the store has been removed."""
    for earlier in folder.glob("runs/*/"):
        shutil.rmtree(earlier)
    start = time.perf_counter()
    command, environment = [sys.executable, "-m", "asrexp", *arguments], environ | {"PYTHONPATH": str(code)}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def results(folder: Path, name: str) -> list[Path]:
    return sorted(path for path in folder.glob(f"runs/**/{name}") if "mlflow-artifacts" not in path.parts)


def main(corpora: Path, scratch: Path, commit: str = "9dc6828", repeats: str = "2") -> None:
    for word in (corpora / "arabic-digits").glob("*/"):  # 240 recordings: 2 takes of 10 words by 12 speakers
        (scratch / "digits" / word.name).mkdir(parents=True)
        for file in [file for file in sorted(word.glob("*.flac")) if int(file.stem.rpartition("_")[2]) <= 2][:24]:
            shutil.copy(file, scratch / "digits" / word.name)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    sides = {scratch / "code": scratch / "then", ROOT: scratch / "now"}
    for folder in (scratch / "code", *sides.values()):
        folder.mkdir()
    subprocess.run(["tar", "-x", "-C", scratch / "code"], input=archive, check=True)
    for code, folder in sides.items():
        timed(code, ["-m", "classifier=hmm,belief", *DIGITS], folder)
    print(f"| Command | At {commit} | Now | Gain | Fitting and testing | Same predictions and files |")
    print("|---|--:|--:|--:|--:|---|")
    for title, arguments in COMMANDS.items():
        times = [[timed(code, arguments, folder) for code, folder in sides.items()] for _ in range(int(repeats))]
        then, now = map(min, zip(*times))
        timings = [json.loads(file.read_bytes())["timings"] for file in results(scratch / "now", "metrics.json")]
        fitting = sum(seconds for run in timings for step, seconds in run.items() if step != "features_seconds")
        pairs = list(zip(*(results(folder, "predictions.csv") for folder in sides.values()), strict=True))
        same = all(
            old.read_text().replace(str(scratch / "code"), str(ROOT)) == new.read_text()
            and all((new.parent / file.name).exists() for file in old.parent.iterdir())
            for old, new in pairs
        )
        print(f"| {title} | {then:.1f} s | {now:.1f} s | {then / now:.1f}x | {fitting:.1f} s | {same} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary), *sys.argv[2:])
