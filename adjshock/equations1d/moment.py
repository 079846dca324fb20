"""The equations for five moments of the Boltzmann equation of a monatomic gas, in one dimension.

Let theta = RT, let sigma be the deviatoric stress and P = p + sigma the normal stress, and let Q
and R be the third and fourth central moments that the fluxes need. Then the balances are

    conserved variable U            flux F                                         source S
    rho                             rho u
    rho u                           rho u^2 + P
    rho u^2 / 2 + 3 p / 2           rho u^3 / 2 + u (3 p / 2 + P) + q
    rho u^2 + P                     rho u^3 + 3 u P + Q                            -A
    rho u^3 + u (3 p + 2 P) + 2 q   rho u^4 + u^2 (3 p + 5 P) + u (2 Q + 4 q) + R  -(2 u A + B).

The unknowns are rho, u, T, s = sigma / p and h = q / (p sqrt(theta)). A moment closure gives its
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
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.jit import inlined, kernel
from ..support.simd import exp, log
from .euler import conserved, conserved_derivative, euler, euler_derivative
from .terms import Jacobians, Terms
from .units import PER_HEAT, PER_STRESS, R, Three, direction, gas_of
from .units import U as SPEED

Two: TypeAlias = tuple[float, float]
Four: TypeAlias = tuple[float, float, float, float]
Five: TypeAlias = tuple[float, float, float, float, float]

# The kernels read one ``table`` with a column for each cell. Its rows 0 to 4 are the unknowns. The
# next two are sqrt(theta) and mu / (rho_0 u_0), and the closure's outputs start at row Y.
ROOT, MU, Y = 5, 6, 7

# Entry k says that the output y = y_(5 + k) adds -mu y sqrt(theta)^power times a gradient to a
# flux. Fluxes 1 to 4 are stress, heat flux, Q and R. Gradients 1 to 4 are those of u, theta, s and
# h. No flux has a gradient with a higher number, so the matrix of diffusivities is triangular.
DIFFUSION = (
    (1, 1, 0),  # (flux, gradient, power)
    (2, 2, 0),
    (3, 3, 2),
    (4, 4, 3),
    (3, 2, 0),
    (4, 2, 1),
    (4, 3, 3),
)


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
        units, constants = self.units, self.transport_constants
        _, omega, prandtl = constants
        local = cells.T[3:].copy()
        outputs, d_outputs, law_cache = self.law.differentiate(local)
        table = _table(cells, outputs, units, constants)
        U, F, S = _cell_terms(table, units, prandtl)
        dU, dF, dS = _cell_jacobians(table, d_outputs, units, constants)
        G, dG, gas_frame = _diffusion(table, d_outputs, inverse_spacing, units, omega)
        cache = table, inverse_spacing, gas_frame
        return Terms(U, F, S, G, dU, Jacobians(dF, dS, dG), local, law_cache, cache)

    def output_jacobians(self, cells: Array, terms: Terms) -> Jacobians:
        table, inverse_spacing, _ = terms.cache
        prandtl = self.transport_constants[2]
        return Jacobians(*_output_jacobians(table, inverse_spacing, self.units, prandtl))

    def parameter_jacobian(
        self, closure: MomentBase, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        return closure.chained(terms.local, blocks, free)

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        rho, _, T, s, h = cells[1:-1].T
        theta, on_faces = self.units[R] * T, terms.cache[2]
        stress, heat = 0.5 * (on_faces[1:3, 1:] + on_faces[1:3, :-1])  # the diffusive parts
        tau, q = -rho * theta * s - stress, rho * theta**1.5 * h + heat
        return np.array([tau / self.units[PER_STRESS], q / self.units[PER_HEAT]])

    def least_diffusivity(self, terms: Terms) -> Array:
        return _least_diffusivity(terms.cache[0], self.units[SPEED])


@kernel
def _least_diffusivity(table: Array, speed: float) -> Array:
    """Return the least diffusivity of the two cells at each face, m^2/s.

    The matrix of diffusivities is triangular, so its eigenvalues are the entries on its diagonal.
    """
    least, y = np.empty(table.shape[1]), table[Y + 5 :]
    for i in range(least.size):
        factor = min(min(y[0, i], 2 / 3 * y[1, i]), min(y[2, i], 0.5 * y[3, i]))
        least[i] = factor * (speed * table[MU, i] / table[0, i])
    for i in range(least.size - 1):
        least[i] = min(least[i], least[i + 1])
    return least[:-1]


@kernel
def _table(cells: Array, outputs: Array, units: Array, transport_constants: Three) -> Array:
    """Gather the unknowns, the thermal speed, the viscosity and the closure's outputs."""
    n, gas_constant = cells.shape[0], units[R]
    table = np.empty((Y + outputs.shape[0], n))
    for k in range(5):
        for i in range(n):
            table[k, i] = cells[i, k]
    Ts, roots, mus = table[2], table[ROOT], table[MU]
    for i in range(n):
        roots[i] = math.sqrt(gas_constant * Ts[i])
        mus[i] = transport_constants[0] * exp(transport_constants[1] * log(Ts[i]))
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
    """Return the change of `_moments` for relative changes of rho and T, at fixed s and h."""
    p, sigma, q, Q, R = moments
    d_log_p, d_log_q = d_log_rho + d_log_T, d_log_rho + 1.5 * d_log_T
    return p * d_log_p, sigma * d_log_p, q * d_log_q, Q * d_log_q, R * (d_log_p + d_log_T)


