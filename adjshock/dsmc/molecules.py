"""The molecular model, variable hard spheres, and the inflow of gas in equilibrium.

The spheres' diameter depends on their relative speed in such a way that the simulated gas has the
viscosity law of its `Gas`.
"""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..physics.gas import Gas, Values
from ..support.arrays import Array
from ..support.errors import AdjshockWarning, InputError
from .kernels import THRESHOLD_BITS, Particles


class Maxwellian(NamedTuple):
    """A gas in equilibrium, in the units of the particle kernels."""

    density: float  # particles per cell
    velocity: float  # the mean velocity, in cells per step
    thermal_speed: float  # sqrt(RT), in cells per step


def check_gas(gas: Gas) -> None:
    """Raise an error if variable hard spheres cannot represent this gas."""
    omega = gas.viscosity_exponent
    if not gas.is_monatomic:
        raise InputError(f"DSMC needs a monatomic gas, with gamma = 5/3, not {gas.gamma:g}")
    if not 0.5 <= omega <= 1:
        raise InputError(
            f"variable hard spheres need a viscosity_exponent from 0.5 to 1, not {omega:g}"
        )
    if abs(gas.prandtl - 2 / 3) > 0.02:
        message = f"a monatomic gas has Pr = 2/3 in DSMC; prandtl = {gas.prandtl:g} is unused"
        warnings.warn(message, AdjshockWarning, stacklevel=3)


def collision_frequency(gas: Gas, rho: Values, T: Values) -> Values:
    """Return how often a molecule collides in equilibrium, 1/s."""
    omega, pressure = gas.viscosity_exponent, rho * gas.gas_constant * T
    return 30 / ((5 - 2 * omega) * (7 - 2 * omega)) * pressure / gas.viscosity_at(T)


def mean_collision_rate(omega: float, deviations: float) -> float:
    """Return a pair's mean collision rate in equilibrium, divided by its rate at relative speed g.

    The rate is proportional to g**(2 - 2 omega). The speed g is given as ``deviations``, in
    standard deviations of one component of the relative velocity.
    """
    return (2 / deviations**2) ** (1 - omega) * math.gamma(2.5 - omega) / math.gamma(1.5)


@lru_cache(maxsize=4)
def thresholds(omega: float) -> Array:
    """Return a table for accepting or rejecting a trial collision without computing a power.

    A pair with relative speed g collides with probability (g / g_max)**(2 - 2 omega). Equivalently,
    it collides if (g / g_max)**2 exceeds a randomly chosen entry of this table.
    """
    uniform = (np.arange(2**THRESHOLD_BITS) + 0.5) / 2**THRESHOLD_BITS
    return uniform ** (1 / max(1 - omega, 1e-12))


def inflow(gas: Maxwellian, steps: float, random: np.random.Generator) -> Particles:
    """Return the particles that cross x = 0 towards +x during ``steps`` time steps.

    Each is placed at x < 0, so that it crosses at a random moment of its first step.

    Their number is fixed, apart from rounding, and their velocities come from stratified sampling.
    Otherwise the random excess of incoming mass or energy would be the largest error, and common to
    all cells.
    """
    # Tabulate the flux against the velocity u, within 7 thermal speeds of the mean.
    highest = max(gas.velocity + 7 * gas.thermal_speed, 0.0)
    speeds = np.linspace(0, 1, 2001) * min(14 * gas.thermal_speed, highest)
    speeds += max(0.0, gas.velocity - 7 * gas.thermal_speed)
    flux_density = speeds * np.exp(-0.5 * ((speeds - gas.velocity) / gas.thermal_speed) ** 2)
    cumulative_flux = np.cumsum(
        np.concatenate(([0], 0.5 * (flux_density[1:] + flux_density[:-1]) * np.diff(speeds)))
    )
    cumulative_flux /= np.sqrt(2 * np.pi) * gas.thermal_speed
    count = int(gas.density * cumulative_flux[-1] * steps + random.random())

    def stratified_uniform() -> Array:
        return (np.arange(count) + random.random(count)) / count

    u = random.permutation(
        np.interp(stratified_uniform() * cumulative_flux[-1], cumulative_flux, speeds)
    )
    transverse = random.permutation(
        gas.thermal_speed * np.sqrt(-2 * np.log1p(-stratified_uniform()))
    )
    angle = random.uniform(0, 2 * np.pi, count)
    columns = (-u * random.random(count), u, transverse * np.cos(angle), transverse * np.sin(angle))
    return np.stack(columns, axis=1, dtype=np.float32)
