"""The Navier-Stokes fluxes along x, in the frame that moves with the gas.

    P = p I - 2 mu <grad u> - kappa I div u,    q = -k grad T.

The viscosity mu, the bulk viscosity kappa and the conductivity k are those of a `PowerLaw`: each is
its reference value times rho^beta theta^gamma.
"""

import math

import numpy as np

from ..closures.power_law import BETA, GAMMA
from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .variables import ENERGY, LOG_RHO, LOG_THETA, MOMENTUM_X, MOMENTUM_Y, U, V

# Where the derivatives along x, y and z start among a point's gradients, and how many there are.
DX, DY, DZ, GRADIENTS = 0, 4, 8, 12

# Four terms make up the diffusive fluxes. For each: its equation, and which power law it has.
EQUATIONS = (MOMENTUM_X, MOMENTUM_Y, MOMENTUM_X, ENERGY)
LAWS = (0, 0, 1, 2)


@vectorisable
def _terms(g: Array, azimuthal: bool) -> tuple[float, float, float, float]:
    """Return the four terms for the gradients ``g``, without their coefficients."""
    divergence = g[DX + U] + g[DY + V] + g[DZ]
    if azimuthal:
        return -2 * (g[DZ] - divergence / 3), 0.0, -divergence, 0.0
    normal, shear = 2 * (g[DX + U] - divergence / 3), g[DY + U] + g[DX + V]
    return -normal, -shear, -divergence, -g[DX + LOG_THETA]


@kernel
def fluxes(
    inputs: Array, theta: Array, conduction: float, azimuthal: bool
) -> tuple[Array, Array, Array]:
    """Return the fluxes, and their derivatives in the inputs and in the power law's ``theta``.

    They are indexed [point, equation], and then by input or parameter. ``conduction`` is
    cp / (R Pr).
    """
    points, count = inputs.shape
    values, jacobian = np.zeros((points, 4)), np.zeros((points, 4, count))
    parameter_jacobian = np.zeros((points, 4, theta.size))
    gradients, unit_gradient, coefficients = np.zeros(GRADIENTS), np.zeros(GRADIENTS), np.empty(4)
    for i in range(points):
        log_rho, log_theta = inputs[i, LOG_RHO], inputs[i, LOG_THETA]
        p = values[i, MOMENTUM_X] = math.exp(log_rho + log_theta)
        jacobian[i, MOMENTUM_X, LOG_RHO] = jacobian[i, MOMENTUM_X, LOG_THETA] = p
        for k in range(count - 4):
            gradients[k] = inputs[i, 4 + k]
        terms = _terms(gradients, azimuthal)
        for j in range(4):
            e, law = EQUATIONS[j], LAWS[j]
            beta, gamma = theta[BETA + law], theta[GAMMA + law] + (1 if e == ENERGY else 0)
            power = math.exp(beta * log_rho + gamma * log_theta)
            coefficients[j] = power * (1.0, theta[0], conduction)[law]
            flux = coefficients[j] * terms[j]
            values[i, e] += flux
            jacobian[i, e, LOG_RHO] += beta * flux
            jacobian[i, e, LOG_THETA] += gamma * flux
            parameter_jacobian[i, e, BETA + law] = flux * log_rho
            parameter_jacobian[i, e, GAMMA + law] = flux * log_theta
            if law == 1:
                parameter_jacobian[i, e, 0] = power * terms[j]
        for k in range(count - 4):
            unit_gradient[k] = 1.0
            terms = _terms(unit_gradient, azimuthal)
            unit_gradient[k] = 0.0
            for j in range(4):
                jacobian[i, EQUATIONS[j], 4 + k] += coefficients[j] * terms[j]
    return values, jacobian, parameter_jacobian
