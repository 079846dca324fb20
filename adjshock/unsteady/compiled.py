"""A tube's time steps, forward and back, in a single kernel.

They are made of the same equations and LU as any other step. They serve the band LU under a power
law or a moment closure, and are compiled for each of the two.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..closures.power_law import PowerLaws
from ..equations.balance import Mesh, pulled_back
from ..equations.local import LocalEquations
from ..equations.moment import MomentEquations
from ..numerics.banded import BandedLU, Panels
from ..numerics.bdf import ITERATIONS, Level, coefficients, predicted, residual_of, stock_change
from ..numerics.newton import advance
from ..numerics.trajectory import TOLERANCE, PlainSteps, Steps
from ..support.arrays import Array, all_finite
from ..support.jit import kernel
from .flow import Ends, TubeFlow, stage_of


class _Parts(NamedTuple):
    equations: LocalEquations | MomentEquations
    mesh: Mesh
    ends: Ends
    floors: Array
    linear: Panels
    tolerance: float


def fastest_steps(flow: TubeFlow) -> Steps:
    """Return the compiled steps where they serve, and else the plain ones."""
    equations: Any = flow.equations
    built_in = type(equations) is MomentEquations or type(equations.law) is PowerLaws
    if not (built_in and isinstance(flow.linear, BandedLU)):
        return PlainSteps(flow)
    parts = _Parts(equations, flow.mesh, flow.ends, flow.floors, flow.linear.panels, TOLERANCE)
    return _CompiledSteps(flow, parts)


class _CompiledSteps(PlainSteps):
    """A step that goes wrong is left to the plain way, which halves it or says why it cannot."""

    def __init__(self, flow: TubeFlow, parts: _Parts) -> None:
        super().__init__(flow)
        self._parts, self._grace = parts, flow.grace

    def forward(self, past: Sequence[Level], time: float) -> Level:
        rate, _, older = coefficients([*(level.time for level in past), time])
        known = past[-1].stock, past[-2:][0].stock, older
        guess = predicted(past, time, self._parts.floors)
        state, stock, sound = _step(self._parts, guess, rate, *known, time > self._grace, False)
        return Level(time, state, stock) if sound else super().forward(past, time)

    def back(self, state: Array, rate: float, forcing: Array) -> tuple[Array, Array]:
        adjoint, share, _ = _step(self._parts, state, rate, forcing, forcing, 0.0, False, True)
        return (adjoint.ravel(), share) if all_finite(share) else super().back(state, rate, forcing)


@kernel
def _step(
    parts: _Parts,
    state: Array,
    rate: float,
    last: Array,
    before: Array,
    older: float,
    checked: bool,
    back: bool,
) -> tuple[Array, Array, bool]:
    """Return the new state, its stock and whether they stand; or `Steps.back`, forced by ``last``.

    One kernel goes both ways, since each copy of the equations takes seconds to compile.
    """
    for _ in range(ITERATIONS):
        stage = stage_of(parts.equations, parts.mesh, parts.ends, state, rate)
        factors = parts.linear.factorise(stage.entries)
        if back:
            adjoint = factors.solve_transposed(stock_change(stage.stock_slopes, last, True))
            return adjoint.reshape(state.shape), pulled_back(stage.kept, adjoint), True
        residual = residual_of(stage.stock, last, before, rate, older, stage.balance)
        correction = factors.solve(residual)
        state, size = advance(state, 0, parts.floors, correction, 1.0)
        if not parts.tolerance < size < math.inf:
            break
    stock, sound = stock_change(stage.stock_slopes, correction, False), size <= parts.tolerance
    for i in range(stock.size):
        stock[i] = stage.stock[i] - stock[i]
    for least in parts.equations.least_diffusivity(stage.kept.terms):
        sound &= least >= 0 or not checked
    return state, stock, sound
