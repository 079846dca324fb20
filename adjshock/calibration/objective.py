"""The a posteriori loss: the misfit of the solved flow, differentiated by the discrete adjoint."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..closures.base import Closure
from ..physics.metrics import centred
from ..physics.profile import PRIMITIVES, Profile
from ..physics.smoothing import rough_crossing, trapezoid_weights
from ..steady.grid import Grid
from ..steady.local import SCHEMES
from ..steady.sizing import grid_complaint, solve_on_default_grid
from ..steady.solution import Solution
from ..steady.solve import solve
from ..steady.start import converge
from ..steady.system import ShockSystem
from ..support import limits
from ..support.arrays import Array
from ..support.checks import choice, instance
from ..support.errors import InputError
from ..support.jit import kernel
from .loss import Loss, Term

SCALES = ("jump", "upstream")
BLOCK = 4096  # rows of the residuals' Jacobian held at once


class Objective(Loss):
    """The misfit of solved shocks to target profiles, as a function of closure parameters.

    The loss of one target is half the integral, over x in upstream mean free paths, of the
    squared scaled errors of whichever of rho, u and T it has. The integral runs over the target's
    points that lie on the grid. The total is the mean over targets, weighted by chi.

    Parameters
    ----------
    targets : Profile or sequence of Profile
        One whose density midpoint is clearly not at x = 0 is moved there.
    closure : Closure
        The starting point.
    free : sequence of str, optional
        The parameters to vary, in theta's order. By default the paper's eight for a power law,
        and ``"all"`` for any other closure.
    weights : sequence of float, optional
        The paper's chi, one for each target.
    grid : Grid, optional
        One grid for all targets. By default each gets its own, which then stays fixed.
    scheme : {"central", "roe"}
    scale : {"jump", "upstream"}
        Divide each field's error by its jump, or by its upstream value as the paper does.
    linear_solver : {"splu", "banded"}
    comm : mpi4py communicator, optional
        Spreads the targets over ranks. All ranks must then make the same calls.
    """

    fitted_fields = PRIMITIVES

    def __init__(
        self,
        targets: Profile | Iterable[Profile],
        closure: Closure,
        free: Iterable[str] | None = None,
        weights: ArrayLike | None = None,
        grid: Grid | None = None,
        scheme: str = "central",
        scale: str = "jump",
        *,
        linear_solver: str = "splu",
        comm: Any = None,
    ) -> None:
        self.grid = None if grid is None else instance("grid", grid, Grid)
        self.scheme = choice("scheme", scheme, SCHEMES)
        self.scale = choice("scale", scale, SCALES)
        self.linear_solver = linear_solver
        super().__init__(targets, closure, free, weights, comm)

    def predict(self, closure: Closure, target: Profile) -> Profile:
        return solve(
            target.shock, closure, self.grid, self.scheme, linear_solver=self.linear_solver
        )

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {
            "grid": None if self.grid is None else asdict(self.grid),
            "scheme": self.scheme,
            "scale": self.scale,
            "linear_solver": self.linear_solver,
        }

    def _make_term(self, target: Profile) -> Term:
        if not any(name in target.fields for name in PRIMITIVES):
            raise InputError(f"{target} has none of rho, u and T; fit it with AprioriObjective")
        target = centred(target)
        grid = self.grid or self._default_grid(target)
        system = SCHEMES[self.scheme](target.shock, grid, self.linear_solver)
        return ShockMisfit(system, target, self.scale)

    def _default_grid(self, target: Profile) -> Grid:
        """Extend the starting closure's own grid over the target, where the shock may grow."""
        arguments = (target.shock, self.closure, self.scheme, self.linear_solver)
        own = solve_on_default_grid(*arguments, coarsest=64).system.grid
        step = target.normalised(next(name for name in PRIMITIVES if name in target.fields))
        width = np.ptp([rough_crossing(target.x, step, level) for level in (0.25, 0.75)])
        reach = max(3 * (own.stop - own.start), 12 * width)  # data may run far into the plateaus
        start = min(1.25 * own.start, max(target.x[0] - own.spacing, -reach))
        stop = max(1.25 * own.stop, min(target.x[-1] + own.spacing, reach))
        return Grid(start, stop, min(math.ceil((stop - start) / own.spacing), limits.CELLS))


