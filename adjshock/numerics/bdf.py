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
    try:
        return _converge(system, past, time, predicted(past, time, system.floors), tolerance)
    except SolveError as error:
        if not halvings or isinstance(error, IllPosedError):
            raise
    half = take_step(system, past, 0.5 * (past[-1].time + time), 1e-3, halvings - 1)[0]
    guess = take_step(system, [*past, half], time, 1e-3, halvings - 1)[0].state
    return _converge(system, past, time, guess, tolerance)


def _converge(
    system: Evolution, past: Sequence[Level], time: float, state: Array, tolerance: float
) -> tuple[Level, Stage]:
    before, last = past[-2:][0].stock, past[-1].stock
    rate, _, older = coefficients([*(level.time for level in past), time])
    for _ in range(ITERATIONS):
        stage = system.linearise(state, rate)
        residual = residual_of(stage.stock, last, before, rate, older, stage.balance)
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


def predicted(past: Sequence[Level], time: float, floors: Array) -> Array:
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
    return advance(last.state, 0, floors, gaps, 1.0)[0]


@kernel
def _gaps(last: Array, one: Array, other: Array, to_one: float, to_other: float) -> Array:
    """Return, flat, a weighted sum of two states' differences from the last."""
    gaps, now, ones, others = np.empty(last.size), last.ravel(), one.ravel(), other.ravel()
    for i in range(gaps.size):
        gaps[i] = to_one * (ones[i] - now[i]) + to_other * (others[i] - now[i])
    return gaps


@kernel
def residual_of(
    stock: Array, last: Array, before: Array, rate: float, older: float, balance: Array
) -> Array:
    """Return dM/dt + B, with the first and the last of the `coefficients`."""
    residual = np.empty(stock.size)
    for i in range(stock.size):
        residual[i] = rate * (stock[i] - last[i]) + older * (before[i] - last[i]) + balance[i]
    return residual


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
