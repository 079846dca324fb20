"""Reaching a solution with no guess from the user."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..closures.base import Closure
from ..numerics.linear import Factors
from ..support.arrays import Array
from ..support.errors import SolveError
from .choice import first_guess
from .phase_plane import Curve
from .solution import Solution
from .system import ShockSystem


@np.errstate(all="ignore")  # trial states may overflow; Newton refuses what is not finite
def converge(system: ShockSystem, closure: Closure, *near: Solution | Curve | None) -> Solution:
    """Solve from each nearby solution, failing that from an estimate, failing that by marching.

    Discrete equations can jump over a fold of the closure. So a state near one is an answer only
    if marching shows that the exact profile is smooth.
    """
    for cells, factors in _guesses(system, closure, near):
        with suppress(SolveError):
            root = system.root(closure, cells, factors)
            if not system.nears_fold(root.state, root.linearisation):
                return Solution(system, closure, root)
            break
    return Solution(system, closure, system.solve_by_marching(closure))


def _guesses(
    system: ShockSystem, closure: Closure, near: Sequence[Solution | Curve | None]
) -> Iterator[tuple[Array, Factors | None]]:
    for each in near:
        if isinstance(each, Solution):
            yield each.root.state, each.root.factors
        elif each is not None:
            yield system.cells_from(*each), None
    yield system.cells_from(*first_guess(closure, system.plane)), None
