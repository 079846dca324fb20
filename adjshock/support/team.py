"""Sharing tasks among MPI ranks, in such a way that a failure on one rank is raised on all."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from .errors import AdjshockError, InputError, comes_from_interrupt

T = TypeVar("T")


class Team:
    """The ranks of an mpi4py communicator, or this process alone if ``comm`` is None.

    `map` and `on_root` are collective: all ranks call them, and all get the same result or error.
    """

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "allgather"):
            raise InputError("comm must be an mpi4py communicator, such as MPI.COMM_WORLD, or None")
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()

    def share(self, count: int) -> range:
        """Return those of ``count`` tasks that this rank runs."""
        return range(self.rank, count, self.size)

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        """Return ``[task(0), ..., task(count - 1)]``, running task i on rank ``i % size``.

        Every task runs even if another fails, and the error of the first failed task is raised. So
        neither the results nor the state that tasks keep depend on the number of ranks.
        """
        outcomes_by_rank = [[_attempt(task, index) for index in self.share(count)]]
        if self.size > 1:
            self._wait()
            outcomes_by_rank = self.comm.allgather(
                [self._sendable(outcome) for outcome in outcomes_by_rank[0]]
            )
        results = []
        for index in range(count):
            outcome = outcomes_by_rank[index % self.size][index // self.size]
            if isinstance(outcome, Exception):
                raise outcome
            results.append(outcome)
        return results

    def on_root(self, task: Callable[[], T]) -> T:
        """Run ``task`` on rank 0 alone, and hand its result to all."""
        return self.map(lambda _: task(), 1)[0]

    def _wait(self) -> None:
        """Sleep until all ranks are here. MPI's own busy wait would slow those still at work."""
        if hasattr(self.comm, "Ibarrier"):
            request, start = self.comm.Ibarrier(), time.monotonic()
            while not request.Test():
                # Sleep for 2 % of the time waited so far, so that a short wait stays short.
                time.sleep(min((time.monotonic() - start) / 50, 0.005))

    def _sendable(self, outcome: T | Exception) -> T | Exception:
        """Replace an exception that is not adjshock's by its text, since it may not pickle."""
        if isinstance(outcome, Exception) and not isinstance(outcome, AdjshockError):
            return AdjshockError(f"rank {self.rank} failed: {type(outcome).__name__}: {outcome}")
        return outcome


def _attempt(task: Callable[[int], T], index: int) -> T | Exception:
    """Return the task's result, or the exception that it raised."""
    try:
        return task(index)
    except Exception as error:
        if comes_from_interrupt(error):
            raise KeyboardInterrupt from None
        return error
