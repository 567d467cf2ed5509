"""Time the slowest commands beside an earlier commit, from the command to the report, and compare their predictions.

    python benchmarks/slow_commands.py CORPORA_FOLDER [--commit 132d0c0] [--only WORD ...]

Each command starts with no features cached and with its kernels compiled, and runs without MLflow. The large corpus is
FSDD ten times, with faint noise so that no two files are copies. Linux only.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asrexp.report.render.tables import Table

ROOT = Path(__file__).resolve().parents[1]
DIGITS = ["corpus.path={}/arabic-digits", "corpus.pattern={{label}}/{{speaker}}_NO_{{take}}"]
COMMANDS = {
    "The belief HMM on FSDD, five folds of speakers": ["corpus.path={}/fsdd", "classifier=belief"],
    "Five noise levels on arabic-digits": ["-m", *DIGITS, "noise.test_snr=30,20,10,5,0", "noise.train=true"],
    "AN4 with its lexicon and unigram": [
        *("corpus.path={}/an4", "classifier=phones"),
        *("classifier.lexicon={}/an4/an4.dic", "classifier.lm={}/an4/an4.lm"),
    ],
}
FSDD = ["corpus.pattern={label}_{speaker}_{take}", "protocol=speakers", "protocol.folds=5"]


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    answers: list[str]


def timed(code: Path, keys: list[str]) -> Timing:
    print(f"Timing {' '.join(keys)} in {code}...", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "asrexp", *keys, "tracking.enabled=false"]
        environment = os.environ | {"PYTHONPATH": str(code), "XDG_CACHE_HOME": f"{scratch}/cache"}
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit("It failed.")
        tables = (
            path.read_text(encoding="utf-8").splitlines() for path in sorted(Path(scratch).rglob("predictions.csv"))
        )
        answers = [row["predicted"] for lines in tables for row in csv.DictReader(lines)]
    return Timing(seconds, usage.ru_maxrss / 1024, answers)


def beside_earlier(corpora: Path, earlier: Path, titles: list[str]) -> Table:
    rows = []
    for title in titles:
        keys = [key.format(corpora) for key in COMMANDS[title]]
        keys += FSDD if "FSDD" in title else []
        small = [key for key in keys if key.startswith("classifier=")]
        small += ["classifier.grammar=loop"] if "classifier=phones" in small else []
        for code in (earlier, ROOT):
            timed(code, small)  # to compile
        old, new = timed(earlier, keys), timed(ROOT, keys)
        changed = sum(one != other for one, other in zip(old.answers, new.answers, strict=True))
        times = [f"{old.seconds:.1f}", f"{new.seconds:.1f}", f"{old.seconds / new.seconds:.1f}x"]
        rows.append([title, *times, f"{new.megabytes:.0f}", f"{changed} of {len(new.answers):,}"])
    return Table("", "", ["Command", "Earlier (s)", "Now (s)", "Gain", "Peak MB", "Answers changed"], rows)


def pretrained(corpora: Path, scratch: Path) -> Table:
    rng, large = np.random.default_rng(0), scratch / "large"
    large.mkdir()
    for file in sorted((corpora / "fsdd").glob("*.wav")):
        samples, rate = soundfile.read(file)
        for copy in range(10):
            soundfile.write(large / f"{file.stem}{copy}.wav", samples + rng.normal(0, 1e-4, len(samples)), rate)
    timed(ROOT, ["frontend=pretrained"])
    runs = {
        "FSDD, MFCC": timed(ROOT, [f"corpus.path={corpora}/fsdd", *FSDD]),
        "FSDD, pretrained": timed(ROOT, [f"corpus.path={corpora}/fsdd", *FSDD, "frontend=pretrained"]),
        "30,000 files, pretrained": timed(ROOT, [f"corpus.path={large}", *FSDD, "frontend=pretrained"]),
    }
    rows, before = [], None
    for title, run in runs.items():
        rows.append(
            [title, f"{run.seconds:.1f}", f"{run.seconds / before:.1f}x" if before else "", f"{run.megabytes:.0f}"]
        )
        before = run.seconds
    return Table("", "", ["Five folds of speakers", "Seconds", "Beside the row above", "Peak MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--commit", default="132d0c0")
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the rows with one of these words")
    options = parser.parse_args()
    corpora = options.corpora.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        if titles := [title for title in COMMANDS if any(word in title for word in options.only)]:
            archive = subprocess.run(["git", "archive", options.commit], cwd=ROOT, capture_output=True, check=True)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
            print(beside_earlier(corpora, Path(scratch), titles).markdown().strip(), end="\n\n", flush=True)
        if any(word in "pretrained" for word in options.only):
            print(pretrained(corpora, Path(scratch)).markdown().strip())


if __name__ == "__main__":
    main()