class ShockMisfit:
    """One target's loss. It keeps its last solution, to start the next solve from."""

    def __init__(self, system: ShockSystem, target: Profile, scale: str) -> None:
        shock, grid = system.shock, system.grid
        position = (target.x - grid.start) / grid.spacing - 0.5
        inside = (position > -1e-6) & (position < grid.cells - 1 + 1e-6)
        if inside.sum() < 2:
            raise InputError(
                f"{target} has fewer than two points on the grid from {grid.start:.3g} to "
                f"{grid.stop:.3g} m; give x in metres, with the shock at x = 0"
            )
        cell = np.clip(position[inside].astype(np.int64), 0, grid.cells - 2).astype(np.uint32)
        length = trapezoid_weights(target.x[inside]) / shock.mean_free_path
        columns = []
        for variable, name in enumerate(PRIMITIVES):
            if name in target.fields:
                upstream = shock.upstream[variable]
                unit = abs(shock.jump(name)) / upstream if scale == "jump" else 1.0
                data = target.fields[name][inside] / upstream
                columns.append(
                    (3 * cell + variable, position[inside] - cell, data, length**0.5 / unit)
                )
        # By residual: the unknown before its point, the next one's share, the datum and the scale.
        self._points = tuple(np.concatenate(column) for column in zip(*columns, strict=True))
        self._system = system
        self._last: Solution | None = None

    def value(self, closure: Closure) -> float:
        return self._misfit(self._solve(closure))[0]

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        solution = self._solve(closure)
        value, _, by_states = self._misfit(solution)
        return value, solution.gradient(by_states)

    def residuals(self, closure: Closure, free: NDArray[np.int64]) -> Iterator[tuple[Array, Array]]:
        solution = self._solve(closure)
        r, tangents = self._misfit(solution)[1], solution.tangents(free).T
        for start in range(0, r.size, BLOCK):
            index, share, _, scale = (column[start : start + BLOCK] for column in self._points)
            S = tangents.take(index, axis=1) * (scale * (1 - share))
            S += tangents.take(index + 3, axis=1) * (scale * share)
            yield r[start : start + BLOCK], S.T

    def inspect(self, closure: Closure) -> tuple[Array, str | None]:
        solution = self._solve(closure)
        # These raise if only the grid hides a fold.
        self._system.plane.march(closure)
        solve_on_default_grid(self._system.shock, closure, "central", "splu")
        return solution.local, grid_complaint(solution)

    def forget(self) -> None:
        self._last = None

    def _solve(self, closure: Closure) -> Solution:
        if self._last is None or self._last.closure.theta.tobytes() != closure.theta.tobytes():
            self._last = converge(self._system, closure, self._last)
        return self._last

    def _misfit(self, solution: Solution) -> tuple[float, Array, Array]:
        index, share, data, scale = self._points
        return _misfit(solution.states.ravel(), index, share, data, scale, self._system.size)


@kernel
def _misfit(
    states: Array, index: NDArray[np.uint32], share: Array, data: Array, scale: Array, size: int
) -> tuple[float, Array, Array]:
    """Return the loss J, its residuals, and dJ/dV."""
    value, residuals, by_states = 0.0, np.empty(index.size), np.zeros(size)
    for k in range(index.size):
        i, j, after, weight = index[k], index[k] + np.uint64(3), share[k], scale[k]
        r = residuals[k] = weight * (states[i] + after * (states[j] - states[i]) - data[k])
        value += 0.5 * r * r
        by_states[i] += r * weight * (1 - after)
        by_states[j] += r * weight * after
    return value, residuals, by_states
