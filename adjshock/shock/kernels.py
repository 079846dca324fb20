"""Compiled loops that assemble the residual and Jacobian of a shock under a local closure.

The residual F is built face by face. The three components of a face's flux (mass, momentum and
energy) are added to the three entries of F that start at ``face_rows[face, 0]``, and subtracted
from those that start at ``face_rows[face, 1]``. A negative index means that this part is skipped.

Throughout, ``fluxes`` holds the closure's tau and q on the faces, and ``units`` holds the scales of
`equations1d/units.py`.
"""

import numpy as np

from ..equations1d.diffusion import diffusive, diffusive_transposed
from ..equations1d.euler import euler, euler_derivative
from ..equations1d.units import RHO, U, columns_of, direction, gas_of
from ..support.arrays import Array, Indices
from ..support.jit import kernel


@kernel
def flux_balance(
    cells: Array, fluxes: Array, units: Array, upwind: Array, face_rows: Indices, constant: Array
) -> Array:
    """Return the residual: ``constant`` plus the faces' central, diffusive and upwind fluxes.

    ``upwind[0]`` is the upwind dissipation, indexed [equation, face].
    """
    faces, gas = cells.shape[0] - 1, gas_of(units)
    residual = constant.copy()
    right = euler((cells[0, 0], cells[0, 1], cells[0, 2]), gas)
    for i in range(faces):
        left, right = right, euler((cells[i + 1, 0], cells[i + 1, 1], cells[i + 1, 2]), gas)
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        momentum, energy = diffusive(fluxes[0, i], fluxes[1, i], u, units)
        for k, diffusive_flux in enumerate((0.0, momentum, energy)):
            total = upwind[0, k, i] + 0.5 * (left[k] + right[k]) + diffusive_flux
            if face_rows[i, 0] >= 0:
                residual[np.uint64(face_rows[i, 0] + k)] += total
            if face_rows[i, 1] >= 0:
                residual[np.uint64(face_rows[i, 1] + k)] -= total
    return residual


@kernel
def face_entries(
    blocks: Array, cells: Array, units: Array, extra_entries: tuple[float, ...]
) -> Array:
    """Return the Jacobian's entries for the central scheme, as one flat array.

    They are the derivatives of each face's flux, indexed [side, variable, equation, face]: the
    diffusive part, given in ``blocks``, plus the central Euler part. The ``extra_entries``, which
    belong to the midpoint equation and the boundary conditions, follow at the end.
    """
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    entries = np.empty(blocks.size + len(extra_entries))
    for column in range(6):
        side, perturbation = column // 3, direction(column % 3)
        d_diffusive = blocks[side, column % 3]
        rho, u, T = rhos[side:], us[side:], Ts[side:]  # on this side of each face
        for i in range(faces):
            d_euler = euler_derivative((rho[i], u[i], T[i]), gas, perturbation)
            for k in range(3):
                index = np.uint64((3 * column + k) * faces + i)
                entries[index] = d_diffusive[k, i] + 0.5 * d_euler[k]
    for k in range(len(extra_entries)):
        entries[blocks.size + k] = extra_entries[k]
    return entries


@kernel
def parameter_columns(
    cells: Array, d_fluxes: Array, units: Array, face_rows: Indices, size: int
) -> Array:
    """Return dF/dtheta, transposed to shape (parameters, size).

    ``d_fluxes`` is d(tau, q)/dtheta, indexed [tau or q, parameter, face].
    """
    columns = np.zeros((d_fluxes.shape[1], size))
    for p in range(d_fluxes.shape[1]):
        for i in range(cells.shape[0] - 1):
            u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
            momentum, energy = diffusive(d_fluxes[0, p, i], d_fluxes[1, p, i], u, units)
            for side in range(2):
                row, sign = face_rows[i, side], 1 - 2 * side
                if row >= 0:
                    columns[p, row + 1] += sign * momentum
                    columns[p, row + 2] += sign * energy
    return columns


@kernel
def flux_weights(
    cells: Array, adjoint: Array, units: Array, face_rows: Indices, points: int
) -> Array:
    """Return the derivatives of adjoint . F with respect to tau and q, shape (2, points).

    This is the transpose of the linear map that `parameter_columns` applies.
    """
    weights = np.zeros((2, points))
    for i in range(cells.shape[0] - 1):
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        for side in range(2):
            row, sign = face_rows[i, side], 1 - 2 * side
            if row >= 0:
                tau, q = diffusive_transposed(adjoint[row + 1], adjoint[row + 2], u, units)
                weights[0, i] += sign * tau
                weights[1, i] += sign * q
    return weights


@kernel
def nears_fold(cells: Array, derivatives: Array, units: Array) -> bool:
    """Tell whether the closure may fold somewhere in this profile.

    ``derivatives`` is d(tau, q)/d(rho, T, rho_x, u_x, T_x) on the faces. A fold is possible if the
    determinant of d(tau, q)/d(u_x, T_x), at constant mass flux, changes sign, or dips too sharply
    for the grid to show how deep it goes. The first and the last face are left out, since a
    Dirichlet boundary condition may force any gradient on them.
    """
    second_last = last = 0.0
    for i in range(1, cells.shape[0] - 2):
        # At constant mass flux, rho_x = -(rho / u) u_x.
        rho_over_u = units[RHO] * cells[i, 0] / (units[U] * cells[i, 1])
        dtau_dux = derivatives[0, 3, i] - rho_over_u * derivatives[0, 2, i]
        dq_dux = derivatives[1, 3, i] - rho_over_u * derivatives[1, 2, i]
        # This is minus the determinant, so that it is positive for Navier-Stokes.
        current = derivatives[0, 4, i] * dq_dux - dtau_dux * derivatives[1, 4, i]
        if not current > 0:
            return True
        if last < min(second_last, current) and 1.3 * last < max(second_last, current):
            return True
        second_last, last = last, current
    return False
