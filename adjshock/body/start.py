"""Reaching a flow over a body with no guess from the user, on a coarse grid that follows its shock.

Navier-Stokes is first solved to first order, from a rough guess. The grid is then moved to the
shock that the solution shows, and the flow is solved again, until the grid stays where it is. A
closure starts from that solution, and moves the grid to its own, longer precursor in the same way.

The outflow condition extrapolates, which holds only where most of the gas is supersonic. If it is
not, as on a wide cone, the grid is extended round a shoulder, at which the flow becomes sonic.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..equations2d.models import Model
from ..support.errors import SolveError
from .grid import GridShape, make_grid, usual_cells
from .layout import estimated_layout, first_guess, observed_layout, subsonic_fraction, transferred
from .march import march, patient_march
from .problem import ExternalFlow
from .solution import BodySolution
from .system import BodySystem

ROUGH = 0.5  # the coarse grid's cells in each direction, as a fraction of the usual ones
ROUGH_TOLERANCE = 0.02
MOVES = 10  # how often the grid may be moved
SUBSONIC = 0.3  # the largest fraction of the shock layer's gas that may leave at subsonic speed

Report = Callable[[str], None]


def rough_solution(
    flow: ExternalFlow, model: Model, report: Report
) -> tuple[BodySolution, GridShape]:
    """Return the closure's solution on a coarse grid, and the layout that fits it."""
    report("finding the shock")
    try:
        solution, layout = _starting_solution(flow, model.starter, shoulder=False)
    except SolveError:
        solution, layout = _starting_solution(flow, model.starter, shoulder=True)
    if np.array_equal(model.closure.theta, solution.model.closure.theta):
        return solution, layout
    layout = layout._replace(outer=layout.outer + model.precursor * flow.freestream.mean_free_path)
    return _following_the_shock(layout, model, solution)


def _starting_solution(
    flow: ExternalFlow, model: Model, shoulder: bool
) -> tuple[BodySolution, GridShape]:
    layout = estimated_layout(flow, shoulder)
    grid = make_grid(flow.body, layout, usual_cells(flow.body, layout, ROUGH))
    system = BodySystem(flow, grid, model.unknowns)
    guess = first_guess(system, model)
    root = march(system, model, guess, 2.0, 0.1, order=0.0)
    layout = observed_layout(flow, grid, root.state)[0]
    return _following_the_shock(layout, model, BodySolution(system, model, root))


def _following_the_shock(
    layout: GridShape, model: Model, solution: BodySolution
) -> tuple[BodySolution, GridShape]:
    """Solve and move the coarse grid in turn, until the grid fits the solution."""
    flow = solution.system.flow
    for _ in range(MOVES):
        cells = usual_cells(flow.body, layout, ROUGH)
        solution = solved_on(layout, cells, model, solution, ROUGH_TOLERANCE)
        grid, state = solution.system.grid, solution.root.state
        fraction = subsonic_fraction(model, grid, state)
        if not model.unknowns.has_moments and not layout.shoulder and fraction > SUBSONIC:
            raise SolveError(f"{fraction:.0%} of the shock layer's gas leaves at subsonic speed")
        layout, clear = observed_layout(flow, grid, state)
        if clear and np.abs(np.log(layout.shock / grid.layout.shock)).max() < 0.2:
            return solution, layout
    reason = ", since the gas behind it stays subsonic" if fraction > SUBSONIC else ""
    raise SolveError(f"the bow shock or its precursor keeps moving away from the body{reason}")


def solved_on(
    layout: GridShape, cells: tuple[int, int], model: Model, near: BodySolution, tolerance: float
) -> BodySolution:
    """Solve on a new grid, from a solution on another grid or under another closure."""
    flow = near.system.flow
    system = BodySystem(flow, make_grid(flow.body, layout, cells), model.unknowns)
    state = transferred(near.system, near.root.state, system)
    courant = 100.0 if near.model.unknowns.blocks == model.unknowns.blocks else 10.0
    with suppress(SolveError):
        return BodySolution(system, model, march(system, model, state, courant, tolerance))
    if model.unknowns.has_moments:
        with suppress(SolveError):
            return BodySolution(system, model, patient_march(system, model, state, tolerance))
    try:
        # The slow way: short steps, and a scheme of first order before that of second order.
        for order in (0.0, 0.6):
            state = march(system, model, state, 0.3, 0.1, order).state
        return BodySolution(system, model, march(system, model, state, 1.0, tolerance))
    except SolveError as error:
        message = f"on {cells[0]} by {cells[1]} cells {error}"
        coarser = near.system.grid.forebody_cells, near.system.grid.shape[1]
        if near.model is model and math.prod(cells) > 1.3 * math.prod(coarser):
            message += (
                f", although it did on {coarser[0]} by {coarser[1]}; the closure may be unstable "
                "there to short waves, which coarse cells damp"
            )
        raise SolveError(message) from None
