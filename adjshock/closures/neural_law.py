"""The second-order stress and heat flux, with coefficients from a neural network.

With the local length l = mu(T) / (rho sqrt(RT)), the gradients become

    a = l u_x / sqrt(RT),    b = l T_x / T,    c = l rho_x / rho,

and the network's three outputs o0, o1 and o2 give

    tau / p          = 4/3 exp(o0) a - S b
    q / (p sqrt(RT)) = -cp / (R Pr) exp(o1) b - S a,        S = 5 (k_dstar + o2) c.

S cancels in the entropy production, which is therefore positive for any weights. The outputs
vanish with the gradients, which leaves Navier-Stokes. The inputs are

    asinh(10 a),    |asinh(10 c)| with a rounded corner,    log(|a| / (sqrt(gamma) |c|)),

where the last fades to zero with the gradients. That input is zero in a sound wave. It lets the
network distinguish the upstream precursor of a strong shock from a weak shock with equally small
gradients. No input changes under the reflection x -> -x.

T_x is not an input, and the paper's term in k* is left out, so tau and q are linear in T_x. If
either is included, training often reaches closures that have no smooth shock, and otherwise gains
no accuracy.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..physics.gas import REFERENCE_TEMPERATURE, Gas
from ..support.arrays import Array
from ..support.jit import kernel, record
from ..support.simd import asinh, exp, log
from .network import Network
from .shallow import Shallow

GAIN = 10.0  # scales the gradients of a strong shock to inputs of order one
ROUNDING = 0.1  # the width over which the corner of the absolute value is rounded
FADE = 1e-3  # the gradient below which the ratio of gradients fades out
DSTAR_SCALE = 5.0  # lets outputs of order one give the paper's coefficient k**

# Intermediate values are kept in a ``table`` with one column for each point, and these rows. The
# first three are the network's inputs. The fourth is asinh(10 c), from which the second is made.
STRETCHED_A, STEEPNESS, RATIO, STRETCHED_C = range(4)
A, C, B, LENGTH, SPEED, PRESSURE = range(4, 10)  # a, c, b, l, sqrt(RT) and p
VISCOSITY, CONDUCTIVITY, DSTAR = range(10, 13)  # the factors of a, b and c; `_fluxes` sets them

Constants: TypeAlias = tuple[float, float, float, float, float]


def constants_of(gas: Gas) -> Constants:
    """Return R, gamma, the viscosity and its exponent, and cp / (R Pr)."""
    conduction = gas.gamma / ((gas.gamma - 1) * gas.prandtl)
    return gas.gas_constant, gas.gamma, gas.viscosity, gas.viscosity_exponent, conduction


@record
class NeuralLaw(NamedTuple):
    """A neural closure applied to one gas. It implements the solvers' `Law` interface."""

    network: Network | Shallow
    k_dstar: float
    constants: Constants
    continuity: bool

    def run(self, local: Array) -> tuple[Array, tuple[Array, Any]]:
        """Return tau and q, and a cache for their derivatives: the table and the forward pass."""
        table = scaled(local, self.constants)
        forward_pass = self.network.forward(table[: RATIO + 1])
        fluxes = _fluxes(table, forward_pass.outputs, self.k_dstar, self.constants)
        return fluxes, (table, forward_pass)

    def evaluate(self, local: Array) -> Array:
        return self.run(local)[0]

    def differentiate(self, local: Array) -> tuple[Array, Array, Any]:
        fluxes, cache = self.run(local)
        table, forward_pass = cache
        _, gamma, _, omega, _ = self.constants
        d_outputs = forward_pass.output_tangents(_input_derivatives(table, gamma))
        return fluxes, _state_derivatives(local, table, fluxes, d_outputs, omega), cache

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        table, forward_pass = cache
        # The first two outputs have no added constant. That of the third is k_dstar.
        return forward_pass.gradient(output_weights(table, weights), 2)


@kernel
def scaled(local: Array, constants: Constants) -> Array:
    """Return the table of the scaled gradients and the network's inputs."""
    n = local.shape[1]
    gas_constant, gamma, viscosity, omega, _ = constants
    table = np.empty((DSTAR + 1, n))
    for i in range(n):
        rho, T = local[0, i], local[1, i]
        speed = math.sqrt(gas_constant * T)
        mu_ratio = exp(omega * log(T * (1 / REFERENCE_TEMPERATURE)))
        table[LENGTH, i], table[SPEED, i] = viscosity * mu_ratio / (rho * speed), speed
    for i in range(n):
        table[PRESSURE, i] = gas_constant * local[0, i] * local[1, i]
    for k in range(3):  # a, c and b: l times u_x / sqrt(RT), rho_x / rho and T_x / T
        out, gradient = table[A + k], local[(3, 2, 4)[k]]
        unit = local[k - 1] if k else table[SPEED]
        for i in range(n):
            out[i] = table[LENGTH, i] * gradient[i] / unit[i]
    for k in range(2):  # asinh(10 a) and asinh(10 c)
        out, gradient = table[STRETCHED_C if k else STRETCHED_A], table[A + k]
        for i in range(n):
            out[i] = asinh(GAIN * gradient[i])
    for i in range(n):
        a, c, stretched = table[A, i], table[C, i], table[STRETCHED_C, i]
        table[STEEPNESS, i] = math.sqrt(stretched * stretched + ROUNDING**2) - ROUNDING
        table[RATIO, i] = 0.5 * log((a * a * (1 / gamma) + FADE**2) / (c * c + FADE**2))
    return table


