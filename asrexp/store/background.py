"""Logs to MLflow from a second process.

Importing MLflow and opening its store take longer than most runs, so they are done on another core meanwhile. A program
that calls asrexp also keeps its own MLflow state, such as its active run, as it was.
"""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from asrexp.base.passwords import without_passwords
from asrexp.store.tracking import Store, TrackingError


class BackgroundStore:
    """Opens a store in a child process at once, and has it call the store's methods in turn."""

    def __init__(self, store: Store) -> None:
        # The child must import this same copy of asrexp, and nothing from the user's folder (hence -P).
        paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]))
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (`close` ends it)
        # In a session of its own, so that Ctrl-C cannot leave a new store half made. It ends when its input does.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self._store = store
        self._send(store)

    def start(self, method: str, *arguments: object) -> None:
        """Have a method of the store called, without waiting. If it fails, `finish` raises its error."""
        self._send((method, arguments))

    def finish(self, method: str, *arguments: object) -> Any:
        """Call a last method, and return its result. Raises TrackingError if any call failed."""
        output, _ = self._process.communicate(pickle.dumps((method, arguments)))
        if self._process.returncode:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").strip().splitlines()
            cause = lines[-1] if lines else f"its process ended with status {self._process.returncode}"
            raise TrackingError(f"MLflow at {self._store} could not be used: {without_passwords(cause)[:400]}")
        result = pickle.loads(output)
        if isinstance(result, TrackingError):
            raise result
        return result

    def close(self) -> None:
        for pipe in filter(None, [self._process.stdin, self._process.stdout, self._log]):
            with contextlib.suppress(OSError):
                pipe.close()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # The child has ended, and `finish` says why.
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()


def _serve() -> object:
    """In the child: read a store and then calls from standard input. Returns the last result, or the first error."""
    store, result = pickle.load(sys.stdin.buffer), None
    try:
        store.open()
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            method, arguments = pickle.load(sys.stdin.buffer)
            result = getattr(store, method)(*arguments)
    except TrackingError as error:
        return TrackingError(str(error))
    except Exception as error:  # On one line, since the last is the one that is reported.
        sys.exit(f"{type(error).__name__}: {' '.join(str(error).split())}")
    return result


if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # Looking for garbage would be a fifth of the time that MLflow takes to import.
    with contextlib.redirect_stdout(sys.stderr):
        answer = pickle.dumps(_serve())
    sys.stdout.buffer.write(answer)
    sys.stdout.flush()
    os._exit(0)  # Taking MLflow's modules apart would cost most of a second.
