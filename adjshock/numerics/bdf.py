"""One implicit time step of dM(V)/dt + B(V) = 0, by the second-order backward difference (BDF2).

The state V has a row of unknowns for each cell. M holds the conserved variables integrated over
each cell, and a cell's M depends on that cell's unknowns alone. B is the spatial residual: each
cell's net outflow less its source. Newton's method solves each step, from an extrapolated guess.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel
from .linear import LinearSolver
from .newton import limited_update

ITERATIONS = 20  # the most Newton iterations in one step
GUESS_TOLERANCE = 1e-3  # for the half steps whose result is only a first guess


class Linearisation(NamedTuple):
    """The equations and their Jacobians at one state."""

    conserved: Array  # M, flat
    conserved_jacobian: Array  # dM/dV, indexed [variable, equation, cell]
    balance: Array  # B, flat
    entries: Array  # of the Jacobian rate * dM/dV + dB/dV, in the linear solver's order
    cache: Any  # intermediate values, which the system reuses for dB/dtheta


class TimeDependentSystem(Protocol):
    """Equations in time, at given parameters theta.

    A change of an unknown is measured against its magnitude plus its entry in ``scale_offsets``.
    """

    scale_offsets: Array
    linear: LinearSolver

    def start(self) -> Array:
        """Return the state at time 0, which does not depend on the parameters."""

    def linearise(self, state: Array, rate: float) -> Linearisation:
        """Return the equations at a state. ``rate`` is the weight of the new M in dM/dt."""

    def corrected(self, state: Array, correction: Array) -> tuple[Array, float]:
        """Subtract a Newton correction, as far as keeps the state physical.

        Return the new state and the correction's relative size, which is infinite for a NaN.
        """

    def check(self, linearisation: Linearisation, time: float) -> None:
        """Raise `SolveError` if the converged solution at this time must be refused."""

    def failure(
        self, reason: str, linearisation: Linearisation, time: float, cell: int
    ) -> SolveError:
        """Return the error for a failed step. ``cell`` is where it is furthest from converging."""

    def parameter_jacobian(self, linearisation: Linearisation, free: Indices) -> Array:
        """Return dB/dtheta, shape (unknowns, parameters)."""

    def adjoint_gradient(self, linearisation: Linearisation, adjoint: Array) -> Array:
        """Return adjoint . dB/dtheta for all parameters."""


class TimeLevel(NamedTuple):
    """The solution at one time."""

    time: float
    state: Array
    conserved: Array


def first_level(system: TimeDependentSystem) -> TimeLevel:
    """Return the solution at time 0."""
    state = system.start()
    return TimeLevel(0.0, state, system.linearise(state, 0.0).conserved)


def coefficients(times: Sequence[float]) -> tuple[float, float, float]:
    """Return the weights of M at the last three times, latest first, in dM/dt at the latest.

    The first step has only two times, and gets the weights of the backward Euler method.
    """
    step = times[-1] - times[-2]
    ratio = step / (times[-2] - times[-3]) if len(times) > 2 else 0.0
    older = ratio * ratio / ((1 + ratio) * step)  # the weight of the oldest level
    return (1 + ratio) / step - older, -(1 + ratio) / step, older


def take_step(
    system: TimeDependentSystem,
    past: Sequence[TimeLevel],
    time: float,
    tolerance: float,
    halvings: int = 0,
) -> tuple[TimeLevel, Linearisation]:
    """Step from the ``past`` levels to ``time``. Return the new level and its last linearisation.

    Newton's method stops when a correction is below ``tolerance``, which leaves an error of about
    its square. The last correction is applied to M linearly, so that whatever the equations
    conserve is still conserved to round-off.

    If Newton's method fails, and ``halvings`` allows, two half steps are taken to find a better
    first guess. They may be halved in turn. The result is still that of the whole step.
    """
    past = past[-3:]
    try:
        return _converge(system, past, time, predicted(past, time, system.scale_offsets), tolerance)
    except SolveError as error:
        if not halvings or isinstance(error, IllPosedError):
            raise
    half = take_step(system, past, 0.5 * (past[-1].time + time), GUESS_TOLERANCE, halvings - 1)[0]
    guess = take_step(system, [*past, half], time, GUESS_TOLERANCE, halvings - 1)[0].state
    return _converge(system, past, time, guess, tolerance)


def _converge(
    system: TimeDependentSystem,
    past: Sequence[TimeLevel],
    time: float,
    state: Array,
    tolerance: float,
) -> tuple[TimeLevel, Linearisation]:
    """Solve one step by Newton's method, from the first guess ``state``."""
    before, last = past[-2:][0].conserved, past[-1].conserved
    rate, _, older = coefficients([*(level.time for level in past), time])
    for _ in range(ITERATIONS):
        linearisation = system.linearise(state, rate)
        residual = residual_of(
            linearisation.conserved, last, before, rate, older, linearisation.balance
        )
        try:
            correction = system.linear.factorise(linearisation.entries).solve(residual)
        except SolveError:
            correction, size = residual, math.inf
        else:
            state, size = system.corrected(state, correction)
        if size <= tolerance:
            system.check(linearisation, time)
            change = conserved_change(linearisation.conserved_jacobian, correction, False)
            return TimeLevel(time, state, linearisation.conserved - change), linearisation
        if size == math.inf:
            cell = int(np.abs(residual).argmax()) // state.shape[1]  # the first NaN, if any
            raise system.failure(
                "the equations are singular or not finite", linearisation, time, cell
            )
    cell = int(np.argmax(np.abs(correction) / (np.abs(state.ravel()) + system.scale_offsets)))
    raise system.failure(
        "Newton's method does not converge", linearisation, time, cell // state.shape[1]
    )


