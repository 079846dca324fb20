"""The public function that solves for one steady shock."""

import warnings

from ..closures.base import Closure, checked_closure
from ..support.checks import instance
from ..support.errors import AdjshockWarning
from .grid import Grid
from .problem import Shock
from .profile import Profile
from .sizing import grid_warning, solve_on_default_grid
from .start import check_scheme, converge, system_for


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
        The gas and the upstream state.
    closure : Closure
        The model for stress and heat flux. To get one by name, use `load_closure`.
    grid : Grid, optional
        By default, a grid is chosen on which the error is below 0.1 % of the jump across the shock.
    scheme : {"central", "roe"}
        The second-order central scheme, or the paper's first-order upwind scheme with Dirichlet
        boundary conditions.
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
        outside its training range.
    """
    closure = checked_closure(closure).for_gas(instance("shock", shock, Shock).gas)
    check_scheme(closure, scheme)
    if grid is None:
        solution = solve_on_default_grid(shock, closure, scheme, linear_solver)
    else:
        system = system_for(closure, shock, instance("grid", grid, Grid), scheme, linear_solver)
        solution = converge(system, closure)
    for message in (grid_warning(solution), closure.extrapolation(shock, solution.local)):
        if message:
            warnings.warn(message, AdjshockWarning, stacklevel=2)
    return solution.profile()
