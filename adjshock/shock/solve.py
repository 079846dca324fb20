"""Solving one shock."""

import warnings

from ..closures.base import Closure, checked_closure
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..support.checks import instance
from ..support.errors import AdjshockWarning
from .choice import check_scheme, system_for
from .grid import Grid
from .sizing import grid_warning, solve_on_default_grid
from .solution import Solution
from .start import converge


def solve(
    shock: Shock,
    closure: Closure,
    grid: Grid | None = None,
    scheme: str = "central",
    *,
    linear_solver: str = "splu",
) -> Profile:
    """Solve for the steady structure of a shock, with its density midpoint at x = 0.

    Parameters
    ----------
    shock : Shock
    closure : Closure
        For a named one, use `load_closure`.
    grid : Grid, optional
        By default, one that keeps the solution within 0.1 % of the jump of the exact one.
    scheme : {"central", "roe"}
        Second order, or the paper's first-order scheme with Dirichlet ends.
    linear_solver : {"splu", "banded"}
        SciPy's sparse LU, or our own band LU, which gives the same results faster.

    Returns
    -------
    Profile
        rho, u, T, tau and q at the cells' centres, converged to round-off.

    Raises
    ------
    NoSmoothShockError
        If the closure has no smooth shock at this Mach number.
    SolveError
        If there is no solution on this grid.

    Warns
    -----
    AdjshockWarning
        If the grid cuts the shock off or cannot resolve it, or if a trained closure is used
        beyond its training.
    """
    closure = checked_closure(closure).for_gas(instance("shock", shock, Shock).gas)
    check_scheme(closure, scheme)
    if grid is None:
        solution = solve_on_default_grid(shock, closure, scheme, linear_solver)
    else:
        system = system_for(closure, shock, instance("grid", grid, Grid), scheme, linear_solver)
        solution = converge(system, closure)
    for complaint in complaints(solution):
        warnings.warn(complaint, AdjshockWarning, stacklevel=2)
    return solution.profile()


def complaints(solution: Solution) -> list[str]:
    """Return what a user should be told about a solution."""
    beyond = solution.closure.extrapolation(solution.system.shock, solution.local)
    return [text for text in (grid_warning(solution), beyond) if text]
