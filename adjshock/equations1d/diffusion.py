"""The diffusive flux of a local closure through the face between two cells: (0, -tau, q - tau u).

``inverse_spacing`` is one over the distance between each face's two cells, in 1/m. If
``continuity`` is set, the density gradient is taken from the steady continuity equation,
rho_x = -rho u_x / u, rather than from the difference of the two densities.
"""

import numpy as np

from ..support.arrays import Array
from ..support.jit import inlined, kernel
from .units import PER_HEAT, PER_STRESS, RHO, TEMPERATURE, U, columns_of, direction


@kernel
def face_states(
    cells: Array, units: Array, inverse_spacing: Array, continuity: bool, probes: Array
) -> Array:
    """Return the closure's inputs on the faces, in SI units: rows of rho, T, rho_x, u_x and T_x.

    ``probes`` are further columns of inputs. They are appended, to be evaluated in the same call.
    """
    faces = cells.shape[0] - 1
    local = np.empty((5, faces + probes.shape[1]))
    rho, u, T = units[RHO], units[U], units[TEMPERATURE]
    for i in range(faces):
        local[0, i] = 0.5 * rho * (cells[i, 0] + cells[i + 1, 0])
        local[1, i] = 0.5 * T * (cells[i, 2] + cells[i + 1, 2])
        du, d_rho = cells[i + 1, 1] - cells[i, 1], cells[i + 1, 0] - cells[i, 0]
        if continuity:
            d_rho = -du * (cells[i, 0] + cells[i + 1, 0]) / (cells[i, 1] + cells[i + 1, 1])
        local[2, i] = rho * inverse_spacing[i] * d_rho
        local[3, i] = u * inverse_spacing[i] * du
        local[4, i] = T * inverse_spacing[i] * (cells[i + 1, 2] - cells[i, 2])
    for row in range(5):
        for i in range(probes.shape[1]):
            local[row, faces + i] = probes[row, i]
    return local


@inlined
def diffusive(tau: float, q: float, u: float, units: Array) -> tuple[float, float]:
    """Return the dimensionless fluxes of momentum and energy, for tau and q in SI units."""
    tau *= units[PER_STRESS]
    return -tau, q * units[PER_HEAT] - tau * u


@inlined
def diffusive_transposed(
    momentum: float, energy: float, u: float, units: Array
) -> tuple[float, float]:
    """Apply the transpose of `diffusive`: turn the two fluxes' adjoints into those of tau and q."""
    return -units[PER_STRESS] * (momentum + u * energy), units[PER_HEAT] * energy


@inlined
def _chain_rule(derivatives: Array, i: int, change: tuple[float, ...]) -> float:
    """Return the change of tau or q on face i, for a change of the closure's five inputs there."""
    states = derivatives[0, i] * change[0] + derivatives[1, i] * change[1]
    return (
        states
        + derivatives[2, i] * change[2]
        + derivatives[3, i] * change[3]
        + derivatives[4, i] * change[4]
    )


@kernel
def diffusive_blocks(
    cells: Array,
    fluxes: Array,
    derivatives: Array,
    units: Array,
    inverse_spacing: Array,
    continuity: bool,
) -> Array:
    """Return the derivatives of each face's flux, indexed [side, variable, equation, face].

    ``fluxes`` are the closure's tau and q, and ``derivatives`` are those of tau and q with respect
    to the closure's inputs.
    """
    faces = cells.shape[0] - 1
    rhos, us, _ = columns_of(cells)
    rho, u, T = units[RHO], units[U], units[TEMPERATURE]
    per_stress, per_heat = units[PER_STRESS], units[PER_HEAT]
    blocks = np.empty((2, 3, 3, faces))
    tau_derivatives, q_derivatives = derivatives[0], derivatives[1]
    for column in range(6):  # rho, u and T of the left cell, and then of the right
        sign = 2 * (column // 3) - 1
        d_rho, d_u, d_T = direction(column % 3)
        out = blocks[column // 3, column % 3]
        for i in range(faces):
            u_sum, d_gradient = us[i] + us[i + 1], sign * inverse_spacing[i]
            d_rho_x = d_gradient * d_rho
            if continuity:
                rate = (us[i] - us[i + 1]) * inverse_spacing[i] / u_sum
                d_rho_x = rate * d_rho - (rhos[i] + rhos[i + 1]) / u_sum * (rate + d_gradient) * d_u
            change = (
                0.5 * rho * d_rho,
                0.5 * T * d_T,
                rho * d_rho_x,
                u * d_gradient * d_u,
                T * d_gradient * d_T,
            )
            d_tau = per_stress * _chain_rule(tau_derivatives, i, change)
            d_work = 0.5 * (d_tau * u_sum + per_stress * fluxes[0, i] * d_u)
            out[0, i], out[1, i] = 0.0, -d_tau
            out[2, i] = per_heat * _chain_rule(q_derivatives, i, change) - d_work
    return blocks
