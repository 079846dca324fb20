"""A calorically perfect gas with a power-law viscosity."""

import math
from dataclasses import dataclass
from typing import TypeVar

from ..support.arrays import Array
from ..support.checks import number

REFERENCE_TEMPERATURE = 300.0  # K, at which `Gas.viscosity` is given

Values = TypeVar("Values", float, Array)

# The allowed range of each constant: wide enough for any gas, and narrow enough that no derived
# quantity overflows.
_RANGES = {
    "gas_constant": (1e-6, 1e9),
    "gamma": (1.001, 3.0),
    "viscosity": (1e-15, 1e6),
    "viscosity_exponent": (0.0, 2.0),
    "prandtl": (1e-3, 1e3),
}


@dataclass(frozen=True)
class Gas:
    """A calorically perfect gas.

    Parameters
    ----------
    gas_constant : float
        Specific gas constant R, J/(kg K).
    gamma : float
        Ratio of specific heats.
    viscosity : float
        Dynamic viscosity at 300 K, Pa s.
    viscosity_exponent : float
        The exponent omega of the viscosity law, mu proportional to T**omega.
    prandtl : float
        Prandtl number.
    """

    gas_constant: float
    gamma: float
    viscosity: float
    viscosity_exponent: float
    prandtl: float

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = number(name, getattr(self, name), at_least=low, at_most=high)
            object.__setattr__(self, name, value)

    @property
    def cp(self) -> float:
        """Specific heat at constant pressure, J/(kg K)."""
        return self.gamma * self.gas_constant / (self.gamma - 1)

    @property
    def is_monatomic(self) -> bool:
        """Whether gamma is 5/3, to three figures."""
        return abs(self.gamma - 5 / 3) <= 0.004

    def viscosity_at(self, T: Values) -> Values:
        """Return the viscosity, Pa s, at temperature ``T``, K."""
        return self.viscosity * (T / REFERENCE_TEMPERATURE) ** self.viscosity_exponent

    def conductivity_at(self, T: Values) -> Values:
        """Return the thermal conductivity, W/(m K), at temperature ``T``, K."""
        return self.viscosity_at(T) * (self.cp / self.prandtl)

    def mean_free_path(self, rho: Values, T: Values) -> Values:
        """Return the mean free path, m: 16 mu / (5 rho sqrt(2 pi R T))."""
        speed = (2 * math.pi * self.gas_constant * T) ** 0.5
        return 16 * self.viscosity_at(T) / (5 * rho * speed)

    @property
    def summary(self) -> str:
        """The name and the constants, on one line."""
        return (
            f"{self.name}: R {self.gas_constant:g}, gamma {self.gamma:.4g}, mu(300 K) "
            f"{self.viscosity:g}, omega {self.viscosity_exponent:g}, Pr {self.prandtl:.3g}"
        )

    @property
    def name(self) -> str:
        """The name of the built-in gas that has these constants, or else ``custom gas``."""
        return next((name for name, gas in GASES.items() if gas == self), "custom gas")


# docs/gases.md has the sources, and the temperatures at which each power law holds.
ARGON = Gas(208.12, 5 / 3, 2.295e-5, 0.72, 2 / 3)
HELIUM = Gas(2077.3, 5 / 3, 1.99e-5, 0.69, 2 / 3)
NEON = Gas(412.04, 5 / 3, 3.17e-5, 0.66, 2 / 3)
KRYPTON = Gas(99.22, 5 / 3, 2.56e-5, 0.8, 2 / 3)
XENON = Gas(63.33, 5 / 3, 2.33e-5, 0.85, 2 / 3)
NITROGEN = Gas(296.8, 1.4, 1.78e-5, 0.74, 0.72)
AIR = Gas(287.05, 1.4, 1.85e-5, 0.74, 0.71)

GASES = {
    "argon": ARGON,
    "helium": HELIUM,
    "neon": NEON,
    "krypton": KRYPTON,
    "xenon": XENON,
    "nitrogen": NITROGEN,
    "air": AIR,
}
