"""RMSprop with PyTorch's defaults, and the paper's schedule and early stopping."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.errors import SolveError
from ..support.progress import Progress
from .hold import HeldLoss
from .loss import Loss
from .search import Search

MEMORY = 0.99  # the weight of the past in the running mean of the squared gradient
EPSILON = 1e-8  # keeps a step finite where the gradient is zero
# Each time the loss falls to this fraction of what it was, the learning rate is multiplied by it.
DECAY = 0.75
RETREATS = 20  # how many solves may fail in a row

# A warm start changes a solution's round-off, which RMSprop amplifies. So that a resumed run equals
# an unbroken one, all warm starts are dropped at this interval, and only then is the run saved.
RESTART = 100


@dataclass(kw_only=True)
class _State(Search):
    point: Array  # rows: theta, the gradient there, and the mean square of earlier gradients
    best_point: Array
    rate: float
    threshold: float = DECAY  # the fraction of the first loss at which the rate next falls


def rmsprop(
    loss: Loss | HeldLoss,
    iterations: int,
    learning_rate: float,
    patience: int | None,
    checkpoint: Checkpoint,
    progress: Progress,
) -> Search:
    """Take up to ``iterations`` steps, or stop after ``patience`` steps with no better loss."""
    point = np.array([1, 0, 0])[:, None] * loss.theta0
    state = _State(loss.theta0, point=point, best_point=point, rate=learning_rate)
    losses = state.restore(checkpoint.load()).losses
    if not losses:
        first, point[1] = loss.value_and_gradient(loss.theta0)
        losses.append(first)
        state.evaluations = 1
    best_step = int(np.argmin(losses))

    for step in range(len(losses) - 1, iterations):
        if step % RESTART == 0:
            loss.clear_warm_starts()
            if checkpoint.due():
                checkpoint.save(state.arrays())
        value = _move(loss, state)
        if value is None:
            state.outcome = "stopped where every step led to a failed solve"
            break
        if losses[-1] <= state.threshold * losses[0]:
            state.rate, state.threshold = DECAY * state.rate, DECAY * state.threshold
        losses.append(value)
        if value < losses[best_step]:
            best_step, state.best, state.best_point = step + 1, state.point[0], state.point
        elif patience is not None and step + 1 - best_step >= patience:
            state.outcome = f"stopped early, with no better loss in {patience} steps"
            break
        progress.show(f"step {step + 1} of {iterations}, loss {value:.4g}")
    return state


def _move(loss: Loss | HeldLoss, state: _State) -> float | None:
    """Take one step, and return the new loss, or None if every attempt failed.

    A failed solve sends the search back to its best point, with half the learning rate.
    """
    for _ in range(RETREATS):
        theta, gradient, mean_square = state.point
        mean_square = MEMORY * mean_square + (1 - MEMORY) * gradient**2
        theta = theta - state.rate * gradient / (np.sqrt(mean_square) + EPSILON)
        theta = np.clip(theta, *loss.bounds.T)
        state.evaluations += 1
        try:
            value, gradient = loss.value_and_gradient(theta)
        except SolveError:
            state.point, state.rate = state.best_point, state.rate / 2
            state.retreats += 1
        else:
            state.point = np.array([theta, gradient, mean_square])
            return value
    return None
