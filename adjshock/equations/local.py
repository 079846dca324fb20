"""Mass, momentum and energy, with stress and heat flux from a local closure."""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, parameter_derivatives_of
from ..closures.laws import Law
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.jit import kernel, record
from .diffusion import diffusive, diffusive_blocks, face_states
from .euler import conserved, conserved_derivative, euler, euler_derivative
from .terms import Jacobians, Terms
from .units import columns_of, direction, gas_of


@record
class LocalEquations(NamedTuple):
    """`Equations` for rho, u and T. ``cv`` is the specific heat, in J/(kg K)."""

    law: Law
    units: Array
    cv: float

    @property
    def parity(self) -> tuple[int, ...]:
        return 1, -1, 1

    def terms(self, cells: Array, inverse_spacing: Array) -> Terms:
        local = face_states(cells, self.units, inverse_spacing, False, np.empty((5, 0)))
        fluxes, derivatives, law_cache = self.law.differentiate(local)
        conserved_variables, flux, diffusion, by_density, by_flux = _terms(
            cells, fluxes, self.units
        )
        blocks = diffusive_blocks(cells, fluxes, derivatives, self.units, inverse_spacing, False)
        none = np.zeros((3, 3, len(cells)))
        by_state, cache = Jacobians(by_flux, none, blocks), (fluxes, derivatives)
        return Terms(
            conserved_variables,
            flux,
            none[0],
            diffusion,
            by_density,
            by_state,
            local,
            law_cache,
            cache,
        )

    def by_outputs(self, cells: Array, terms: Terms) -> Jacobians:
        none = terms.derivatives.source[:2]
        return Jacobians(none, none, _by_outputs(cells, self.units))

    def by_parameters(
        self, closure: Closure, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        by_theta = parameter_derivatives_of(closure, shock, terms.local)
        return _chain(blocks, np.ascontiguousarray(by_theta.take(free, axis=1).transpose(2, 0, 1)))

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        fluxes = terms.cache[0]
        return 0.5 * (fluxes[:, 1:] + fluxes[:, :-1])

    def least_diffusivity(self, terms: Terms) -> Array:
        return _least_diffusivity(terms.local, terms.cache[1], self.cv)


@kernel
def _terms(cells: Array, fluxes: Array, units: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return U, F and G, and the derivatives of the first two."""
    n, (rhos, us, Ts), gas = cells.shape[0], columns_of(cells), gas_of(units)
    conserved_variables, flux, diffusion = np.empty((3, n)), np.empty((3, n)), np.zeros((3, n - 1))
    by_density, by_flux = np.empty((3, 3, n)), np.empty((3, 3, n))
    for i in range(n):
        conserved_variables[0, i], conserved_variables[1, i], conserved_variables[2, i] = conserved(
            (rhos[i], us[i], Ts[i]), gas
        )
    for i in range(n):
        flux[0, i], flux[1, i], flux[2, i] = euler((rhos[i], us[i], Ts[i]), gas)
    for i in range(n - 1):
        u = 0.5 * (us[i] + us[i + 1])
        diffusion[1, i], diffusion[2, i] = diffusive(fluxes[0, i], fluxes[1, i], u, units)
    for variable in range(3):
        by, one, other = direction(variable), by_density[variable], by_flux[variable]
        for i in range(n):
            one[0, i], one[1, i], one[2, i] = conserved_derivative((rhos[i], us[i], Ts[i]), gas, by)
        for i in range(n):
            other[0, i], other[1, i], other[2, i] = euler_derivative(
                (rhos[i], us[i], Ts[i]), gas, by
            )
    return conserved_variables, flux, diffusion, by_density, by_flux


@kernel
def _by_outputs(cells: Array, units: Array) -> Array:
    blocks = np.zeros((2, 2, 3, cells.shape[0] - 1))
    for i in range(cells.shape[0] - 1):
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        blocks[0, 0, 1, i], blocks[0, 0, 2, i] = diffusive(1.0, 0.0, u, units)
        blocks[0, 1, 1, i], blocks[0, 1, 2, i] = diffusive(0.0, 1.0, u, units)
    return blocks


@kernel
def _chain(blocks: Array, by_theta: Array) -> Array:
    """``parameter_gradient`` is indexed [face, tau or q, parameter]. A cell has two faces."""
    n, count = blocks.shape[3], by_theta.shape[2]
    columns = np.zeros((3 * n, count))
    for i in range(n):
        for k in range(1, 3):
            a, b, c, d = (
                blocks[0, 0, k, i],
                blocks[0, 1, k, i],
                blocks[1, 0, k, i],
                blocks[1, 1, k, i],
            )
            for p in range(count):
                left = a * by_theta[i, 0, p] + b * by_theta[i, 1, p]
                columns[3 * i + k, p] = left + c * by_theta[i + 1, 0, p] + d * by_theta[i + 1, 1, p]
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
