"""Solving many flows over bodies into a table, which is written as it grows."""

import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from .. import __version__
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.sizing import ACCURACY, checked_cells
from ..catalogue import best_name, name_of, shipped
from ..closures.base import Closure, checked_closure
from ..io.stored.tables import holds_table, read_bodies
from ..support.arrays import frozen_vector
from ..support.checks import flag, instance, integer, number
from ..support.errors import AdjshockError, AdjshockWarning, InputError
from ..support.files import PathLike, check_writable
from ..support.header import digest
from ..support.progress import Progress
from ..support.team import Team
from .chains import chains
from .ranks import gather
from .table import FAILED, RESULTS, TEXT, BodyTable, Row, conditions, loads, results_in, subject
from .workers import Job, Outcome, in_this_process, in_workers

MOST_FLOWS = 10_000
# The file is replaced as a whole, which in a long table takes longer than a row in thin gas. So new
# rows wait until they are this share of the table, or until this many seconds have passed.
UNSAVED_SHARE, UNSAVED_TIME = 0.01, 5.0


def solve_bodies(
    flows: Iterable[ExternalFlow],
    path: PathLike | None = None,
    *,
    closure: Closure | None = None,
    cells: tuple[int, int] | None = None,
    accuracy: float = ACCURACY,
    gradients: bool = False,
    times: ArrayLike | None = None,
    workers: int | None = None,
    comm: Any = None,
    progress: bool = True,
    overwrite: bool = False,
) -> BodyTable:
    """Solve many flows over bodies, on all cores, and return their loads as a table.

    Parameters
    ----------
    flows : iterable of ExternalFlow
        Each gives a row, in this order.
    path : str or Path, optional
        A CSV file, to which each row is written as it is finished. Rows that it already has for
        these flows and settings are not solved again.
    closure, cells, accuracy, gradients
        As for `solve_body`.
    times : array_like, optional
        Increasing times of the flows along a trajectory, s. The table then has the heat load.
    workers : int, optional
        How many flows are solved at once: by default one for each core, or for each rank.
    comm : mpi4py communicator, optional
        Share the flows among its ranks, which must all make this call. All get the table.
    progress : bool
        Show a progress line if standard error is a terminal.
    overwrite : bool
        Replace a file that holds anything else, or a finished table.

    Returns
    -------
    BodyTable

    Warns
    -----
    AdjshockWarning
        Once, if any row failed or has a warning.
    """
    sweep = Sweep(
        flows,
        path,
        Team(comm),
        closure=closure,
        cells=cells,
        accuracy=accuracy,
        gradients=gradients,
        times=times,
        overwrite=overwrite,
    )
    table = sweep.run(workers, progress)
    if doubts := [(i, row) for i, row in enumerate(table.rows) if row["warning"]]:
        index, row = next((each for each in doubts if each[1]["method"] == FAILED), doubts[0])
        message = (
            f"of {len(table)} rows, {len(sweep.errors)} failed and "
            f"{len(doubts) - len(sweep.errors)} have a warning; see table['warning'], which for "
            f"row {index} says: {row['warning']}"
        )
        warnings.warn(message, AdjshockWarning, stacklevel=2)
    return table


