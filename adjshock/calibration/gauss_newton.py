"""The Levenberg-Marquardt method on exact sensitivities, with bounds and regularisation.

It minimises log(J) + pull |theta - theta0|^2 / 2, where ``pull`` weighs the regularisation towards
the starting parameters. The logarithm makes that weight independent of how the loss J is scaled,
and lets the regularisation fade where the data can be matched exactly.

It works on the normal equations, which unlike the residuals are small enough to send between MPI
ranks. A failed solve counts as one more rejected step. SciPy's ``least_squares`` offers neither of
these, nor a state to resume from.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.errors import SolveError
from ..support.progress import Progress
from .hold import HeldLoss
from .loss import Loss, Quadratic
from .search import Search

TOLERANCE = 1e-4  # the search ends when a step's actual and predicted relative gains are below this
LONGEST_STEP = 1.0  # the largest change of any one parameter; parameters are of order one
# A hold keeps the steps short by itself, and is so stiff that the usual first damping would stall.
FIRST_DAMPING, HELD_DAMPING = 1e-2, 1e-6


@dataclass(kw_only=True)
class _State(Search):
    damping: float  # relative to the largest curvature


def gauss_newton(
    loss: Loss | HeldLoss, iterations: int, pull: float, checkpoint: Checkpoint, progress: Progress
) -> Search:
    """Take up to ``iterations`` steps, each of which lowers the regularised loss."""
    start = loss.theta0
    damping = HELD_DAMPING if isinstance(loss, HeldLoss) else FIRST_DAMPING
    state = _State(start, damping=damping).restore(checkpoint.load())
    if not state.losses:
        state.losses.append(loss.value(start))
        state.evaluations = 1
    while len(state.losses) <= iterations:
        if checkpoint.due():
            checkpoint.save(state.arrays())
        if outcome := _step(loss, state, loss.quadratic(state.best), pull):
            state.outcome = outcome
            break
        progress.show(f"step {len(state.losses) - 1}, loss {state.losses[-1]:.4g}")
    return state


def _step(loss: Loss | HeldLoss, state: _State, model: Quadratic, pull: float) -> str | None:
    """Raise the damping until a step succeeds. If the search should end, return the reason."""
    theta, (low, high) = state.best, loss.bounds.T
    moved = theta - loss.theta0
    if model.value < 1e-26:
        return "converged"
    gradient = model.gradient / model.value + pull * moved
    curvature = model.curvature / model.value + pull * np.eye(theta.size)
    # A parameter that is at a bound, and would move beyond it, stays where it is.
    free = ~(((theta <= low) & (gradient > 0)) | ((theta >= high) & (gradient < 0)))
    if not gradient[free].any():
        return "converged"
    eigenvalues, eigenvectors = np.linalg.eigh(curvature[np.ix_(free, free)])
    eigenvalues = np.maximum(eigenvalues, 0)
    components = gradient[free] @ eigenvectors

    failed, growth = False, 2.0
    while True:
        step = np.zeros_like(theta)
        step[free] = -eigenvectors @ (components / (eigenvalues + state.damping * eigenvalues[-1]))
        if not np.abs(step).max() > 1e-10:
            return "stopped where every step led to a failed solve" if failed else "converged"
        trial = np.clip(theta + step, low, high)
        step = trial - theta
        expected = -float(step @ (gradient + 0.5 * curvature @ step))
        if np.abs(step).max() <= LONGEST_STEP and expected > 0:
            value = _evaluate(loss, state, trial)
            failed = value == math.inf
            penalty = pull * float(step @ (moved + 0.5 * step))
            gain = 1 - value / model.value * math.exp(min(penalty, 700))
            if gain > 0:
                break
        state.damping, growth = state.damping * growth, 2 * growth

    state.best = trial
    state.losses.append(value)
    # The better the model predicted the gain, the further the damping falls.
    state.damping = max(state.damping * max(0.2, 1 - (2 * gain / expected - 1) ** 3), 1e-16)
    first_try = growth == 2
    if (
        max(gain, expected) < TOLERANCE
        and first_try
        and _flat(components, eigenvalues, state.damping)
    ):
        return "converged"
    return None


def _flat(components: Array, eigenvalues: Array, damping: float) -> bool:
    """Tell whether a step with far less damping would also gain little."""
    gain = 0.5 * np.sum(components**2 / (eigenvalues + 0.01 * damping * eigenvalues[-1]))
    return gain < 10 * TOLERANCE


def _evaluate(loss: Loss | HeldLoss, state: _State, theta: Array) -> float:
    """Return the loss, or infinity if a solve fails."""
    state.evaluations += 1
    try:
        return loss.value(theta)
    except SolveError:
        state.retreats += 1
        return math.inf
