"""Reaching a flow over a body with no guess from the user, on a coarse grid that follows its shock.

Navier-Stokes is first solved to first order, from a rough guess. The grid is then moved to the
shock that the solution shows, and the flow is solved again, until the grid stays where it is. A
closure starts from that solution, and moves the grid to its own, longer precursor in the same way.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..equations2d.models import Model
from ..support.arrays import Array
from ..support.errors import SolveError
from .grid import GridShape, make_grid, usual_cells
from .layout import (
    Snapshot,
    estimated_layout,
    first_guess,
    fits,
    observed_layout,
    rescaled,
    transferred,
)
from .march import Converged, march, patient_march
from .models import body_model
from .problem import ExternalFlow
from .solution import BodySolution
from .system import BodySystem

# The cells of the first grids in each direction, as fractions of the usual ones.
ROUGH, MEDIUM = 0.45, 2 / 3
ROUGH_TOLERANCE, MEDIUM_TOLERANCE = 0.15, 0.05
LARGEST_PATIENT = 150_000  # cells times the square of their unknowns
MILDEST_KNUDSEN = 0.02  # thinner flows are hard for the closure, and denser ones for the grid
MOVES = 8  # how often a grid may be moved

Report = Callable[[str], None]


def rough_solution(flow: ExternalFlow, model: Model) -> tuple[BodySolution, GridShape]:
    """Return a robust model's solution on a coarse grid, and the layout that fits it."""
    layout = estimated_layout(flow)
    grid = make_grid(flow.body, layout, usual_cells(flow.body, layout, ROUGH))
    system = BodySystem(flow, grid, model.unknowns)
    root = march(system, model, first_guess(system, model), 3.0, 0.3, order=0.0)
    layout = observed_layout(flow, grid, root.state)[0]
    return following_the_shock(layout, ROUGH, model, BodySolution(system, model, root))


def medium_solution(flow: ExternalFlow, model: Model) -> BodySolution:
    """Return a solution on a grid that fits its shock, and is clear of its precursor.

    A flow that does not settle from cold is approached from one of a milder density.
    """
    try:
        return _from_cold(flow, model)
    except SolveError:
        stream, factor = flow.freestream, 2.0 if flow.knudsen > MILDEST_KNUDSEN else 0.4
        milder = replace(flow, freestream=replace(stream, pressure=factor * stream.pressure))
        with suppress(SolveError):
            near = _from_cold(milder, body_model(model.closure, milder))
            return medium_near(flow, model, near.snapshot)
        raise


def medium_near(flow: ExternalFlow, model: Model, other: Snapshot) -> BodySolution:
    """Return the `medium_solution`, starting from that of a nearby flow."""
    near = rescaled(other, flow, model)
    layout = observed_layout(flow, near.grid, near.state)[0]
    cells = usual_cells(flow.body, layout, MEDIUM)
    solution = marched_on(layout, cells, model, near, 30.0, MEDIUM_TOLERANCE)
    layout, clear = observed_layout(flow, solution.system.grid, solution.root.state)
    if clear and fits(solution.system.grid, layout):
        return solution
    return following_the_shock(layout, MEDIUM, model, solution)[0]


def _from_cold(flow: ExternalFlow, model: Model) -> BodySolution:
    solution, layout = rough_solution(flow, model.starter)
    if not np.array_equal(model.closure.theta, solution.model.closure.theta):
        precursor = model.precursor * flow.freestream.mean_free_path
        layout = layout._replace(outer=layout.outer + precursor)
        cells = usual_cells(flow.body, layout, ROUGH)
        solution = solved_on(layout, cells, model, solution, ROUGH_TOLERANCE)
        layout = observed_layout(flow, solution.system.grid, solution.root.state)[0]
    return following_the_shock(layout, MEDIUM, model, solution)[0]


def following_the_shock(
    layout: GridShape, fineness: float, model: Model, solution: BodySolution
) -> tuple[BodySolution, GridShape]:
    """Solve and move the grid in turn, until the grid fits the solution."""
    flow, tolerance = (
        solution.system.flow,
        ROUGH_TOLERANCE if fineness == ROUGH else MEDIUM_TOLERANCE,
    )
    for _ in range(MOVES):
        solution = solved_on(
            layout, usual_cells(flow.body, layout, fineness), model, solution, tolerance
        )
        grid = solution.system.grid
        layout, clear = observed_layout(flow, grid, solution.root.state)
        if clear and fits(grid, layout):
            return solution, layout
    raise SolveError("the bow shock or its precursor keeps moving away from the body")


def _placed(
    layout: GridShape, cells: tuple[int, int], model: Model, near: Snapshot
) -> tuple[BodySystem, Array]:
    """Return the system on a new grid, and a solution on another one interpolated to it."""
    system = BodySystem(near.flow, make_grid(near.flow.body, layout, cells), model.unknowns)
    return system, transferred(near, system)


def marched_on(
    layout: GridShape,
    cells: tuple[int, int],
    model: Model,
    near: Snapshot,
    courant: float,
    tolerance: float,
) -> BodySolution:
    """Solve on a new grid by one plain march."""
    system, state = _placed(layout, cells, model, near)
    return BodySolution(system, model, march(system, model, state, courant, tolerance))


def solved_on(
    layout: GridShape,
    cells: tuple[int, int],
    model: Model,
    near: BodySolution,
    tolerance: float,
    steps: int | None = None,
) -> BodySolution:
    """Solve on a new grid, from a solution on another grid or under another closure.

    Given a number of ``steps``, it takes no more, and tries only one way.
    """
    system, state = _placed(layout, cells, model, near.snapshot)
    courant = 300.0 if near.model.unknowns.blocks == model.unknowns.blocks else 2.0
    try:
        if steps:
            root = march(system, model, state, courant, tolerance, most_steps=steps)
        else:
            root = _root(system, model, state, courant, tolerance)
    except SolveError as error:
        message = f"on {cells[0]} by {cells[1]} cells {error}"
        coarser = near.system.grid.forebody_cells, near.system.grid.shape[1]
        if near.model is model and math.prod(cells) > 1.3 * math.prod(coarser):
            message += (
                f", although it did on {coarser[0]} by {coarser[1]}; the closure may be unstable "
                "there to short waves, which coarse cells damp"
            )
        raise SolveError(message) from None
    return BodySolution(system, model, root)


def _root(
    system: BodySystem, model: Model, state: Array, courant: float, tolerance: float
) -> Converged:
    """March in the usual way, and then in slower ones."""
    with suppress(SolveError):
        return march(system, model, state, courant, tolerance)
    # The slowest ways are only for grids on which they fail soon, if they fail.
    is_small = state.size * system.size <= LARGEST_PATIENT
    if model.unknowns.has_moments and is_small:
        with suppress(SolveError):
            return patient_march(system, model, state, tolerance)
    for order in (0.0, 0.6) if is_small else ():  # a scheme of first order settles more easily
        state = march(system, model, state, 0.3, 0.1, order).state
    return march(system, model, state, 1.0, tolerance)
