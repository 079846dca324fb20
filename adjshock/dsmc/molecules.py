"""Variable hard spheres that match a gas's viscosity law, and gas in equilibrium."""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..physics.gas import Gas, Values
from ..support.arrays import Array
from ..support.errors import AdjshockWarning, InputError
from .kernels import THRESHOLD_BITS, Particles


class Stream(NamedTuple):
    """A Maxwellian: particles per cell, then mean velocity and sqrt(RT) in cells per step."""

    density: float
    velocity: float
    spread: float


def check_gas(gas: Gas) -> None:
    """Refuse a gas that these molecules cannot stand for."""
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


def mean_rate(omega: float, deviations: float) -> float:
    """Return a pair's Maxwellian mean rate of collision, over that at one relative speed g.

    The rate is proportional to g**(2 - 2 omega). That speed is so many standard ``deviations`` of
    a component of the relative velocity.
    """
    return (2 / deviations**2) ** (1 - omega) * math.gamma(2.5 - omega) / math.gamma(1.5)


@lru_cache(maxsize=4)
def thresholds(omega: float) -> Array:
    """Return (g / fastest)**2 at which (g / fastest)**(2 - 2 omega) passes evenly spaced numbers.

    A pair collides if that power exceeds a uniform number. The table spares a power for each pair.
    """
    uniform = (np.arange(2**THRESHOLD_BITS) + 0.5) / 2**THRESHOLD_BITS
    return uniform ** (1 / max(1 - omega, 1e-12))


def inflow(stream: Stream, steps: float, random: np.random.Generator) -> Particles:
    """Return the gas that crosses x = 0 towards +x in so many steps, each a step before it does.

    Its count is fixed and its velocities are stratified. Otherwise the chance excess of mass or
    energy that comes in would be an error common to all cells, and the largest one.
    """
    highest = max(stream.velocity + 7 * stream.spread, 0.0)
    speeds = np.linspace(0, 1, 2001) * min(14 * stream.spread, highest)
    speeds += max(0.0, stream.velocity - 7 * stream.spread)
    rate = speeds * np.exp(-0.5 * ((speeds - stream.velocity) / stream.spread) ** 2)
    flux = np.cumsum(np.concatenate(([0], 0.5 * (rate[1:] + rate[:-1]) * np.diff(speeds))))
    flux /= np.sqrt(2 * np.pi) * stream.spread
    count = int(stream.density * flux[-1] * steps + random.random())

    def strata() -> Array:
        return (np.arange(count) + random.random(count)) / count

    u = random.permutation(np.interp(strata() * flux[-1], flux, speeds))
    across = random.permutation(stream.spread * np.sqrt(-2 * np.log1p(-strata())))
    angle = random.uniform(0, 2 * np.pi, count)
    columns = (-u * random.random(count), u, across * np.cos(angle), across * np.sin(angle))
    return np.stack(columns, axis=1, dtype=np.float32)
