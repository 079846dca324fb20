"""The reference values that make the equations dimensionless, as one array that kernels can take.

A row of ``cells`` starts with rho / rho_0, u / u_0 and T / T_0. The fluxes of mass, momentum and
energy are in units of rho_0 u_0, rho_0 u_0^2 and rho_0 u_0^3. Closures work in SI units. By
convention ``per_x`` is 1 / x, and ``d_x`` is a derivative of x.
"""

from typing import TypeAlias

import numpy as np

from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.jit import inlined

Three: TypeAlias = tuple[float, float, float]

# Indices into the array. It holds rho_0, u_0 and T_0; the factors that make tau and q
# dimensionless; the dimensionless gas constant and specific heat cp; and gamma - 1.
RHO, U, TEMPERATURE, PER_STRESS, PER_HEAT, R, CP, GAMMA_1 = range(8)


def make_units(gas: Gas, rho: float, u: float, T: float) -> Array:
    """Return the array of units for the reference values rho, u and T, given in SI units."""
    constants = (gas.gas_constant * T / u**2, gas.cp * T / u**2, gas.gamma - 1)
    return np.array([rho, u, T, 1 / (rho * u**2), 1 / (rho * u**3), *constants])


@inlined
def gas_of(units: Array) -> Three:
    """Return the dimensionless gas constant R, the specific heat cp, and gamma - 1."""
    return units[R], units[CP], units[GAMMA_1]


@inlined
def columns_of(cells: Array) -> tuple[Array, Array, Array]:
    """Return rho, u and T as three contiguous arrays.

    The compiler can vectorise a loop over the cells only if it reads and writes contiguous rows,
    and calls helpers that take numbers rather than arrays. The kernels are written that way.
    """
    columns = np.empty((3, cells.shape[0]))
    for i in range(cells.shape[0]):
        for k in range(3):
            columns[k, i] = cells[i, k]
    return columns[0], columns[1], columns[2]


@inlined
def direction(variable: int) -> Three:
    """Return the unit change of (rho, u, T) for the derivative with respect to one of the three."""
    return 1.0 * (variable == 0), 1.0 * (variable == 1), 1.0 * (variable == 2)
