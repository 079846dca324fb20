"""Choose a shock's equations on a given grid, and converge them without a guess from the user."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..closures.base import Closure
from ..closures.moment_base import MomentBase
from ..numerics.linear import Factors
from ..support.arrays import Array
from ..support.checks import choice
from ..support.errors import InputError, SolveError
from .grid import Grid
from .local import SCHEMES
from .moment import MomentSystem, mott_smith_profile
from .phase_plane import Curve, PhasePlane
from .problem import Shock
from .solution import Solution
from .system import ShockSystem


def check_scheme(closure: Closure, scheme: str) -> str:
    """Return the scheme's name, or raise an error if the closure cannot use that scheme."""
    if choice("scheme", scheme, SCHEMES) == "roe" and isinstance(closure, MomentBase):
        raise InputError(
            "the scheme roe is the paper's, for three equations, and a moment closure has five; "
            "use the central scheme"
        )
    return scheme


def system_for(
    closure: Closure, shock: Shock, grid: Grid, scheme: str, linear_solver: str
) -> ShockSystem:
    """Return the discrete equations of this shock on this grid, for this kind of closure."""
    system_class = MomentSystem if isinstance(closure, MomentBase) else SCHEMES[scheme]
    return system_class(shock, grid, linear_solver)


def first_guess(closure: Closure, plane: PhasePlane, *, by_marching: bool = False) -> Curve:
    """Return an approximate shock profile, from which Newton's method can start.

    For a local closure, ``by_marching`` integrates the shock's differential equations instead of
    estimating their solution. That takes longer, and raises `NoSmoothShockError` at a fold.
    """
    if isinstance(closure, MomentBase):
        return mott_smith_profile(plane.shock)
    return plane.march(closure) if by_marching else plane.estimate(closure)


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
    curves = (guess for guess in nearby if isinstance(guess, Curve))
    if not any(all(map(np.array_equal, curve, estimate)) for curve in curves):  # not yet tried
        yield system.cells_from(*estimate), None
