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
    """A loss plus the cost of leaving some parameters, as the optimisers see a loss.

    A change d from ``centre`` costs d^T ``stiffness`` d / 2.
    """

    def __init__(self, loss: Loss, stiffness: Array, centre: Array) -> None:
        self._loss, self.theta0, self.bounds = loss, loss.theta0, loss.bounds
        self.clear_warm_starts = loss.clear_warm_starts
        self._stiffness, self._centre = stiffness, centre

    @classmethod
    def at_start(cls, loss: Loss, curvature: Curvature) -> "HeldLoss":
        """Return a loss that is held at its starting closure, by that closure's curvature."""
        free = [loss.closure.names.index(name) for name in loss.free]
        precision = curvature.precision[np.ix_(free, free)] / MEASUREMENTS
        precision += np.eye(len(free)) / SPREAD**2
        # The loss is a mean over its targets, each of which is to count like one of the old ones.
        scale = PAPER_GRID_LENGTH * NOISE**2 / np.count_nonzero(loss.weights)
        return cls(loss, scale * precision, loss.theta0)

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
        change = theta - self._centre
        force = self._stiffness @ change
        return 0.5 * float(change @ force), force
