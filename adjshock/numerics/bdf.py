"""One implicit step of dM(V)/dt + B(V) = 0, by the two-step backward difference formula.

A state V has one row for each cell. The stock M of a cell depends on that cell alone.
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

ITERATIONS = 20


class Linearisation(NamedTuple):
    """The equations at one state. ``entries`` are those of ``rate * dM/dV + dB/dV``."""

    conserved: Array
    conserved_jacobian: Array  # indexed [variable, equation, cell]
    balance: Array
    entries: Array
    cache: Any  # what the evolution needs for its derivatives by the parameters


class TimeDependentSystem(Protocol):
    """Equations in time, at given parameters. ``scale_offsets`` are as in Newton's `System`."""

    scale_offsets: Array
    linear: LinearSolver

    def start(self) -> Array:
        """Return the state at time 0, which does not depend on the parameters."""

    def linearise(self, state: Array, rate: float) -> Linearisation:
        """Return the equations at a state."""

    def check(self, linearisation: Linearisation, time: float) -> None:
        """Raise `SolveError` if the solution at this time cannot stand."""

    def failure(
        self, reason: str, linearisation: Linearisation, time: float, cell: int
    ) -> SolveError:
        """Return the error for a step that fails, worst in that cell."""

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

    With two times, it is Euler's method.
    """
    step = times[-1] - times[-2]
    ratio = step / (times[-2] - times[-3]) if len(times) > 2 else 0.0
    older = ratio * ratio / ((1 + ratio) * step)
    return (1 + ratio) / step - older, -(1 + ratio) / step, older


def take_step(
    system: TimeDependentSystem,
    past: Sequence[TimeLevel],
    time: float,
    tolerance: float,
    halvings: int = 0,
) -> tuple[TimeLevel, Linearisation]:
    """Step from the last levels, until a Newton correction is below ``tolerance``.

    The error that is left is of the order of its square. The stock takes the last correction
    linearly, so whatever the equations conserve is conserved to round-off all the same.

    If Newton's method fails, it starts again from the end of two half steps, which may be halved in
    turn. That changes only the guess: the result is still that of the whole step.
    """
    past = past[-3:]
    try:
        return _converge(system, past, time, predicted(past, time, system.scale_offsets), tolerance)
    except SolveError as error:
        if not halvings or isinstance(error, IllPosedError):
            raise
    half = take_step(system, past, 0.5 * (past[-1].time + time), 1e-3, halvings - 1)[0]
    guess = take_step(system, [*past, half], time, 1e-3, halvings - 1)[0].state
    return _converge(system, past, time, guess, tolerance)


def _converge(
    system: TimeDependentSystem,
    past: Sequence[TimeLevel],
    time: float,
    state: Array,
    tolerance: float,
) -> tuple[TimeLevel, Linearisation]:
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
            state, size = limited_update(state, 0, system.scale_offsets, correction, 1.0)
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
    """Return what the polynomial through three states, or fewer, gives; bracketed as a step is."""
    first, middle, last = past[0], past[-2:][0], past[-1]
    ahead = time - last.time
    to_middle = ahead / (last.time - middle.time) if len(past) > 1 else 0.0
    to_first = 0.0
    if len(past) > 2:
        to_middle *= (time - first.time) / (middle.time - first.time)
        to_first = ahead * (time - middle.time) / (last.time - first.time)
        to_first /= first.time - middle.time
    gaps = _gaps(last.state, middle.state, first.state, to_middle, to_first)
    return limited_update(last.state, 0, scale_offsets, gaps, 1.0)[0]


@kernel
def _gaps(last: Array, one: Array, other: Array, to_one: float, to_other: float) -> Array:
    """Return, flat, a weighted sum of two states' differences from the last."""
    gaps, now, ones, others = np.empty(last.size), last.ravel(), one.ravel(), other.ravel()
    for i in range(gaps.size):
        gaps[i] = to_one * (ones[i] - now[i]) + to_other * (others[i] - now[i])
    return gaps


@kernel
def residual_of(
    conserved: Array, last: Array, before: Array, rate: float, older: float, balance: Array
) -> Array:
    """Return dM/dt + B, with the first and the last of the `coefficients`."""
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
