"""Damped, bracketed Newton iteration, which reuses factorisations while they serve."""

import math

import numpy as np

from ..closures.base import Closure
from ..support.arrays import Array, all_finite
from ..support.errors import SolveError
from ..support.jit import kernel
from .linear import Factors
from .solution import Solution
from .system import Linearisation, System

BRACKET = 0.25  # the largest step, as a share of the local value; so all values stay positive
DAMPING = 0.9  # the line search shortens a step by ever higher powers of this
TOLERANCE = 1e-10  # after a relative Newton step this small, the error is round-off
ROUND_OFF = 1e-7  # a step below this that no longer shrinks is noise, as on very fine grids
RESIDUAL = 1e-6  # confirms a small step; relative to the Jacobian's entries if those exceed 1
ITERATIONS = 60
REUSES = 12


def newton(
    system: System, closure: Closure, cells: Array, factors: Factors | None = None
) -> Solution:
    """Converge from ``cells``, first with the ``factors`` of a nearby solution if there are any.

    The last factorisation is always made at the converged state, so that it serves the adjoint.
    """
    cells, previous = cells.copy(), math.inf
    for _ in range(ITERATIONS):
        if factors is not None:
            cells = _reuse(system, closure, cells, factors, min(previous, 2 * BRACKET))
        at = system.linearise(closure, cells)
        if not all_finite(at.entries):  # neither LU would say so
            raise SolveError("the Jacobian is not finite")
        factors = system.linear.factorise(at.entries)
        step = factors.solve(at.residual)
        moved, size = _advance(cells, system.offset, step, 1.0)
        if size <= TOLERANCE or 0.5 * previous < size <= ROUND_OFF:
            if not _confirms(at):
                raise SolveError("Newton's steps vanish but the residual does not")
            return Solution(system, closure, moved, cells, at, factors)
        if not math.isfinite(size):
            raise SolveError("Newton's step is not finite")
        previous = size
        if size < 0.05:
            cells = moved
        else:
            cells, factors = _line_search(system, closure, cells, factors, step), None
    raise SolveError(f"Newton's method did not converge in {ITERATIONS} iterations")


def _line_search(
    system: System, closure: Closure, cells: Array, factors: Factors, step: Array
) -> Array:
    """Shorten a step until the next, taken with the same factors, would be shorter still."""
    scale = cells.ravel()[system.offset :][: system.size]
    length = np.linalg.norm(step / scale)
    for power in (0, 3, 7, 14, 24, 40):
        moved, _ = _advance(cells, system.offset, step, DAMPING**power)
        if np.linalg.norm(factors.solve(system.residual(closure, moved)) / scale) < length:
            return moved
    raise SolveError("Newton's line search found no better state")


def _reuse(
    system: System, closure: Closure, cells: Array, factors: Factors, previous: float
) -> Array:
    """Iterate with old factors, improved by Broyden's updates, while that converges fast.

    After a change of parameters, the first of these steps is the tangent prediction. Each must be
    under half the one before, and the first under half of ``previous``.
    """
    steps = np.empty((REUSES, system.size))
    for count in range(REUSES):
        _broyden(steps, count, factors.solve(system.residual(closure, cells)))
        moved, size = _advance(cells, system.offset, steps[count], 1.0)
        if not size < 0.5 * previous:
            break
        cells = moved
        if (size * size < 0.3 * TOLERANCE * previous and count) or size < TOLERANCE:
            break
        previous = size
    return cells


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
def _advance(cells: Array, offset: int, step: Array, damping: float) -> tuple[Array, float]:
    """Return ``cells - damping * step``, bracketed, and the step's largest relative entry."""
    moved = cells.copy()
    values = moved.ravel()[offset:]
    largest = total = 0.0
    for i in range(step.size):
        relative = step[i] / values[i]
        largest, total = max(largest, abs(relative)), total + relative
        values[i] -= damping * values[i] * min(max(relative, -BRACKET), BRACKET)
    return moved, largest if math.isfinite(total) else math.inf


def _confirms(at: Linearisation) -> bool:
    """Tell whether the residual is as small as a small step implies, unless the LU is nonsense."""
    size = math.sqrt(at.residual @ at.residual)
    return size <= RESIDUAL or size <= RESIDUAL * float(np.abs(at.entries).max())
