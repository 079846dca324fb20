"""Newton's method for a nonlinear system, made robust and cheap in three ways.

Each unknown's change is limited to a fraction of its magnitude. A line search damps long steps.
And an old LU factorisation is reused, with Broyden's updates, for as long as it converges quickly.

Throughout, the "size" of a step is its largest entry relative to that unknown's scale, which
`System` defines. A step solves J step = F, and so is subtracted from the state.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.jit import kernel, portable
from ..support.simd import dot
from .linear import Factors, LinearSolver

# An unknown changes by at most this fraction of its scale in a step, so a positive one stays so.
STEP_LIMIT = 0.25
# After a Newton step of this size, the error that remains is round-off.
TOLERANCE = 1e-10
# On very fine grids round-off keeps steps above TOLERANCE. A step below this size that has stopped
# shrinking counts as converged too.
ROUND_OFF = 1e-7
# A converged residual's norm must be below this, times the Jacobian's largest entry if that is
# above 1. It catches steps that are small only because the factorisation is inaccurate.
RESIDUAL = 1e-6
# A step below this size is taken in full, and its factorisation is reused.
SMALL_STEP = 0.05
# The line search shortens a step by these powers of DAMPING, in turn.
DAMPING = 0.9
DAMPING_POWERS = (0, 3, 7, 14, 24, 40)

ITERATIONS = 60  # the most factorisations in one solve
REUSES = 12  # the most extra steps with one factorisation
PSEUDO_STEPS = 400  # the most steps in pseudo-time


class System(Protocol):
    """Equations F(state; parameters) = 0.

    A state may hold fixed values, such as those of ghost cells, before and after the unknowns.
    """

    @property
    def offset(self) -> int:
        """The index of the first unknown in ``state.ravel()``."""

    @property
    def scale_offsets(self) -> Array:
        """For each unknown, what is added to its magnitude to give its scale.

        It is 0 for an unknown that must stay positive, and above 0 for one that may change sign.
        """

    @property
    def linear(self) -> LinearSolver:
        """The linear solver for the Jacobian's sparsity pattern."""

    def residual(self, parameters: Any, state: Array, /) -> Array:
        """Return F."""

    def linearise(self, parameters: Any, state: Array, /) -> Any:
        """Return F as ``residual``, and its Jacobian as the linear solver's ``entries``."""


class Root(NamedTuple):
    """A solution, with the Jacobian and the factorisation that its adjoint needs."""

    state: Array
    linearised_state: Array  # the state before the last Newton step, which was negligible
    linearisation: Any  # what `System.linearise` returned for ``linearised_state``
    factors: Factors  # of the Jacobian in ``linearisation``


def newton(system: System, parameters: Any, state: Array, factors: Factors | None = None) -> Root:
    """Solve the system from the guess ``state``, or raise `SolveError`.

    ``factors`` may be the factorisation at a nearby solution, which is then used first. The last
    factorisation is always made at the converged state, so that the adjoint can use it.
    """
    previous_size = math.inf
    for _ in range(ITERATIONS):
        root, step, size = iterate(system, parameters, state, factors, previous_size)
        stalled_at_round_off = 0.5 * previous_size < size <= ROUND_OFF
        if size <= TOLERANCE or stalled_at_round_off:
            residual, entries = root.linearisation.residual, root.linearisation.entries
            norm = math.sqrt(residual @ residual)
            if not (norm <= RESIDUAL or norm <= RESIDUAL * np.abs(entries).max()):
                raise SolveError("Newton's steps vanish but the residual does not")
            return root
        if not math.isfinite(size):
            raise SolveError("the Jacobian is singular, or Newton's step is not finite")
        previous_size = size
        if size < SMALL_STEP:
            state, factors = root.state, root.factors
        else:
            state = _line_search(system, parameters, root.linearised_state, root.factors, step)
            factors = None
    raise SolveError(f"Newton's method did not converge in {ITERATIONS} iterations")


@portable
def iterate(
    system: System, parameters: Any, state: Array, factors: Factors | None, previous_size: float
) -> tuple[Root, Array, float]:
    """Get as far as any old ``factors`` allow, then factorise anew and take one Newton step.

    Return the result, which need not have converged, then that last step and its size.
    """
    if factors is not None:
        size_bound = min(previous_size, 2 * STEP_LIMIT)
        state = _iterate_with_old_factors(system, parameters, state, factors, size_bound)
    linearisation = system.linearise(parameters, state)
    new_factors = system.linear.factorise(linearisation.entries)
    step = new_factors.solve(linearisation.residual)
    new_state, size = limited_update(state, system.offset, system.scale_offsets, step, 1.0)
    return Root(new_state, state, linearisation, new_factors), step, size


