"""Five moments of the Boltzmann equation of a monatomic gas, in one dimension.

With theta = RT, P = p + sigma and central moments Q and R, the balances are

    density                         flux                                           source
    rho                             rho u
    rho u                           rho u^2 + P
    rho u^2 / 2 + 3 p / 2           rho u^3 / 2 + u (3 p / 2 + P) + q
    rho u^2 + P                     rho u^3 + 3 u P + Q                            -A
    rho u^3 + u (3 p + 2 P) + 2 q   rho u^4 + u^2 (3 p + 5 P) + u (2 Q + 4 q) + R  -(2 u A + B).

The unknowns are rho, u, T, s = sigma / p and h = q / (p sqrt(theta)). A `MomentClosure` gives its
outputs y as functions of s and h. With mu = mu(T), the first five close the balances:

    Q = p sqrt(theta) y0,    R = p theta (5 + y1 + y4),
    A = y2 p^2 / mu,         B = 2 Pr y3 p^2 sqrt(theta) / mu.

Each further output is the coefficient of one gradient in one of four diffusive fluxes, as listed
in `DIFFUSION`. They add to the fluxes of momentum, of heat, and to Q and R, in the gas's frame.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..closures.laws import Law
from ..closures.moment_base import MomentBase
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.jit import inlined, kernel, record
from ..support.simd import exp, log
from .euler import conserved, conserved_derivative, euler, euler_derivative
from .terms import Jacobians, Terms
from .units import PER_HEAT, PER_STRESS, R, Three, direction, gas_of
from .units import U as SPEED

Two: TypeAlias = tuple[float, float]
Four: TypeAlias = tuple[float, float, float, float]
Five: TypeAlias = tuple[float, float, float, float, float]

# The rows of a `table`: the unknowns, then sqrt(theta) and mu / (rho_0 u_0), then the outputs.
ROOT, MU, Y = 5, 6, 7

# Output 5 + k adds -mu y sqrt(theta)^power times the gradient of u, theta, s or h to a flux. Fluxes
# and gradients are numbered as the equations and the unknowns are. No flux sees a later gradient.
DIFFUSION = (
    (1, 1, 0),  # (flux, gradient, power)
    (2, 2, 0),
    (3, 3, 2),
    (4, 4, 3),
    (3, 2, 0),
    (4, 2, 1),
    (4, 3, 3),
)


@record
class MomentEquations(NamedTuple):
    """`Equations` for the five unknowns.

    ``transport_constants`` are mu / (rho_0 u_0) at T_0, the viscosity's exponent and the Prandtl
    number.
    """

    law: Law
    units: Array
    transport_constants: Three

    @property
    def parity(self) -> tuple[int, ...]:
        return 1, -1, 1, 1, -1

    def terms(self, cells: Array, inverse_spacing: Array) -> Terms:
        local, units, transport_constants = cells.T[3:].copy(), self.units, self.transport_constants
        outputs, by_local, law_cache = self.law.differentiate(local)
        table = _table(cells, outputs, units, transport_constants)
        conserved_variables, flux, source = _cell_terms(table, units, transport_constants[2])
        by_density, by_flux, by_source = _cell_jacobians(
            table, by_local, units, transport_constants
        )
        diffusion, by_diffusion, own = _diffusion(
            table, by_local, inverse_spacing, units, transport_constants[1]
        )
        derivatives, cache = (
            Jacobians(by_flux, by_source, by_diffusion),
            (table, inverse_spacing, own),
        )
        return Terms(
            conserved_variables,
            flux,
            source,
            diffusion,
            by_density,
            derivatives,
            local,
            law_cache,
            cache,
        )

    def by_outputs(self, cells: Array, terms: Terms) -> Jacobians:
        table, inverse_spacing, _ = terms.cache
        flux, source, diffusion = _by_outputs(
            table, inverse_spacing, self.units, self.transport_constants[2]
        )
        return Jacobians(flux, source, diffusion)

    def by_parameters(
        self, closure: MomentBase, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        return closure.chained(terms.local, blocks, free)

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        (rho, _, T, s, h), own = cells[1:-1].T, terms.cache[2]
        theta, (stress, heat) = self.units[R] * T, 0.5 * (own[1:3, 1:] + own[1:3, :-1])
        tau, q = -rho * theta * s - stress, rho * theta**1.5 * h + heat
        return np.array([tau / self.units[PER_STRESS], q / self.units[PER_HEAT]])

    def least_diffusivity(self, terms: Terms) -> Array:
        return _least_diffusivity(terms.cache[0], self.units[SPEED])


@kernel
def _least_diffusivity(table: Array, speed: float) -> Array:
    """The matrix is triangular, so its eigenvalues are those of u, T, s and h alone."""
    least, y = np.empty(table.shape[1]), table[Y + 5 :]
    for i in range(least.size):
        factor = min(min(y[0, i], 2 / 3 * y[1, i]), min(y[2, i], 0.5 * y[3, i]))
        least[i] = factor * (speed * table[MU, i] / table[0, i])
    for i in range(least.size - 1):
        least[i] = min(least[i], least[i + 1])
    return least[:-1]


@kernel
def _table(cells: Array, outputs: Array, units: Array, transport_constants: Three) -> Array:
    n, gas_constant = cells.shape[0], units[R]
    table = np.empty((Y + outputs.shape[0], n))
    for k in range(5):
        for i in range(n):
            table[k, i] = cells[i, k]
    Ts, roots, mus = table[2], table[ROOT], table[MU]
    for i in range(n):
        roots[i], mus[i] = (
            math.sqrt(gas_constant * Ts[i]),
            transport_constants[0] * exp(transport_constants[1] * log(Ts[i])),
        )
    for k in range(outputs.shape[0]):
        for i in range(n):
            table[Y + k, i] = outputs[k, i]
    return table


@inlined
def _moments(table: Array, i: int) -> Five:
    """Return p, sigma and q, and the parts of Q and R that hold no gradient."""
    root = table[ROOT, i]
    p = table[0, i] * root * root
    q = p * root
    R = q * root * (5 + table[Y + 1, i] + table[Y + 4, i])
    return p, p * table[3, i], q * table[4, i], q * table[Y, i], R


@inlined
def _moments_derivative(moments: Five, d_log_rho: float, d_log_T: float) -> Five:
    p, sigma, q, Q, R = moments
    d_log_p, d_log_q = d_log_rho + d_log_T, d_log_rho + 1.5 * d_log_T
    return p * d_log_p, sigma * d_log_p, q * d_log_q, Q * d_log_q, R * (d_log_p + d_log_T)


@inlined
def _carried(rho: float, u: float, moments: Five) -> Four:
    """Return the densities of the last two balances, then their fluxes. Linear but for u."""
    p, sigma, q, Q, R = moments
    second = rho * u * u + p + sigma
    third = u * (rho * u * u + 5 * p + 2 * sigma) + 2 * q
    fourth = u * (third + u * 3 * (p + sigma) + 2 * (Q + q)) + R
    return second, third, u * (second + 2 * (p + sigma)) + Q, fourth


@inlined
def _carried_by_speed(rho: float, u: float, moments: Five) -> Four:
    p, sigma, q, Q, _ = moments
    fourth = u * (4 * rho * u * u + 16 * p + 10 * sigma) + 2 * Q + 4 * q
    return 2 * rho * u, 3 * rho * u * u + 5 * p + 2 * sigma, 3 * (rho * u * u + p + sigma), fourth


@inlined
def _relaxation(table: Array, i: int, prandtl: float) -> Two:
    """Return A / y2 and B / y3."""
    root = table[ROOT, i]
    p = table[0, i] * root * root
    rate = p * p / table[MU, i]
    return rate, 2 * prandtl * root * rate


@inlined
def _in_the_tubes_frame(u: float, fluxes: Four) -> Four:
    """Return the last four equations' diffusive fluxes, from those in the gas's frame."""
    stress, heat, Q, R = fluxes
    return stress, u * stress + heat, 2 * u * stress + Q, u * (3 * u * stress + 2 * (heat + Q)) + R


@inlined
def _four(rows: Array, i: int) -> Four:
    return rows[1, i], rows[2, i], rows[3, i], rows[4, i]


@kernel
def _cell_terms(table: Array, units: Array, prandtl: float) -> tuple[Array, Array, Array]:
    """Return U, F and S."""
    n, gas = table.shape[1], gas_of(units)
    U, F, S = np.empty((5, n)), np.empty((5, n)), np.zeros((5, n))
    for i in range(n):
        rho, u, _ = cell = table[0, i], table[1, i], table[2, i]
        _, sigma, q, _, _ = moments = _moments(table, i)
        mass, momentum, energy = euler(cell, gas)
        U[0, i], U[1, i], U[2, i] = conserved(cell, gas)
        F[0, i], F[1, i], F[2, i] = mass, momentum + sigma, energy + sigma * u + q
        U[3, i], U[4, i], F[3, i], F[4, i] = _carried(rho, u, moments)
        A, B = _relaxation(table, i, prandtl)
        S[3, i] = -A * table[Y + 2, i]
        S[4, i] = 2 * u * S[3, i] - B * table[Y + 3, i]
    return U, F, S


@kernel
def _cell_jacobians(
    table: Array, by_local: Array, units: Array, transport_constants: Three
) -> tuple[Array, Array, Array]:
    """Differentiate `_cell_terms` by the unknowns, given the outputs' slopes by s and h."""
    n, gas, (_, omega, prandtl) = table.shape[1], gas_of(units), transport_constants
    by_U, by_F, by_S = np.empty((5, 5, n)), np.empty((5, 5, n)), np.zeros((5, 5, n))
    for j in range(3):
        (d_rho, d_u, d_T), U, F, S = direction(j), by_U[j], by_F[j], by_S[j]
        for i in range(n):
            rho, u, T = cell = table[0, i], table[1, i], table[2, i]
            d_log_rho, d_log_T, moments = d_rho / rho, d_T / T, _moments(table, i)
            _, d_sigma, d_q, _, _ = slope = _moments_derivative(moments, d_log_rho, d_log_T)
            mass, momentum, energy = euler_derivative(cell, gas, (d_rho, d_u, d_T))
            U[0, i], U[1, i], U[2, i] = conserved_derivative(cell, gas, (d_rho, d_u, d_T))
            F[0, i], F[1, i] = mass, momentum + d_sigma
            F[2, i] = energy + d_sigma * u + moments[1] * d_u + d_q
            one, other = _carried(d_rho, u, slope), _carried_by_speed(rho, u, moments)
            U[3, i], U[4, i] = one[0] + d_u * other[0], one[1] + d_u * other[1]
            F[3, i], F[4, i] = one[2] + d_u * other[2], one[3] + d_u * other[3]
            (A, B), d_log_A = _relaxation(table, i, prandtl), 2 * d_log_rho + (2 - omega) * d_log_T
            A, B = A * table[Y + 2, i], B * table[Y + 3, i]
            S[3, i] = -A * d_log_A
            S[4, i] = -2 * A * (u * d_log_A + d_u) - B * (d_log_A + 0.5 * d_log_T)
    for j in range(2):
        arguments = (by_U[3 + j], by_F[3 + j], by_S[3 + j], table, by_local[j], prandtl)
        _linear_terms(*arguments, 1.0 - j, 1.0 * j)
    return by_U, by_F, by_S


