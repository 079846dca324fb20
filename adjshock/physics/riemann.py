"""The shocks that jumps between uniform states send out in an inviscid gas."""

import numpy as np

from ..support.arrays import Array
from .gas import Gas


def strongest_shock(gas: Gas, left: Array, right: Array) -> float:
    """Return the largest Mach number, or 1, from jumps between rows (rho, u, T) on two sides."""
    gamma, (rho, u, T) = gas.gamma, np.stack((left.T, right.T), axis=1)
    pressure, sound = rho * gas.gas_constant * T, np.sqrt(gamma * gas.gas_constant * T)

    def mach_squared(middle: Array) -> Array:
        return 1 + (gamma + 1) / (2 * gamma) * (middle / pressure - 1)

    # Bisect for the pressure between the two waves, at which they take up the jump of velocity.
    low, high = 1e-12 * pressure.min(axis=0), 1e12 * pressure.max(axis=0)
    for _ in range(60):
        middle = np.sqrt(low * high)
        square = mach_squared(middle)
        shock = 2 / (gamma + 1) * (square - 1) / np.sqrt(square)
        fan = 2 / (gamma - 1) * ((middle / pressure) ** ((gamma - 1) / (2 * gamma)) - 1)
        above = (sound * np.where(middle > pressure, shock, fan)).sum(axis=0) > u[0] - u[1]
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return float(np.sqrt(max(1.0, mach_squared(low).max())))
