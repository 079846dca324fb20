"""Refining the cells and time steps together, until the error of the grid is small enough."""

import math
from collections.abc import Callable

import numpy as np

from ..physics.fields import PRIMITIVES
from ..support import limits
from ..support.checks import number
from ..support.errors import IllPosedError, SolveError
from .errors import on_bins, standard_bins
from .history import History
from .march import Run, StepLimitError, UnresolvedError
from .problem import Tube

ACCURACY = 1e-3  # the default grid error, as a fraction of each field's range
MARGIN = 0.85  # the estimated error may be this fraction of the accuracy
WORK = 2e8  # the most cells times steps for the finest run, which then takes a minute or two
FUTILE_WORK = 1e7  # the same, when no affordable grid would resolve the fronts
AFFORDABLE_CELLS = 5000  # about as many as `refine` can afford for a flow with shocks
ORDERS = np.linspace(0.3, 2, 35)  # the orders of convergence that an estimate may assume
RESOLVED = 6  # with more cells than this in the shortest mean free path, a flow should converge
UNRESOLVED = 20  # with more mean free paths than this in a cell, any shock is thinner than a cell


def checked_accuracy(accuracy: object) -> float:
    """Return the accuracy as a float, or refuse one that refining cannot aim for."""
    return number("accuracy", accuracy, at_least=1e-6, at_most=0.1)


def refine(tube: Tube, run_on: Callable[[int], Run], accuracy: float) -> tuple[Run, float]:
    """Return the first run whose estimated grid error is within ``accuracy``, and that estimate.

    ``run_on(cells)`` simulates the tube. Three runs give the order of convergence, and with it the
    error of the last. If more cells cost too much, gain too little or fail, the last run is
    returned with its larger estimate.
    """
    cells = min(max(round(tube.length / tube.mean_free_path), 40), 200)
    cells = max(cells, min(tube.edges.size // 8, 2000))  # so as to see all of the initial state
    runs: list[Run] = []
    failures, estimate = 0, math.inf
    while True:
        try:
            runs = [*runs[-2:], run_on(cells)]
        except SolveError as error:
            if isinstance(error, IllPosedError | UnresolvedError) or failures == 2:
                raise
            if len(runs) == 3:
                return runs[-1], estimate
            if isinstance(error, StepLimitError):  # more cells would need still more steps
                raise
            runs, failures = [], failures + 1
        if len(runs) < 3:
            cells *= 2
            continue
        estimate, order = _richardson([run.history for run in runs])
        if estimate <= MARGIN * accuracy:
            return runs[-1], estimate
        # Aim a little below the margin, so that the next run is likely to be the last.
        needed_factor = (estimate / (0.85 * MARGIN * accuracy)) ** (1 / order)
        factor = min(max(needed_factor, 1.3), 2.5)
        work = cells * len(runs[-1].steps)
        budget = FUTILE_WORK if _is_futile(runs[-1], work * needed_factor**2) else WORK
        stalled = order < 0.5 and _cells_per_path(runs[-1].history) > RESOLVED
        values = factor * cells * runs[-1].history.t.size
        if stalled or work * factor**2 > budget or values > limits.ROWS:
            return runs[-1], estimate
        cells = math.ceil(factor * cells)


def _is_futile(run: Run, needed_work: float) -> bool:
    """Tell whether a run's fronts are unresolved, and the accuracy is too costly to reach."""
    tube, cells = run.history.tube, run.history.x.size
    too_wide = tube.length > UNRESOLVED * cells * tube.mean_free_path
    if run.capturing:
        return too_wide or needed_work > WORK
    return too_wide and needed_work > 10 * WORK


def grid_warning(history: History, estimate: float | None, accuracy: float) -> str | None:
    """Return a warning if refining fell short of ``accuracy``, or if given cells are too wide.

    ``estimate`` is that of `refine`, or None if the user chose the cells.
    """
    tube, cells = history.tube, history.x.size
    paths = tube.length / (cells * tube.mean_free_path)
    rho = history.fields["rho"][-1]
    has_jump = paths > UNRESOLVED and np.abs(np.diff(rho)).max() > 0.05 * rho.max()
    smeared = None
    if history.settings["shock_capturing"] or has_jump:
        smeared = (
            f"each of the {cells:,} cells is {paths:.3g} mean free paths wide, which does not "
            "resolve the fronts, so each is spread over a few cells; the states between the "
            "fronts hold, but the profiles, stress and heat flux inside them do not"
        )
    if estimate is None or estimate <= accuracy:
        return smeared
    cause = smeared or (
        "some closures do not converge at a sharp initial jump, so spread the jump over a mean "
        "free path, or choose the cells yourself"
    )
    return (
        f"on {cells:,} cells the flow error is still about {100 * estimate:.2g} %, and no "
        f"affordable grid brings it to {100 * accuracy:g} %: {cause}"
    )


def _richardson(histories: list[History]) -> tuple[float, float]:
    """Return the grid error of the finest of three runs, and their order of convergence.

    The runs are compared on bins of a quarter of a mean free path, or on the middle run's cells if
    those are wider.
    """
    tube, times = histories[0].tube, histories[0].t
    count = min(histories[1].x.size, max(4 * standard_bins(tube), tube.edges.size))
    bins = History(tube, times, tube.centres(count), np.ones((times.size, count)))
    binned = [on_bins(history, bins) for history in histories]
    coarse, middle, fine = (np.array([fields[k] for k in PRIMITIVES]) for fields in binned)
    # A field that has all but died away is measured against a hundredth of the initial variation.
    rho, _, T = tube.states.mean(axis=0)
    sizes = np.array([rho, math.sqrt(tube.gas.gas_constant * T), T])
    variation = float(np.max(np.ptp(tube.with_ghosts(tube.states), axis=0) / sizes))
    ranges = np.maximum(np.ptp(fine, axis=(1, 2)), (0.01 * variation + 1e-9) * sizes)
    first_change, second_change = (
        float(np.mean(np.sqrt(np.mean(change**2, axis=(1, 2))) / ranges))
        for change in (middle - coarse, fine - middle)
    )
    # Find the order at which errors proportional to cells^-order give this ratio of changes.
    a, b, c = (float(history.x.size) ** -ORDERS for history in histories)
    order = float(np.interp(first_change / (second_change + 1e-300), (a - b) / (b - c), ORDERS))
    return second_change / ((histories[2].x.size / histories[1].x.size) ** order - 1), order


def _cells_per_path(history: History) -> float:
    """Return the number of cells in the shortest mean free path of a run."""
    assert history.rho is not None and history.T is not None
    return float(history.tube.gas.mean_free_path(history.rho, history.T).min() / history.widths[0])
