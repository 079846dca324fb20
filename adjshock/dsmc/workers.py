"""Spread independent simulations over MPI ranks, and over each rank's threads."""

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
    """A context manager for this rank's pool of threads.

    By default, each core is divided evenly among the ranks that may run on it, and a rank starts as
    many threads as its parts add up to.

    Attributes
    ----------
    cores : int
        The number of distinct cores available to all ranks together, and at least one per rank.
    """

    def __init__(self, team: Team, threads: int | None) -> None:
        cores_by_rank = team.map(lambda _: _available_cores(), team.size)
        ranks_per_core = Counter(core for cores in cores_by_rank for core in cores)
        default_threads = max(
            1, round(sum(1 / ranks_per_core[core] for core in cores_by_rank[team.rank]))
        )
        self.team, self.cores = team, max(len(ranks_per_core), team.size)
        self.threads = default_threads if threads is None else integer("threads", threads, 1)
        self._pool = ThreadPoolExecutor(self.threads)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        """Return ``task(i)`` for each i below ``count``, run on all ranks and their threads."""
        size, share = self.team.size, self.team.share(count)
        results_by_rank = self.team.map(lambda _: list(self._pool.map(task, share)), size)
        return [results_by_rank[i % size][i // size] for i in range(count)]


def _available_cores() -> list[tuple[str, int]]:
    """Return the cores that this process may run on, each as (host name, core number)."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if has_affinity else range(os.cpu_count() or 1)
    return [(socket.gethostname(), core) for core in cores]
