"""The residual and Jacobian of a steady shock under a local closure, from its faces' fluxes.

A face's flux is added to the three rows of the residual that start at ``rows[face, 0]``, and
taken from those at ``rows[face, 1]``. A negative entry stands for no rows.
"""

import numpy as np

from ..equations.diffusion import diffusive, diffusive_transposed
from ..equations.euler import euler, euler_derivative
from ..equations.units import RHO, U, columns_of, direction, gas_of
from ..support.arrays import Array, Indices
from ..support.jit import kernel


@kernel
def flux_balance(
    cells: Array, fluxes: Array, units: Array, upwind: Array, rows: Indices, constant: Array
) -> Array:
    """Return ``constant`` plus the faces' central, diffusive and ``upwind`` fluxes."""
    faces, gas = cells.shape[0] - 1, gas_of(units)
    residual = constant.copy()
    right = euler((cells[0, 0], cells[0, 1], cells[0, 2]), gas)
    for i in range(faces):
        left, right = right, euler((cells[i + 1, 0], cells[i + 1, 1], cells[i + 1, 2]), gas)
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        momentum, energy = diffusive(fluxes[0, i], fluxes[1, i], u, units)
        for k, more in enumerate((0.0, momentum, energy)):
            total = upwind[0, k, i] + 0.5 * (left[k] + right[k]) + more
            if rows[i, 0] >= 0:
                residual[np.uint64(rows[i, 0] + k)] += total
            if rows[i, 1] >= 0:
                residual[np.uint64(rows[i, 1] + k)] -= total
    return residual


@kernel
def face_entries(blocks: Array, cells: Array, units: Array, ends: tuple[float, ...]) -> Array:
    """Return the faces' diffusive ``blocks`` plus the central flux's, flat, and then ``ends``."""
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    entries = np.empty(blocks.size + len(ends))
    for column in range(6):
        side, by = column // 3, direction(column % 3)
        given, own_rho, own_u, own_T = blocks[side, column % 3], rhos[side:], us[side:], Ts[side:]
        for i in range(faces):
            slope = euler_derivative((own_rho[i], own_u[i], own_T[i]), gas, by)
            for k in range(3):
                entries[np.uint64((3 * column + k) * faces + i)] = given[k, i] + 0.5 * slope[k]
    for k in range(len(ends)):
        entries[blocks.size + k] = ends[k]
    return entries


@kernel
def parameter_columns(
    cells: Array, by_theta: Array, units: Array, rows: Indices, size: int
) -> Array:
    """Return dF/dtheta, one row for each parameter, from the closure's derivatives."""
    columns = np.zeros((by_theta.shape[1], size))
    for p in range(by_theta.shape[1]):
        for i in range(cells.shape[0] - 1):
            u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
            momentum, energy = diffusive(by_theta[0, p, i], by_theta[1, p, i], u, units)
            for side in range(2):
                row, sign = rows[i, side], 1 - 2 * side
                if row >= 0:
                    columns[p, row + 1] += sign * momentum
                    columns[p, row + 2] += sign * energy
    return columns


@kernel
def flux_weights(cells: Array, adjoint: Array, units: Array, rows: Indices, points: int) -> Array:
    """Return d(adjoint . F)/d(tau, q) on the faces: the transpose of `parameter_columns`."""
    weights = np.zeros((2, points))
    for i in range(cells.shape[0] - 1):
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        for side in range(2):
            row, sign = rows[i, side], 1 - 2 * side
            if row >= 0:
                tau, q = diffusive_transposed(adjoint[row + 1], adjoint[row + 2], u, units)
                weights[0, i] += sign * tau
                weights[1, i] += sign * q
    return weights


@kernel
def nears_fold(cells: Array, derivatives: Array, units: Array) -> bool:
    """Tell whether d(tau, q)/d(u_x, T_x), at constant mass flux, may turn singular somewhere.

    It may if its determinant changes sign, or dips too sharply for the grid to show how deep.
    The end faces do not count, since a Dirichlet boundary may force any gradient on them.
    """
    before = last = 0.0
    for i in range(1, cells.shape[0] - 2):
        ratio = units[RHO] * cells[i, 0] / (units[U] * cells[i, 1])
        tau_by_u = derivatives[0, 3, i] - ratio * derivatives[0, 2, i]
        q_by_u = derivatives[1, 3, i] - ratio * derivatives[1, 2, i]
        now = derivatives[0, 4, i] * q_by_u - tau_by_u * derivatives[1, 4, i]
        if not now > 0 or (last < min(before, now) and 1.3 * last < max(before, now)):
            return True
        before, last = last, now
    return False
