"""Derivatives by finite differences, for a closure that defines only its fluxes.

They are of fourth order, and good to about 1e-11 where the closure is smooth. A complex step would
be exact, but silently wrong wherever a closure takes an absolute value or a maximum.
"""

from collections.abc import Callable

import numpy as np

from ..shock.problem import Shock
from ..support.arrays import Array

STEP = 5e-4  # the finite-difference step, relative to each argument's size
# Each stencil is its offsets, in steps, and their weights. The weights multiply the differences
# f(x + offset * step) - f(x), so the point x itself is not listed.
CENTRAL = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
ONE_SIDED = np.array([1, 2, 3, 4]), np.array([48, -36, 16, -3]) / 12


def differenced_in_state(fluxes: Callable[[Array], Array], shock: Shock, local: Array) -> Array:
    """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), shape (2, 5, n), from one call of ``fluxes``."""
    offsets, weights = CENTRAL
    rho, T = local[:2]
    # A change of 1 % per mean free path sets the step for a gradient that is zero.
    speed = np.sqrt(shock.gas.gas_constant * T)
    small_gradients = 0.01 * np.array([rho, speed, T]) / shock.mean_free_path
    steps = STEP * np.vstack((rho, T, np.abs(local[2:]) + small_gradients))
    # Indexed [row of local, perturbed row, offset, point].
    perturbations = np.eye(5)[..., None, None] * offsets[:, None] * steps[:, None]
    values = fluxes((local[:, None, None] + perturbations).reshape(5, -1)).reshape(2, 5, 4, -1)
    return weights @ (values - values[:, :, :1]) / steps


def differenced_in_parameters(
    fluxes: Callable[[Array], Array], theta: Array, bounds: Array
) -> Array:
    """Return d(tau, q)/dtheta, shape (2, parameters, n), without stepping outside ``bounds``."""
    unperturbed = fluxes(theta)
    derivatives = np.empty((2, theta.size, unperturbed.shape[1]))
    for i, (value, (low, high)) in enumerate(zip(theta, bounds, strict=True)):
        step = min(STEP * max(1, abs(value)), (high - low) / 10)
        near_low, near_high = value - 2 * step < low, value + 2 * step > high
        offsets, weights = ONE_SIDED if near_low or near_high else CENTRAL
        if near_high:
            step = -step
        direction = np.arange(theta.size) == i
        changes = [fluxes(theta + k * step * direction) - unperturbed for k in offsets]
        derivatives[:, i] = np.tensordot(weights, changes, 1) / step
    return derivatives
