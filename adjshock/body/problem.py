"""A supersonic stream, and the problem of its flow over a body."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ..physics.gas import ARGON, Gas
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
    """

    mach: float
    gas: Gas
    pressure: float
    temperature: float

    def __init__(
        self,
        mach: float | None = None,
        gas: Gas = ARGON,
        pressure: float | None = None,
        temperature: float = 300.0,
        *,
        speed: float | None = None,
        density: float | None = None,
    ) -> None:
        instance("gas", gas, Gas)
        temperature = number("temperature", temperature, above=0, at_least=1e-15, at_most=1e15)
        if (mach is None) == (speed is None):
            raise InputError("a free stream needs either mach or speed, and not both")
        if pressure is not None and density is not None:
            raise InputError("a free stream takes either pressure or density, and not both")
        RT = gas.gas_constant * temperature
        if speed is not None:
            mach = number("speed", speed) / math.sqrt(gas.gamma * RT)
        mach = number("mach", mach, at_most=limits.MACH)
        if mach <= 1:
            raise InputError(
                f"the free stream is at Mach {mach:.3g}, but a subsonic stream is not solved: only "
                "the forebody is; give a Mach number above 1"
            )
        if density is not None:
            pressure = number("density", density, above=0) * RT
        pressure = PRESSURE if pressure is None else pressure
        pressure = number("pressure", pressure, above=0, at_least=1e-15, at_most=1e15)
        vars(self).update(mach=mach, gas=gas, pressure=pressure, temperature=temperature)

    @property
    def shock(self) -> Shock:
        """The normal shock in this stream."""
        return Shock(self.mach, self.gas, self.pressure, self.temperature)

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
        """The stagnation temperature, K."""
        return self.temperature * (1 + 0.5 * (self.gas.gamma - 1) * self.mach**2)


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
        parts = {"freestream": asdict(self.freestream), "wall": asdict(self.wall)}
        return {"body": self.body.description, **parts}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "ExternalFlow":
        """Rebuild a flow from its `description`, which may leave out what has a default."""
        try:
            stream = {**description["freestream"]}
            if "gas" in stream:
                stream["gas"] = Gas(**stream["gas"])
            body = Body.from_description(description["body"])
            return cls(body, Freestream(**stream), Wall(**description["wall"]))
        except KeyError as error:
            raise InputError(
                f"this does not describe a flow over a body: {error} is missing"
            ) from None
        except TypeError as error:
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a flow over a body ({reason})") from None
