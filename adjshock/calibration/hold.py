"""Fine-tuning that keeps what a closure has learned, without its old targets.

The curvature of the old training stands in for them: a change d of the weights costs d^T A d / 2,
where A is the precision of `closures/curvature.py`, on the scale of one target's misfit.
"""

import numpy as np

from ..closures.curvature import MEASUREMENTS, NOISE, Curvature
from ..shock.errors import PAPER_GRID_LENGTH
from ..support.arrays import Array
from .loss import Loss, Quadratic

# The curvature holds only near the trained weights, so none should move by much more than this.
SPREAD = 0.1


class HeldLoss:
    """A loss plus the cost of leaving its starting closure, as the optimisers see a loss."""

    def __init__(self, loss: Loss, curvature: Curvature) -> None:
        self._loss, self.theta0, self.bounds = loss, loss.theta0, loss.bounds
        self.clear_warm_starts = loss.clear_warm_starts
        free = [loss.closure.names.index(name) for name in loss.free]
        precision = (
            curvature.precision[np.ix_(free, free)] / MEASUREMENTS + np.eye(len(free)) / SPREAD**2
        )
        # The loss is a mean over its targets, each of which is to count like one of the old ones.
        self._stiffness = PAPER_GRID_LENGTH * NOISE**2 / np.count_nonzero(loss.weights) * precision

    def value(self, theta: Array) -> float:
        return self._loss.value(theta) + self._cost(theta)[0]

    def value_and_gradient(self, theta: Array) -> tuple[float, Array]:
        (value, gradient), (cost, force) = self._loss.value_and_gradient(theta), self._cost(theta)
        return value + cost, gradient + force

    def quadratic(self, theta: Array) -> Quadratic:
        (value, gradient, curvature, _), (cost, force) = (
            self._loss.quadratic(theta),
            self._cost(theta),
        )
        return Quadratic(value + cost, gradient + force, curvature + self._stiffness, None)

    def _cost(self, theta: Array) -> tuple[float, Array]:
        """Return the cost of the change, and its gradient."""
        change = theta - self.theta0
        force = self._stiffness @ change
        return 0.5 * float(change @ force), force
