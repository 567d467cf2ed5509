"""Threads and progress bars.

The kernels and BLAS release the interpreter lock, so plain threads use all cores. BLAS itself is held to one thread
and work is cut the same way whatever the number of threads, so results do not depend on it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_worker = threading.local()


def thread_count() -> int:
    """The cores that this process may use. joblib sets OMP_NUM_THREADS in its workers, and Slurm the second name."""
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
    """Keyed by process too: a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(size, initializer=lambda: setattr(_worker, "busy", True))


@contextmanager
def _mapper(n_items: int) -> Iterator[Callable[..., Iterable[Any]]]:
    if getattr(_worker, "busy", False):
        yield map
        return
    with _blas().limit(limits=1, user_api="blas"):
        yield _pool(thread_count(), os.getpid()).map if min(thread_count(), n_items) > 1 else map


def thread_map(function: Callable[[T], R], items: Sequence[T], title: str | None = None) -> list[R]:
    """`function` of each item, in order. With a title, slow work shows a progress bar."""
    with _mapper(len(items)) as mapper:
        results = mapper(function, items)
        return list(progress(results, title, len(items)) if title else results)


def progress(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """Show a bar on a terminal, once the loop has lasted half a second."""
    if not (sys.stderr and sys.stderr.isatty()) or getattr(_worker, "busy", False):
        return items
    from tqdm import tqdm

    return tqdm(items, title, total, leave=False, delay=0.5, dynamic_ncols=True)
