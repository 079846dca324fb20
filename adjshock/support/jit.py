"""The one way in which adjshock compiles a Numba kernel.

Numba's cache misses changes to callees in other files, so a kernel calls only kernels of its
own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds only: the rest of fastmath would remove the checks for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

# `_load_without_compiler` uses private names, so later versions of Numba go without it.
_NEWEST_CHECKED = (0, 68)


def kernel(function: F) -> F:
    """Compile on first call, and cache on disk wherever a folder is writable."""
    try:
        dispatcher = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
    if numba.version_info.short <= _NEWEST_CHECKED and hasattr(dispatcher, "_cache"):
        _load_without_compiler(dispatcher._cache)
    return dispatcher


def _load_without_compiler(cache: Any) -> None:
    """Spare a cache hit the set-up of Numba's compiler, a third of a short command's time.

    Cached code needs only Numba's runtime. A miss still sets the compiler up, as compiling does.
    """

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload


def inlined(function: F) -> F:
    """Mark a helper that is compiled into the kernels that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
