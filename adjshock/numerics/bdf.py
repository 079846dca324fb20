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
from .newton import advance

ITERATIONS = 20


class Stage(NamedTuple):
    """The equations at one state. ``entries`` are those of ``rate * dM/dV + dB/dV``."""

    stock: Array
    stock_slopes: Array  # indexed [variable, equation, cell]
    balance: Array
    entries: Array
    kept: Any  # what the evolution needs for its derivatives by the parameters


class Evolution(Protocol):
    """Equations in time, at given parameters. ``floors`` are as in Newton's `System`."""

    floors: Array
    linear: LinearSolver

    def start(self) -> Array:
        """Return the state at time 0, which does not depend on the parameters."""

    def linearise(self, state: Array, rate: float) -> Stage:
        """Return the equations at a state."""

    def check(self, stage: Stage, time: float) -> None:
        """Raise `SolveError` if the solution at this time cannot stand."""

    def failure(self, reason: str, stage: Stage, time: float, cell: int) -> SolveError:
        """Return the error for a step that fails, worst in that cell."""

    def parameter_jacobian(self, stage: Stage, free: Indices) -> Array:
        """Return dB/dtheta, shape (unknowns, parameters)."""

    def pull_back(self, stage: Stage, adjoint: Array) -> Array:
        """Return adjoint . dB/dtheta for all parameters."""


class Level(NamedTuple):
    """The solution at one time."""

    time: float
    state: Array
    stock: Array


def first_level(system: Evolution) -> Level:
    """Return the solution at time 0."""
    state = system.start()
    return Level(0.0, state, system.linearise(state, 0.0).stock)


def coefficients(times: Sequence[float]) -> tuple[float, float, float]:
    """Return the weights of M at the last three times, latest first, in dM/dt at the latest.

    With two times, it is Euler's method.
    """
    step = times[-1] - times[-2]
    ratio = step / (times[-2] - times[-3]) if len(times) > 2 else 0.0
    older = ratio * ratio / ((1 + ratio) * step)
    return (1 + ratio) / step - older, -(1 + ratio) / step, older


def take_step(
    system: Evolution, past: Sequence[Level], time: float, tolerance: float, halvings: int = 0
) -> tuple[Level, Stage]:
    """Step from the last levels, until a Newton correction is below ``tolerance``.

    The error that is left is of the order of its square. The stock takes the last correction
    linearly, so whatever the equations conserve is conserved to round-off all the same.

    If Newton's method fails, it starts again from the end of two half steps, which may be halved in
    turn. That changes only the guess: the result is still that of the whole step.
    """
    past = past[-3:]
    guess, _ = advance(past[-1].state, 0, system.floors, -_extrapolated(past, time).ravel(), 1.0)
    try:
        return _converge(system, past, time, guess, tolerance)
    except SolveError as error:
        if not halvings or isinstance(error, IllPosedError):
            raise
    half = take_step(system, past, 0.5 * (past[-1].time + time), 1e-3, halvings - 1)[0]
    guess = take_step(system, [*past, half], time, 1e-3, halvings - 1)[0].state
    return _converge(system, past, time, guess, tolerance)


def _converge(
    system: Evolution, past: Sequence[Level], time: float, state: Array, tolerance: float
) -> tuple[Level, Stage]:
    last = past[-1]
    rate, _, older = coefficients([*(level.time for level in past), time])
    known = older * (past[-2:][0].stock - last.stock)
    for _ in range(ITERATIONS):
        stage = system.linearise(state, rate)
        residual = rate * (stage.stock - last.stock) + known + stage.balance
        try:
            correction = system.linear.factorise(stage.entries).solve(residual)
        except SolveError:
            correction, size = residual, math.inf
        else:
            state, size = advance(state, 0, system.floors, correction, 1.0)
        if size <= tolerance:
            system.check(stage, time)
            change = stock_change(stage.stock_slopes, correction, False)
            return Level(time, state, stage.stock - change), stage
        if size == math.inf:
            cell = int(np.abs(residual).argmax()) // state.shape[1]  # the first NaN, if any
            raise system.failure("the equations are singular or not finite", stage, time, cell)
    cell = int(np.argmax(np.abs(correction) / (np.abs(state.ravel()) + system.floors)))
    raise system.failure("Newton's method does not converge", stage, time, cell // state.shape[1])


def _extrapolated(past: Sequence[Level], time: float) -> Array:
    """Return the change from the last state that the polynomial through all of them predicts."""
    last = past[-1]
    change = np.zeros(last.state.shape)
    for level in past[:-1]:
        others = (other.time for other in past if other is not level)
        change += math.prod((time - t) / (level.time - t) for t in others) * (
            level.state - last.state
        )
    return change


@kernel
def stock_change(slopes: Array, vector: Array, transposed: bool) -> Array:
    """Return dM/dV, or its transpose, times a vector."""
    m, _, n = slopes.shape
    rows, product = vector.reshape(n, m), np.zeros((n, m))
    for j in range(m):
        for k in range(m):
            factors = slopes[k, j] if transposed else slopes[j, k]
            for i in range(n):
                product[i, k] += factors[i] * rows[i, j]
    return product.ravel()