@kernel
def _linear_terms(
    U: Array, F: Array, S: Array, table: Array, dy: Array, prandtl: float, d_s: float, d_h: float
) -> None:
    """Store the changes of U, F and S with s, h and the outputs, in which they are linear."""
    for i in range(table.shape[1]):
        U[0, i] = U[1, i] = U[2, i] = F[0, i] = 0.0
    for i in range(table.shape[1]):
        u, root = table[1, i], table[ROOT, i]
        p = table[0, i] * root * root
        R = p * root * root * (dy[1, i] + dy[4, i])
        _, sigma, q, _, _ = slope = 0.0, p * d_s, p * root * d_h, p * root * dy[0, i], R
        F[1, i], F[2, i] = sigma, sigma * u + q
        U[3, i], U[4, i], F[3, i], F[4, i] = _carried(0.0, u, slope)
        A, B = _relaxation(table, i, prandtl)
        S[3, i], S[4, i] = -A * dy[2, i], -2 * u * A * dy[2, i] - B * dy[3, i]


@inlined
def _factors(
    table: Array, inverse_spacing: Array, term: int, gas_constant: float
) -> tuple[Array, Array]:
    """Return what multiplies a diffusive term's output: in each cell, and on each face."""
    (_, variable, power), n = DIFFUSION[term], table.shape[1]
    scales, gradients, values = np.empty(n), np.empty(n - 1), table[variable]
    for i in range(n):
        scales[i] = -table[MU, i]
    for _ in range(power):
        for i in range(n):
            scales[i] *= table[ROOT, i]
    half = 0.5 * gas_constant if variable == 2 else 0.5  # a face takes the mean of its cells'
    for i in range(n - 1):
        gradients[i] = half * inverse_spacing[i] * (values[i + 1] - values[i])
    return scales, gradients


