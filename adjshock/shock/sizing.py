"""Sizing a grid from the shock, and judging a user's."""

import math

import numpy as np

from ..closures.base import Closure
from ..physics.shock import Shock
from ..support import limits
from ..support.arrays import Array
from ..support.errors import NoSmoothShockError, SolveError
from .choice import first_guess, system_for
from .grid import Grid
from .phase_plane import Curve, PhasePlane
from .solution import Solution
from .start import converge

# All as shares of the jump.
LEVEL = 1e-4  # how near the end states a default grid's ends are
ACCURACY = {"central": 4e-4, "roe": 7e-4}  # estimated error; what is promised is 1e-3
CUT_OFF = 0.02  # a user's grid that leaves out more draws a warning
COARSE = 0.03  # and so does one with larger second differences
HOPELESS = 8000  # cells; more do not help Newton
STRETCH = 1.8


@np.errstate(all="ignore")
def solve_on_default_grid(
    shock: Shock, closure: Closure, scheme: str, linear_solver: str, coarsest: int = 128
) -> Solution:
    """Solve on a grid that holds the whole shock, refined until the error is within 0.1 %.

    The first grid has ``coarsest`` cells. It is refined at least once, to estimate the error.
    """

    def solve_on(start: float, stop: float, cells: float, scheme: str, *near: Curve) -> Solution:
        if not cells <= limits.CELLS:
            raise SolveError(
                f"at Mach {shock.mach:g} this closure's shock is too sharp for {limits.CELLS:,} "
                f"cells of the {scheme} scheme to reach 0.1 %; give a grid, or milder parameters"
            )
        grid = Grid(start, stop, math.ceil(cells))
        return converge(system_for(closure, shock, grid, scheme, linear_solver), closure, *near)

    plane = PhasePlane(shock)
    curve, marched = first_guess(closure, plane), False
    start, stop = _extent(curve, shock)
    cells, coarse = float(coarsest), None
    # A strong shock may be far thicker than its estimate. On a coarse grid a thick guess can also
    # lead across a fold, so it serves only the first grid, which is never the answer.
    spare = [Curve(STRETCH * curve.x, curve.states)]
    while True:
        try:
            guesses, spare = [curve, *spare], []
            fine = solve_on(start, stop, cells, "central", *guesses)
        except SolveError as error:
            if isinstance(error, NoSmoothShockError):
                raise
            if cells > HOPELESS:
                raise SolveError(
                    f"at Mach {shock.mach:g}, Newton's method fails even on {cells:.0f} cells, so "
                    "the closure is probably about to fold; use weaker second-order terms"
                ) from None
            if not marched:
                curve, marched = first_guess(closure, plane, careful=True), True
                start, stop = _extent(curve, shock)
            cells, coarse = 4 * cells, None
            continue
        curve = fine.curve
        ahead, behind = np.abs(_normalised(curve, shock)[[0, -1]] - [[0], [1]]).max(axis=1) > LEVEL
        if ahead or behind:
            length = stop - start
            start, stop = start * (1 + 0.4 * ahead), stop * (1 + 0.4 * behind)
            cells, coarse = cells * (stop - start) / length, None
            continue
        # Richardson's estimate, which includes the error of interpolating linearly.
        if coarse is not None and _distance(coarse, curve, shock) / 4 <= ACCURACY["central"]:
            break
        cells, coarse = 2 * cells, curve

    solution = fine
    while scheme == "roe":
        solution = solve_on(start, stop, cells, "roe", curve)
        distance = _distance(solution.curve, curve, shock)
        if distance <= ACCURACY["roe"]:
            break
        cells *= min(max(1.2 * distance / ACCURACY["roe"], 1.5), 64)
        if cells > 4 * curve.x.size:  # so that the yardstick's own error does not count
            curve = solve_on(start, stop, 4 * fine.system.grid.cells, "central", curve).curve
    return solution


def grid_warning(solution: Solution) -> str | None:
    """Return a warning if the grid cuts the shock off or cannot resolve it."""
    shock, grid = solution.system.shock, solution.system.grid
    values = _normalised(solution.curve, shock)
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    # In a tail that decays like tanh's, what is left is a quarter of the slope over its peak.
    # The slope shows a cut also where Dirichlet ends force the values.
    cut = max(steps[0], steps[-1]) > 4 * CUT_OFF * steps.max()
    place = f"the grid of {grid.summary}"
    if np.abs(np.diff(values, 2, axis=0)).max() > COARSE and steps[1:-1].max() > 2 * COARSE:
        return f"{place} is too coarse to resolve the Mach {shock.mach:g} shock; use more cells"
    if cut or np.abs(values[[0, -1]] - [[0], [1]]).max() > CUT_OFF:
        return f"{place} cuts off the Mach {shock.mach:g} shock; use a longer one"
    return None


def _normalised(curve: Curve, shock: Shock) -> Array:
    return (curve.states[:, :3] - 1) / (np.divide(shock.downstream, shock.upstream) - 1)


def _extent(curve: Curve, shock: Shock) -> tuple[float, float]:
    """Return an interval that leaves out far less than `LEVEL`."""
    values = _normalised(curve, shock)
    active = curve.x[np.minimum(abs(values).max(axis=1), abs(values - 1).max(axis=1)) > 0.2 * LEVEL]
    start, stop = float(active[0]), float(active[-1])
    return min(start, -0.02 * stop), max(stop, -0.02 * start)


def _distance(rough: Curve, better: Curve, shock: Shock) -> float:
    """Return the largest difference, as a share of the jump, at the points of ``better``."""
    pairs = zip(_normalised(rough, shock).T, _normalised(better, shock).T, strict=True)
    return max(np.abs(np.interp(better.x, rough.x, a) - b).max() for a, b in pairs)
