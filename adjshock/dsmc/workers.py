"""Spreading independent simulations over ranks and their threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..support.checks import integer
from ..support.team import Team

T = TypeVar("T")


def cores() -> int:
    """Count the cores that this process may use."""
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return found or 1


class Workers:
    """A context manager for this rank's threads: by default, its share of the cores."""

    def __init__(self, team: Team, threads: int | None) -> None:
        count = max(1, cores() // team.size) if threads is None else integer("threads", threads, 1)
        self.team, self._pool = team, ThreadPoolExecutor(count)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        """As `Team.map`, but each rank runs its tasks on its threads."""
        rank, size = self.team.rank, self.team.size
        shares = self.team.map(lambda _: list(self._pool.map(task, range(rank, count, size))), size)
        return [shares[i % size][i // size] for i in range(count)]
