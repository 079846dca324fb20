"""The misfit of a solved shock to one profile, differentiated by the discrete adjoint."""

from collections.abc import Iterator

from ..closures.base import Closure
from ..shock.profile import Profile
from ..shock.sizing import grid_warning, solve_on_default_grid
from ..shock.solution import Solution
from ..shock.start import converge, first_guess
from ..shock.system import ShockSystem
from ..support.arrays import Array, Indices
from .kind import Inspection, WarmStarted
from .points import misfit, points_of
from .warm_step import warm_step

BLOCK = 4096  # how many rows of the residuals' Jacobian are held in memory at once


class ShockMisfit(WarmStarted):
    """The `Misfit` of one profile. It keeps its last solution, to start the next solve from."""

    def __init__(self, system: ShockSystem, target: Profile, scale: str) -> None:
        self._system, self._points = system, points_of(target, system, scale)
        self._last: Solution | None = None

    def value(self, closure: Closure) -> float:
        return self._misfit(self._solve(closure))[0]

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        last = self._last
        if last and not solves(last, closure) and (step := warm_step(last, closure, self._points)):
            self._last, value, gradient = step
            return value, gradient
        solution = self._solve(closure)
        value, _, loss_derivative = self._misfit(solution)
        return value, solution.gradient(loss_derivative)

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        solution = self._solve(closure)
        r, tangents = self._misfit(solution)[1], solution.tangents(free).T
        indices, fractions, _, scales = self._points
        for start in range(0, r.size, BLOCK):
            rows = slice(start, start + BLOCK)
            index, fraction, scale = indices[rows], fractions[rows], scales[rows]
            jacobian = tangents.take(index, axis=1) * (scale * (1 - fraction))
            jacobian += tangents.take(index + self._system.block_size, axis=1) * (scale * fraction)
            yield r[rows], jacobian.T

    def inspect(self, closure: Closure) -> Inspection:
        solution, shock = self._solve(closure), self._system.shock
        # The next two raise if the closure has no smooth shock, and only this grid hides that.
        first_guess(closure, self._system.plane, by_marching=True)
        solve_on_default_grid(shock, closure, "central", "splu")
        return Inspection({"trained_on": [(shock, solution.local)]}, [grid_warning(solution)])

    def _solve(self, closure: Closure) -> Solution:
        if self._last is None or not solves(self._last, closure):
            self._last = converge(self._system, closure, self._last)
        return self._last

    def _misfit(self, solution: Solution) -> tuple[float, Array, Array]:
        system = self._system
        return misfit(solution.states.ravel(), self._points, system.block_size, system.size)


def solves(solution: Solution, closure: Closure) -> bool:
    """Tell whether a solution was computed with exactly this closure's parameters."""
    return solution.closure.theta.tobytes() == closure.theta.tobytes()
