"""The DSMC results that come with the package."""

from pathlib import Path

from ...physics.history import History
from ...physics.profile import Profile
from ...support.checks import choice, number
from ...support.errors import InputError
from .columns import from_text

DATA = Path(__file__).parents[2] / "data"
ARGON_MACH_NUMBERS = (1.1, 1.55, 2, 3, 4, 5, 6, 7, 8, 9, 10)
UNSEEN = (3, 4, 6, 7, 9, 10)  # those that judge a closure trained on Mach 2, 5 and 8
FLOWS = ("piston_M5", "tube_p40", "sod", "contact", "expansion")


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
    profile = _read(DATA / f"argon_M{mach:g}.csv")
    assert isinstance(profile, Profile)
    return profile


def argon_flow(name: str) -> History:
    """Return a bundled time-dependent flow of argon, computed with the DSMC code SPARTA.

    ``name`` is piston_M5, tube_p40, sod, contact or expansion. The history's ``tube`` is the
    problem, and its ``settings`` describe it.
    """
    history = _read(DATA / "flows" / f"{choice('flow', name, FLOWS)}.csv")
    assert isinstance(history, History)
    return history


def _read(path: Path) -> Profile | History:
    return from_text(path.read_text(encoding="utf-8"), path)
