"""Compiled loops for Roe's upwind flux in a steady shock, and for its derivatives.

They are kept apart from `kernels.py`, so that the central scheme does not have to compile them.
"""

import numpy as np

from ..equations1d.euler import (
    Average,
    euler_derivative,
    roe_average,
    upwinding,
    upwinding_derivative,
)
from ..equations1d.units import columns_of, direction, gas_of
from ..support.arrays import Array
from ..support.jit import inlined, kernel


@inlined
def _average(table: Array, i: int) -> Average:
    """Return Roe's average on face ``i``, as stored by `upwind_table`."""
    return (
        (table[1, 0, i], table[1, 1, i], table[1, 2, i]),
        (table[2, 0, i], table[2, 1, i], table[2, 2, i]),
        (table[3, 0, i], table[3, 1, i], table[3, 2, i]),
    )


@kernel
def upwind_table(cells: Array, units: Array) -> Array:
    """Return Roe's dissipation and Roe's average on each face, shape (4, 3, faces).

    ``table[0]`` is what the dissipation adds to the face's three fluxes. ``table[1:]`` holds the
    three parts of the `Average`, which the derivatives use again.
    """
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
    blocks: Array, cells: Array, table: Array, units: Array, extra_entries: tuple[float, ...]
) -> Array:
    """Return the Jacobian's entries for Roe's scheme, as one flat array.

    ``blocks`` holds the derivatives of the faces' diffusive fluxes, and those of Roe's flux are
    added to it in place. The result is the derivative of each cell's net outflow, indexed
    [neighbour, variable, equation, cell]. The ``extra_entries``, which belong to the midpoint
    equation and the outlet condition, follow at the end.
    """
    n, (rhos, us, Ts), gas = cells.shape[0] - 2, columns_of(cells), gas_of(units)
    for column in range(6):
        side, perturbation = column // 3, direction(column % 3)
        d_flux = blocks[side, column % 3]
        rho, u, T = rhos[side:], us[side:], Ts[side:]  # on this side of each face
        for i in range(n + 1):
            cell = rho[i], u[i], T[i]
            d_euler = euler_derivative(cell, gas, perturbation)
            d_upwind = upwinding_derivative(_average(table, i), cell, gas, side, perturbation)
            for k in range(3):
                d_flux[k, i] += 0.5 * (d_euler[k] - d_upwind[k])
    entries = np.empty(27 * n + len(extra_entries))
    for k in range(len(extra_entries)):
        entries[27 * n + k] = extra_entries[k]
    for k in range(9):
        left, right = blocks[0, k // 3, k % 3], blocks[1, k // 3, k % 3]
        lower, diagonal, upper = entries[k * n :], entries[(k + 9) * n :], entries[(k + 18) * n :]
        for i in range(n):
            lower[i], diagonal[i], upper[i] = -left[i], left[i + 1] - right[i], right[i + 1]
    return entries