def pseudo_time(system: System, step: Callable[[Array, float], Array], state: Array) -> Array:
    """Return a state near a root, reached by implicit Euler steps in pseudo-time.

    ``step(state, rate)`` must return one linearised step over the time 1 / rate, in units in which
    the flow changes in a time of order one. Time steps grow while they change the state little.
    """
    rate, wanted_size = 2.0, 0.5 * STEP_LIMIT
    for _ in range(PSEUDO_STEPS):
        change = step(state, rate)
        new_state, size = limited_update(state, system.offset, system.scale_offsets, change, 1.0)
        if size < wanted_size and rate < 1e-2:  # even a very long time step changes little
            return new_state
        if size < STEP_LIMIT:  # otherwise the step is tried again, over a shorter time
            state = new_state
        rate *= min(max(size / wanted_size, 0.4), 4)
    raise SolveError(f"the flow does not settle in {PSEUDO_STEPS} steps of pseudo-time")


def _line_search(
    system: System, parameters: Any, state: Array, factors: Factors, step: Array
) -> Array:
    """Return the state after a step that is damped enough to bring it closer to the root.

    The distance to the root is measured by the next step that the same factors would give. Unlike
    the residual's norm, that does not depend on how the equations are scaled.
    """
    offset, scale_offsets = system.offset, system.scale_offsets
    scales = np.abs(state.ravel()[offset:][: step.size]) + scale_offsets
    distance = np.linalg.norm(step / scales)
    for power in DAMPING_POWERS:
        trial, _ = limited_update(state, offset, scale_offsets, step, DAMPING**power)
        next_step = factors.solve(system.residual(parameters, trial))
        if np.linalg.norm(next_step / scales) < distance:
            return trial
    raise SolveError("Newton's line search found no better state")


@portable
def _iterate_with_old_factors(
    system: System, parameters: Any, state: Array, factors: Factors, previous_size: float
) -> Array:
    """Take steps with old factors and Broyden's updates, while each is under half the one before.

    The first must be under half of ``previous_size``. After a change of the parameters, that first
    step is the linear prediction of the new solution.
    """
    steps = np.empty((REUSES, system.scale_offsets.size))
    for count in range(REUSES):
        _store_broyden_step(steps, count, factors.solve(system.residual(parameters, state)))
        trial, size = limited_update(state, system.offset, system.scale_offsets, steps[count], 1.0)
        if not size < 0.5 * previous_size:
            break
        state = trial
        # At this rate of convergence, the next step would have the size size^2 / previous_size.
        if (size * size < 0.3 * TOLERANCE * previous_size and count > 0) or size < TOLERANCE:
            break
        previous_size = size
    return state


@kernel
def _store_broyden_step(steps: Array, count: int, step: Array) -> None:
    """Correct a ``step`` from old factors by Broyden's method, and store it as ``steps[count]``.

    Each earlier step implies a rank-one update of the Jacobian. The Sherman-Morrison formula
    applies those updates to the step itself, so the factors stay as they are.
    """
    for j in range(count):
        overlap, norm_squared = dot(steps[j], step), dot(steps[j], steps[j])
        if j + 1 < count:
            for i in range(step.size):
                step[i] += overlap / norm_squared * steps[j + 1, i]
        else:
            for i in range(step.size):
                step[i] *= norm_squared / (norm_squared - overlap)
    for i in range(step.size):
        steps[count, i] = step[i]


@kernel
def limited_update(
    state: Array, offset: int, scale_offsets: Array, step: Array, damping: float
) -> tuple[Array, float]:
    """Return ``state - damping * step``, with each entry of the step clipped at `STEP_LIMIT`.

    Also return the size of the step before clipping, which is infinite if it holds a NaN.
    """
    new_state = state.copy()
    unknowns = new_state.ravel()[offset:]
    # The maximum is taken over the floats' bits, read as integers. These have the same order as
    # positive floats, with NaN above all, and unlike floats they let the loop be vectorised.
    largest_bits = np.int64(0)
    for i in range(step.size):
        scale = abs(unknowns[i]) + scale_offsets[i]
        relative = step[i] / scale
        largest_bits = max(largest_bits, np.float64(abs(relative)).view(np.int64))
        unknowns[i] -= damping * scale * min(max(relative, -STEP_LIMIT), STEP_LIMIT)
    size = np.int64(largest_bits).view(np.float64)
    return new_state, size if size < math.inf else math.inf
