"""How far any result lies from a target. Each flow's `errors.py` has its own measures."""

from typing import TypeAlias

from ..body.errors import flow_field_errors, surface_errors
from ..body.field import FlowField
from ..body.result import BodyResult
from ..body.surface import Surface
from ..channel.errors import channel_errors, with_means
from ..channel.profile import ChannelProfile
from ..shock.errors import field_errors, with_mean
from ..shock.profile import Profile
from ..support.checks import instance
from ..support.errors import InputError
from ..tube.errors import flow_errors
from ..tube.history import History

Result: TypeAlias = Profile | History | ChannelProfile | Surface | FlowField | BodyResult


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
        errors = with_means(channel_errors(instance("model", model, ChannelProfile), target))
    elif isinstance(target, Surface):
        surface = model.surface if isinstance(model, BodyResult) else model
        errors = surface_errors(instance("model", surface, Surface), target)
    elif isinstance(target, FlowField):
        errors = flow_field_errors(instance("model", model, BodyResult), target)
    elif isinstance(target, History):
        errors = with_mean(flow_errors(instance("model", model, History), target))
    elif isinstance(target, Profile):
        errors = with_mean(field_errors(instance("model", model, Profile), target))
    else:
        raise InputError(f"{model!r} cannot be compared with {target!r}; give a target of its kind")
    if "mean" not in errors:
        along_wall = isinstance(target, Surface)
        needed = "the loads along the wall" if along_wall else "rho, u and T that varies"
        raise InputError(f"the two share none of {needed}; give both one of them")
    return errors["mean"]
