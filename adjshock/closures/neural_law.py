"""The second-order stress and heat flux, with coefficients from a neural network.

With the local length l = mu(T) / (rho sqrt(RT)), the gradients become

    a = l u_x / sqrt(RT),    b = l T_x / T,    c = l rho_x / rho,

and the network's three outputs o give

    tau / p          = 4/3 exp(o0) a - S b
    q / (p sqrt(RT)) = -cp / (R Pr) exp(o1) b - S a,        S = 5 (k_dstar + o2) c.

S cancels in the entropy production, which is therefore positive for any weights. The outputs
vanish with the gradients, which leaves Navier-Stokes. The inputs are

    asinh(10 a),    |asinh(10 c)| with a rounded corner,    log(|a| / (sqrt(gamma) |c|)),

where the last fades to zero with the gradients. It is zero in a sound wave, and it tells the thin
precursor of a strong shock from a weak shock with gradients as small. None changes under x -> -x.

T_x is no input, and the term in k* is left out, so tau and q are linear in T_x. With either one,
training often runs into closures that fold, and gains no accuracy when it does not.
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

GAIN = 10.0  # makes the gradients of a strong shock inputs of order one
ROUNDING = 0.1  # of the absolute value's corner
FADE = 1e-3  # the gradient below which the ratio of gradients fades out
DSTAR_SCALE = 5.0  # makes the outputs that k** needs of order one

# The rows of a `table`. First the network's inputs, and the asinh(10 c) behind the second.
STRETCHED_A, STEEPNESS, RATIO, STRETCHED_C = range(4)
A, C, B, LENGTH, SPEED, PRESSURE = range(4, 10)  # the speed is sqrt(RT)
VISCOSITY, CONDUCTIVITY, DSTAR = range(10, 13)  # what multiplies a, b and c; set by `_fluxes`

Constants: TypeAlias = tuple[float, float, float, float, float]


def constants_of(gas: Gas) -> Constants:
    """Return R, gamma, the viscosity and its exponent, and cp / (R Pr)."""
    conduction = gas.gamma / ((gas.gamma - 1) * gas.prandtl)
    return gas.gas_constant, gas.gamma, gas.viscosity, gas.viscosity_exponent, conduction


@record
class NeuralLaw(NamedTuple):
    """A neural closure in one gas, as a `Law`."""

    network: Network | Shallow
    k_dstar: float
    constants: Constants
    continuity: bool

    def run(self, local: Array) -> tuple[Array, tuple[Array, Any]]:
        """Return tau and q, with the table and the network's pass that their derivatives need."""
        table = scaled(local, self.constants)
        found = self.network.forward(table[: RATIO + 1])
        return _fluxes(table, found.outputs, self.k_dstar, self.constants), (table, found)

    def evaluate(self, local: Array) -> Array:
        return self.run(local)[0]

    def differentiate(self, local: Array) -> tuple[Array, Array, Any]:
        fluxes, cache = self.run(local)
        (table, found), (_, gamma, _, omega, _) = cache, self.constants
        derivatives = found.along(_input_derivatives(table, gamma))
        return fluxes, _by_local(local, table, fluxes, derivatives, omega), cache

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        table, found = cache
        return found.gradient(by_outputs(table, weights), 2)  # k_dstar is added to output 2


