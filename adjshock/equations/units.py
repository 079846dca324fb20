"""The scales of the unknowns, as one array that kernels can take.

A row of ``cells`` starts with rho, u and T over reference values rho_0, u_0 and T_0. The fluxes of
mass, momentum and energy are in units of rho_0 u_0 times (1, u_0, u_0^2). Closures work in SI.
"""

from typing import TypeAlias

import numpy as np

from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.jit import inlined

Three: TypeAlias = tuple[float, float, float]

# The entries: rho_0, u_0 and T_0; the factors that scale tau and q; and the scaled gas constant,
# specific heat and gamma - 1.
RHO, U, TEMPERATURE, PER_STRESS, PER_HEAT, R, CP, GAMMA_1 = range(8)


def make_units(gas: Gas, rho: float, u: float, T: float) -> Array:
    """Return the array for these reference values, in SI units."""
    constants = (gas.gas_constant * T / u**2, gas.cp * T / u**2, gas.gamma - 1)
    return np.array([rho, u, T, 1 / (rho * u**2), 1 / (rho * u**3), *constants])


@inlined
def gas_of(units: Array) -> Three:
    """Return the scaled gas constant, specific heat and gamma - 1."""
    return units[R], units[CP], units[GAMMA_1]


@inlined
def columns_of(cells: Array) -> tuple[Array, Array, Array]:
    """Return rho, u and T, each contiguous.

    Helpers take numbers, not arrays, and the loops that call them write whole rows. That lets the
    compiler work on several cells at once.
    """
    columns = np.empty((3, cells.shape[0]))
    for i in range(cells.shape[0]):
        for k in range(3):
            columns[k, i] = cells[i, k]
    return columns[0], columns[1], columns[2]


@inlined
def direction(variable: int) -> Three:
    """Return the change of (rho, u, T) that differentiates by one of them."""
    return 1.0 * (variable == 0), 1.0 * (variable == 1), 1.0 * (variable == 2)