@inlined
def _higher_terms(rho: float, u: float, moments: Five) -> Four:
    """Return U of the last two equations, and then their F. They are linear in all but u."""
    p, sigma, q, Q, R = moments
    second = rho * u * u + p + sigma
    third = u * (rho * u * u + 5 * p + 2 * sigma) + 2 * q
    fourth = u * (third + u * 3 * (p + sigma) + 2 * (Q + q)) + R
    return second, third, u * (second + 2 * (p + sigma)) + Q, fourth


@inlined
def _higher_terms_du(rho: float, u: float, moments: Five) -> Four:
    """Return the derivatives of `_higher_terms` with respect to u."""
    p, sigma, q, Q, _ = moments
    fourth = u * (4 * rho * u * u + 16 * p + 10 * sigma) + 2 * Q + 4 * q
    return 2 * rho * u, 3 * rho * u * u + 5 * p + 2 * sigma, 3 * (rho * u * u + p + sigma), fourth


@inlined
def _relaxation(table: Array, i: int, prandtl: float) -> Two:
    """Return A / y2 and B / y3: the scales at which collisions relax stress and heat flux."""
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
def _all_but_mass(rows: Array, i: int) -> Four:
    """Return the entries at point i of all equations but that of mass."""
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
        U[3, i], U[4, i], F[3, i], F[4, i] = _higher_terms(rho, u, moments)
        A, B = _relaxation(table, i, prandtl)
        S[3, i] = -A * table[Y + 2, i]
        S[4, i] = 2 * u * S[3, i] - B * table[Y + 3, i]
    return U, F, S


