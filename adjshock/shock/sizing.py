"""Choose the default grid for a shock, and warn if a user's grid is too short or too coarse."""

import math
from collections.abc import Callable

import numpy as np

from ..closures.base import Closure
from ..support import limits
from ..support.arrays import Array
from ..support.errors import NoSmoothShockError, SolveError
from .grid import Grid
from .phase_plane import Curve, PhasePlane
from .problem import Shock
from .solution import Solution
from .start import converge, first_guess, system_for

# These four are fractions of the jump across the shock.
END_TOLERANCE = 1e-4  # how close to the end states the ends of a default grid must come
ACCURACY = {"central": 4e-4, "roe": 7e-4}  # the estimated error to reach; we promise 1e-3
MAX_CUT_OFF = 0.02  # a user's grid that leaves out more of the shock gets a warning
MAX_SECOND_DIFFERENCE = 0.03  # so does one on which the profile bends more between cells

MAX_RETRY_CELLS = 8000  # if Newton's method fails on more cells, refining will not help
GUESS_STRETCH = 1.8  # the fallback guess is this many times as thick as the estimate


@np.errstate(all="ignore")
def solve_on_default_grid(
    shock: Shock, closure: Closure, scheme: str, linear_solver: str, coarsest: int = 128
) -> Solution:
    """Solve on a grid that holds the whole shock, refined until the error is within 0.1 %.

    The first grid has ``coarsest`` cells. It is refined at least once, to estimate the error.
    """

    def solve(start: float, stop: float, cells: float, scheme: str, *guesses: Curve) -> Solution:
        if not cells <= limits.CELLS:
            raise SolveError(
                f"at Mach {shock.mach:g} this closure's shock is too sharp for "
                f"{limits.CELLS:,} cells of the {scheme} scheme to reach an error of 0.1 %; "
                "give a grid, or use milder parameters"
            )
        grid = Grid(start, stop, math.ceil(cells))
        return converge(system_for(closure, shock, grid, scheme, linear_solver), closure, *guesses)

    central, cells = _refine_central(shock, closure, solve, coarsest)
    return _refine_roe(solve, central, cells) if scheme == "roe" else central


def _refine_central(
    shock: Shock, closure: Closure, solve: Callable[..., Solution], cells: float
) -> tuple[Solution, float]:
    """Lengthen and refine the grid until the central scheme is accurate enough.

    Return the solution, and its number of cells before that was rounded up.
    """
    plane = PhasePlane(shock)
    curve = first_guess(closure, plane)
    start, stop = _extent(curve, shock)
    has_marched = False
    coarser = None  # the solution on the same interval with half as many cells
    # A strong shock may be far thicker than its estimate, so a thicker guess is the fallback. On a
    # coarse grid that guess can lead across a fold, so it is used only on the first grid, whose
    # solution is never returned.
    fallbacks = [Curve(GUESS_STRETCH * curve.x, curve.states)]
    while True:
        guesses, fallbacks = [curve, *fallbacks], []
        try:
            solution = solve(start, stop, cells, "central", *guesses)
        except NoSmoothShockError:
            raise
        except SolveError:
            if cells > MAX_RETRY_CELLS:
                raise SolveError(
                    f"at Mach {shock.mach:g}, Newton's method fails even on {cells:.0f} cells, so "
                    "the closure is probably about to fold; use weaker second-order terms"
                ) from None
            if not has_marched:
                curve, has_marched = first_guess(closure, plane, by_marching=True), True
                start, stop = _extent(curve, shock)
            cells, coarser = 4 * cells, None
            continue
        curve = solution.curve
        short_upstream, short_downstream = _end_mismatch(curve, shock) > END_TOLERANCE
        if short_upstream or short_downstream:
            length = stop - start
            start *= 1.4 if short_upstream else 1
            stop *= 1.4 if short_downstream else 1
            cells, coarser = cells * (stop - start) / length, None
            continue
        # Richardson's estimate of the error, which includes that of interpolating linearly.
        error = math.inf if coarser is None else _largest_difference(coarser, curve, shock) / 4
        if error <= ACCURACY["central"]:
            return solution, cells
        cells, coarser = 2 * cells, curve


def _refine_roe(solve: Callable[..., Solution], central: Solution, cells: float) -> Solution:
    """Refine the grid until Roe's scheme agrees with the accurate ``central`` solution."""
    grid, reference = central.system.grid, central.curve
    while True:
        solution = solve(grid.start, grid.stop, cells, "roe", reference)
        error = _largest_difference(solution.curve, reference, central.system.shock)
        if error <= ACCURACY["roe"]:
            return solution
        cells *= min(max(1.2 * error / ACCURACY["roe"], 1.5), 64)  # the scheme is of first order
        if cells > 4 * reference.x.size:  # refine the reference, so that its error does not count
            reference = solve(grid.start, grid.stop, 4 * grid.cells, "central", reference).curve


def grid_warning(solution: Solution) -> str | None:
    """Return a warning if the grid cuts the shock off or cannot resolve it, and otherwise None."""
    shock, grid = solution.system.shock, solution.system.grid
    values = _normalised(solution.curve, shock)
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    # In the tail of a tanh, the remaining fraction of the jump is a quarter of the local slope over
    # the peak slope. The slope reveals a cut even where Dirichlet conditions force the end values.
    steep_at_end = max(steps[0], steps[-1]) > 4 * MAX_CUT_OFF * steps.max()
    subject = f"the grid of {grid.summary}"
    bend = np.abs(np.diff(values, 2, axis=0)).max()
    if bend > MAX_SECOND_DIFFERENCE and steps[1:-1].max() > 2 * MAX_SECOND_DIFFERENCE:
        return f"{subject} is too coarse to resolve the Mach {shock.mach:g} shock; use more cells"
    if steep_at_end or _end_mismatch(solution.curve, shock).max() > MAX_CUT_OFF:
        return f"{subject} cuts off the Mach {shock.mach:g} shock; use a longer one"
    return None


def _normalised(curve: Curve, shock: Shock) -> Array:
    """Return rho, u and T, scaled to run from 0 upstream to 1 downstream."""
    return (curve.states[:, :3] - 1) / (np.divide(shock.downstream, shock.upstream) - 1)


def _end_mismatch(curve: Curve, shock: Shock) -> Array:
    """Return how far each end of the curve is from its end state, as a fraction of the jump."""
    return np.abs(_normalised(curve, shock)[[0, -1]] - [[0], [1]]).max(axis=1)


def _extent(curve: Curve, shock: Shock) -> tuple[float, float]:
    """Return an interval, m, outside which the curve is well within `END_TOLERANCE` of uniform."""
    values = _normalised(curve, shock)
    from_end_states = np.minimum(abs(values).max(axis=1), abs(values - 1).max(axis=1))
    active = curve.x[from_end_states > 0.2 * END_TOLERANCE]
    start, stop = float(active[0]), float(active[-1])
    return min(start, -0.02 * stop), max(stop, -0.02 * start)


def _largest_difference(rough: Curve, better: Curve, shock: Shock) -> float:
    """Return the largest difference, as a fraction of the jump, at the points of ``better``."""
    pairs = zip(_normalised(rough, shock).T, _normalised(better, shock).T, strict=True)
    return max(np.abs(np.interp(better.x, rough.x, a) - b).max() for a, b in pairs)
