"""Time whole commands, as a user waits for them: start-up, compiling, plots and MLflow included.

    python benchmarks/commands.py FSDD_FOLDER

Linux only. Memory is the peak of the largest process.
"""

import os
import sys
import tempfile
from pathlib import Path

from measuring import measured

from asrexp.report.render.tables import Table


def main(fsdd: Path) -> None:
    rows, corpus = [], ["corpus=fsdd", f"corpus.path={fsdd}"]
    with tempfile.TemporaryDirectory() as scratch:

        def timed(title: str, *arguments: object) -> None:
            print(f"Timing {title}...", file=sys.stderr)
            environment = os.environ | {"NUMBA_CACHE_DIR": f"{scratch}/numba"}
            seconds, megabytes = measured(*arguments, cwd=scratch, env=environment)
            rows.append([title, f"{seconds:.1f}", f"{megabytes:.0f}"])

        timed("--help", "--help")
        timed("The first run: compiling, and a new MLflow store")
        timed("The default run")
        timed("The same without MLflow", "tracking.enabled=false")
        timed("FSDD, features not yet cached", *corpus)
        timed("recognize, one file", "recognize", *Path(scratch).glob("runs/*fsdd*"), fsdd / "7_jackson_0.wav")
        timed(
            "The README's sweep of 18 points",
            "-m",
            "classifier=hmm,belief",
            "classifier.n_states=3,5,8",
            "classifier.n_mix=1,2,4",
        )
        for n_states in (3, 8):
            timed(
                f"FSDD, belief HMM at {n_states} x 2", *corpus, "classifier=belief", f"classifier.n_states={n_states}"
            )
        for paper in ("turkish", "baoule", "belief"):
            timed(f"reproduce {paper}", "reproduce", paper)
    print(Table("", "", ["Command", "Seconds", "Peak MB"], rows).text())


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