@kernel
def _cell_jacobians(
    table: Array, d_outputs: Array, units: Array, transport_constants: Three
) -> tuple[Array, Array, Array]:
    """Return the derivatives of U, F and S with respect to the unknowns.

    ``d_outputs`` are the derivatives of the closure's outputs with respect to s and h.
    """
    n, gas = table.shape[1], gas_of(units)
    _, omega, prandtl = transport_constants
    U_jacobian, F_jacobian = np.empty((5, 5, n)), np.empty((5, 5, n))
    S_jacobian = np.zeros((5, 5, n))
    for j in range(3):  # rho, u and T
        d_rho, d_u, d_T = direction(j)
        dU, dF, dS = U_jacobian[j], F_jacobian[j], S_jacobian[j]
        for i in range(n):
            rho, u, T = cell = table[0, i], table[1, i], table[2, i]
            d_log_rho, d_log_T, moments = d_rho / rho, d_T / T, _moments(table, i)
            _, d_sigma, d_q, _, _ = d_moments = _moments_derivative(moments, d_log_rho, d_log_T)
            mass, momentum, energy = euler_derivative(cell, gas, (d_rho, d_u, d_T))
            dU[0, i], dU[1, i], dU[2, i] = conserved_derivative(cell, gas, (d_rho, d_u, d_T))
            dF[0, i], dF[1, i] = mass, momentum + d_sigma
            dF[2, i] = energy + d_sigma * u + moments[1] * d_u + d_q
            fixed_u, d_du = _higher_terms(d_rho, u, d_moments), _higher_terms_du(rho, u, moments)
            dU[3, i], dU[4, i] = fixed_u[0] + d_u * d_du[0], fixed_u[1] + d_u * d_du[1]
            dF[3, i], dF[4, i] = fixed_u[2] + d_u * d_du[2], fixed_u[3] + d_u * d_du[3]
            A, B = _relaxation(table, i, prandtl)
            d_log_A = 2 * d_log_rho + (2 - omega) * d_log_T
            A, B = A * table[Y + 2, i], B * table[Y + 3, i]
            dS[3, i] = -A * d_log_A
            dS[4, i] = -2 * A * (u * d_log_A + d_u) - B * (d_log_A + 0.5 * d_log_T)
    for j in range(2):  # s and h
        dU, dF, dS = U_jacobian[3 + j], F_jacobian[3 + j], S_jacobian[3 + j]
        _linear_terms(dU, dF, dS, table, d_outputs[j], prandtl, 1.0 - j, 1.0 * j)
    return U_jacobian, F_jacobian, S_jacobian


@kernel
def _linear_terms(
    dU: Array, dF: Array, dS: Array, table: Array, dy: Array, prandtl: float, d_s: float, d_h: float
) -> None:
    """Store the changes of U, F and S for changes of s, h and the outputs y. They are linear."""
    for i in range(table.shape[1]):
        dU[0, i] = dU[1, i] = dU[2, i] = dF[0, i] = 0.0
    for i in range(table.shape[1]):
        u, root = table[1, i], table[ROOT, i]
        p = table[0, i] * root * root
        R = p * root * root * (dy[1, i] + dy[4, i])
        _, sigma, q, _, _ = d_moments = 0.0, p * d_s, p * root * d_h, p * root * dy[0, i], R
        dF[1, i], dF[2, i] = sigma, sigma * u + q
        dU[3, i], dU[4, i], dF[3, i], dF[4, i] = _higher_terms(0.0, u, d_moments)
        A, B = _relaxation(table, i, prandtl)
        dS[3, i], dS[4, i] = -A * dy[2, i], -2 * u * A * dy[2, i] - B * dy[3, i]


@inlined
def _diffusion_factors(
    table: Array, inverse_spacing: Array, term: int, gas_constant: float
) -> tuple[Array, Array]:
    """Return the two factors that multiply the output of one entry of `DIFFUSION`.

    They are -mu sqrt(theta)^power in each cell, and half of the gradient on each face. The half is
    there because a face takes the mean of its two cells' coefficients.
    """
    _, variable, power = DIFFUSION[term]
    n = table.shape[1]
    scales, gradients, values = np.empty(n), np.empty(n - 1), table[variable]
    for i in range(n):
        scales[i] = -table[MU, i]
    for _ in range(power):
        for i in range(n):
            scales[i] *= table[ROOT, i]
    half = 0.5 * gas_constant if variable == 2 else 0.5
    for i in range(n - 1):
        gradients[i] = half * inverse_spacing[i] * (values[i + 1] - values[i])
    return scales, gradients