@kernel
def _diffusion(
    table: Array, by_local: Array, inverse_spacing: Array, units: Array, omega: float
) -> tuple[Array, Array, Array]:
    """Return G, its derivatives by the unknowns, and the diffusive fluxes in the gas's frame."""
    faces = table.shape[1] - 1
    own, G, by_G = np.zeros((5, faces)), np.zeros((5, faces)), np.zeros((2, 5, 5, faces))
    coefficients, by_T = np.empty(faces + 1), np.empty(faces + 1)
    for term in range(len(DIFFUSION)):
        (row, variable, power), y = DIFFUSION[term], table[Y + 5 + term]
        scales, gradients = _factors(table, inverse_spacing, term, units[R])
        for i in range(faces + 1):
            coefficients[i] = scales[i] * y[i]
            by_T[i] = (omega + 0.5 * power) * y[i] / table[2, i]
        flux, half = own[row], 0.5 * units[R] if variable == 2 else 0.5
        for i in range(faces):
            flux[i] += (coefficients[i] + coefficients[i + 1]) * gradients[i]
        for side in range(2):
            out, factor = by_G[side, variable, row], (2 * side - 1) * half
            for i in range(faces):
                out[i] += factor * inverse_spacing[i] * (coefficients[i] + coefficients[i + 1])
            for j in range(2, 5):
                out, scale = by_G[side, j, row], scales[side:]
                slope = by_T[side:] if j == 2 else by_local[j - 3, 5 + term, side:]
                for i in range(faces):
                    out[i] += scale[i] * slope[i] * gradients[i]
    _move_frame(by_G, table[1])
    for i in range(faces):
        u, (stress, heat, Q, _) = 0.5 * (table[1, i] + table[1, i + 1]), _four(own, i)
        G[1, i], G[2, i], G[3, i], G[4, i] = _in_the_tubes_frame(u, _four(own, i))
        for side in range(2):
            by_G[side, 1, 2, i] += 0.5 * stress
            by_G[side, 1, 3, i] += stress
            by_G[side, 1, 4, i] += 3 * u * stress + heat + Q
    return G, by_G, own


