"""Simulating one flow in time: `simulate`, and the choice between its two kinds of dissipation."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..closures.base import Closure, checked_closure
from ..numerics.linear import LINEAR_SOLVERS
from ..support import limits
from ..support.arrays import Array
from ..support.checks import choice, instance, integer, number
from ..support.errors import AdjshockWarning, IllPosedError, InputError, SolveError
from .flow import TubeFlow
from .history import History, check_history_size
from .march import COURANT, Run, StepLimitError, march
from .problem import Tube, checked_times
from .rarefaction import rarefaction_warning
from .sizing import ACCURACY, AFFORDABLE_CELLS, checked_accuracy, grid_warning, refine


def simulate(
    tube: Tube,
    closure: Closure,
    times: ArrayLike,
    cells: int | None = None,
    *,
    accuracy: float = ACCURACY,
    courant: float = COURANT,
    linear_solver: str = "banded",
) -> History:
    """Simulate a tube under a closure: implicit, second order, and conservative to round-off.

    If the cells are too wide to resolve a shock or a moving contact, the run starts again with
    shock capturing, which spreads each front over a few cells.

    Parameters
    ----------
    tube : Tube
        The gas, its initial state and the boundary conditions.
    closure : Closure
        The model for stress and heat flux. For a named one, use `load_closure`.
    times : float or array_like
        Increasing times at which to report, s.
    cells : int, optional
        The number of equal cells. The time steps shrink with the cells. By default both are
        refined until they reach ``accuracy``.
    accuracy : float
        The error of the grid to aim for, as a fraction of each field's range.
    courant : float
        How many cells the flow's features move in one step. With shock capturing, how many the
        fastest wave does.
    linear_solver : {"banded", "splu"}
        A compiled block LU, or SciPy's sparse LU, which gives the same results more slowly.

    Returns
    -------
    History
        rho, u, T, tau and q of the cells, in SI units. In its ``settings``, ``shock_capturing``
        says whether that was used. ``estimated_error`` is the error of the grid alone, against the
        exact solution of the closure's equations, or None if ``cells`` was given. It says nothing
        of the closure's own error against a real gas, which is usually larger.

    Raises
    ------
    IllPosedError
        If the closure diffuses backwards somewhere in this flow.
    SolveError
        If the simulation cannot go on for another reason. Both name the time and the place.

    Warns
    -----
    AdjshockWarning
        If ``accuracy`` is out of reach, if the cells are too wide to resolve a front, if much of
        the gas has hardly collided, or if a trained closure is used beyond its training.
    """
    closure = checked_closure(closure).for_gas(instance("tube", tube, Tube).gas)
    options = (accuracy, courant, linear_solver)
    run, estimate = sized_run(tube, closure, checked_times(times), cells, *options)
    for message in (
        grid_warning(run.history, estimate, accuracy),
        rarefaction_warning(run.history),
        run.extrapolation_warning,
    ):
        if message:
            warnings.warn(message, AdjshockWarning, stacklevel=2)
    settings = {
        "method": "simulate",
        "adjshock": __version__,
        "cells": run.history.x.size,
        "steps": len(run.steps) - 1,
        "courant": courant,
        "shock_capturing": run.capturing,
        "estimated_error": estimate,
        "closure": closure.description,
    }
    return run.history.replace(settings=settings)


def sized_run(
    tube: Tube,
    closure: Closure,
    times: Array,
    cells: int | None,
    accuracy: float,
    courant: float,
    linear_solver: str,
) -> tuple[Run, float | None]:
    """Return the run on the given cells, or else on refined cells with its estimated grid error.

    Central fluxes are tried first, since they are the more accurate where the cells resolve the
    flow. If they fail, or meet a front that is too thin for them, shock capturing takes over.
    """
    accuracy = checked_accuracy(accuracy)
    courant = number("courant", courant, at_least=1e-3, at_most=20)
    choice("linear solver", linear_solver, LINEAR_SOLVERS)
    cells = None if cells is None else integer("cells", cells, 4, limits.CELLS)

    def attempt(capturing: bool) -> tuple[Run, float | None]:
        def run_on(count: int) -> Run:
            check_history_size(times.size, count)
            _check_work(tube, times[-1], count, courant)
            flow = TubeFlow(tube, closure, tube.faces(count), times[-1], linear_solver, capturing)
            # While refining, a front counts as too thin only if no affordable grid resolves it.
            refinement = 1.0 if cells else max(AFFORDABLE_CELLS / count, 1.0)
            return march(flow, times, courant, refinement)

        return (run_on(cells), None) if cells else refine(tube, run_on, accuracy)

    try:
        return attempt(capturing=False)
    except (IllPosedError, StepLimitError):
        raise
    except SolveError:
        pass  # leaving the handler frees the failed run, and keeps it out of a later traceback
    return attempt(capturing=True)


def _check_work(tube: Tube, until: float, cells: int, courant: float) -> None:
    """Refuse a run in which even the slowest sound needs too many steps before it dies away."""
    gas = tube.gas
    rho, _, T = tube.states.T
    lifetime = tube.length**2 * float(np.min(rho / gas.viscosity_at(T)))
    sound = math.sqrt(gas.gamma * gas.gas_constant * T.min())
    steps = min(until, lifetime) * sound * cells / (courant * tube.length)
    if steps > limits.STEPS or steps * cells > limits.CELL_STEPS:
        raise InputError(
            f"reaching t = {until:g} s on {cells:,} cells takes about {steps:.1e} steps, beyond "
            f"the limits of {limits.STEPS:,} steps and {limits.CELL_STEPS:.0e} cells times steps; "
            "use fewer cells or an earlier time, in seconds"
        )