@kernel
def scaled(local: Array, constants: Constants) -> Array:
    """Return the table of the scaled gradients and the network's inputs."""
    n, (gas_constant, gamma, viscosity, omega, _) = local.shape[1], constants
    table = np.empty((DSTAR + 1, n))
    for i in range(n):
        rho, T = local[0, i], local[1, i]
        speed, mu = math.sqrt(gas_constant * T), exp(omega * log(T * (1 / REFERENCE_TEMPERATURE)))
        table[LENGTH, i], table[SPEED, i] = viscosity * mu / (rho * speed), speed
    for i in range(n):
        table[PRESSURE, i] = gas_constant * local[0, i] * local[1, i]
    for k in range(3):
        out, gradient, unit = table[A + k], local[(3, 2, 4)[k]], local[k - 1] if k else table[SPEED]
        for i in range(n):
            out[i] = table[LENGTH, i] * gradient[i] / unit[i]
    for k in range(2):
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
    for k in range(2):
        out, output, factor = table[VISCOSITY + k], outputs[k], constants[4] if k else 4 / 3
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
def by_outputs(table: Array, weights: Array) -> Array:
    """Return the derivatives of the weighted sum of tau and q by the outputs, shape (3, n)."""
    seed = np.empty((3, table.shape[1]))
    for i in range(table.shape[1]):
        a, b, p = table[A, i], table[B, i], table[PRESSURE, i]
        on_tau, on_q = weights[0, i] * p, -weights[1, i] * p * table[SPEED, i]
        seed[0, i], seed[1, i] = on_tau * table[VISCOSITY, i] * a, on_q * table[CONDUCTIVITY, i] * b
        seed[2, i] = DSTAR_SCALE * table[C, i] * (on_q * a - on_tau * b)
    return seed


@kernel
def _input_derivatives(table: Array, gamma: float) -> Array:
    """Return the inputs' derivatives by a, and by c."""
    derivatives = np.empty((2, 3, table.shape[1]))
    for i in range(table.shape[1]):
        a, c = table[A, i], table[C, i]
        corner = (table[STEEPNESS, i] + ROUNDING) * math.sqrt(1 + GAIN**2 * c * c)
        derivatives[0, 0, i], derivatives[0, 1, i] = GAIN / math.sqrt(1 + GAIN**2 * a * a), 0.0
        derivatives[1, 0, i], derivatives[1, 1, i] = 0.0, GAIN * table[STRETCHED_C, i] / corner
        derivatives[0, 2, i], derivatives[1, 2, i] = (
            a / (a * a + gamma * FADE**2),
            -c / (c * c + FADE**2),
        )
    return derivatives


@kernel
def _by_local(local: Array, table: Array, fluxes: Array, derivatives: Array, omega: float) -> Array:
    """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), given the outputs' derivatives in a and c."""
    out = np.empty((2, 5, table.shape[1]))
    for i in range(table.shape[1]):
        a, b, c, dstar, length = (
            table[A, i],
            table[B, i],
            table[C, i],
            table[DSTAR, i],
            table[LENGTH, i],
        )
        per_rho, per_T, per_speed = 1 / local[0, i], 1 / local[1, i], 1 / table[SPEED, i]
        S_by_a, S_by_c = (
            DSTAR_SCALE * c * derivatives[0, 2, i],
            DSTAR_SCALE * c * derivatives[1, 2, i] + dstar,
        )
        for k in range(2):
            # Each flux is its unit times (own * coefficient - other * S).
            own, other = (b, a) if k else (a, b)
            coefficient = (1 - 2 * k) * table[VISCOSITY + k, i]
            by_a, by_b = (-dstar * c, coefficient) if k else (coefficient, -dstar * c)
            by_a += own * coefficient * derivatives[0, k, i] - other * S_by_a
            by_c = own * coefficient * derivatives[1, k, i] - other * S_by_c

            # a, b, c and the unit are all powers of rho and T.
            unit, flux = table[PRESSURE, i] * (table[SPEED, i] if k else 1.0), fluxes[k, i]
            on_a, on_b, on_c = unit * by_a * a, unit * by_b * b, unit * by_c * c
            heating = (omega - 1) * on_a + (omega - 1.5) * on_b + (omega - 0.5) * on_c
            out[k, 0, i] = (flux - on_a - on_b - 2 * on_c) * per_rho
            out[k, 1, i] = ((1 + 0.5 * k) * flux + heating) * per_T
            out[k, 2, i] = unit * by_c * length * per_rho
            out[k, 3, i] = unit * by_a * length * per_speed
            out[k, 4, i] = unit * by_b * length * per_T
    return out
