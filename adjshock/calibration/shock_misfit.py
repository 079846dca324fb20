"""The misfit of a solved shock to one profile, differentiated by the discrete adjoint."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..closures.base import Closure
from ..physics.fields import PRIMITIVES
from ..physics.profile import Profile
from ..physics.smoothing import trapezoid_weights
from ..steady.choice import first_guess
from ..steady.sizing import grid_complaint, solve_on_default_grid
from ..steady.solution import Solution
from ..steady.start import converge
from ..steady.system import ShockSystem
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.jit import kernel

BLOCK = 4096  # rows of the residuals' Jacobian held at once


class ShockMisfit:
    """One target's loss. It keeps its last solution, to start the next solve from."""

    def __init__(self, system: ShockSystem, target: Profile, scale: str) -> None:
        shock, grid = system.shock, system.grid
        columns = []
        for variable, name in enumerate(PRIMITIVES):
            if name not in target.fields:
                continue
            (x, values), upstream = target.measured(name), shock.upstream[variable]
            position = (x - grid.start) / grid.spacing - 0.5
            inside = (position > -1e-6) & (position < grid.cells - 1 + 1e-6)
            if inside.sum() < 2:
                raise InputError(
                    f"{target} has fewer than two points on the grid of {grid.summary}; give x in "
                    "metres, with the shock at x = 0"
                )
            cell = np.clip(position[inside].astype(np.int64), 0, grid.cells - 2).astype(np.uint32)
            length = trapezoid_weights(x[inside]) / shock.mean_free_path
            unit = abs(shock.jump(name)) / upstream if scale == "jump" else 1.0
            index, share = system.width * cell + variable, position[inside] - cell
            columns.append((index, share, values[inside] / upstream, length**0.5 / unit))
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
            S += tangents.take(index + self._system.width, axis=1) * (scale * share)
            yield r[start : start + BLOCK], S.T

    def inspect(self, closure: Closure) -> tuple[Array, str | None]:
        solution = self._solve(closure)
        # These raise if only the grid hides a fold.
        first_guess(closure, self._system.plane, careful=True)
        solve_on_default_grid(self._system.shock, closure, "central", "splu")
        return solution.local, grid_complaint(solution)

    def __copy__(self) -> "ShockMisfit":
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": None}  # SuperLU's factors cannot be pickled

    def forget(self) -> None:
        self._last = None

    def _solve(self, closure: Closure) -> Solution:
        if self._last is None or self._last.closure.theta.tobytes() != closure.theta.tobytes():
            self._last = converge(self._system, closure, self._last)
        return self._last

    def _misfit(self, solution: Solution) -> tuple[float, Array, Array]:
        index, share, data, scale = self._points
        return _misfit(
            solution.states.ravel(),
            index,
            share,
            data,
            scale,
            self._system.width,
            self._system.size,
        )


@kernel
def _misfit(
    states: Array,
    index: NDArray[np.uint32],
    share: Array,
    data: Array,
    scale: Array,
    width: int,
    size: int,
) -> tuple[float, Array, Array]:
    """Return the loss J, its residuals, and dJ/dV."""
    value, residuals, by_states = 0.0, np.empty(index.size), np.zeros(size)
    for k in range(index.size):
        i, j, after, weight = index[k], index[k] + np.uint64(width), share[k], scale[k]
        r = residuals[k] = weight * (states[i] + after * (states[j] - states[i]) - data[k])
        value += 0.5 * r * r
        by_states[i] += r * weight * (1 - after)
        by_states[j] += r * weight * after
    return value, residuals, by_states
