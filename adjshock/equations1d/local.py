"""The equations of mass, momentum and energy, with stress and heat flux from a local closure.

A local closure gives tau and q from the state and its gradients, as Navier-Stokes does.
"""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, parameter_derivatives_of
from ..closures.laws import Law
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.jit import kernel
from .diffusion import diffusive, diffusive_blocks, face_states
from .euler import conserved, conserved_derivative, euler, euler_derivative
from .terms import Jacobians, Terms
from .units import columns_of, direction, gas_of


class LocalEquations(NamedTuple):
    """`Equations` for rho, u and T. ``cv`` is the specific heat at constant volume, J/(kg K)."""

    law: Law
    units: Array
    cv: float

    @property
    def parity(self) -> tuple[int, ...]:
        return 1, -1, 1

    def terms(self, cells: Array, inverse_spacing: Array) -> Terms:
        local = face_states(cells, self.units, inverse_spacing, False, np.empty((5, 0)))
        fluxes, derivatives, law_cache = self.law.differentiate(local)
        U, F, G, dU, dF = _terms(cells, fluxes, self.units)
        dG = diffusive_blocks(cells, fluxes, derivatives, self.units, inverse_spacing, False)
        zeros = np.zeros((3, 3, len(cells)))  # there is no source
        cache = fluxes, derivatives
        return Terms(U, F, zeros[0], G, dU, Jacobians(dF, zeros, dG), local, law_cache, cache)

    def output_jacobians(self, cells: Array, terms: Terms) -> Jacobians:
        zeros = terms.derivatives.source[:2]  # tau and q enter neither F nor S
        return Jacobians(zeros, zeros, _diffusion_output_jacobian(cells, self.units))

    def parameter_jacobian(
        self, closure: Closure, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        d_outputs = parameter_derivatives_of(closure, shock, terms.local).take(free, axis=1)
        return _chain_to_parameters(blocks, np.ascontiguousarray(d_outputs.transpose(2, 0, 1)))

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        fluxes = terms.cache[0]
        return 0.5 * (fluxes[:, 1:] + fluxes[:, :-1])

    def least_diffusivity(self, terms: Terms) -> Array:
        return _least_diffusivity(terms.local, terms.cache[1], self.cv)


@kernel
def _terms(cells: Array, fluxes: Array, units: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return U, F and G, and the derivatives of U and F with respect to the unknowns."""
    n, gas = cells.shape[0], gas_of(units)
    rhos, us, Ts = columns_of(cells)
    U, F, G = np.empty((3, n)), np.empty((3, n)), np.zeros((3, n - 1))
    conserved_jacobian, flux_jacobian = np.empty((3, 3, n)), np.empty((3, 3, n))
    for i in range(n):
        U[0, i], U[1, i], U[2, i] = conserved((rhos[i], us[i], Ts[i]), gas)
    for i in range(n):
        F[0, i], F[1, i], F[2, i] = euler((rhos[i], us[i], Ts[i]), gas)
    for i in range(n - 1):
        u = 0.5 * (us[i] + us[i + 1])
        G[1, i], G[2, i] = diffusive(fluxes[0, i], fluxes[1, i], u, units)
    for variable in range(3):
        change = direction(variable)
        dU, dF = conserved_jacobian[variable], flux_jacobian[variable]
        for i in range(n):
            dU[0, i], dU[1, i], dU[2, i] = conserved_derivative(
                (rhos[i], us[i], Ts[i]), gas, change
            )
        for i in range(n):
            dF[0, i], dF[1, i], dF[2, i] = euler_derivative((rhos[i], us[i], Ts[i]), gas, change)
    return U, F, G, conserved_jacobian, flux_jacobian


@kernel
def _diffusion_output_jacobian(cells: Array, units: Array) -> Array:
    """Return the derivatives of G with respect to tau and q. G is linear in both."""
    blocks = np.zeros((2, 2, 3, cells.shape[0] - 1))
    for i in range(cells.shape[0] - 1):
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        blocks[0, 0, 1, i], blocks[0, 0, 2, i] = diffusive(1.0, 0.0, u, units)
        blocks[0, 1, 1, i], blocks[0, 1, 2, i] = diffusive(0.0, 1.0, u, units)
    return blocks


@kernel
def _chain_to_parameters(blocks: Array, d_outputs: Array) -> Array:
    """Apply the chain rule from each cell's balance, through its two faces, to the parameters.

    ``d_outputs`` holds the closure's derivatives, indexed [face, tau or q, parameter].
    """
    n, count = blocks.shape[3], d_outputs.shape[2]
    columns = np.zeros((3 * n, count))
    for i in range(n):
        for k in range(1, 3):  # the mass equation has no diffusive flux
            left_tau, left_q = blocks[0, 0, k, i], blocks[0, 1, k, i]
            right_tau, right_q = blocks[1, 0, k, i], blocks[1, 1, k, i]
            for p in range(count):
                left = left_tau * d_outputs[i, 0, p] + left_q * d_outputs[i, 1, p]
                columns[3 * i + k, p] = (
                    left + right_tau * d_outputs[i + 1, 0, p] + right_q * d_outputs[i + 1, 1, p]
                )
    return columns


@kernel
def _least_diffusivity(local: Array, derivatives: Array, cv: float) -> Array:
    """Return the least real part of an eigenvalue of the matrix that diffuses u and T.

    Its rows are d(tau)/d(u_x, T_x) / rho and -d(q)/d(u_x, T_x) / (rho cv), at fixed rho_x.
    """
    least = np.empty(local.shape[1])
    for i in range(least.size):
        a, b = derivatives[0, 3, i], derivatives[0, 4, i]
        c, d = -derivatives[1, 3, i] / cv, -derivatives[1, 4, i] / cv
        least[i] = (a + d - math.sqrt(max((a - d) ** 2 + 4 * b * c, 0.0))) / (2 * local[0, i])
    return least
