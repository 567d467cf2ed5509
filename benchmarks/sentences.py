"""The errors, time and memory of `classifier=ctc`, beside those of `classifier=phones`.

    python benchmarks/sentences.py CORPORA_FOLDER [--phones] [--other CHECKOUT] [--hours]

`--other` also times `classifier=phones` on gronings in another checkout. `--hours` measures the memory for ten hours,
which are cherokee-sentences over and over. To save time, that run encodes with one layer and takes few steps; its
frames are as many and as wide as ever. Linux only.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

from long_sound import write_manifest
from measuring import measured

from asrexp.corpus import Source
from asrexp.report.render.tables import Table

CORPORA = ("gronings", "cherokee-sentences", "berom")


def run(name: str, *keys: object, checkout: str | None = None) -> list[str]:
    """A row of the table, from a run with an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | ({"PYTHONPATH": checkout} if checkout else {})
        seconds, megabytes = measured(*keys, "frontend=whisper", "tracking.enabled=false", cwd=scratch, env=environment)
        figures = json.loads(next(Path(scratch).glob("runs/2*/metrics.json")).read_text(encoding="utf-8"))
    shares = [f"{figures[key]:.1%}" if key in figures else "–" for key in ("unseen_words", "cer", "wer")]
    row = [name, *shares, f"{seconds:.0f}", f"{megabytes:.0f}"]
    print(*row, sep="  ", flush=True)
    return row


def ten_hours(folder: Path, scratch: Path) -> str:
    """A manifest that repeats a corpus. Each repetition starts a little later, so that none is taken for a copy."""
    recordings = Source(path=str(folder)).load().recordings
    n_repeats = int(36_000 / sum(r.seconds for r in recordings if r.split == "train")) + 1
    rows = [
        [r.path, r.label, r.speaker, r.split, k / 1000]
        for r in recordings
        for k in range(n_repeats if r.split == "train" else 1)
    ]
    return write_manifest(scratch / "hours.csv", rows, "start")


def main(options: argparse.Namespace) -> None:
    corpora, rows = options.corpora.resolve(), []
    if options.other:
        keys = f"corpus.path={corpora}/gronings", "classifier=phones"
        rows.append(run("gronings, phones, other checkout", *keys, checkout=os.path.abspath(options.other)))
    for name in CORPORA:
        for classifier in ("ctc", "phones") if options.phones else ("ctc",):
            keys = f"corpus.path={corpora / name}", "corpus.plain_text=true", f"classifier={classifier}"
            rows.append(run(f"{name}, {classifier}", *keys))
    if options.hours:
        with tempfile.TemporaryDirectory() as scratch:
            keys = "classifier=ctc", "corpus.plain_text=true", "frontend.layers=[1]", "classifier.n_steps=300"
            rows.append(run("ten hours, ctc", ten_hours(corpora / CORPORA[1], Path(scratch)), *keys))
    print(Table("", "", ["Run", "Unseen words", "Character errors", "Word errors", "Seconds", "Peak MB"], rows).text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--phones", action="store_true")
    parser.add_argument("--other")
    parser.add_argument("--hours", action="store_true")
    main(parser.parse_args())
