"""Damped, bracketed Newton iteration, which reuses factorisations while they serve."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array, all_finite
from ..support.errors import SolveError
from ..support.jit import kernel
from .linear import Factors, LinearSolver

BRACKET = 0.25  # the largest step, as a share of an unknown's size; so positive ones stay positive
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
    ``floors``. An unknown's size is its magnitude plus its floor, which is 0 for a positive one.
    """

    offset: int
    floors: Array
    linear: LinearSolver

    def residual(self, parameters: Any, state: Array, /) -> Array:
        """Return F."""

    def linearise(self, parameters: Any, state: Array, /) -> Linearised:
        """Return F and its Jacobian."""


class Root(NamedTuple):
    """``state`` solves the system. ``at`` and ``factors`` belong to ``linearised``, the state one
    last, negligible Newton step earlier."""

    state: Array
    linearised: Array
    at: Any
    factors: Factors


def newton(system: System, parameters: Any, state: Array, factors: Factors | None = None) -> Root:
    """Converge from ``state``, first with the ``factors`` of a nearby solution if there are any.

    The last factorisation is always made at the converged state, so that it serves the adjoint.
    """
    state, previous = state.copy(), math.inf
    for _ in range(ITERATIONS):
        if factors is not None:
            state = _reuse(system, parameters, state, factors, min(previous, 2 * BRACKET))
        at = system.linearise(parameters, state)
        if not all_finite(at.entries):  # neither of SciPy's LUs would say so
            raise SolveError("the Jacobian is not finite")
        factors = system.linear.factorise(at.entries)
        step = factors.solve(at.residual)
        moved, size = advance(state, system.offset, system.floors, step, 1.0)
        if size <= TOLERANCE or 0.5 * previous < size <= ROUND_OFF:
            if not _confirms(at):
                raise SolveError("Newton's steps vanish but the residual does not")
            return Root(moved, state, at, factors)
        if not math.isfinite(size):
            raise SolveError("Newton's step is not finite")
        previous = size
        if size < 0.05:
            state = moved
        else:
            state, factors = _line_search(system, parameters, state, factors, step), None
    raise SolveError(f"Newton's method did not converge in {ITERATIONS} iterations")


def pseudo_time(system: System, step: Callable[[Array, float], Array], state: Array) -> Array:
    """March toward a root by implicit Euler steps, which lengthen while they change little.

    ``step(state, rate)`` gives one linearised step, of length 1 / rate in a time of order one.
    """
    rate = 2.0
    for _ in range(PSEUDO_STEPS):
        moved, size = advance(state, system.offset, system.floors, step(state, rate), 1.0)
        if size < 0.5 * BRACKET and rate < 1e-2:
            return moved
        state = moved if size < BRACKET else state
        rate *= min(max(size / (0.5 * BRACKET), 0.4), 4)
    raise SolveError(f"the flow does not settle in {PSEUDO_STEPS} steps of pseudo-time")


def _line_search(
    system: System, parameters: Any, state: Array, factors: Factors, step: Array
) -> Array:
    """Shorten a step until the next, taken with the same factors, would be shorter still."""
    scale = np.abs(state.ravel()[system.offset :][: step.size]) + system.floors
    length = np.linalg.norm(step / scale)
    for power in (0, 3, 7, 14, 24, 40):
        moved, _ = advance(state, system.offset, system.floors, step, DAMPING**power)
        if np.linalg.norm(factors.solve(system.residual(parameters, moved)) / scale) < length:
            return moved
    raise SolveError("Newton's line search found no better state")


def _reuse(
    system: System, parameters: Any, state: Array, factors: Factors, previous: float
) -> Array:
    """Iterate with old factors, improved by Broyden's updates, while that converges fast.

    After a change of parameters, the first of these steps is the tangent prediction. Each must be
    under half the one before, and the first under half of ``previous``.
    """
    steps = np.empty((REUSES, system.floors.size))
    for count in range(REUSES):
        _broyden(steps, count, factors.solve(system.residual(parameters, state)))
        moved, size = advance(state, system.offset, system.floors, steps[count], 1.0)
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
        along = norm = 0.0
        for i in range(step.size):
            along += steps[j, i] * step[i]
            norm += steps[j, i] * steps[j, i]
        if j + 1 < count:
            for i in range(step.size):
                step[i] += along / norm * steps[j + 1, i]
        else:
            for i in range(step.size):
                step[i] *= norm / (norm - along)
    for i in range(step.size):
        steps[count, i] = step[i]


@kernel
def advance(
    state: Array, offset: int, floors: Array, step: Array, damping: float
) -> tuple[Array, float]:
    """Return ``state - damping * step``, bracketed, and the step's largest relative entry."""
    moved = state.copy()
    values = moved.ravel()[offset:]
    largest = total = 0.0
    for i in range(step.size):
        size = abs(values[i]) + floors[i]
        relative = step[i] / size
        largest, total = max(largest, abs(relative)), total + relative
        values[i] -= damping * size * min(max(relative, -BRACKET), BRACKET)
    return moved, largest if math.isfinite(total) else math.inf


def _confirms(at: Linearised) -> bool:
    """Tell whether the residual is as small as a small step implies, unless the LU is nonsense."""
    size = math.sqrt(at.residual @ at.residual)
    return size <= RESIDUAL or size <= RESIDUAL * float(np.abs(at.entries).max())
