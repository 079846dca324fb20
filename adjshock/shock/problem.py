"""A normal shock: its upstream state and the jump conditions."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..physics.gas import ARGON, Gas
from ..support import limits
from ..support.checks import instance, number


class State(NamedTuple):
    """Density (kg/m^3), velocity (m/s) and temperature (K) of a uniform flow."""

    rho: float
    u: float
    T: float


@dataclass(frozen=True)
class Shock:
    """A steady normal shock in a flow towards +x.

    Parameters
    ----------
    mach : float
        Upstream Mach number, above 1.
    gas : Gas
        Argon by default.
    pressure : float
        Upstream pressure, Pa.
    temperature : float
        Upstream temperature, K.
    """

    mach: float
    gas: Gas = ARGON
    pressure: float = 6.667
    temperature: float = 300.0

    def __post_init__(self) -> None:
        instance("gas", self.gas, Gas)
        object.__setattr__(self, "mach", number("mach", self.mach, above=1, at_most=limits.MACH))
        for name in ("pressure", "temperature"):
            value = number(name, getattr(self, name), above=0, at_least=1e-15, at_most=1e15)
            object.__setattr__(self, name, value)

    @cached_property
    def upstream(self) -> State:
        """The state ahead of the shock."""
        RT = self.gas.gas_constant * self.temperature
        u = self.mach * math.sqrt(self.gas.gamma * RT)
        return State(self.pressure / RT, u, self.temperature)

    @cached_property
    def downstream(self) -> State:
        """The state behind the shock, by the Rankine-Hugoniot conditions."""
        gamma, mach_squared = self.gas.gamma, self.mach**2
        compression = (gamma + 1) * mach_squared / ((gamma - 1) * mach_squared + 2)
        pressure_ratio = 1 + 2 * gamma * (mach_squared - 1) / (gamma + 1)
        rho, u, T = self.upstream
        return State(rho * compression, u / compression, T * pressure_ratio / compression)

    @cached_property
    def transport(self) -> tuple[float, float, float, float]:
        """The upstream density, temperature, viscosity and conductivity, in SI units."""
        gas, (rho, _, T) = self.gas, self.upstream
        return rho, T, gas.viscosity_at(T), gas.conductivity_at(T)

    @cached_property
    def mean_free_path(self) -> float:
        """Upstream mean free path, m: 16 mu / (5 rho sqrt(2 pi R T))."""
        return self.gas.mean_free_path(self.upstream.rho, self.temperature)

    @property
    def downstream_mean_free_path(self) -> float:
        """Mean free path behind the shock, m."""
        before, after = self.upstream, self.downstream
        temperature_factor = (after.T / before.T) ** (self.gas.viscosity_exponent - 0.5)
        return self.mean_free_path / (after.rho / before.rho) * temperature_factor

    @property
    def rough_thickness(self) -> float:
        """An estimate of the density thickness in a monatomic gas, m.

        Strong shocks are about 8 downstream mean free paths thick. The thickness of weak ones grows
        as 1 / (mach - 1), as in Taylor's solution.
        """
        return math.hypot(7.8, 3.3 / (self.mach - 1)) * self.downstream_mean_free_path

    def ends(self, field: str) -> tuple[float, float]:
        """Return the upstream and downstream values of ``"rho"``, ``"u"`` or ``"T"``."""
        return getattr(self.upstream, field), getattr(self.downstream, field)

    def jump(self, field: str) -> float:
        """Return the downstream minus the upstream value of ``"rho"``, ``"u"`` or ``"T"``."""
        before, after = self.ends(field)
        return after - before
