"""Solving one flow over a body, on as many cells as its accuracy needs."""

import math
import warnings

import numpy as np

from ..closures.base import Closure, checked_closure
from ..closures.power_law import NavierStokes
from ..equations2d.models import Model, model_for
from ..numerics.refinement import refined
from ..paper.second_order import whole_model
from ..support import limits
from ..support.checks import instance, integer, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..support.progress import Progress
from .extent import SHOULDER_RADIUS, has_shoulder
from .grid import GridShape, usual_cells
from .layout import observed_layout
from .problem import ExternalFlow
from .result import BodyResult
from .solution import BodySolution
from .start import ROUGH_TOLERANCE, Report, rough_solution, solved_on

ACCURACY = 0.01
MARGIN = 0.9  # the fraction of the accuracy that the estimated error may take
TOLERANCE = 1e-3  # of the last step of Newton's method, which leaves about its square
MEDIUM = 2 / 3  # the grid that the usual one is compared with, as a fraction of its cells
WIDENINGS = 4  # how often the outer boundary may be moved out again on a finer grid
LARGEST_KNUDSEN = 0.3


def solve_body(
    flow: ExternalFlow,
    closure: Closure,
    cells: tuple[int, int] | None = None,
    *,
    accuracy: float = ACCURACY,
    progress: bool = True,
) -> BodyResult:
    """Solve for the steady supersonic flow over a blunt forebody. It needs no grid and no guess.

    Parameters
    ----------
    flow : ExternalFlow
    closure : Closure
        A `TensorMomentClosure`, or a power law such as Navier-Stokes, which gets slip and a
        temperature jump.
    cells : (int, int), optional
        The cells along the forebody, and away from the wall. By default there are as many as
        ``accuracy`` needs.
    accuracy : float
        The grid's error to refine for: the largest in the wall's heat flux or pressure, over that
        load's peak. On a wall that is hardly heated, a cooler wall's peak stands in.
    progress : bool
        Show a progress line if standard error is a terminal.

    Returns
    -------
    BodyResult
        The drag, the loads along the wall and the flow field.

    Raises
    ------
    SolveError
        If no steady flow is found. It says where and why.

    Warns
    -----
    AdjshockWarning
        If ``accuracy`` is out of reach, if the gas is too rarefied for any closure, or if a trained
        closure is used beyond its training.
    """
    model = whole_model(checked_closure(closure), instance("flow", flow, ExternalFlow).gas)
    cells, accuracy = (
        checked_cells(cells, model.size),
        number("accuracy", accuracy, at_least=1e-4, at_most=0.2),
    )
    with Progress(flow.summary, progress) as line:
        solution, estimate = sized_solution(flow, model, cells, accuracy, line.show)
    messages = [
        grid_warning(solution, estimate, accuracy),
        outflow_warning(solution),
        model.caveat,
        rarefaction_warning(flow) or model.closure.extrapolation_at_walls(solution.wall_flow),
    ]
    for message in filter(None, messages):
        warnings.warn(message, AdjshockWarning, stacklevel=2)
    return solution.result({"estimated_error": estimate})


def rough_result(flow: ExternalFlow) -> BodyResult:
    """Return Navier-Stokes on a coarse grid, to check data against. It may raise `SolveError`."""
    return rough_solution(flow, model_for(NavierStokes(), flow.gas), lambda _: None)[0].result({})


def checked_cells(cells: object, size: int, name: str = "cells") -> tuple[int, int] | None:
    """Return cells that the solver can use with ``size`` unknowns in each, or None."""
    if cells is None:
        return None
    if not isinstance(cells, tuple | list | np.ndarray) or np.shape(cells) != (2,):
        raise InputError(
            f"{name} must be two numbers, along the wall and away from it, not {cells!r}"
        )
    along = integer(f"{name} along the wall", cells[0], 4, limits.CELLS)
    away = integer(f"{name} away from the wall", cells[1], 10, limits.CELLS)
    if (needed := memory((along, away), size)) > limits.BODY_BYTES:
        raise InputError(
            f"{along:,} by {away:,} cells need about {needed / 2**30:.3g} GiB, beyond the limit of "
            f"{limits.BODY_BYTES / 2**30:g} GiB; use fewer {name}"
        )
    return along, away


def memory(cells: tuple[int, int], size: int) -> float:
    """Estimate the bytes that a solve needs. Most are the LU's."""
    count = 1.1 * cells[0] * cells[1]
    return count * (size * size * (1500 + 330 * math.log2(min(cells))) + 6000)


def sized_solution(
    flow: ExternalFlow, model: Model, cells: tuple[int, int] | None, accuracy: float, report: Report
) -> tuple[BodySolution, float | None]:
    """Return the solution on the given cells, or else on refined ones with its estimated error."""
    try:
        coarse, layout = _medium_solution(flow, model, report)
        if cells is not None:
            report(f"solving on {cells[0]} by {cells[1]} cells")
            return solved_on(layout, cells, model, coarse, TOLERANCE), None
        return _refined(coarse, layout, accuracy, report)
    except SolveError as error:
        raise SolveError(
            f"no steady flow was found for the {flow.summary}: {error}. {model.remedy}"
        ) from None


