"""The residual and Jacobian of a steady shock under a local closure, from its faces' fluxes.

A face's flux is added to the three rows of the residual that start at ``rows[face, 0]``, and
taken from those at ``rows[face, 1]``. A negative entry stands for no rows.
"""

import numpy as np

from ..equations.diffusion import diffusive, diffusive_transposed
from ..equations.euler import euler, euler_slope, upwinding, upwinding_slope
from ..equations.units import RHO, U, columns_of, direction, gas_of
from ..support.arrays import Array, Indices
from ..support.jit import kernel


@kernel
def flux_balance(
    cells: Array, fluxes: Array, units: Array, roe: bool, rows: Indices, constant: Array
) -> Array:
    """Return ``constant`` plus the faces' fluxes, each in its rows."""
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    flux = np.empty((3, faces))
    for i in range(faces):
        left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
        one, other = euler(left, gas), euler(right, gas)
        upwind = upwinding(left, right, gas) if roe else (0.0, 0.0, 0.0)
        momentum, energy = diffusive(fluxes[0, i], fluxes[1, i], 0.5 * (left[1] + right[1]), units)
        flux[0, i] = 0.5 * (one[0] + other[0] - upwind[0])
        flux[1, i] = 0.5 * (one[1] + other[1] - upwind[1]) + momentum
        flux[2, i] = 0.5 * (one[2] + other[2] - upwind[2]) + energy

    residual = constant.copy()
    for side in range(2):
        for i in range(faces):
            if rows[i, side] >= 0:
                for k in range(3):
                    residual[np.uint64(rows[i, side] + k)] += (1 - 2 * side) * flux[k, i]
    return residual


@kernel
def add_convection(blocks: Array, cells: Array, units: Array, roe: bool) -> None:
    """Add the Euler flux's derivatives to ``blocks``, indexed [side, variable, equation, face]."""
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    for column in range(6):
        side, by = column // 3, direction(column % 3)
        out, own_rho, own_u, own_T = blocks[side, column % 3], rhos[side:], us[side:], Ts[side:]
        for i in range(faces):
            slope = euler_slope((own_rho[i], own_u[i], own_T[i]), gas, by)
            for k in range(3):
                out[k, i] += 0.5 * slope[k]
        for i in range(faces if roe else 0):
            left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
            slope = upwinding_slope(left, right, gas, side, by)
            for k in range(3):
                out[k, i] -= 0.5 * slope[k]


@kernel
def jacobian_entries(blocks: Array, roe: bool, extra: Array) -> Array:
    """Return the Jacobian's blocks, flat, followed by the ``extra`` entries of its other rows.

    Roe's scheme has a lower, a diagonal and an upper block for each cell, indexed [neighbour,
    variable, equation, cell]. The central scheme has the faces' blocks as they are.
    """
    n = blocks.shape[3] - 1
    size = 27 * n if roe else blocks.size
    entries = np.empty(size + extra.size)
    if roe:
        for k in range(9):
            left, right = blocks[0, k // 3, k % 3], blocks[1, k // 3, k % 3]
            lower, diagonal, upper = (
                entries[k * n :],
                entries[(k + 9) * n :],
                entries[(k + 18) * n :],
            )
            for i in range(n):
                lower[i], diagonal[i], upper[i] = -left[i], left[i + 1] - right[i], right[i + 1]
    else:
        flat = blocks.ravel()
        for k in range(size):
            entries[k] = flat[k]
    for k in range(extra.size):
        entries[size + k] = extra[k]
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
def nears_fold(cells: Array, slopes: Array, units: Array) -> bool:
    """Tell whether d(tau, q)/d(u_x, T_x), at constant mass flux, may turn singular somewhere.

    It may if its determinant changes sign, or dips too sharply for the grid to show how deep.
    The end faces do not count, since a Dirichlet boundary may force any gradient on them.
    """
    before = last = 0.0
    for i in range(1, cells.shape[0] - 2):
        ratio = units[RHO] * cells[i, 0] / (units[U] * cells[i, 1])
        tau_by_u = slopes[0, 3, i] - ratio * slopes[0, 2, i]
        q_by_u = slopes[1, 3, i] - ratio * slopes[1, 2, i]
        now = slopes[0, 4, i] * q_by_u - tau_by_u * slopes[1, 4, i]
        if not now > 0 or (last < min(before, now) and 1.3 * last < max(before, now)):
            return True
        before, last = last, now
    return False
