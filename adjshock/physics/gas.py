"""A calorically perfect gas with a power-law viscosity, and the built-in gases."""

import math
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any, ClassVar, TypeVar

from ..air.mixture import DATA_SETS, Mixture
from ..support.arrays import Array
from ..support.checks import choice, flag, number
from ..support.errors import InputError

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

    Over a body, `NITROGEN` and `AIR` are real gases; see `with_molecules`. Flows in 1D use their
    five constants. A gas that you make from constants, theirs too, is perfect everywhere.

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
    # What the gas consists of, if it is real. It is no field, so `dataclasses.replace` drops it.
    mixture: ClassVar[Mixture | None] = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = number(name, getattr(self, name), at_least=low, at_most=high)
            object.__setattr__(self, name, value)

    def with_molecules(self, molecules: str = "wright", *, reactions: bool = True) -> "Gas":
        """Return `NITROGEN` or `AIR` with other molecular data.

        Parameters
        ----------
        molecules : {"wright", "bird"}
            Whose collision data to use. Bird's are the usual ones in DSMC, and Wright's are closer
            to the measured and computed transport of hot air.
        reactions : bool
            Whether the molecules dissociate, exchange atoms and recombine in the gas.
        """
        if self.mixture is None:
            raise InputError(f"only NITROGEN and AIR have molecular data, and {self.name} has none")
        molecules = choice("molecules", molecules, DATA_SETS)
        reactions = flag("reactions", reactions)
        return self._real(replace(self.mixture, molecules=molecules, reactions=reactions))

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the gas over a body, as plain JSON values."""
        if self.mixture is None:
            return asdict(self)
        _, molecules, reactions = astuple(self.mixture)
        return {"name": self.name, "molecules": molecules, "reactions": reactions}

    @classmethod
    def from_description(cls, description: str | Mapping[str, Any]) -> "Gas":
        """Rebuild a gas from its `description`, or from the name of a built-in one."""
        given = {"name": description} if isinstance(description, str) else dict(description)
        if "name" not in given:
            return cls(**given)
        gas = GASES[choice("gas", str(given.pop("name")).lower(), GASES)]
        return gas.with_molecules(**given) if given else gas

    def __eq__(self, other: object) -> bool:
        # A flow in 1D stores only the constants, and must equal the flow that was saved.
        return (
            isinstance(other, Gas)
            and astuple(self) == astuple(other)
            and (self.mixture == other.mixture or None in (self.mixture, other.mixture))
        )

    def _real(self, mixture: Mixture) -> "Gas":
        gas = replace(self)
        vars(gas).update(mixture=mixture)
        return gas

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
        names = (name for name, gas in GASES.items() if astuple(gas) == astuple(self))
        return next(names, "custom gas")


# docs/gases.md has the sources, and the temperatures at which each power law holds.
ARGON = Gas(208.12, 5 / 3, 2.295e-5, 0.72, 2 / 3)
HELIUM = Gas(2077.3, 5 / 3, 1.99e-5, 0.69, 2 / 3)
NEON = Gas(412.04, 5 / 3, 3.17e-5, 0.66, 2 / 3)
KRYPTON = Gas(99.22, 5 / 3, 2.56e-5, 0.8, 2 / 3)
XENON = Gas(63.33, 5 / 3, 2.33e-5, 0.85, 2 / 3)
NITROGEN = Gas(296.8, 1.4, 1.78e-5, 0.74, 0.72)._real(Mixture((("N2", 1.0),)))
AIR = Gas(287.05, 1.4, 1.85e-5, 0.74, 0.71)._real(Mixture((("N2", 0.79), ("O2", 0.21))))

GASES = {
    "argon": ARGON,
    "helium": HELIUM,
    "neon": NEON,
    "krypton": KRYPTON,
    "xenon": XENON,
    "nitrogen": NITROGEN,
    "air": AIR,
}
