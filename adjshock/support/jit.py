"""The decorators with which adjshock compiles functions, using Numba.

A `kernel` is a compiled function that Python calls. Its helpers are `inlined` or `vectorisable`.
`portable` and `record` mark Python code that the fused training step of
`targets/warm_step.py` also compiles.

With ``NUMBA_DISABLE_JIT=1`` all of them run as ordinary Python, for debugging.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending

from . import cache, numba_internals, source
from .numba_internals import known_flags

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R", bound=type)

OPTIONS = {
    "nogil": True,  # DSMC runs kernels on several threads
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and does not raise
    "fastmath": {"contract"},  # fused multiply-adds only: the rest would remove checks for NaN
}


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the machine code on disk for later runs."""
    compiled = numba.njit(**OPTIONS, **known_flags("no_cfunc_wrapper"))(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return _with_compiled_arithmetic(function)
    # The cache can vouch only for code that the package's source determines completely.
    if source.includes(function.__code__.co_filename) and function.__closure__ is None:
        cache.recheck_source()  # this function may come from a file that was just edited
        numba_internals.attach_cache(compiled, cache.usable_folder)
    return compiled


def inlined(function: F) -> F:
    """Mark a helper that Numba copies into each kernel that calls it."""
    return numba.njit(inline="always", **OPTIONS)(function)


def vectorisable(function: F) -> F:
    """Mark a helper that LLVM copies into each kernel that calls it. Python must not call it.

    This compiles far faster than `inlined`, and a loop that calls it can still be vectorised.
    """
    return numba.njit(**OPTIONS, **known_flags("forceinline", "no_cpython_wrapper"))(function)


def summing(function: F) -> F:
    """Mark a helper whose sums may be taken in any order, and so of several terms at once."""
    options = OPTIONS | {"fastmath": {"contract", "reassoc"}} | known_flags("no_cpython_wrapper")
    return numba.njit(**options)(function)


def portable(function: F) -> F:
    """Mark a function that stays ordinary Python, but is compiled into a kernel that calls it."""
    numba_internals.request_inlining(function)
    extending.overload(function, jit_options=OPTIONS)(wraps(function)(lambda *_: function))
    return function


def record(named_tuple: R) -> R:
    """Mark a named tuple class whose methods stay ordinary Python, but may be called in a kernel.

    Methods that have the same name in different records must take the same arguments. This needs
    Numba's private parts, so the caller of such a kernel must be able to do without it.
    """
    for name, member in vars(named_tuple).items():
        if getattr(member, "__module__", None) == named_tuple.__module__ and "__" not in name:
            numba_internals.register_method(named_tuple, name, OPTIONS)
    return named_tuple


def _with_compiled_arithmetic(function: F) -> F:
    """Make an uncompiled kernel treat numbers as the compiled one does.

    Overflow and division by zero neither warn nor raise, and a float argument keeps its 64 bits
    when it meets a 32-bit number.
    """

    @wraps(function)
    def interpreted(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_numpy_floats, arguments), **keywords)

    return cast(F, interpreted)


def _with_numpy_floats(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_with_numpy_floats, value))
    return np.float64(value) if type(value) is float else value
