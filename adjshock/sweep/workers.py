"""Solving chains of flows, in this process or in others.

A worker is a fresh interpreter that exchanges pickles over its pipes. Unlike the workers of
``multiprocessing``, it neither runs the user's script again nor inherits its threads.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple

from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.solve import solve_body
from ..support.errors import AdjshockError, AdjshockWarning, SolveError, comes_from_interrupt
from .turns import compile_in_turns

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Ctrl-C reaches the workers too, but it is their parent that stops them.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)
_TICK = 0.05  # s


class Job(NamedTuple):
    """One flow of a chain."""

    row: int
    flow: ExternalFlow
    is_first: bool


class Outcome(NamedTuple):
    """A job's result and its warnings, or the reason that there is none."""

    row: int
    result: BodyResult | AdjshockError
    warnings: Sequence[str] = ()


class Solver:
    """Solves jobs with these arguments of `solve_body`, each from its chain's last result."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._last: BodyResult | None = None

    def __call__(self, job: Job) -> Outcome:
        if job.is_first:
            self._last = None
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", AdjshockWarning)
                self._last = solve_body(job.flow, start=self._last, **self._options)
        except AdjshockError as error:
            return Outcome(job.row, error.with_traceback(None))
        except Exception as error:  # whatever it is, it must not cost the other rows
            if comes_from_interrupt(error):
                raise
            return Outcome(job.row, SolveError(f"{type(error).__name__}: {error}"))
        ours = (str(each.message) for each in caught if each.category is AdjshockWarning)
        return Outcome(job.row, self._last, [*dict.fromkeys(ours)])


def in_this_process(
    chains: Sequence[Sequence[Job]], options: dict[str, Any]
) -> Generator[Outcome | None, None, None]:
    """Yield each job's outcome."""
    solver = Solver(options)
    yield from (solver(job) for chain in chains for job in chain)


def in_workers(
    chains: Sequence[Sequence[Job]], options: dict[str, Any], count: int
) -> Generator[Outcome | None, None, None]:
    """Yield each job's outcome as it comes, and None now and then while waiting."""
    waiting = deque(deque(chain) for chain in chains)
    workers = [_Worker(options) for _ in range(min(count, len(chains)))]
    running: dict[Future[Outcome], tuple[_Worker, deque[Job]]] = {}

    def go_on(worker: _Worker, chain: deque[Job]) -> None:
        if chain or waiting:
            chain = chain or waiting.popleft()
            worker.start()
            running[threads.submit(worker.solve, chain.popleft())] = worker, chain

    threads = ThreadPoolExecutor(count)  # they only wait at the pipes
    try:
        for worker in workers:
            go_on(worker, deque())
        while running:
            for future in wait(running, _TICK, FIRST_COMPLETED).done:
                go_on(*running.pop(future))
                yield future.result()
            yield None
    finally:
        for worker in workers:
            worker.kill()
        threads.shutdown()
        for worker in workers:
            worker.close()


class _Worker:
    """A process that runs a `Solver`. If it dies, its job fails and another takes its place."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._process: Any = None
        self._unsent = b""

    def start(self) -> None:
        """Start the process, unless it is running."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
            )
            self._unsent = pickle.dumps(self._options)

    def solve(self, job: Job) -> Outcome:
        """Wait for a job's outcome."""
        process = self._process
        try:
            process.stdin.write(self._unsent + pickle.dumps(job))
            process.stdin.flush()
            self._unsent = b""
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            reason = f"its process ended with status {process.returncode}"
            return Outcome(job.row, SolveError(f"{reason}; if memory ran out, use fewer workers"))

    def kill(self) -> None:
        """End the process, and so any wait for it."""
        if process := self._process:
            process.kill()

    def close(self) -> None:
        """End the process, and release its pipes."""
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # the error of flushing a pipe that nobody reads
                process.kill()
            process.wait()


def serve() -> None:
    """Be a worker: answer the jobs on standard input until it is closed."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # so that nothing printed gets among the answers
    compile_in_turns()
    with suppress(EOFError, BrokenPipeError):
        solver = Solver(pickle.load(sys.stdin.buffer))
        while True:
            answers.write(pickle.dumps(solver(pickle.load(sys.stdin.buffer))))
            answers.flush()
