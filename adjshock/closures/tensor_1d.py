"""The tensor closure in a shock or a tube, where it is the five moment equations.

In one dimension the stress is diag(s, -s/2, -s/2) and the heat flux is (h, 0, 0). Putting those in
the tensors of `equations2d/moments.py` leaves the twelve coefficients y of `equations1d/moment.py`.
Each is a fixed part plus a sum of the tensor closure's coefficients times powers of s and h.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from . import tensor_gas as gas
from .coefficient_network import CoefficientNetwork, Coefficients

OUTPUTS = 12

# Each row adds to one y: (that y, the tensor coefficient, a number, the powers of s and of h).
_PARTS = np.array(
    [
        (0, gas.Q_SH, 0.6, 1, 1),
        (0, gas.Q_HHH, 0.4, 0, 3),
        (1, gas.R_TRACE_SS, 1, 0, 0),
        (1, gas.R_S, 1, 1, 0),
        (1, gas.R_SS, 1, 2, 0),
        (2, gas.A_S, 1, 1, 0),
        (2, gas.A_SS, 0.5, 2, 0),
        (2, gas.A_HH, 2 / 3, 0, 2),
        (3, gas.B_H, 1, 0, 1),
        (3, gas.B_SH, 1, 1, 1),
        (4, gas.R_TRACE_HH, 1, 0, 0),
        (4, gas.R_HH, 1, 0, 2),
        (5, gas.VISCOSITY, 4 / 3, 0, 0),
        (6, gas.CONDUCTIVITY, 1, 0, 0),
        (7, gas.Q_GRADS, 0.6, 0, 0),
        (8, gas.R_GRADH, 2 / 3, 0, 0),
        (8, gas.R_DIVH, 1, 0, 0),
        (9, gas.CONDUCTIVITY, 2 / 3, 0, 0),
        (9, gas.CONDUCTIVITY, 2 / 3, 1, 0),
        (9, gas.Q_S_GRADT, 0.6, 1, 0),
        (10, gas.R_H_GRADT, 1, 0, 1),
        (10, gas.R_TRACE_H_GRADT, 1, 0, 1),
        (11, gas.R_H_GRADS, 1, 0, 1),
    ]
)


class TensorLaw(NamedTuple):
    """The `Law` of a `TensorMomentClosure`. Derivatives are indexed [s or h, output, point]."""

    network: CoefficientNetwork
    theta: Array
    continuity: bool = False

    def evaluate(self, local: Array) -> Array:
        return self.differentiate(local)[0]

    def differentiate(self, local: Array) -> tuple[Array, Array, Coefficients]:
        coefficients = gas.gas_coefficients(self.network, self.theta, *_invariants(local))
        return *_outputs(local, coefficients.values, coefficients.changes), coefficients

    def parameter_gradient(self, local: Array, cache: Coefficients, weights: Array) -> Array:
        blocks = np.ascontiguousarray(weights[None, :, None], np.float64)
        on_coefficients = _coefficient_blocks(local, blocks)[0, :, 0]
        return self.network.gradient(self.theta, cache, on_coefficients)

    def parameter_rows(self, local: Array, blocks: Array) -> Array:
        """Return `MomentBase.chained` for all parameters."""
        coefficients = gas.gas_coefficients(self.network, self.theta, *_invariants(local))
        return self.network.rows(self.theta, coefficients, _coefficient_blocks(local, blocks))


@kernel
def _invariants(local: Array) -> tuple[Array, Array]:
    """Return the five invariants, and their derivatives with respect to s and to h."""
    points = local.shape[1]
    values, changes = np.empty((5, points)), np.zeros((2, 5, points))
    for i in range(points):
        s, h = local[0, i], local[1, i]
        values[0, i], changes[0, 0, i] = s * s, 2 * s
        values[1, i], changes[0, 1, i] = 0.25 * s * s * s, 0.75 * s * s
        values[2, i], changes[1, 2, i] = h * h, 2 * h
        values[3, i], changes[0, 3, i], changes[1, 3, i] = s * h * h, h * h, 2 * s * h
        values[4, i], changes[0, 4, i] = s * s * h * h, 2 * s * h * h
        changes[1, 4, i] = 2 * s * s * h
    return values, changes


@kernel
def _powers(local: Array) -> tuple[Array, Array]:
    """Return the powers 0 to 3 of s and of h, indexed [s or h, power, point], and derivatives."""
    powers, derivatives = np.ones((2, 4, local.shape[1])), np.zeros((2, 4, local.shape[1]))
    for j in range(2):
        for power in range(1, 4):
            for i in range(local.shape[1]):
                powers[j, power, i] = powers[j, power - 1, i] * local[j, i]
                derivatives[j, power, i] = power * powers[j, power - 1, i]
    return powers, derivatives


@kernel
def _outputs(local: Array, coefficients: Array, changes: Array) -> tuple[Array, Array]:
    """Return y, and its derivatives with respect to s and to h."""
    points, (powers, d_powers) = local.shape[1], _powers(local)
    y, dy = np.zeros((OUTPUTS, points)), np.zeros((2, OUTPUTS, points))
    for i in range(points):
        s, h = local[0, i], local[1, i]
        inverse = 1 / (5 + 2 * s)
        dy[0, 0, i], dy[1, 0, i] = 18 * h * inverse * inverse, 6 * (1 + s) * inverse
        y[0, i], y[1, i], y[2, i], y[3, i] = h * dy[1, 0, i], 7 * s, s, h
        dy[0, 1, i], dy[0, 2, i], dy[1, 3, i] = 7.0, 1.0, 1.0
    for part in _PARTS:
        output, k, number = int(part[0]), int(part[1]), part[2]
        of_s, d_of_s = powers[0, int(part[3])], d_powers[0, int(part[3])]
        of_h, d_of_h = powers[1, int(part[4])], d_powers[1, int(part[4])]
        c, value = coefficients[k], y[output]
        for i in range(points):
            value[i] += number * c[i] * of_s[i] * of_h[i]
        value, dc = dy[0, output], changes[0, k]
        for i in range(points):
            value[i] += number * (dc[i] * of_s[i] + c[i] * d_of_s[i]) * of_h[i]
        value, dc = dy[1, output], changes[1, k]
        for i in range(points):
            value[i] += number * (dc[i] * of_h[i] + c[i] * d_of_h[i]) * of_s[i]
    return y, dy


@kernel
def _coefficient_blocks(local: Array, blocks: Array) -> Array:
    """Turn ``blocks`` of derivatives with respect to y into those in the tensor coefficients."""
    (reach, _, equations, cells), powers = blocks.shape, _powers(local)[0]
    result = np.zeros((reach, gas.COUNT, equations, cells))
    for part in _PARTS:
        for d in range(reach):
            of_s, of_h = powers[0, int(part[3]), d:], powers[1, int(part[4]), d:]
            for e in range(equations):
                block, out = blocks[d, int(part[0]), e], result[d, int(part[1]), e]
                for i in range(cells):
                    out[i] += part[2] * of_s[i] * of_h[i] * block[i]
    return result
