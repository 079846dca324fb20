"""Derivatives by finite differences, for a closure that writes only its fluxes.

They are of fourth order, and good to about 1e-11 where the closure is smooth. A complex step would
be exact, but wrong without a sign wherever a closure takes an absolute value or a maximum.
"""

from collections.abc import Callable

import numpy as np

from ..physics.shock import Shock
from ..support.arrays import Array

STEP = 5e-4  # of each argument's size
# Offsets in steps, and their weights. They apply to changes from the value itself.
CENTRAL = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
ONE_SIDED = np.array([1, 2, 3, 4]), np.array([48, -36, 16, -3]) / 12


def by_states(fluxes: Callable[[Array], Array], shock: Shock, local: Array) -> Array:
    """Return the derivatives by the rows of ``local``, shape (2, 5, n), from one call."""
    (rho, T), (offsets, weights) = local[:2], CENTRAL
    gentle = 0.01 * np.array([rho, np.sqrt(shock.gas.gas_constant * T), T]) / shock.mean_free_path
    steps = STEP * np.vstack((rho, T, np.abs(local[2:]) + gentle))
    moved = local[:, None, None] + np.eye(5)[..., None, None] * offsets[:, None] * steps[:, None]
    values = fluxes(moved.reshape(5, -1)).reshape(2, 5, 4, -1)
    return weights @ (values - values[:, :, :1]) / steps


def by_parameters(fluxes: Callable[[Array], Array], theta: Array, bounds: Array) -> Array:
    """Return the derivatives by ``theta``, shape (2, parameters, n), from inside its bounds."""
    here = fluxes(theta)
    derivatives = np.empty((2, theta.size, here.shape[1]))
    for i, (value, (low, high)) in enumerate(zip(theta, bounds, strict=True)):
        step = min(STEP * max(1, abs(value)), (high - low) / 10)
        inward = int(value - 2 * step < low) - int(value + 2 * step > high)
        (offsets, weights), step = ONE_SIDED if inward else CENTRAL, step * (inward or 1)
        changes = [fluxes(theta + k * step * (np.arange(theta.size) == i)) - here for k in offsets]
        derivatives[:, i] = np.tensordot(weights, changes, 1) / step
    return derivatives
