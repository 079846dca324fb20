"""Steady flow between two parallel walls: Couette, Fourier and Poiseuille flow, and mixtures."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ..physics.gas import ARGON, Gas
from ..physics.wall import Wall
from ..support import limits
from ..support.checks import instance, number
from ..support.errors import InputError

LARGEST_TEMPERATURE_RATIO = 1e4  # between the two walls
WIDTHS = (1e-6, 1e9)  # the narrowest and the widest channel, in mean free paths


@dataclass(frozen=True)
class Channel:
    """Gas between two walls, at x = 0 and x = ``width``. Nothing varies along the walls.

    Parameters
    ----------
    width : float
        The gap, m.
    density : float
        The mean density, kg/m^3.
    left, right : Wall
        Their velocities are along y.
    gas : Gas
    acceleration : float
        A body force per unit mass along y, m/s^2. It drives Poiseuille flow, as a pressure gradient
        of -density times this would.
    """

    width: float
    density: float
    left: Wall
    right: Wall
    gas: Gas = ARGON
    acceleration: float = 0.0

    def __post_init__(self) -> None:
        for name in ("width", "density"):
            value = number(name, getattr(self, name), above=0, at_least=1e-30, at_most=1e15)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "acceleration", number("acceleration", self.acceleration))
        instance("gas", self.gas, Gas)
        instance("the left wall", self.left, Wall)
        instance("the right wall", self.right, Wall)
        if not self.diffuse_walls:
            raise InputError(
                "both walls have an accommodation of 0, so nothing sets the gas's temperature or "
                "velocity; give at least one a positive accommodation"
            )
        self._check_sizes()

    def _check_sizes(self) -> None:
        temperatures = [wall.temperature for wall in self.diffuse_walls]
        if max(temperatures) > LARGEST_TEMPERATURE_RATIO * min(temperatures):
            raise InputError(
                f"the walls' temperatures differ by more than the limit of a factor of "
                f"{LARGEST_TEMPERATURE_RATIO:g}; give them in K"
            )
        sound = math.sqrt(self.gas.gamma * self.gas.gas_constant * self.temperature)
        speeds = {
            "the difference of the walls' velocities": self.sliding_speed,
            "the acceleration across one width": math.sqrt(abs(self.acceleration) * self.width),
        }
        for name, speed in speeds.items():
            if speed > limits.MACH * sound:
                raise InputError(
                    f"{name} amounts to Mach {speed / sound:.4g}, beyond the limit of "
                    f"{limits.MACH:g}; give it in SI units"
                )
        if not WIDTHS[0] <= 1 / self.knudsen <= WIDTHS[1]:
            raise InputError(
                f"the width is {1 / self.knudsen:.3g} mean free paths, outside the limits of "
                f"{WIDTHS[0]:g} to {WIDTHS[1]:g}; give the width in m and the density in kg/m^3"
            )

    @property
    def walls(self) -> tuple[Wall, Wall]:
        """The left and the right wall."""
        return self.left, self.right

    @property
    def diffuse_walls(self) -> list[Wall]:
        """The walls that are not fully specular. Only their temperature and velocity matter."""
        return [wall for wall in self.walls if wall.accommodation > 0]

    @property
    def temperature(self) -> float:
        """The reference temperature, K: that of the colder of the `diffuse_walls`."""
        return min(wall.temperature for wall in self.diffuse_walls)

    @property
    def sliding_speed(self) -> float:
        """How fast the `diffuse_walls` slide past each other, m/s."""
        return abs(self.diffuse_walls[-1].velocity - self.diffuse_walls[0].velocity)

    @property
    def mean_free_path(self) -> float:
        """The mean free path at the mean density and the reference `temperature`, m."""
        return self.gas.mean_free_path(self.density, self.temperature)

    @property
    def knudsen(self) -> float:
        """The `mean_free_path` over the width."""
        return self.mean_free_path / self.width

    @property
    def is_sheared(self) -> bool:
        """Whether anything drives the gas along the walls."""
        return self.sliding_speed > 0 or self.acceleration != 0

    @property
    def is_in_equilibrium(self) -> bool:
        """Whether the gas is uniform: neither sheared, nor between walls of two temperatures."""
        return not self.is_sheared and len({wall.temperature for wall in self.diffuse_walls}) == 1

    @property
    def summary(self) -> str:
        """The kind of flow and its Knudsen number, in a few words."""
        drives = {
            "Couette": self.sliding_speed > 0,
            "Fourier": len({wall.temperature for wall in self.diffuse_walls}) > 1,
            "Poiseuille": self.acceleration != 0,
        }
        kind = "-".join(name for name, present in drives.items() if present) or "uniform"
        return f"{kind} flow, Kn {self.knudsen:.3g}"

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the channel, as plain JSON values."""
        return asdict(self) | {"left": self.left.description, "right": self.right.description}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Channel":
        """Rebuild a channel from its `description`, which may leave out what has a default."""
        kinds = {"left": Wall, "right": Wall, "gas": Gas}
        try:
            parts = {
                name: kind(**description[name])
                for name, kind in kinds.items()
                if name in description
            }
            return cls(**{**description, **parts})
        except TypeError as error:
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a channel ({reason})") from None
