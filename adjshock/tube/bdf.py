"""One implicit time step of dM(V)/dt + B(V) = 0, by the second-order backward difference (BDF2).

The state V has a row of unknowns for each cell. M holds the conserved variables integrated over
each cell, and a cell's M depends on that cell's unknowns alone. B is the spatial residual: each
cell's net outflow less its source. Newton's method solves each step, from an extrapolated guess.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.newton import limited_update
from ..support.arrays import Array
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel
from .flow import Linearisation, TimeLevel, TubeFlow

ITERATIONS = 20  # the most Newton iterations in one step
GUESS_TOLERANCE = 1e-3  # for the half steps whose result is only a first guess


def first_level(flow: TubeFlow) -> TimeLevel:
    """Return the solution at time 0."""
    state = flow.start()
    return TimeLevel(0.0, state, flow.linearise(state, 0.0).conserved)


def coefficients(times: Sequence[float]) -> tuple[float, float, float]:
    """Return the weights of M at the last three times, latest first, in dM/dt at the latest.

    The first step has only two times, and gets the weights of the backward Euler method.
    """
    step = times[-1] - times[-2]
    ratio = step / (times[-2] - times[-3]) if len(times) > 2 else 0.0
    older = ratio * ratio / ((1 + ratio) * step)  # the weight of the oldest level
    return (1 + ratio) / step - older, -(1 + ratio) / step, older


def take_step(
    flow: TubeFlow, past: Sequence[TimeLevel], time: float, tolerance: float, halvings: int = 0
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
        return _converge(flow, past, time, predicted(past, time, flow.scale_offsets), tolerance)
    except SolveError as error:
        if not halvings or isinstance(error, IllPosedError):
            raise
    half = take_step(flow, past, 0.5 * (past[-1].time + time), GUESS_TOLERANCE, halvings - 1)[0]
    guess = take_step(flow, [*past, half], time, GUESS_TOLERANCE, halvings - 1)[0].state
    return _converge(flow, past, time, guess, tolerance)


def _converge(
    flow: TubeFlow, past: Sequence[TimeLevel], time: float, state: Array, tolerance: float
) -> tuple[TimeLevel, Linearisation]:
    """Solve one step by Newton's method, from the first guess ``state``."""
    before, last = past[-2:][0].conserved, past[-1].conserved
    rate, _, older = coefficients([*(level.time for level in past), time])
    for _ in range(ITERATIONS):
        linearisation = flow.linearise(state, rate)
        residual = residual_of(
            linearisation.conserved, last, before, rate, older, linearisation.balance
        )
        try:
            correction = flow.linear.factorise(linearisation.entries).solve(residual)
        except SolveError:
            correction, size = residual, math.inf
        else:
            state, size = flow.corrected(state, correction)
        if size <= tolerance:
            flow.check(linearisation, time)
            change = conserved_change(linearisation.conserved_jacobian, correction, False)
            return TimeLevel(time, state, linearisation.conserved - change), linearisation
        if size == math.inf:
            cell = int(np.abs(residual).argmax()) // state.shape[1]  # the first NaN, if any
            raise flow.failure(
                "the equations are singular or not finite", linearisation, time, cell
            )
    cell = int(np.argmax(np.abs(correction) / (np.abs(state.ravel()) + flow.scale_offsets)))
    raise flow.failure(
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
    change = middle_weight * (middle.state - last.state) + first_weight * (first.state - last.state)
    return limited_update(last.state, 0, scale_offsets, change.ravel(), 1.0)[0]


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
