"""Refusing untaught words and other sounds, the calibration error, and what they cost.

    python benchmarks/rejection.py CORPORA_FOLDER [KEY=VALUE ...]

30% of the words are untaught, and test speakers are unheard. Times are of whole commands with cached features.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from asrexp import Recognizer
from asrexp.report.render.tables import Table

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.recognizer.test_rejection import junk


def timed(runs: str, *keys: str) -> tuple[float, Path]:
    start = time.perf_counter()
    command = [sys.executable, "-m", "asrexp", f"runs_dir={runs}", "tracking.enabled=false", *keys]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start, max(Path(runs).glob("*/metrics.json"), key=os.path.getmtime).parent


def main(corpora: Path, keys: list[str]) -> None:
    rows = []
    for frontend in ("whisper", "pretrained", "default"):
        for name, protocol in (("fsdd", "speakers"), ("arabic-digits", "auto"), ("arabic-words", "auto")):
            own = [f"corpus.path={corpora / name}", f"frontend={frontend}", f"protocol={protocol}", *keys]
            own.append("protocol.unknown_words=0.3")
            with tempfile.TemporaryDirectory() as runs:
                timed(runs, *own, "protocol.train_speakers=1")
                (plain, _), (seconds, folder) = timed(runs, *own), timed(runs, *own, "reject=0.05")
                figures, model = json.loads((folder / "metrics.json").read_bytes()), Recognizer.load(folder)
            other = np.mean([model.recognize(sound).label == "<unk>" for sound in junk(16000, 200)])
            shares = [f"{figures[key]:.1%}" for key in ("untaught_refused", "taught_lost")]
            rest = f"{figures['rejection_auc']:.3f}", f"{other:.1%}", f"{100 * figures['calibration_error']:.1f}"
            rows.append([name, frontend, *shares, *rest, f"{seconds / plain:.1f}x"])
    header = ["Corpus", "Front end", "Untaught refused", "Taught lost", "ROC area", "Other sounds refused"]
    print(Table("", "", [*header, "Calibration error", "Time"], rows).markdown().strip())


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
