"""How far a model's profile or history lies from a target."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError
from .bins import flow_errors
from .body_errors import flow_field_errors, surface_errors
from .body_result import BodyResult
from .channel_errors import channel_errors, with_means
from .channel_profile import ChannelProfile
from .fields import PRIMITIVES, STATE_FIELDS
from .flow_field import FlowField
from .history import History
from .metrics import centred
from .profile import Profile
from .shock import Shock
from .surface import Surface

Result: TypeAlias = Profile | History | ChannelProfile | Surface | FlowField | BodyResult

# The paper's 256 cells on -20..10 mm, in mean free paths, so that they serve any gas and pressure.
_PAPER_POINTS = (-20e-3 + (np.arange(256) + 0.5) * 30e-3 / 256) / Shock(2.0).mean_free_path
PAPER_GRID_LENGTH = 30e-3 / Shock(2.0).mean_free_path  # the length that they cover

ERROR_COLUMNS = (*STATE_FIELDS, "mean", "tau", "q")  # the keys of `errors_with_mean`, in order


def field_errors(model: Profile | History, target: Profile | History) -> dict[str, float]:
    """Return the RMS difference of each field that both profiles have.

    Density, velocity and temperature are measured against their jumps, stress and heat flux
    against the target's peak. The points are those of the paper's grid that both cover. For
    histories, see `flow_errors`.
    """
    if isinstance(target, History):
        return flow_errors(instance("model", model, History), target)
    return {
        name: rms / abs(target.shock.jump(name) if name in PRIMITIVES else peak)
        for name, rms in _rms_differences(instance("model", model, Profile), target).items()
        if (peak := float(np.nanmax(np.abs(target.fields[name])))) > 0
    }


def mean_error(errors: dict[str, float]) -> float | None:
    """Return the mean of those `field_errors` that are not of stress or heat flux, if any."""
    present = [errors[name] for name in STATE_FIELDS if name in errors]
    return sum(present) / len(present) if present else None


def errors_with_mean(model: Profile | History, target: Profile | History) -> dict[str, float]:
    """Return `field_errors`, with their `mean_error` under the key ``mean``."""
    errors = field_errors(model, target)
    mean = mean_error(errors)
    return errors if mean is None else errors | {"mean": mean}


def profile_error(model: Result, target: Result) -> float:
    """Return the mean, over density, velocity and temperature, of the RMS error over the jump.

    It is taken on the paper's grid (-20..10 mm for its argon, the same number of mean free
    paths otherwise), with both density midpoints at x = 0.

    For histories it is the flow error. The model's mass, momentum and energy are averaged over the
    target's bins, and each field's RMS error, over all of them and all times, is divided by that
    field's range in the target. A measured pressure counts as one more field.

    For channels it is the field error. The RMS errors of rho and T are divided by their largest
    values, and that of v by the range of the gas's and the walls' velocities.

    For a `Surface` it is the mean of the loads' RMS errors over their peaks, and for a `FlowField`
    that of the fields' over their ranges. The model is then a result of `solve_body`.
    """
    if isinstance(target, ChannelProfile):
        error = with_means(channel_errors(instance("model", model, ChannelProfile), target)).get(
            "mean"
        )
    elif isinstance(target, Surface):
        surface = (
            model.surface if isinstance(model, BodyResult) else instance("model", model, Surface)
        )
        error = surface_errors(surface, target).get("mean")
    elif isinstance(target, FlowField):
        error = flow_field_errors(instance("model", model, BodyResult), target).get("mean")
    elif not isinstance(model, Profile | History) or isinstance(target, BodyResult):
        raise InputError(f"{model!r} cannot be compared with {target!r}; give a target of its kind")
    else:
        error = mean_error(field_errors(model, target))
    if error is None:
        along_wall = isinstance(target, Surface)
        needed = "the loads along the wall" if along_wall else "rho, u and T that varies"
        raise InputError(f"the two share none of {needed}; give both one of them")
    return error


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
