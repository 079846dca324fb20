"""Damped, bracketed Newton iteration, which reuses factorisations while they serve."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.jit import kernel, portable
from ..support.simd import dot
from .linear import Factors, LinearSolver

STEP_LIMIT = (
    0.25  # the largest step, as a share of an unknown's size; so positive ones stay positive
)
DAMPING = 0.9  # the line search shortens a step by ever higher powers of this
TOLERANCE = 1e-10  # after a relative Newton step this small, the error is round-off
ROUND_OFF = 1e-7  # a step below this that no longer shrinks is noise, as on very fine grids
RESIDUAL = 1e-6  # confirms a small step; relative to the Jacobian's entries if those exceed 1
ITERATIONS = 60
REUSES = 12
PSEUDO_STEPS = 400


class Linearised(Protocol):
    """A residual, and the Jacobian's entries in the order that the linear solver expects."""

    @property
    def residual(self) -> Array: ...

    @property
    def entries(self) -> Array: ...


class System(Protocol):
    """Equations F(state; parameters) = 0.

    The unknowns are the entries of ``state.ravel()`` from ``offset`` on, one for each of the
    ``scale_offsets``. An unknown's size is its magnitude plus its floor, which is 0 for a positive
    one.
    """

    @property
    def offset(self) -> int: ...

    @property
    def scale_offsets(self) -> Array: ...

    @property
    def linear(self) -> LinearSolver: ...

    def residual(self, parameters: Any, state: Array, /) -> Array:
        """Return F."""

    def linearise(self, parameters: Any, state: Array, /) -> Linearised:
        """Return F and its Jacobian."""


class Root(NamedTuple):
    """``state`` solves the system. ``linearisation`` and ``factors`` belong to
    ``linearised_state``, the state one
    last, negligible Newton step earlier."""

    state: Array
    linearised_state: Array
    linearisation: Any
    factors: Factors


@portable
def iterate(
    system: System, parameters: Any, state: Array, factors: Factors | None, previous: float
) -> tuple[Root, Array, float]:
    """Use up any old ``factors``, then take one step of Newton's. Return it and its size too."""
    if factors is not None:
        state = _reuse(system, parameters, state, factors, min(previous, 2 * STEP_LIMIT))
    linearisation = system.linearise(parameters, state)
    fresh = system.linear.factorise(linearisation.entries)
    step = fresh.solve(linearisation.residual)
    moved, size = limited_update(state, system.offset, system.scale_offsets, step, 1.0)
    return Root(moved, state, linearisation, fresh), step, size


def newton(system: System, parameters: Any, state: Array, factors: Factors | None = None) -> Root:
    """Converge from ``state``, first with the ``factors`` of a nearby solution if there are any.

    The last factorisation is always made at the converged state, so that it serves the adjoint.
    """
    previous = math.inf
    for _ in range(ITERATIONS):
        root, step, size = iterate(system, parameters, state, factors, previous)
        if size <= TOLERANCE or 0.5 * previous < size <= ROUND_OFF:
            if not _confirms(root.linearisation):
                raise SolveError("Newton's steps vanish but the residual does not")
            return root
        if not math.isfinite(size):
            raise SolveError("the Jacobian is singular, or Newton's step is not finite")
        previous = size
        if size < 0.05:
            state, factors = root.state, root.factors
        else:
            state = _line_search(system, parameters, root.linearised_state, root.factors, step)
            factors = None
    raise SolveError(f"Newton's method did not converge in {ITERATIONS} iterations")


def pseudo_time(system: System, step: Callable[[Array, float], Array], state: Array) -> Array:
    """March toward a root by implicit Euler steps, which lengthen while they change little.

    ``step(state, rate)`` gives one linearised step, of length 1 / rate in a time of order one.
    """
    rate = 2.0
    for _ in range(PSEUDO_STEPS):
        moved, size = limited_update(
            state, system.offset, system.scale_offsets, step(state, rate), 1.0
        )
        if size < 0.5 * STEP_LIMIT and rate < 1e-2:
            return moved
        state = moved if size < STEP_LIMIT else state
        rate *= min(max(size / (0.5 * STEP_LIMIT), 0.4), 4)
    raise SolveError(f"the flow does not settle in {PSEUDO_STEPS} steps of pseudo-time")


def _line_search(
    system: System, parameters: Any, state: Array, factors: Factors, step: Array
) -> Array:
    """Shorten a step until the next, taken with the same factors, would be shorter still."""
    scale = np.abs(state.ravel()[system.offset :][: step.size]) + system.scale_offsets
    length = np.linalg.norm(step / scale)
    for power in (0, 3, 7, 14, 24, 40):
        moved, _ = limited_update(state, system.offset, system.scale_offsets, step, DAMPING**power)
        if np.linalg.norm(factors.solve(system.residual(parameters, moved)) / scale) < length:
            return moved
    raise SolveError("Newton's line search found no better state")


@portable
def _reuse(
    system: System, parameters: Any, state: Array, factors: Factors, previous: float
) -> Array:
    """Iterate with old factors, improved by Broyden's updates, while that converges fast.

    After a change of parameters, the first of these steps is the tangent prediction. Each must be
    under half the one before, and the first under half of ``previous``.
    """
    steps = np.empty((REUSES, system.scale_offsets.size))
    for count in range(REUSES):
        _broyden(steps, count, factors.solve(system.residual(parameters, state)))
        moved, size = limited_update(state, system.offset, system.scale_offsets, steps[count], 1.0)
        if not size < 0.5 * previous:
            break
        state = moved
        if (size * size < 0.3 * TOLERANCE * previous and count) or size < TOLERANCE:
            break
        previous = size
    return state


@kernel
def _broyden(steps: Array, count: int, step: Array) -> None:
    """Store, as ``steps[count]``, the step that rank-one updates by the earlier ones give."""
    for j in range(count):
        along, norm = dot(steps[j], step), dot(steps[j], steps[j])
        if j + 1 < count:
            for i in range(step.size):
                step[i] += along / norm * steps[j + 1, i]
        else:
            for i in range(step.size):
                step[i] *= norm / (norm - along)
    for i in range(step.size):
        steps[count, i] = step[i]


@kernel
def limited_update(
    state: Array, offset: int, scale_offsets: Array, step: Array, damping: float
) -> tuple[Array, float]:
    """Return ``state - damping * step``, bracketed, and the step's largest relative entry."""
    moved = state.copy()
    values = moved.ravel()[offset:]
    largest = np.int64(0)  # as bits, which sort alike, keep a NaN, and let the loop be vectorised
    for i in range(step.size):
        size = abs(values[i]) + scale_offsets[i]
        relative = step[i] / size
        largest = max(largest, np.float64(abs(relative)).view(np.int64))
        values[i] -= damping * size * min(max(relative, -STEP_LIMIT), STEP_LIMIT)
    size = np.int64(largest).view(np.float64)
    return moved, size if size < math.inf else math.inf


def _confirms(linearisation: Linearised) -> bool:
    """Tell whether the residual is as small as a small step implies, unless the LU is nonsense."""
    size = math.sqrt(linearisation.residual @ linearisation.residual)
    return size <= RESIDUAL or size <= RESIDUAL * float(np.abs(linearisation.entries).max())
