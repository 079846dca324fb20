"""Letting workers take turns at the compiler, so that each kernel is compiled only once."""

import os
from contextlib import suppress
from typing import Any

from ..support import cache


def compile_in_turns() -> None:
    """From now on, compile or load a kernel only while no other worker does.

    One that had to wait then finds the kernel in the cache. Without a cache, or without locks on
    files, each compiles for itself.
    """
    with suppress(ImportError, OSError):
        import fcntl

        from numba.core import event

        if (folder := cache.usable_folder(False)) is None:
            return
        lock = os.open(folder / "compiling.lock", os.O_RDWR | os.O_CREAT, 0o666)

        class Turns(event.Listener):  # type: ignore[misc]
            depth = 0  # Numba takes its own lock again for each function that a kernel calls

            def on_start(self, _: Any) -> None:
                self.depth += 1
                if self.depth == 1:
                    with suppress(OSError):
                        fcntl.flock(lock, fcntl.LOCK_EX)

            def on_end(self, _: Any) -> None:
                self.depth -= 1
                if self.depth == 0:
                    with suppress(OSError):
                        fcntl.flock(lock, fcntl.LOCK_UN)

        event.register("numba:compiler_lock", Turns())