@kernel
def _move_frame(derivatives: Array, us: Array) -> None:
    """Apply `_in_the_tubes_frame` to derivatives of the diffusive fluxes, in place."""
    for side in range(2):
        for j in range(derivatives.shape[1]):
            G = derivatives[side, j]
            for i in range(G.shape[1]):
                u = 0.5 * (us[i] + us[i + 1])
                G[1, i], G[2, i], G[3, i], G[4, i] = _in_the_tubes_frame(u, _four(G, i))


@kernel
def _by_outputs(
    table: Array, inverse_spacing: Array, units: Array, prandtl: float
) -> tuple[Array, Array, Array]:
    """Return the derivatives of F, S and G by the outputs."""
    count, n = table.shape[0] - Y, table.shape[1]
    by_F, by_S = np.zeros((count, 5, n)), np.zeros((count, 5, n))
    by_G, unused, dy = np.zeros((2, count, 5, n - 1)), np.empty((5, n)), np.zeros((5, n))
    for k in range(5):
        dy[k] = 1.0
        _linear_terms(unused, by_F[k], by_S[k], table, dy, prandtl, 0.0, 0.0)
        dy[k] = 0.0
    for term in range(len(DIFFUSION)):
        scales, gradients = _factors(table, inverse_spacing, term, units[R])
        for side in range(2):
            out, scale = by_G[side, 5 + term, DIFFUSION[term][0]], scales[side:]
            for i in range(n - 1):
                out[i] = scale[i] * gradients[i]
    _move_frame(by_G, table[1])
    return by_F, by_S, by_G
