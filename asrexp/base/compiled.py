"""The numba decorator of all kernels."""

from collections.abc import Callable
from typing import Any

import numba

# Fused multiply-add only: the other fast-math flags would assume that there is no infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written to.
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A scalar helper of kernels."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
