"""Reaching a flow over a body with no guess from the user, on a coarse grid that follows its shock.

Navier-Stokes is first solved to first order, from a rough guess. The grid is then moved to the
shock that the solution shows, and the flow is solved again, until the grid stays where it is. A
closure starts from that solution, and moves the grid to its own, longer precursor in the same way.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..closures.power_law import NavierStokes
from ..equations2d.models import Model, model_for
from ..physics.external_flow import ExternalFlow
from ..support.errors import SolveError
from .grid import Layout, make_grid, usual_cells
from .layout import estimated_layout, first_guess, observed_layout, transferred
from .march import march
from .solution import BodySolution
from .system import BodySystem

ROUGH = 0.5  # the coarse grid's cells in each direction, as a fraction of the usual ones
ROUGH_TOLERANCE = 0.02
MOVES = 10  # how often the grid may be moved

Report = Callable[[str], None]


def rough_solution(flow: ExternalFlow, model: Model, report: Report) -> tuple[BodySolution, Layout]:
    """Return the closure's solution on a coarse grid, and the layout that fits it."""
    navier_stokes = model_for(NavierStokes(), flow.gas)
    layout = estimated_layout(flow)
    system = BodySystem(
        flow, make_grid(flow.body, layout, usual_cells(flow.body, layout, ROUGH)), 4
    )
    report("finding the shock")
    guess = first_guess(flow, system.grid, system.freestream[1])
    solution = BodySolution(
        system, navier_stokes, march(system, navier_stokes, guess, 2.0, 0.1, order=0.0)
    )
    layout = observed_layout(flow, system.grid, solution.root.state)[0]
    if model.size > 4:  # whose precursor is longer
        solution = solved_on(
            layout, usual_cells(flow.body, layout, ROUGH), navier_stokes, solution, ROUGH_TOLERANCE
        )
        layout = observed_layout(flow, solution.system.grid, solution.root.state)[0]
        layout = layout._replace(outer=layout.outer + 6 * flow.freestream.mean_free_path)
    for _ in range(MOVES):
        solution = solved_on(
            layout, usual_cells(flow.body, layout, ROUGH), model, solution, ROUGH_TOLERANCE
        )
        old, (layout, clear) = (
            layout,
            observed_layout(flow, solution.system.grid, solution.root.state),
        )
        if clear and np.abs(np.log(layout.shock / old.shock)).max() < 0.2:
            return solution, layout
    raise SolveError(
        "the bow shock keeps moving away from the body, as it does if the flow behind it stays subsonic"
    )


def solved_on(
    layout: Layout, cells: tuple[int, int], model: Model, near: BodySolution, tolerance: float
) -> BodySolution:
    """Solve on a new grid, from a solution on another grid or under another closure."""
    flow = near.system.flow
    system = BodySystem(flow, make_grid(flow.body, layout, cells), model.size)
    state = transferred(near.system.grid, near.root.state, system.grid, system.freestream)
    courant = 100.0 if near.model.size == model.size else 10.0
    with suppress(SolveError):
        return BodySolution(system, model, march(system, model, state, courant, tolerance))
    # The slow way: short steps, and a scheme of first order before that of second order.
    for order in (0.0, 0.6):
        state = march(system, model, state, 0.3, 0.1, order).state
    return BodySolution(system, model, march(system, model, state, 1.0, tolerance))
