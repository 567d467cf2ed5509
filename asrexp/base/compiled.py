"""The numba decorator of all kernels."""

import io
import logging
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import intrinsic

# Fused multiply-add only: the other fast-math flags would assume that there is no infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


class _CheckedFiles(IndexDataCacheFile):
    """The files of numba's cache, each ending in a checksum. Damaged machine code would run, and give wrong numbers."""

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))  # Unpickling stops before it.

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _is_whole(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        content = file.read()
        return content[-4:] == _checksum(content[:-4])
    return False


class _OptionalCache(FunctionCache):
    """numba's disk cache, except that a damaged or unwritable one only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise nearly anything.
            with suppress(OSError):
                self.flush()
        if compiled is None and sys.stderr and sys.stderr.isatty():
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # Saving reads the index first, so the same holds.
            super().save_overload(signature, compiled)


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).info("Compiling for this machine. That takes some seconds, and is not needed again.")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if that can be done."""
    return _cached(function, _OPTIONS)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, but sums may be taken in another order, so that they vectorise."""
    return _cached(function, _OPTIONS | {"fastmath": {"contract", "reassoc", "nsz", "arcp"}})


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache can be written to.
        compiled._cache = _OptionalCache(function)  # What cache=True does, with its errors caught.
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a scalar function, to be inlined into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def bitcast(source: Any, target: Any) -> Any:
    """Make a function for kernels that reads the bits of numba type `source` as type `target`."""

    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast
