"""The DSMC profiles that come with the package."""

from pathlib import Path

from ...physics.profile import Profile
from ...support.checks import number
from ...support.errors import InputError
from .columns import profile_from_text

DATA = Path(__file__).parents[2] / "data"
ARGON_MACH_NUMBERS = (1.1, 1.55, 2, 3, 4, 5, 6, 7, 8, 9, 10)
UNSEEN = (3, 4, 6, 7, 9, 10)  # those that judge a closure trained on Mach 2, 5 and 8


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
    path = DATA / f"argon_M{mach:g}.csv"
    return profile_from_text(path.read_text(encoding="utf-8"), path)
