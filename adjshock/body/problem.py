"""A supersonic stream, and the problem of its flow over a body."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..air.atmosphere import standard_atmosphere
from ..air.mixture import Mixture
from ..physics.gas import AIR, ARGON, Gas
from ..physics.wall import Wall
from ..shock.problem import Shock
from ..support import limits
from ..support.checks import instance, number
from ..support.errors import InputError
from .extent import check_length
from .geometry import Body

PRESSURE = 6.667  # Pa; the default, as for a `Shock`


@dataclass(frozen=True, init=False)
class Freestream:
    """A uniform supersonic stream along +x.

    Parameters
    ----------
    mach : float
        The Mach number, above 1.
    gas : Gas
    pressure : float
        In Pa; 6.667 by default.
    temperature : float
        In K.
    speed, density : float, optional
        In m/s and kg/m^3. Give them in place of ``mach`` and of ``pressure``.
    composition : mapping, optional
        For `NITROGEN` or `AIR`: the moles of any of N2, O2, NO, N and O, in any unit. Ar, He and H
        may be among them. The Mach number is then that of frozen vibration and reactions.
    """

    mach: float
    gas: Gas
    pressure: float
    temperature: float
    composition: dict[str, float] | None = field(hash=False)
    mixture: Mixture | None = field(init=False, repr=False)  # of a real gas
    altitude: float | None = field(default=None, init=False, repr=False, compare=False)

    def __init__(
        self,
        mach: float | None = None,
        gas: Gas = ARGON,
        pressure: float | None = None,
        temperature: float = 300.0,
        *,
        speed: float | None = None,
        density: float | None = None,
        composition: Mapping[str, float] | None = None,
    ) -> None:
        mixture = instance("gas", gas, Gas).mixture
        if composition is not None:
            if mixture is None:
                raise InputError(f"a composition is for gas=AIR or NITROGEN, not for {gas.name}")
            mixture = mixture.with_composition(composition)
            composition = dict(mixture.moles)
        vars(self).update(gas=gas, composition=composition, mixture=mixture)
        temperature = number("temperature", temperature, above=0, at_least=1e-15, at_most=1e15)
        if (mach is None) == (speed is None):
            raise InputError("a free stream needs either mach or speed, and not both")
        if pressure is not None and density is not None:
            raise InputError("a free stream takes either pressure or density, and not both")
        RT = self.perfect_gas.gas_constant * temperature
        if speed is not None:
            mach = number("speed", speed) / math.sqrt(self.perfect_gas.gamma * RT)
        mach = number("mach", mach, at_most=limits.MACH)
        if mach <= 1:
            raise InputError(
                f"the free stream is at Mach {mach:.3g}, but a subsonic stream is not solved: only "
                "the forebody is; give a faster stream, with any speed in m/s"
            )
        if density is not None:
            pressure = number("density", density, above=0) * RT
        pressure = PRESSURE if pressure is None else pressure
        pressure = number("pressure", pressure, above=0, at_least=1e-15, at_most=1e15)
        vars(self).update(mach=mach, pressure=pressure, temperature=temperature)

    @classmethod
    def at_altitude(
        cls,
        altitude: float,
        speed: float,
        *,
        density: float | None = None,
        temperature: float | None = None,
        composition: Mapping[str, float] | None = None,
        gas: Gas = AIR,
    ) -> "Freestream":
        """Return air from the U.S. Standard Atmosphere 1976. Its ``altitude`` labels a table's row.

        Parameters
        ----------
        altitude : float
            Geometric, from 0 to 1,000,000 m.
        speed : float
            Relative to the air, m/s.
        density, temperature, composition : optional
            Another model's values, in place of the standard's: kg/m^3, K and moles.
        gas : Gas
            `AIR`, perhaps with other molecules. A perfect gas takes no composition from the table.
        """
        standard = standard_atmosphere(altitude)
        if composition is None and instance("gas", gas, Gas).mixture is not None:
            composition = standard.composition
        stream = cls(
            gas=gas,
            temperature=standard.temperature if temperature is None else temperature,
            speed=speed,
            density=standard.density if density is None else density,
            composition=composition,
        )
        vars(stream).update(altitude=float(altitude))
        return stream

    @cached_property
    def perfect_gas(self) -> Gas:
        """The gas, or for a real one the perfect gas that has its R and gamma in the stream."""
        if self.mixture is None:
            return self.gas
        return replace(
            self.gas, gas_constant=float(self.mixture.gas_constant), gamma=self.mixture.gamma
        )

    @property
    def dissociates(self) -> bool:
        """Whether a body may change the gas's composition, and so its gas constant."""
        return bool(self.mixture and self.mixture.reactions and self.speed > 3000)

    @property
    def fields(self) -> dict[str, float]:
        """The stream's value of each field that a solution has, in SI units."""
        fields = {"rho": self.density, "u": self.speed, "v": 0.0, "T": self.temperature}
        return fields | (self.mixture.fields(self.temperature) if self.mixture else {})

    @property
    def description(self) -> dict[str, Any]:
        """The arguments that make this stream, as plain JSON values."""
        state = {"pressure": self.pressure, "temperature": self.temperature}
        composition = {"composition": self.composition} if self.composition else {}
        return {"mach": self.mach, "gas": self.gas.description, **state, **composition}

    @cached_property
    def shock(self) -> Shock:
        """The normal shock in this stream, in its `perfect_gas`."""
        return Shock(self.mach, self.perfect_gas, self.pressure, self.temperature)

    @property
    def density(self) -> float:
        """In kg/m^3."""
        return self.shock.upstream.rho

    @property
    def speed(self) -> float:
        """In m/s."""
        return self.shock.upstream.u

    @property
    def mean_free_path(self) -> float:
        """In m: 16 mu / (5 rho sqrt(2 pi R T))."""
        return self.shock.mean_free_path

    @property
    def dynamic_pressure(self) -> float:
        """rho u^2 / 2, Pa."""
        return 0.5 * self.density * self.speed**2

    @property
    def total_temperature(self) -> float:
        """The stagnation temperature in the `perfect_gas`, K. A real gas stays cooler."""
        return self.temperature * (1 + 0.5 * (self.perfect_gas.gamma - 1) * self.mach**2)