@kernel
def _fluxes(table: Array, outputs: Array, k_dstar: float, constants: Constants) -> Array:
    """Return tau and q, and put the three coefficients in the table."""
    n = table.shape[1]
    fluxes = np.empty((2, n))
    for k in range(2):  # 4/3 exp(o0) and cp / (R Pr) exp(o1)
        out, output = table[VISCOSITY + k], outputs[k]
        factor = constants[4] if k else 4 / 3
        for i in range(n):
            out[i] = factor * exp(output[i])
    for i in range(n):
        a, b, p = table[A, i], table[B, i], table[PRESSURE, i]
        dstar = table[DSTAR, i] = DSTAR_SCALE * (k_dstar + outputs[2, i])
        S = dstar * table[C, i]
        fluxes[0, i] = p * (table[VISCOSITY, i] * a - S * b)
        fluxes[1, i] = -p * table[SPEED, i] * (table[CONDUCTIVITY, i] * b + S * a)
    return fluxes


@kernel
def output_weights(table: Array, weights: Array) -> Array:
    """Return the derivatives of weights . (tau, q) with respect to the outputs, shape (3, n)."""
    seed = np.empty((3, table.shape[1]))
    for i in range(table.shape[1]):
        a, b, p = table[A, i], table[B, i], table[PRESSURE, i]
        tau_weight, q_weight = weights[0, i] * p, -weights[1, i] * p * table[SPEED, i]
        viscosity, conductivity = table[VISCOSITY, i], table[CONDUCTIVITY, i]
        seed[0, i] = tau_weight * viscosity * a
        seed[1, i] = q_weight * conductivity * b
        seed[2, i] = DSTAR_SCALE * table[C, i] * (q_weight * a - tau_weight * b)
    return seed


@kernel
def _input_derivatives(table: Array, gamma: float) -> Array:
    """Return the derivatives of the network's inputs, indexed [a or c, input, point]."""
    derivatives = np.empty((2, 3, table.shape[1]))
    for i in range(table.shape[1]):
        a, c = table[A, i], table[C, i]
        denominator = (table[STEEPNESS, i] + ROUNDING) * math.sqrt(1 + GAIN**2 * c * c)
        derivatives[0, 0, i], derivatives[0, 1, i] = GAIN / math.sqrt(1 + GAIN**2 * a * a), 0.0
        derivatives[1, 0, i], derivatives[1, 1, i] = 0.0, GAIN * table[STRETCHED_C, i] / denominator
        derivatives[0, 2, i] = a / (a * a + gamma * FADE**2)
        derivatives[1, 2, i] = -c / (c * c + FADE**2)
    return derivatives


@kernel
def _state_derivatives(
    local: Array, table: Array, fluxes: Array, d_outputs: Array, omega: float
) -> Array:
    """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), shape (2, 5, n).

    ``d_outputs`` holds the derivatives of the network's outputs, indexed [a or c, output, point].
    """
    out = np.empty((2, 5, table.shape[1]))
    for i in range(table.shape[1]):
        a, b, c = table[A, i], table[B, i], table[C, i]
        dstar, length = table[DSTAR, i], table[LENGTH, i]
        per_rho, per_T, per_speed = 1 / local[0, i], 1 / local[1, i], 1 / table[SPEED, i]
        dS_da = DSTAR_SCALE * c * d_outputs[0, 2, i]
        dS_dc = DSTAR_SCALE * c * d_outputs[1, 2, i] + dstar
        for k in range(2):
            # Each of tau (k = 0) and q (k = 1) is unit * f, with f = direct * coefficient -
            # cross * S. Its direct gradient is the one that drives it in Navier-Stokes.
            direct, cross = (b, a) if k else (a, b)
            coefficient = (1 - 2 * k) * table[VISCOSITY + k, i]
            df_da, df_db = (-dstar * c, coefficient) if k else (coefficient, -dstar * c)
            df_da += direct * coefficient * d_outputs[0, k, i] - cross * dS_da
            df_dc = direct * coefficient * d_outputs[1, k, i] - cross * dS_dc

            # a, b, c and the unit are all proportional to powers of rho and T, so the chain rule
            # is simplest with the flux's derivatives with respect to log(a), log(b) and log(c).
            unit, flux = table[PRESSURE, i] * (table[SPEED, i] if k else 1.0), fluxes[k, i]
            d_log_a, d_log_b, d_log_c = unit * df_da * a, unit * df_db * b, unit * df_dc * c
            d_log_T = (omega - 1) * d_log_a + (omega - 1.5) * d_log_b + (omega - 0.5) * d_log_c
            out[k, 0, i] = (flux - d_log_a - d_log_b - 2 * d_log_c) * per_rho
            out[k, 1, i] = ((1 + 0.5 * k) * flux + d_log_T) * per_T
            out[k, 2, i] = unit * df_dc * length * per_rho
            out[k, 3, i] = unit * df_da * length * per_speed
            out[k, 4, i] = unit * df_db * length * per_T
    return out
