"""The kernels that only Roe's scheme needs, so that the default scheme does not compile them."""

import numpy as np

from ..equations.euler import (
    Average,
    euler_derivative,
    roe_average,
    upwinding,
    upwinding_derivative,
)
from ..equations.units import columns_of, direction, gas_of
from ..support.arrays import Array
from ..support.jit import inlined, kernel


@inlined
def _average(table: Array, i: int) -> Average:
    return (
        (table[1, 0, i], table[1, 1, i], table[1, 2, i]),
        (table[2, 0, i], table[2, 1, i], table[2, 2, i]),
        (table[3, 0, i], table[3, 1, i], table[3, 2, i]),
    )


@kernel
def upwind_table(cells: Array, units: Array) -> Array:
    """Return what Roe's dissipation adds to each face's flux, then the parts of Roe's average."""
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    table = np.empty((4, 3, faces))
    for i in range(faces):
        average = roe_average((rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1]), gas)
        for j in range(3):
            table[1 + j, 0, i], table[1 + j, 1, i], table[1 + j, 2, i] = average[j]
    for i in range(faces):
        dissipation = upwinding(_average(table, i))
        for k in range(3):
            table[0, k, i] = -0.5 * dissipation[k]
    return table


@kernel
def cell_blocks(
    blocks: Array, cells: Array, table: Array, units: Array, ends: tuple[float, ...]
) -> Array:
    """Add the derivatives of Roe's flux to the faces' diffusive ``blocks``, and return the cells'.

    These are flat, indexed [neighbour, variable, equation, cell], and followed by ``ends``.
    """
    n, (rhos, us, Ts), gas = cells.shape[0] - 2, columns_of(cells), gas_of(units)
    for column in range(6):
        side, by = column // 3, direction(column % 3)
        out, own_rho, own_u, own_T = blocks[side, column % 3], rhos[side:], us[side:], Ts[side:]
        for i in range(n + 1):
            cell = own_rho[i], own_u[i], own_T[i]
            central = euler_derivative(cell, gas, by)
            upwind = upwinding_derivative(_average(table, i), cell, gas, side, by)
            for k in range(3):
                out[k, i] += 0.5 * (central[k] - upwind[k])
    entries = np.empty(27 * n + len(ends))
    for k in range(len(ends)):
        entries[27 * n + k] = ends[k]
    for k in range(9):
        left, right = blocks[0, k // 3, k % 3], blocks[1, k // 3, k % 3]
        lower, diagonal, upper = entries[k * n :], entries[(k + 9) * n :], entries[(k + 18) * n :]
        for i in range(n):
            lower[i], diagonal[i], upper[i] = -left[i], left[i + 1] - right[i], right[i + 1]
    return entries