class Sweep:
    """The work of `solve_bodies`. Making one and `run` are collective; rank 0 keeps the file.

    Attributes
    ----------
    done : dict
        The solved cells of each finished row, by its index.
    errors : dict
        Why each failed row failed, by its index.
    resumes : bool
        Whether the file held a table already.
    """

    def __init__(
        self,
        flows: Iterable[ExternalFlow],
        path: PathLike | None,
        team: Team,
        *,
        closure: Closure | None = None,
        cells: tuple[int, int] | None = None,
        accuracy: float = ACCURACY,
        gradients: bool = False,
        times: ArrayLike | None = None,
        overwrite: bool = False,
    ) -> None:
        self.flows, self.path, self.team = _checked_flows(flows), path, team
        self.times = None if times is None else frozen_vector("times", times, len(self.flows))
        if self.times is not None and (np.diff(self.times) <= 0).any():
            raise InputError("times must increase from each flow to the next")
        self.closure = None if closure is None else checked_closure(closure)
        self.options = {
            "cells": checked_cells(cells, 1),  # each solve checks the memory that its model needs
            "accuracy": number("accuracy", accuracy, at_least=1e-4, at_most=0.2),
            "gradients": flag("gradients", gradients),
        }
        name = None if closure is None else name_of(closure, self.flows[0].gas)
        self.settings = {"closure": name, **self.options, "flows": len(self.flows)}
        self.keys = self._keys()
        self._described = [(conditions(flow), subject(flow)) for flow in self.flows]
        self.errors: dict[int, AdjshockError] = {}
        self._saved_rows, self._saved_at = 0, time.monotonic()
        self.resumes, earlier = team.on_root(lambda: self._earlier_rows(overwrite))
        self.done = {i: earlier[key] for i, key in enumerate(self.keys) if key in earlier}

    def run(
        self,
        workers: int | None = None,
        progress: bool = True,
        keep: Callable[[int, BodyResult], None] = lambda *_: None,
    ) -> BodyTable:
        """Solve the rows that are not done. Rank 0 hands each result to ``keep``, then its row."""
        team = self.team
        if workers is None:
            workers = _cores() if team.comm is None else 1
        workers = integer("workers", workers, 1)
        team.on_root(self._save)

        def record(everyones: Iterator[Outcome | None]) -> None:
            try:
                self._record(everyones, progress, keep)
            finally:
                self._save()

        def work(_: int) -> None:
            with closing(self._outcomes(workers, progress)) as outcomes:
                gather(outcomes, team, record)

        team.map(work, team.size)
        self.done, self.errors = team.on_root(lambda: (self.done, self.errors))
        return self.table()

    def table(self) -> BodyTable:
        """Return the finished rows."""
        rows, blank = [], {name: "" if name in TEXT else None for name in RESULTS}
        for i in sorted(self.done):
            when = {} if self.times is None else {"time": float(self.times[i])}
            before, after = self._described[i]
            rows.append(when | before | blank | self.done[i] | after | {"key": self.keys[i]})
        if self.times is not None and len(rows) == len(self.flows):
            for name, rate in ("heat_load", "stagnation_heat_flux"), ("absorbed_heat", "heat_rate"):
                rates = np.array([row[rate] for row in rows], float)
                sums = cumulative_trapezoid(rates, self.times, initial=0).tolist()
                for row, heat in zip(rows, sums, strict=True):
                    row[name] = None if np.isnan(heat) else heat
        return BodyTable(rows, self.settings)

    def _keys(self) -> list[str]:
        """Return, for each row, a fingerprint of all that decides its loads."""
        names = [best_name(flow.gas) for flow in self.flows]
        closures = {name: digest((self.closure or shipped(name)).description) for name in {*names}}
        shared = [self.closure is None, self.options, __version__]
        # The letter keeps a spreadsheet from taking a key for a number.
        return [
            "k" + digest([flow.description, closures[name], shared])
            for flow, name in zip(self.flows, names, strict=True)
        ]

    def _earlier_rows(self, overwrite: bool) -> tuple[bool, dict[str, Row]]:
        """Return whether the file is a table to go on with, and its solved rows by their keys."""
        if self.path is None:
            return False, {}
        try:
            table = read_bodies(self.path) if holds_table(self.path) else None
        except InputError:
            if not overwrite:
                raise
            table = None
        # An interrupted run goes on even with overwrite, so that the same command resumes it.
        if table is None or (overwrite and len(table) == table.settings.get("flows")):
            check_writable(self.path, overwrite=overwrite)
            return False, {}
        solved = {row["key"]: results_in(row) for row in table.rows if row["method"] != FAILED}
        if (others := set(solved) - set(self.keys)) and not overwrite:
            raise InputError(
                f"{self.path} already exists, with {len(others)} row(s) of other flows or "
                "settings; choose another place, or replace it with --overwrite (overwrite=True "
                "in Python)"
            )
        return True, solved

    def _outcomes(self, workers: int, progress: bool) -> Generator[Outcome | None, None, None]:
        """Return the outcomes of this rank's share of the chains."""
        left = [rest for chain in chains(self.flows) if (rest := self._jobs(chain))]
        share = [left[i] for i in self.team.share(len(left))]
        options = self.options | {"closure": self.closure, "progress": False}
        # Another process would not know a class that the user's script or notebook defines.
        is_users = self.closure is not None and self.closure.kind.startswith("user:")
        must_listen = self.team.rank == 0 and self.team.size > 1
        # Threads would change the order of BLAS's sums, and so the last digits.
        has_threads = os.environ.get("OPENBLAS_NUM_THREADS") != "1"
        if is_users or not (min(workers, len(share)) > 1 or must_listen or has_threads):
            return in_this_process(share, options | {"progress": progress and len(self.flows) == 1})
        return in_workers(share, options, workers)

    def _jobs(self, chain: Sequence[int]) -> list[Job]:
        rows = [i for i in chain if i not in self.done]
        return [Job(i, self.flows[i], i == rows[0]) for i in rows]

    def _record(
        self,
        outcomes: Iterator[Outcome | None],
        progress: bool,
        keep: Callable[[int, BodyResult], None],
    ) -> None:
        """Write the rows of all ranks as they come."""
        began = time.monotonic()
        with Progress("solving", progress) as line:
            for outcome in outcomes:
                if outcome is not None:
                    row, result, doubts = outcome
                    if isinstance(result, AdjshockError):
                        self.errors[row] = result
                        self.done[row] = {"method": FAILED, "warning": str(result)}
                    else:
                        keep(row, result)
                        self.done[row] = loads(result, doubts)
                unsaved = len(self.done) - self._saved_rows
                is_late = time.monotonic() > self._saved_at + UNSAVED_TIME
                if unsaved > (0 if is_late else UNSAVED_SHARE * len(self.done)):
                    self._save()
                failed = f", {len(self.errors)} failed" if self.errors else ""
                seconds = time.monotonic() - began
                line.show(f"{len(self.done)} of {len(self.flows)} rows{failed}, {seconds:.0f} s")

    def _save(self) -> None:
        if self.path is not None:
            self.table().save(self.path, overwrite=True)
        self._saved_rows, self._saved_at = len(self.done), time.monotonic()


def _checked_flows(flows: Iterable[ExternalFlow]) -> list[ExternalFlow]:
    if not isinstance(flows, Iterable):
        raise InputError("flows must be a list of ExternalFlow; for a single one, use solve_body")
    listed = [instance("each flow", flow, ExternalFlow) for flow in islice(flows, MOST_FLOWS + 1)]
    if not 0 < len(listed) <= MOST_FLOWS:
        raise InputError(f"a table takes from 1 to {MOST_FLOWS:,} flows; give that many")
    return listed


def _cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