def predicted(past: Sequence[TimeLevel], time: float, scale_offsets: Array) -> Array:
    """Extrapolate the last three states, or fewer, to ``time``: the first guess for a step.

    The change from the last state is limited, so that positive unknowns stay positive.
    """
    first, middle, last = past[0], past[-2:][0], past[-1]
    ahead = time - last.time
    # These are minus Lagrange's weights, because `limited_update` subtracts.
    middle_weight = ahead / (last.time - middle.time) if len(past) > 1 else 0.0
    first_weight = 0.0
    if len(past) > 2:
        middle_weight *= (time - first.time) / (middle.time - first.time)
        first_weight = ahead * (time - middle.time) / (last.time - first.time)
        first_weight /= first.time - middle.time
    differences = _weighted_differences(
        last.state, middle.state, first.state, middle_weight, first_weight
    )
    return limited_update(last.state, 0, scale_offsets, differences, 1.0)[0]


@kernel
def _weighted_differences(
    last: Array, middle: Array, first: Array, middle_weight: float, first_weight: float
) -> Array:
    """Return a weighted sum of two earlier states' differences from the last, flat."""
    differences = np.empty(last.size)
    lasts, middles, firsts = last.ravel(), middle.ravel(), first.ravel()
    for i in range(differences.size):
        differences[i] = middle_weight * (middles[i] - lasts[i]) + first_weight * (
            firsts[i] - lasts[i]
        )
    return differences


@kernel
def residual_of(
    conserved: Array, last: Array, before: Array, rate: float, older: float, balance: Array
) -> Array:
    """Return dM/dt + B, from M at this level, at the ``last`` one and at the one ``before`` that.

    ``rate`` and ``older`` are the first and the last of the `coefficients`. The three sum to zero,
    so dM/dt can be written with differences, which lose less to round-off.
    """
    residual = np.empty(conserved.size)
    for i in range(conserved.size):
        residual[i] = rate * (conserved[i] - last[i]) + older * (before[i] - last[i]) + balance[i]
    return residual


@kernel
def conserved_change(derivatives: Array, vector: Array, transposed: bool) -> Array:
    """Return dM/dV, or its transpose, times a vector."""
    m, _, n = derivatives.shape
    rows, product = vector.reshape(n, m), np.zeros((n, m))
    for j in range(m):
        for k in range(m):
            factors = derivatives[k, j] if transposed else derivatives[j, k]
            for i in range(n):
                product[i, k] += factors[i] * rows[i, j]
    return product.ravel()
