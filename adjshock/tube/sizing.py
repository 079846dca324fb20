"""Refining cells and steps together until a flow's error is small enough."""

import math
from collections.abc import Callable

import numpy as np

from ..physics.bins import on_bins, standard_bins
from ..physics.fields import PRIMITIVES
from ..physics.history import History
from ..physics.tube import Tube
from ..support import limits
from ..support.checks import number
from ..support.errors import IllPosedError, InputError, SolveError
from .march import Run

ACCURACY = 1e-3
MARGIN = 0.85  # the share of the accuracy that the estimated error may take
WORK = 2e8  # cells times steps of the finest run: a minute or two
ORDERS = np.linspace(0.3, 2, 35)
RESOLVED = 6  # cells in the shortest mean free path, beyond which convergence should be plain
UNRESOLVED = 20  # mean free paths in a cell, at which no shock has an inside any more


def checked_accuracy(accuracy: object) -> float:
    """Return a flow error that can be refined for."""
    return number("accuracy", accuracy, at_least=1e-6, at_most=0.1)


def refine(tube: Tube, run_on: Callable[[int], Run], accuracy: float) -> tuple[Run, float]:
    """Return the first run whose estimated flow error is within ``accuracy``, and that estimate.

    Three runs give the order of convergence, and with it the error of the last. If refining stops
    paying, or finer cells fail, the last run is returned with its larger estimate.
    """
    cells = min(max(round(tube.length / tube.mean_free_path), 40), 200)
    cells = max(cells, min(tube.edges.size // 8, 2000))  # so as to see all of the initial state
    runs: list[Run] = []
    failures, estimate = 0, math.inf
    while True:
        try:
            runs = [*runs[-2:], run_on(cells)]
        except SolveError as error:
            if isinstance(error, IllPosedError) or failures == 2:
                raise
            if len(runs) == 3:
                return runs[-1], estimate
            runs, failures = [], failures + 1
        if len(runs) < 3:
            cells *= 2
            continue
        estimate, order = _richardson([run.history for run in runs])
        if estimate <= MARGIN * accuracy:
            return runs[-1], estimate
        wanted = (estimate / (0.85 * MARGIN * accuracy)) ** (1 / order)
        factor, work = min(max(wanted, 1.3), 2.5), cells * len(runs[-1].steps)
        if tube.length > UNRESOLVED * cells * tube.mean_free_path and work * wanted**2 > 10 * WORK:
            raise InputError(
                f"this tube is {tube.length / tube.mean_free_path:.2g} mean free paths long, too "
                f"many to resolve its fronts to {100 * accuracy:g} %; give the number of cells, "
                "or use a shorter or thinner tube"
            )
        stalled = order < 0.5 and _cells_per_path(runs[-1].history) > RESOLVED
        values = factor * cells * runs[-1].history.t.size
        if stalled or work * factor**2 > WORK or values > limits.ROWS:
            return runs[-1], estimate
        cells = math.ceil(factor * cells)


def grid_warning(history: History, estimate: float | None, accuracy: float) -> str | None:
    """Return a warning if refining fell short, or if given cells are far too wide."""
    tube, cells = history.tube, history.x.size
    if estimate is not None:
        if estimate <= accuracy:
            return None
        return (
            f"on {cells:,} cells the flow error is still about {100 * estimate:.2g} %, and more "
            f"do not soon bring it to {100 * accuracy:g} %; some closures have no limit at a "
            "sharp initial jump, so spread it over a mean free path, or choose the cells yourself"
        )
    paths = tube.length / (cells * tube.mean_free_path)
    assert history.rho is not None
    if paths > UNRESOLVED and np.abs(np.diff(history.rho[-1])).max() > 0.05 * history.rho[-1].max():
        return (
            f"each of the {cells:,} cells is {paths:.3g} mean free paths wide, so fronts are "
            "smeared over a few cells, with ripples behind them; use more cells to resolve them"
        )
    return None


def _richardson(histories: list[History]) -> tuple[float, float]:
    """Return the last one's flow error, on bins of a quarter of a mean free path, and the order."""
    tube, times = histories[0].tube, histories[0].t
    count = min(histories[1].x.size, max(4 * standard_bins(tube), tube.edges.size))
    bins = History(tube, times, tube.centres(count), np.ones((times.size, count)))
    binned = [on_bins(history, bins) for history in histories]
    coarse, middle, fine = (np.array([fields[k] for k in PRIMITIVES]) for fields in binned)
    # A field that has all but died away is measured against a hundredth of how the flow began.
    rho, _, T = tube.states.mean(axis=0)
    sizes = np.array([rho, math.sqrt(tube.gas.gas_constant * T), T])
    start = float(np.max(np.ptp(tube.with_ghosts(tube.states), axis=0) / sizes))
    ranges = np.maximum(np.ptp(fine, axis=(1, 2)), (0.01 * start + 1e-9) * sizes)
    first, second = (
        float(np.mean(np.sqrt(np.mean(change**2, axis=(1, 2))) / ranges))
        for change in (middle - coarse, fine - middle)
    )
    a, b, c = (float(history.x.size) ** -ORDERS for history in histories)
    order = float(np.interp(first / (second + 1e-300), (a - b) / (b - c), ORDERS))
    return second / ((histories[2].x.size / histories[1].x.size) ** order - 1), order


def _cells_per_path(history: History) -> float:
    assert history.rho is not None and history.T is not None
    return float(history.tube.gas.mean_free_path(history.rho, history.T).min() / history.widths[0])
