"""Starting from the solution of a nearby flow."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..equations2d.models import Model
from ..support.errors import InputError, SolveError
from .extent import blunt_radius, forebody_length, solved_wall
from .layout import Snapshot, fits, observed_layout, rescaled
from .march import NEWTON
from .problem import ExternalFlow
from .sizing import TOLERANCE
from .solution import BodySolution
from .start import marched_on, medium_near

# In `_distance`: within the first, an earlier flow's cells and error bars still hold. Within the
# second, its solution is a better start than none.
SAME, NEAR = 0.15, 1.0
TIGHTEST = 1e-5  # the least tolerance of a solve on the same cells

Options = tuple[Closure, tuple[int, int] | None, float]  # the closure, cells and accuracy asked for


class Restart(NamedTuple):
    """What a result keeps for a later solve."""

    fine: Snapshot
    coarse: Snapshot  # of the flow for which the cells were chosen, and the error bars found
    options: Options
    estimate: float | None
    training: dict[str, float]  # the part of the error bars that `from_training` gives
    uncertainty: dict[str, float | None]
    warnings: dict[str, str]  # by kind; they bear on every flow that has this one as its anchor


def on_same_cells(flow: ExternalFlow, model: Model, restart: Restart) -> BodySolution | None:
    """Return the solution on an earlier one's cells, or None if those do not suit the flow."""
    if _distance(flow, restart.coarse.flow) <= SAME:
        with suppress(SolveError, InputError):
            near = rescaled(restart.fine, flow, model)
            cells = near.grid.forebody_cells, near.grid.shape[1]
            # A small change is solved for more closely, so that it does not drown in the error.
            tolerance = min(max(0.3 * _distance(flow, restart.fine.flow), TIGHTEST), TOLERANCE)
            solution = marched_on(near.grid.layout, cells, model, near, NEWTON, tolerance)
            grid = solution.system.grid
            if fits(grid, observed_layout(flow, grid, solution.root.state)[0]):
                return solution
    return None


def medium_from(flow: ExternalFlow, model: Model, restart: Restart) -> BodySolution | None:
    """Return what `medium_solution` does, or None if the earlier flow is no help."""
    if _distance(flow, restart.coarse.flow) <= NEAR:
        with suppress(SolveError, InputError):
            return medium_near(flow, model, restart.coarse)
    return None


def _distance(one: ExternalFlow, other: ExternalFlow) -> float:
    """Return the largest change in the logarithm of what sets a flow's grid."""

    def numbers(flow: ExternalFlow) -> list[float]:
        body, stream, wall = flow.body, flow.freestream, flow.wall
        lengths = np.array([blunt_radius(body), forebody_length(body), body.half_height])
        heat = wall.temperature / stream.total_temperature
        solved = solved_wall(body)
        shape = *(lengths / body.length_scale), solved.measure, solved.bend, 1 - solved.bend
        logs = np.log([flow.knudsen, stream.mach**2, heat, *shape])
        return [*logs, 10 * body.axisymmetric, wall.accommodation, wall.catalysis]

    if one.gas != other.gas or (one.gas.mixture is None) != (other.gas.mixture is None):
        return math.inf
    return float(np.abs(np.subtract(numbers(one), numbers(other))).max())