def _medium_solution(
    flow: ExternalFlow, model: Model, report: Report
) -> tuple[BodySolution, GridShape]:
    """Return a solution whose outer boundary is clear of its precursor, and its layout."""
    solution, layout = rough_solution(flow, model, report)
    for _ in range(WIDENINGS):
        cells = usual_cells(flow.body, layout, MEDIUM)
        report(f"solving on {cells[0]} by {cells[1]} cells")
        solution = solved_on(layout, cells, model, solution, ROUGH_TOLERANCE / 4)
        wider, clear = observed_layout(flow, solution.system.grid, solution.root.state)
        if clear:
            return solution, layout
        layout = wider._replace(outer=np.maximum(wider.outer, layout.outer))
    raise SolveError("the shock's precursor reaches the outer boundary, however far out that is")


def _refined(
    coarse: BodySolution, layout: GridShape, accuracy: float, report: Report
) -> tuple[BodySolution, float]:
    """Refine in both directions until Richardson's estimate of the error is small enough."""
    model, body = coarse.model, coarse.system.flow.body

    def solve(fineness: float, near: BodySolution) -> BodySolution:
        cells = usual_cells(body, layout, fineness)
        report(f"solving on {cells[0]} by {cells[1]} cells")
        return solved_on(layout, cells, model, near, TOLERANCE)

    def next_fineness(fineness: float, error: float) -> float | None:
        if error <= MARGIN * accuracy:
            return None
        wanted = min(max(math.sqrt(error / (0.8 * MARGIN * accuracy)), 1.3), 2)
        # The automatic grid keeps within a smaller limit than one that is asked for.
        for growth in np.arange(wanted, 1.2, -0.05):
            cells = usual_cells(body, layout, fineness * growth)
            if memory(cells, model.size) <= limits.AUTOMATIC_BODY_BYTES:
                return fineness * growth
        return None

    return refined(coarse, (MEDIUM, 1.0), solve, _distance, next_fineness)[1:]


def _distance(coarse: BodySolution, fine: BodySolution) -> float:
    """Return the largest difference in the heat flux or in the pressure, each over its peak."""
    grid = fine.system.grid
    s = grid.s[: grid.forebody_cells + 1]
    if grid.layout.shoulder:  # the pressure has a kink where that begins
        s = s[s <= coarse.system.grid.s[coarse.system.grid.forebody_cells - 2]]
    rough, better = (
        np.column_stack([each.along_wall(name, s) for name in ("pressure", "heat_flux")])
        for each in (coarse, fine)
    )
    peaks = np.maximum(np.abs(better).max(axis=0), [0, least_heat_flux(fine.system.flow)])
    return float((np.abs(rough - better) / peaks).max())


def least_heat_flux(flow: ExternalFlow) -> float:
    """Return the smallest heat flux that an error is measured against, W/m^2.

    A wall near the recovery temperature is hardly heated, so its peak is no scale. This is roughly
    the heating of a wall that is colder than that by a third.
    """
    stream, gas = flow.freestream, flow.gas
    mass_flux, T0 = stream.density * stream.speed, stream.total_temperature
    reynolds = mass_flux * 2 * flow.body.length_scale / gas.viscosity_at(T0)
    return mass_flux * gas.cp * T0 / (3 * math.sqrt(1 + reynolds))


def grid_warning(solution: BodySolution, estimate: float | None, accuracy: float) -> str | None:
    """Return a warning if refining fell short of the accuracy."""
    if estimate is None or estimate <= accuracy:
        return None
    grid = solution.system.grid
    return (
        f"on {grid.forebody_cells} by {grid.shape[1]} cells the grid's error in the loads is still "
        f"about {100 * estimate:.2g} %, and more cells need over "
        f"{limits.AUTOMATIC_BODY_BYTES / 2**30:g} GiB; give the cells yourself, or ask for less "
        "accuracy"
    )


def outflow_warning(solution: BodySolution) -> str | None:
    """Return a warning if the flow depends on a shoulder that the user did not give."""
    flow, grid = solution.system.flow, solution.system.grid
    if not grid.layout.shoulder or has_shoulder(flow.body):
        return None
    return (
        "much of the shock layer is still subsonic at the end of the body, so the flow depends on "
        f"what lies behind it; a shoulder of radius {SHOULDER_RADIUS:g} times the last y was "
        "assumed there, so give an outline that includes the true shoulder if it differs"
    )


def rarefaction_warning(flow: ExternalFlow) -> str | None:
    """Return a warning if the mean free path is too long for any closure."""
    if flow.knudsen <= LARGEST_KNUDSEN:
        return None
    return (
        f"at a Knudsen number of {flow.knudsen:.2g} many molecules reach the body without a "
        "collision, and no closure holds; check the result with DSMC"
    )
