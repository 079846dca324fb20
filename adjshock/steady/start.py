"""Reaching a solution with no guess from the user."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..closures.base import Closure
from ..numerics.linear import Factors
from ..numerics.newton import newton
from ..support.arrays import Array
from ..support.errors import SolveError
from .choice import first_guess
from .phase_plane import Curve
from .solution import Solution
from .system import ShockSystem

STRETCH = 1.8  # a strong shock may be this much thicker than its closure's linear part makes it


@np.errstate(all="ignore")  # trial states may overflow; Newton refuses what is not finite
def converge(
    system: ShockSystem, closure: Closure, near: Solution | Curve | None = None
) -> Solution:
    """Solve from a nearby solution, failing that from estimates, failing that by marching.

    Discrete equations can jump over a fold of the closure. So a state near one is an answer only
    if marching shows that the exact profile is smooth.
    """
    for cells, factors in _guesses(system, closure, near):
        with suppress(SolveError):
            root = newton(system, closure, cells, factors)
            if not system.nears_fold(root.state, root.at):
                return Solution(system, closure, root)
            break
    return Solution(system, closure, system.last_resort(closure))


def _guesses(
    system: ShockSystem, closure: Closure, near: Solution | Curve | None
) -> Iterator[tuple[Array, Factors | None]]:
    if isinstance(near, Solution):
        yield near.root.state, near.root.factors
    elif near is not None:
        yield system.cells_from(*near), None
    x, states = first_guess(closure, system.plane)
    yield system.cells_from(x, states), None
    yield system.cells_from(STRETCH * x, states), None