@dataclass(frozen=True)
class ExternalFlow:
    """The steady flow of a free stream over a body, whose wall is at rest.

    Parameters
    ----------
    body : Body
    freestream : Freestream
    wall : Wall
    """

    body: Body
    freestream: Freestream
    wall: Wall

    def __post_init__(self) -> None:
        check_length(instance("body", self.body, Body))
        instance("freestream", self.freestream, Freestream)
        if instance("wall", self.wall, Wall).velocity:
            raise InputError("a body's wall cannot slide; give the Wall a velocity of 0")

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.freestream.gas

    @property
    def knudsen(self) -> float:
        """The free stream's mean free path over twice the body's `length_scale`."""
        return self.freestream.mean_free_path / (2 * self.body.length_scale)

    @property
    def summary(self) -> str:
        """The shape, the Mach number and the Knudsen number, in a few words."""
        return f"{self.body.shape}, Mach {self.freestream.mach:.3g}, Kn {self.knudsen:.3g}"

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the flow, as plain JSON values."""
        parts = {"freestream": self.freestream.description, "wall": self.wall.description}
        return {"body": self.body.description, **parts}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "ExternalFlow":
        """Rebuild a flow from its `description`, which may leave out what has a default."""
        try:
            stream = {**description["freestream"]}
            if "gas" in stream:
                stream["gas"] = Gas.from_description(stream["gas"])
            body = Body.from_description(description["body"])
            return cls(body, Freestream(**stream), Wall(**description["wall"]))
        except KeyError as error:
            raise InputError(
                f"this does not describe a flow over a body: {error} is missing"
            ) from None
        except TypeError as error:
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a flow over a body ({reason})") from None
