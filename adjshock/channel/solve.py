"""Solving one channel, on as many cells as its accuracy needs."""

import warnings

import numpy as np

from ..closures.base import Closure, checked_closure
from ..closures.curvature import uncertainty_warning
from ..equations2d.models import Model, model_for
from ..numerics.linear import LINEAR_SOLVERS
from ..numerics.refinement import refined
from ..paper.second_order import has_second_order
from ..physics.gas import Gas
from ..support import limits
from ..support.checks import choice, instance, integer, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from .problem import Channel
from .profile import ChannelProfile
from .solution import ChannelSolution
from .start import converge, rough_solution, system_like

ACCURACY = 1e-3
MARGIN = 0.8  # the fraction of the accuracy that the estimated error may take
FIRST_CELLS, MOST_CELLS = 24, 20_000  # of the automatic refinement
RETRY_CELLS = 192  # a violent flow may have no solution on the first grid, and have one on this


def solve_channel(
    channel: Channel,
    closure: Closure,
    cells: int | None = None,
    *,
    accuracy: float = ACCURACY,
    linear_solver: str = "splu",
) -> ChannelProfile:
    """Solve for the steady flow between two walls. It needs no first guess.

    Parameters
    ----------
    channel : Channel
    closure : Closure
        A `TensorMomentClosure`, or Navier-Stokes, which gets slip and a temperature jump.
    cells : int, optional
        The intervals between the nodes, which cluster at the walls. By default there are as many as
        ``accuracy`` needs.
    accuracy : float
        The grid's error to refine for: in each field relative to its range, and in each load
        relative to the larger of its two values. ``settings["estimated_error"]`` has the estimate.
    linear_solver : {"splu", "banded"}
        SciPy's sparse LU, or our own band LU, which gives the same results faster.

    Returns
    -------
    ChannelProfile
        All fields at the nodes, of which the first and the last are the gas on the walls, and the
        loads.

    Raises
    ------
    SolveError
        If the closure has no steady solution.

    Warns
    -----
    AdjshockWarning
        If ``accuracy`` is out of reach, if the gas is too rarefied for any closure, or if a trained
        closure leaves a load uncertain by over 5 %. ``settings["uncertainty"]`` has that measure.
    """
    model = channel_model(checked_closure(closure), instance("channel", channel, Channel).gas)
    choice("linear solver", linear_solver, LINEAR_SOLVERS)
    accuracy = number("accuracy", accuracy, at_least=1e-7, at_most=0.1)
    solution, estimate = sized_solution(
        channel, model, checked_cells(cells), accuracy, linear_solver
    )
    uncertainty = solution.uncertainty()
    messages = [
        grid_warning(solution, estimate, accuracy),
        rarefaction_warning(channel) or uncertainty_warning(uncertainty),
        model.closure.extrapolation_at_walls(channel.gas),
    ]
    for message in filter(None, messages):
        warnings.warn(message, AdjshockWarning, stacklevel=2)
    return solution.profile(estimate, uncertainty)


def channel_model(closure: Closure, gas: Gas) -> Model:
    """Return a closure's equations in a channel, or refuse one that has none."""
    model = model_for(closure, gas)
    if has_second_order(closure):
        raise InputError(
            "in a channel, the second-order terms of a power law have no shear and no wall law; "
            'keep them at 0, or use load_closure("tensor-argon"), another TensorMomentClosure, '
            'or "navier-stokes"'
        )
    return model


def checked_cells(cells: object, name: str = "cells") -> int | None:
    """Return a number of cells that the solver can use, or None."""
    return None if cells is None else integer(name, cells, 8, limits.CHANNEL_CELLS)


def sized_solution(
    channel: Channel, model: Model, cells: int | None, accuracy: float, linear_solver: str
) -> tuple[ChannelSolution, float | None]:
    """Return the solution on the given cells, or else on refined ones with its estimated error."""
    rough = rough_solution(channel)

    def solve_on(count: float, near: ChannelSolution) -> ChannelSolution:
        return converge(system_like(rough, round(count), model, linear_solver), model, near)

    count = min(cells or FIRST_CELLS, FIRST_CELLS)
    try:
        coarse = solve_on(count, rough)
    except SolveError:
        if count == cells:
            raise
        count = min(cells or RETRY_CELLS, RETRY_CELLS)
        coarse = solve_on(count, rough)
    if cells is not None:
        return (coarse if cells == count else solve_on(cells, coarse)), None

    def next_count(count: float, error: float) -> float | None:
        if error <= MARGIN * accuracy or count == MOST_CELLS:
            return None
        growth = min(max((error / (0.8 * MARGIN * accuracy)) ** 0.5, 1.5), 4)
        return min(2 * round(growth * count / 2), MOST_CELLS)

    return [*refined(coarse, (count, 2 * count), solve_on, _distance, next_count)][-1]


def grid_warning(solution: ChannelSolution, estimate: float | None, accuracy: float) -> str | None:
    """Return a warning if refining fell short of the accuracy."""
    if estimate is None or estimate <= accuracy:
        return None
    return (
        f"on {solution.system.x.size - 1:,} cells the grid's error is still about "
        f"{100 * estimate:.2g} %; ask for less accuracy, or give the cells"
    )


def rarefaction_warning(channel: Channel) -> str | None:
    """Return a warning if the channel is narrower than a mean free path."""
    if channel.knudsen <= 1.01:
        return None
    return (
        f"the channel is only {1 / channel.knudsen:.2g} mean free paths wide, so most molecules "
        "cross it without a collision and no closure holds; use DSMC, such as run_channel_dsmc "
        "for a monatomic gas"
    )


def _distance(coarse: ChannelSolution, fine: ChannelSolution) -> float:
    """Return the largest relative difference in any field, at the finer nodes, or in any load."""
    scales, (fields, loads) = fine.system.scales, fine.outputs
    coarse_fields, coarse_loads = coarse.outputs
    x, coarse_x = fine.system.positions, coarse.system.positions
    interpolated = np.array([np.interp(x, coarse_x, field) for field in coarse_fields])
    # The lower limits keep round-off in a quantity that hardly varies from counting as an error.
    ranges = np.ptp(fields, axis=1) + 1e-7 * np.array(
        [scales.density, scales.speed, scales.temperature]
    )
    peaks = np.abs(loads).max(axis=1) + 1e-10 * loads[0, 0] * np.array([1, 1, scales.speed])
    return max(
        float((np.abs(interpolated - fields).max(axis=1) / ranges).max()),
        float((np.abs(coarse_loads - loads).max(axis=1) / peaks).max()),
    )
