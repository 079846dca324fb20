"""Spreading independent simulations over ranks and their threads."""

import os
import socket
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..support.checks import integer
from ..support.team import Team

T = TypeVar("T")


class Workers:
    """A context manager for this rank's threads: by default, its share of the cores it may use.

    Attributes
    ----------
    cores : int
        Of the whole team, however its ranks are bound to them; at least one for each rank.
    """

    def __init__(self, team: Team, threads: int | None) -> None:
        places = team.map(lambda _: _own_cores(), team.size)
        users = Counter(core for own in places for core in own)
        share = max(1, round(sum(1 / users[core] for core in places[team.rank])))
        self.team, self.cores = team, max(len(users), team.size)
        self.threads = share if threads is None else integer("threads", threads, 1)
        self._pool = ThreadPoolExecutor(self.threads)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        """As `Team.map`, but each rank runs its tasks on its threads."""
        rank, size = self.team.rank, self.team.size
        shares = self.team.map(lambda _: list(self._pool.map(task, range(rank, count, size))), size)
        return [shares[i % size][i // size] for i in range(count)]


def _own_cores() -> list[tuple[str, int]]:
    found = (
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )
    return [(socket.gethostname(), core) for core in found]
