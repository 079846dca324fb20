"""The DSMC results that come with the package."""

from pathlib import Path

from ...body.field import FlowField
from ...body.surface import Surface
from ...channel.profile import ChannelProfile
from ...shock.profile import Profile
from ...support.checks import choice, number
from ...support.errors import InputError
from ...tube.history import History
from ..opening import File
from ..read_body import read_field, read_surface
from ..read_channel import read_channel

DATA = Path(__file__).parents[2] / "data"
ARGON_MACH_NUMBERS = (1.1, 1.55, 2, 3, 4, 5, 6, 7, 8, 9, 10)
UNSEEN = (3, 4, 6, 7, 9, 10)  # the Mach numbers that validate a closure trained on 2, 5 and 8
FLOWS = ("piston_M5", "tube_p40", "sod", "contact", "expansion")  # computed with SPARTA
CHANNELS = (  # computed with SPARTA
    *("couette_slow", "couette_fast", "couette_thin"),
    *("fourier_4", "fourier_16", "fourier_thin"),
    *("poiseuille", "mixed", "partial"),
)
BODIES = (  # computed with SPARTA
    *("cylinder_M3_Kn0.05", "cylinder_M5_Kn0.1", "cylinder_M10_Kn0.05", "cylinder_M10_Kn0.25"),
    *("sphere_M10_Kn0.05", "plate_M10_Kn0.02"),
)
SETS = ("training", "validation", "test")  # the sets of random flows


def argon_dsmc(mach: float) -> Profile:
    """Return a bundled DSMC profile of argon at 6.667 Pa and 300 K.

    ``mach`` is 1.1, 1.55, or a whole number from 2 to 10. The profile's ``settings`` say how it
    was made.
    """
    if number("mach", mach) not in ARGON_MACH_NUMBERS:
        raise InputError(
            f"no profile is bundled for Mach {mach:g}; choose from "
            f"{', '.join(map(str, ARGON_MACH_NUMBERS))}, or make one with `adjshock dsmc`"
        )
    return File(DATA / f"argon_M{mach:g}.csv").saved


def argon_flow(name: str) -> History:
    """Return a bundled time-dependent flow of argon. Its ``tube`` is the problem.

    piston_M5, tube_p40, sod, contact and expansion were computed with the DSMC code SPARTA. The
    random flows on which moment-argon was trained and tested come from `simulate_dsmc`, and have
    names such as training_00_piston.
    """
    known = [*FLOWS, *(each for group in SETS for each in flow_names(group))]
    path = DATA / "flows" / f"{choice('flow', name, known)}.{'csv' if name in FLOWS else 'npz'}"
    return File(path).saved


def argon_channel(name: str) -> ChannelProfile:
    """Return a bundled flow of argon between two walls, with its loads.

    The profile's ``channel`` is the problem. All were computed with the DSMC code SPARTA:
    couette_slow, couette_fast, couette_thin, fourier_4, fourier_16, fourier_thin, poiseuille, mixed
    and partial.
    """
    path = DATA / "channels" / f"{choice('channel', name, CHANNELS)}.csv"
    return read_channel(path).replace(label=name, settings={"method": "sparta"})


def argon_body(name: str) -> tuple[Surface, FlowField]:
    """Return the surface loads and the flow field of a bundled flow of argon over a body.

    The ``flow`` of either is the problem. All were computed with the DSMC code SPARTA:
    cylinder_M3_Kn0.05, cylinder_M5_Kn0.1, cylinder_M10_Kn0.05, cylinder_M10_Kn0.25,
    sphere_M10_Kn0.05 and plate_M10_Kn0.02.
    """
    stem, settings = DATA / "bodies" / choice("body", name, BODIES), {"method": "sparta"}
    # The checks would compile the solver, and solve the flow.
    return (
        read_surface(f"{stem}_surface.csv", check=False).replace(label=name, settings=settings),
        read_field(f"{stem}_field.csv", check=False).replace(label=name, settings=settings),
    )


def flow_names(name: str) -> list[str]:
    """Return the names of the flows in a set. Any other name is returned alone."""
    if name not in SETS:
        return [name]
    return sorted(path.stem for path in (DATA / "flows").glob(f"{name}_*.npz"))
