"""Logs one run from a second process.

Importing MLflow and opening its store take longer than most runs, so they are done on another core meanwhile.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

from asrexp.evaluation.results import Run
from asrexp.store.tracking import Store, TrackingError


class EarlyStore:
    """Opens a store in a child process at once, and logs one run to it later."""

    def __init__(self, store: Store) -> None:
        # The child must import this same copy of asrexp, and nothing from the user's folder (hence -P).
        paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]))
        pipe = subprocess.PIPE
        # In a session of its own, so that Ctrl-C cannot leave a new store half made. It ends when its input does.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths},
            start_new_session=True,
            bufsize=0,
        )
        self._store = store
        pickle.dump(store, self._process.stdin)  # type: ignore[arg-type]

    def log_run(self, run: Run) -> None:
        output, _ = self._process.communicate(pickle.dumps(run))
        if self._process.returncode:
            raise TrackingError(output.decode(errors="replace") or f"MLflow at {self._store} could not be used.")

    def close(self) -> None:
        if self._process.stdin:
            self._process.stdin.close()


def _serve() -> int:
    """In the child: read a store and then a run from standard input, and log the run. Returns the exit status."""
    store = pickle.load(sys.stdin.buffer)
    try:
        store.open()
        with contextlib.suppress(EOFError):  # The run failed.
            store.log_run(pickle.load(sys.stdin.buffer))
    except TrackingError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return 1
    return 0


if __name__ == "__main__":
    status = _serve()
    sys.stdout.flush()
    os._exit(status)  # Taking MLflow's modules apart would cost most of a second.
