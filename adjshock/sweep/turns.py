"""Letting workers take turns at the compiler, so that each kernel is compiled only once."""

import os
from contextlib import suppress

from ..support import cache
from ..support.numba_internals import around_compiling


def compile_in_turns() -> None:
    """From now on, compile or load a kernel only while no other worker does.

    One that had to wait then finds the kernel in the cache. Without a cache, or without locks on
    files, each compiles for itself.
    """
    with suppress(ImportError, OSError):
        import fcntl

        if (folder := cache.usable_folder(False)) is None:
            return
        lock = os.open(folder / "compiling.lock", os.O_RDWR | os.O_CREAT, 0o666)
        around_compiling(
            lambda: fcntl.flock(lock, fcntl.LOCK_EX), lambda: fcntl.flock(lock, fcntl.LOCK_UN)
        )
