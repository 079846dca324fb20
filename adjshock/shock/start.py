"""Converge a shock on a given grid, without a guess from the user."""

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


@np.errstate(all="ignore")  # trial states may overflow; Newton's method rejects those
def converge(system: ShockSystem, closure: Closure, *nearby: Solution | Curve | None) -> Solution:
    """Solve the system, from the first starting point that works.

    Newton's method starts from each of the ``nearby`` solutions or curves in turn, and then from an
    estimate. If all of these fail, the slow `solve_by_marching` takes over.

    Discrete equations can jump over a fold of the closure. So a state near a fold is accepted only
    if marching shows that the exact profile is smooth.
    """
    for cells, factors in _guesses(system, closure, nearby):
        with suppress(SolveError):
            root = system.root(closure, cells, factors)
            if not system.nears_fold(root.state, root.linearisation):
                return Solution(system, closure, root)
            break
    return Solution(system, closure, system.solve_by_marching(closure))


def _guesses(
    system: ShockSystem, closure: Closure, nearby: Sequence[Solution | Curve | None]
) -> Iterator[tuple[Array, Factors | None]]:
    """Yield each starting state, with the LU factors of a Jacobian near it if there are any."""
    for guess in nearby:
        if isinstance(guess, Solution):
            yield guess.root.state, guess.root.factors
        elif guess is not None:
            yield system.cells_from(*guess), None
    estimate = first_guess(closure, system.plane)
    if not any(isinstance(guess, Curve) and _same_curve(guess, estimate) for guess in nearby):
        yield system.cells_from(*estimate), None


def _same_curve(first: Curve, second: Curve) -> bool:
    return np.array_equal(first.x, second.x) and np.array_equal(first.states, second.states)
