"""How far a shock's profile lies from a target."""

import numpy as np
from numpy.typing import NDArray

from ..physics.fields import PRIMITIVES, STATE_FIELDS
from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError
from .metrics import centred
from .problem import Shock
from .profile import Profile

# The paper's 256 cells on -20..10 mm, in mean free paths, so that they serve any gas and pressure.
_PAPER_POINTS = (-20e-3 + (np.arange(256) + 0.5) * 30e-3 / 256) / Shock(2.0).mean_free_path
PAPER_GRID_LENGTH = 30e-3 / Shock(2.0).mean_free_path  # the length that they cover
ERROR_COLUMNS = (*STATE_FIELDS, "mean", "tau", "q")  # the keys of `with_mean`, in order


def field_errors(model: Profile, target: Profile) -> dict[str, float]:
    """Return the RMS difference of each field that both profiles have.

    Density, velocity and temperature are measured against their jumps, stress and heat flux
    against the target's peak. The points are those of the paper's grid that both cover.
    """
    return {
        name: rms / abs(target.shock.jump(name) if name in PRIMITIVES else peak)
        for name, rms in _rms_differences(model, target).items()
        if (peak := float(np.nanmax(np.abs(target.fields[name])))) > 0
    }


def mean_error(errors: dict[str, float]) -> float | None:
    """Return the mean of those `field_errors` that are not of stress or heat flux, if any."""
    present = [errors[name] for name in STATE_FIELDS if name in errors]
    return sum(present) / len(present) if present else None


def with_mean(errors: dict[str, float]) -> dict[str, float]:
    """Add their `mean_error`, if there is one, to a shock's or a tube's errors as ``mean``."""
    mean = mean_error(errors)
    return errors if mean is None else errors | {"mean": mean}


def density_error(model: Profile, target: Profile) -> float:
    """Return the paper's L2 density error, kg/m^3: the RMS difference on its grid."""
    differences = _rms_differences(model, target)
    if "rho" not in differences:
        raise InputError("the density error needs rho in both profiles")
    return differences["rho"]


def _rms_differences(model: Profile, target: Profile) -> dict[str, float]:
    model = centred(instance("model", model, Profile))
    target = centred(instance("target", target, Profile))
    if not np.allclose(model.shock.upstream, target.shock.upstream, rtol=0.05, atol=0):
        raise InputError("the profiles are of different shocks; solve the target's own shock")
    differences, points = {}, _PAPER_POINTS * target.shock.mean_free_path
    for name in (name for name in target.fields if name in model.fields):
        x = points[_covers(model, name, points) & _covers(target, name, points)]
        if x.size == 0:
            raise InputError("the profiles do not overlap near x = 0; give x in metres")
        change = np.interp(x, *model.measured(name)) - np.interp(x, *target.measured(name))
        differences[name] = float(np.sqrt(np.mean(change**2)))
    return differences


def _covers(profile: Profile, field: str, x: Array) -> NDArray[np.bool_]:
    """Tell at which of the points ``x`` a field is known.

    Beyond an end at which the profile has reached the uniform state, it is known everywhere.
    """
    first, last = profile.measured(field)[0][[0, -1]]
    steps = [profile.step(name) for name in PRIMITIVES if name in profile.fields]
    ends = np.reshape([np.interp([first, last], *step, np.nan, np.nan) for step in steps], (-1, 2))
    uniform = ~np.isnan(ends).all(axis=0) & ~(np.abs(ends - [0, 1]) >= 1e-3).any(axis=0)
    slack = 1e-6 * profile.shock.mean_free_path
    return ((x >= first - slack) | uniform[0]) & ((x <= last + slack) | uniform[1])
