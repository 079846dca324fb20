"""The Riemann problem: the shocks that a jump between two states sends out in an inviscid gas."""

import numpy as np

from ..physics.gas import Gas
from ..support.arrays import Array


def strongest_shock(gas: Gas, left: Array, right: Array) -> float:
    """Return the Mach number of the strongest shock from several jumps, or 1 if there is none.

    ``left`` and ``right`` have a row (rho, u, T) for each jump.
    """
    gamma = gas.gamma
    rho, u, T = np.stack((left.T, right.T), axis=1)  # each is indexed [side, jump]
    pressure, sound = rho * gas.gas_constant * T, np.sqrt(gamma * gas.gas_constant * T)

    def mach_squared(middle: Array) -> Array:
        """Return M^2 of the shock that raises each side to the pressure ``middle``."""
        return 1 + (gamma + 1) / (2 * gamma) * (middle / pressure - 1)

    # Bisect for the pressure between the two waves. At the right pressure, the changes of velocity
    # across them, each a shock or an expansion fan, add up to the initial jump of velocity.
    low, high = 1e-12 * pressure.min(axis=0), 1e12 * pressure.max(axis=0)
    for _ in range(60):
        middle = np.sqrt(low * high)
        square = mach_squared(middle)
        shock = 2 / (gamma + 1) * (square - 1) / np.sqrt(square)
        fan = 2 / (gamma - 1) * ((middle / pressure) ** ((gamma - 1) / (2 * gamma)) - 1)
        too_high = (sound * np.where(middle > pressure, shock, fan)).sum(axis=0) > u[0] - u[1]
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    return float(np.sqrt(max(1.0, mach_squared(low).max())))
