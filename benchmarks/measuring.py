"""Runs a command of asrexp as a user would, and measures it. Linux only."""

import os
import subprocess
import sys
import time


def measured(*arguments: object, **options: object) -> tuple[float, float]:
    """The command's seconds, and the peak megabytes of its largest process. `options` go to `subprocess.Popen`."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "asrexp", *map(str, arguments)], stdout=subprocess.DEVNULL, **options
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: asrexp {' '.join(map(str, arguments))[:300]}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
