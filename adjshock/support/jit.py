"""The one way in which adjshock compiles a Numba kernel.

Numba's cache misses changes to callees in other files, so a kernel calls only kernels of its
own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds only: the rest of fastmath would remove the checks for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: F) -> F:
    """Compile on first call, and cache on disk wherever a folder is writable."""
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inlined(function: F) -> F:
    """Mark a helper that is compiled into the kernels that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
