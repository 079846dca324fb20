"""Simulating one flow in time."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..closures.base import Closure, checked_closure
from ..numerics.linear import LINEAR_SOLVERS
from ..physics.history import History, check_history_size
from ..physics.tube import Tube, checked_times
from ..support import limits
from ..support.arrays import Array
from ..support.checks import choice, instance, integer, number
from ..support.errors import AdjshockWarning, InputError
from .flow import TubeFlow
from .march import COURANT, Run, march
from .sizing import ACCURACY, checked_accuracy, grid_warning, refine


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

    Parameters
    ----------
    tube : Tube
    closure : Closure
        For a named one, use `load_closure`.
    times : float or array_like
        Increasing times at which to report, s.
    cells : int, optional
        Equal cells. The steps shrink with them. By default both are refined to ``accuracy``.
    accuracy : float
        The flow error, against the exact solution of the equations, to refine for.
    courant : float
        How many cells the flow's features move in one step.
    linear_solver : {"banded", "splu"}
        A compiled block LU, or SciPy's sparse LU, which gives the same results more slowly.

    Returns
    -------
    History
        rho, u, T, tau and q of the cells.

    Raises
    ------
    IllPosedError
        If the closure diffuses backwards somewhere in this flow.
    SolveError
        If the simulation cannot go on for another reason. Both name the time and the place.

    Warns
    -----
    AdjshockWarning
        If ``accuracy`` is out of reach, if the cells are far too wide, or if a trained closure is
        used beyond its training.
    """
    closure = checked_closure(closure).for_gas(instance("tube", tube, Tube).gas)
    options = (accuracy, courant, linear_solver)
    run, estimate = sized_run(tube, closure, checked_times(times), cells, *options)
    for complaint in (grid_warning(run.history, estimate, accuracy), run.beyond):
        if complaint:
            warnings.warn(complaint, AdjshockWarning, stacklevel=2)
    settings = {
        "method": "simulate",
        "adjshock": __version__,
        "cells": run.history.x.size,
        "steps": len(run.steps) - 1,
        "courant": courant,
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
    """Return the run on the given cells or else on refined ones, with its estimated error."""
    accuracy = checked_accuracy(accuracy)
    courant = number("courant", courant, at_least=1e-3, at_most=20)
    choice("linear solver", linear_solver, LINEAR_SOLVERS)

    def run_on(cells: int) -> Run:
        check_history_size(times.size, cells)
        _check_work(tube, times[-1], cells, courant)
        flow = TubeFlow(tube, closure, tube.faces(cells), times[-1], linear_solver)
        return march(flow, times, courant)

    if cells is None:
        return refine(tube, run_on, accuracy)
    return run_on(integer("cells", cells, 4, limits.CELLS)), None


def _check_work(tube: Tube, until: float, cells: int, courant: float) -> None:
    """Refuse a run in which the slowest sound alone needs too many steps before it dies away."""
    gas, (rho, _, T) = tube.gas, tube.states.T
    lifetime = tube.length**2 * float(np.min(rho / gas.viscosity_at(T)))
    sound = math.sqrt(gas.gamma * gas.gas_constant * T.min())
    steps = min(until, lifetime) * sound * cells / (courant * tube.length)
    if steps > limits.STEPS or steps * cells > limits.CELL_STEPS:
        raise InputError(
            f"reaching t = {until:g} s on {cells:,} cells takes about {steps:.1e} steps, beyond "
            f"the limits of {limits.STEPS:,} steps and {limits.CELL_STEPS:.0e} cells times steps; "
            "use fewer cells or an earlier time, in seconds"
        )