@kernel
def _diffusion(
    table: Array, d_outputs: Array, inverse_spacing: Array, units: Array, omega: float
) -> tuple[Array, Array, Array]:
    """Return G, its Jacobian, and the diffusive fluxes in the frame that moves with the gas."""
    faces = table.shape[1] - 1
    gas_frame, G = np.zeros((5, faces)), np.zeros((5, faces))
    G_jacobian = np.zeros((2, 5, 5, faces))
    coefficients, T_factor = np.empty(faces + 1), np.empty(faces + 1)
    for term in range(len(DIFFUSION)):
        row, variable, power = DIFFUSION[term]
        y = table[Y + 5 + term]
        scales, gradients = _diffusion_factors(table, inverse_spacing, term, units[R])
        for i in range(faces + 1):
            coefficients[i] = scales[i] * y[i]
            # The derivative of the coefficient with respect to T, over its scale.
            T_factor[i] = (omega + 0.5 * power) * y[i] / table[2, i]
        flux, half = gas_frame[row], 0.5 * units[R] if variable == 2 else 0.5
        for i in range(faces):
            flux[i] += (coefficients[i] + coefficients[i + 1]) * gradients[i]
        for side in range(2):
            # The gradient changes with its own variable, and the coefficient with T, s and h.
            out, factor = G_jacobian[side, variable, row], (2 * side - 1) * half
            for i in range(faces):
                out[i] += factor * inverse_spacing[i] * (coefficients[i] + coefficients[i + 1])
            for j in range(2, 5):
                out, scale = G_jacobian[side, j, row], scales[side:]
                d_coefficient = T_factor[side:] if j == 2 else d_outputs[j - 3, 5 + term, side:]
                for i in range(faces):
                    out[i] += scale[i] * d_coefficient[i] * gradients[i]
    _move_frame(G_jacobian, table[1])
    for i in range(faces):
        u = 0.5 * (table[1, i] + table[1, i + 1])
        stress, heat, Q, _ = _all_but_mass(gas_frame, i)
        G[1, i], G[2, i], G[3, i], G[4, i] = _in_the_tubes_frame(u, _all_but_mass(gas_frame, i))
        for side in range(2):  # the change of frame itself depends on u
            G_jacobian[side, 1, 2, i] += 0.5 * stress
            G_jacobian[side, 1, 3, i] += stress
            G_jacobian[side, 1, 4, i] += 3 * u * stress + heat + Q
    return G, G_jacobian, gas_frame


@kernel
def _move_frame(derivatives: Array, us: Array) -> None:
    """Apply `_in_the_tubes_frame` to derivatives of the diffusive fluxes, in place."""
    for side in range(2):
        for j in range(derivatives.shape[1]):
            G = derivatives[side, j]
            for i in range(G.shape[1]):
                u = 0.5 * (us[i] + us[i + 1])
                G[1, i], G[2, i], G[3, i], G[4, i] = _in_the_tubes_frame(u, _all_but_mass(G, i))


@kernel
def _output_jacobians(
    table: Array, inverse_spacing: Array, units: Array, prandtl: float
) -> tuple[Array, Array, Array]:
    """Return the derivatives of F, S and G with respect to the closure's outputs."""
    count, n = table.shape[0] - Y, table.shape[1]
    F_jacobian, S_jacobian = np.zeros((count, 5, n)), np.zeros((count, 5, n))
    G_jacobian, unused, dy = np.zeros((2, count, 5, n - 1)), np.empty((5, n)), np.zeros((5, n))
    for k in range(5):
        dy[k] = 1.0
        _linear_terms(unused, F_jacobian[k], S_jacobian[k], table, dy, prandtl, 0.0, 0.0)
        dy[k] = 0.0
    for term in range(len(DIFFUSION)):
        scales, gradients = _diffusion_factors(table, inverse_spacing, term, units[R])
        for side in range(2):
            out, scale = G_jacobian[side, 5 + term, DIFFUSION[term][0]], scales[side:]
            for i in range(n - 1):
                out[i] = scale[i] * gradients[i]
    _move_frame(G_jacobian, table[1])
    return F_jacobian, S_jacobian, G_jacobian
