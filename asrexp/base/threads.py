"""Threads and progress bars.

The kernels and BLAS release the interpreter lock, so plain threads use all cores. BLAS itself is held to one thread
and work is cut the same way whatever the number of threads, so results do not depend on it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class _Worker(threading.local):
    busy = False  # whether this thread belongs to the pool
    has_bar = False


_worker = _Worker()


def thread_count() -> int:
    """The number of cores to use: OMP_NUM_THREADS (which joblib sets), else what Slurm granted, else all."""
    for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        if (value := os.environ.get(name, "")).isdigit() and int(value):
            return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  (loads the BLAS to be controlled)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """The shared thread pool. It is cached by process id too, since a forked child inherits no threads."""
    return ThreadPoolExecutor(size, initializer=lambda: setattr(_worker, "busy", True))


def one_blas_thread() -> AbstractContextManager[Any]:
    """A context that holds BLAS to one thread. In a pool's worker it does nothing: the limit is already set."""
    return nullcontext() if _worker.busy else _blas().limit(limits=1, user_api="blas")


def thread_map(function: Callable[[T], R], items: Sequence[T], title: str | None = None) -> list[R]:
    """Apply `function` to the items on threads, keeping their order. With a title, slow work shows a progress bar."""
    with one_blas_thread():
        serial = _worker.busy or min(thread_count(), len(items)) < 2
        results = map(function, items) if serial else _pool(thread_count(), os.getpid()).map(function, items)
        return list(progress(results, title, len(items)) if title else results)


def progress(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """Show a bar on a terminal or in a notebook, once the loop has lasted half a second."""
    if _in_notebook() and not _worker.busy:
        return _notebook_progress(items, title, total)
    if not (sys.stderr and sys.stderr.isatty()) or _worker.busy:
        return items
    from tqdm import tqdm

    return tqdm(items, title, total, leave=False, delay=0.5, dynamic_ncols=True)


@contextmanager
def stages(title: str, n: int) -> Iterator[Callable[[], object]]:
    """Show one bar for work of `n` unlike stages. The block gets a function to call as each stage ends."""
    counted = (stage for stage in progress(range(n), title))
    next(counted)
    try:
        yield lambda: next(counted, None)
    finally:
        counted.close()


def _in_notebook() -> bool:
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_shell is not None and hasattr(get_shell(), "kernel")


def _notebook_progress(items: Iterable[T], title: str, total: int | None) -> Iterator[T]:
    """Only the outermost loop gets a bar, since a notebook cannot move its cursor up to redraw another."""
    if _worker.has_bar:
        yield from items
        return
    from tqdm import tqdm

    _worker.has_bar = True
    try:
        yield from tqdm(items, title, total, leave=False, delay=0.5, file=sys.stdout)  # Standard error shows in red.
    finally:
        _worker.has_bar = False


def time_left(seconds: float) -> str:
    """The time left, as words to append to a line of progress; nothing if it is under ten seconds.

    >>> time_left(3), time_left(42), time_left(400)
    ('', ' (about 40 s left)', ' (about 7 min left)')
    """
    if seconds < 10:
        return ""
    return f" (about {round(seconds, -1):.0f} s left)" if seconds < 90 else f" (about {seconds / 60:.0f} min left)"
