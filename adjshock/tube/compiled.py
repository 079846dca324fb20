"""A tube's time steps, forward and back, in a single kernel.

They are made of the same equations and LU as any other step. They serve the band LU under a power
law or a moment closure, and are compiled for each of the two.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..closures.power_law import CompiledPowerLaw
from ..equations.balance import Mesh, adjoint_gradient_of
from ..equations.local import LocalEquations
from ..equations.moment import MomentEquations
from ..numerics.banded import BandedLU, Panels
from ..numerics.bdf import (
    ITERATIONS,
    TimeLevel,
    coefficients,
    conserved_change,
    predicted,
    residual_of,
)
from ..numerics.newton import limited_update
from ..numerics.trajectory import TOLERANCE, PlainSteps, Steps
from ..support.arrays import Array, all_finite
from ..support.jit import kernel
from .flow import BoundaryConditions, TubeFlow, linearise_tube


class _Parts(NamedTuple):
    equations: LocalEquations | MomentEquations
    mesh: Mesh
    boundaries: BoundaryConditions
    scale_offsets: Array
    linear: Panels
    tolerance: float


def fastest_steps(flow: TubeFlow) -> Steps:
    """Return the compiled steps where they serve, and else the plain ones."""
    equations: Any = flow.equations
    built_in = type(equations) is MomentEquations or type(equations.law) is CompiledPowerLaw
    if not (built_in and isinstance(flow.linear, BandedLU)):
        return PlainSteps(flow)
    parts = _Parts(
        equations, flow.mesh, flow.boundaries, flow.scale_offsets, flow.linear.panels, TOLERANCE
    )
    return _CompiledSteps(flow, parts)


class _CompiledSteps(PlainSteps):
    """A step that goes wrong is left to the plain way, which halves it or says why it cannot."""

    def __init__(self, flow: TubeFlow, parts: _Parts) -> None:
        super().__init__(flow)
        self._parts, self._grace = parts, flow.grace

    def forward(self, past: Sequence[TimeLevel], time: float) -> TimeLevel:
        rate, _, older = coefficients([*(level.time for level in past), time])
        known = past[-1].conserved, past[-2:][0].conserved, older
        guess = predicted(past, time, self._parts.scale_offsets)
        state, conserved, sound = _step(self._parts, guess, rate, *known, time > self._grace, False)
        return TimeLevel(time, state, conserved) if sound else super().forward(past, time)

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
        linearisation = linearise_tube(parts.equations, parts.mesh, parts.boundaries, state, rate)
        factors = parts.linear.factorise(linearisation.entries)
        if back:
            adjoint = factors.solve_transposed(
                conserved_change(linearisation.conserved_jacobian, last, True)
            )
            return (
                adjoint.reshape(state.shape),
                adjoint_gradient_of(linearisation.cache, adjoint),
                True,
            )
        residual = residual_of(
            linearisation.conserved, last, before, rate, older, linearisation.balance
        )
        correction = factors.solve(residual)
        state, size = limited_update(state, 0, parts.scale_offsets, correction, 1.0)
        if not parts.tolerance < size < math.inf:
            break
    conserved, sound = (
        conserved_change(linearisation.conserved_jacobian, correction, False),
        size <= parts.tolerance,
    )
    for i in range(conserved.size):
        conserved[i] = linearisation.conserved[i] - conserved[i]
    for least in parts.equations.least_diffusivity(linearisation.cache.terms):
        sound &= least >= 0 or not checked
    return state, conserved, sound
