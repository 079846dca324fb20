"""A solid wall, by Maxwell's model of how molecules leave it."""

from dataclasses import asdict, dataclass

from ..support.checks import number


@dataclass(frozen=True)
class Wall:
    """A wall at a fixed temperature.

    Parameters
    ----------
    temperature : float
        In K.
    velocity : float
        The speed at which the wall slides along itself, m/s. In a channel that is along y.
    accommodation : float
        The fraction of molecules that leave diffusely, with the wall's temperature and velocity.
        The others are reflected specularly. From 0 to 1.
    catalysis : float
        The chance that an atom of nitrogen or oxygen which strikes the wall recombines there. The
        default of 1 gives the most heating. It has no effect on a perfect gas.
    """

    temperature: float
    velocity: float = 0.0
    accommodation: float = 1.0
    catalysis: float = 1.0

    def __post_init__(self) -> None:
        bounds = {
            "temperature": {"above": 0, "at_least": 1e-15, "at_most": 1e15},
            "velocity": {"at_least": -1e15, "at_most": 1e15},
            "accommodation": {"at_least": 0, "at_most": 1},
            "catalysis": {"at_least": 0, "at_most": 1},
        }
        for name, bound in bounds.items():
            value = number(f"the wall's {name}", getattr(self, name), **bound)  # type: ignore[arg-type]
            object.__setattr__(self, name, value)

    @property
    def description(self) -> dict[str, float]:
        """The arguments that make this wall. The default catalysis is left out."""
        return {k: value for k, value in asdict(self).items() if (k, value) != ("catalysis", 1)}
