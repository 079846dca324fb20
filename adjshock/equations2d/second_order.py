"""What the paper's second-order constitutive equations add to the Navier-Stokes fluxes.

With the strain rate D, its trace D1, L = log theta and r = log rho, the additions are

    q   = -a [(1 - f) D1 grad L + f D.grad L] - b [(1 - g) D1 grad r + g D.grad r]
    tau = -a [(1 - f) |grad L|^2 I + f grad L grad L]
          - b [(1 - g) grad r.grad L I + g sym(grad r grad L)] + mu' (D1 D - D:D I).

Here a = k* theta and b = k** rho, and f and g are a `TensorPowerLaw`'s two splits. In one dimension
f, g and mu' drop out.
"""

import math
from typing import TypeAlias

import numpy as np

from ..closures.power_law import BETA, GAMMA
from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .navier_stokes import DX, DY, DZ, GRADIENTS
from .tensors import Tensor, Vector, outer, times
from .variables import LOG_RHO, LOG_THETA, U, V

# For a, b and mu': where its size, its two exponents and its split are among the 18 parameters.
_PARAMETERS = ((1, BETA + 3, GAMMA + 3, 13), (2, BETA + 4, GAMMA + 4, 14), (15, 16, 17, -1))

Fluxes: TypeAlias = tuple[float, float, float]  # of momentum along x and y, and of energy


@vectorisable
def _strain(g: Array) -> Tensor:
    return g[DX + U], 0.5 * (g[DY + U] + g[DX + V]), g[DY + V]


@vectorisable
def _gradient(g: Array, unknown: int) -> Vector:
    return g[DX + unknown], g[DY + unknown]


@vectorisable
def _terms(law: int, first: Array, second: Array, azimuthal: bool) -> tuple[Fluxes, Fluxes]:
    """Return the parts of a term that have 1 - split and split, for two sets of gradients.

    Both are linear in each set. The fluxes themselves have the same gradients in both.
    """
    D = _strain(first)
    trace = D[0] + D[2] + first[DZ]
    if law == 2:
        E = _strain(second)
        square = D[0] * E[0] + 2 * D[1] * E[1] + D[2] * E[2] + first[DZ] * second[DZ]
        if azimuthal:
            return (square - trace * second[DZ], 0.0, 0.0), (0.0, 0.0, 0.0)
        return (square - trace * E[0], -trace * E[1], 0.0), (0.0, 0.0, 0.0)
    gradient = _gradient(second, LOG_RHO if law else LOG_THETA)
    product = outer(_gradient(first, LOG_THETA), gradient)
    if azimuthal:
        return (product[0] + product[2], 0.0, 0.0), (0.0, 0.0, 0.0)
    with_trace = product[0] + product[2], 0.0, -trace * gradient[0]
    return with_trace, (product[0], product[1], -times(D, gradient)[0])


@kernel
def fluxes(inputs: Array, theta: Array, azimuthal: bool) -> tuple[Array, Array, Array]:
    """Return the additions, as `navier_stokes.fluxes` does, for a `TensorPowerLaw`'s ``theta``."""
    points, count = inputs.shape
    values, jacobian = np.zeros((points, 4)), np.zeros((points, 4, count))
    parameter_jacobian = np.zeros((points, 4, theta.size))
    gradients, unit_gradient = np.zeros(GRADIENTS), np.zeros(GRADIENTS)
    for i in range(points):
        log_rho, log_theta = inputs[i, LOG_RHO], inputs[i, LOG_THETA]
        for k in range(count - 4):
            gradients[k] = inputs[i, 4 + k]
        for law in range(3):
            size, beta, gamma, split = _PARAMETERS[law]
            of_rho, of_theta = theta[beta] + (law == 1), theta[gamma] + (law == 0)
            power, f = math.exp(of_rho * log_rho + of_theta * log_theta), theta[split] * (split > 0)
            coefficient = theta[size] * power
            plain, strained = _terms(law, gradients, gradients, azimuthal)
            for e in range(3):
                term = (1 - f) * plain[e] + f * strained[e]
                values[i, 1 + e] += coefficient * term
                jacobian[i, 1 + e, LOG_RHO] += of_rho * coefficient * term
                jacobian[i, 1 + e, LOG_THETA] += of_theta * coefficient * term
                row = parameter_jacobian[i, 1 + e]
                row[size] = power * term
                row[beta], row[gamma] = coefficient * term * log_rho, coefficient * term * log_theta
                if split > 0:
                    row[split] = coefficient * (strained[e] - plain[e])
            for k in range(count - 4):
                unit_gradient[k] = 1.0
                for first, second in ((unit_gradient, gradients), (gradients, unit_gradient)):
                    plain, strained = _terms(law, first, second, azimuthal)
                    for e in range(3):
                        jacobian[i, 1 + e, 4 + k] += coefficient * (
                            (1 - f) * plain[e] + f * strained[e]
                        )
                unit_gradient[k] = 0.0
    return values, jacobian, parameter_jacobian
