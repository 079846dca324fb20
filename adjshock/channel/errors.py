"""How far a channel's solution lies from a target, in its fields and in its wall loads."""

import numpy as np

from ..numerics.bins import node_means
from ..support.arrays import Array
from ..support.errors import InputError
from .problem import Channel
from .profile import STATE, ChannelProfile, Loads

CHANNEL_COLUMNS = (*STATE, "mean", "pressure", "shear", "heat_flux", "loads")


def error_scales(target: ChannelProfile) -> dict[str, float]:
    """Return what the errors of each field and load are measured against.

    That is the largest value of rho, of T and of each load, and for v the range of the gas's and
    the walls' velocities. What is zero by symmetry, such as the shear in Fourier flow, is left out.
    """
    channel, scales = target.channel, {}
    for name, values in (target.fields | target.loads.known).items():
        if name == "v":
            walls = [wall.velocity for wall in channel.diffuse_walls]
            scales[name] = float(np.ptp([*values, *walls]))
        elif name in CHANNEL_COLUMNS:
            scales[name] = float(np.abs(values).max())
    vanishing = set() if channel.is_sheared else {"v", "shear"}
    if channel.is_in_equilibrium:
        vanishing.add("heat_flux")
    return {name: scale for name, scale in scales.items() if scale > 0 and name not in vanishing}


def channel_errors(model: ChannelProfile, target: ChannelProfile) -> dict[str, float]:
    """Return the RMS error of each field and load that both have, over its `error_scales`."""
    if not same_flow(model.channel, target.channel):
        raise InputError("the profiles are of different channels; solve the target's own channel")
    predicted = model.loads.known | on_points_of(model, target)
    measured = target.fields | target.loads.known
    return {
        name: float(np.sqrt(np.mean((predicted[name] - measured[name]) ** 2))) / scale
        for name, scale in error_scales(target).items()
        if name in predicted
    }


def with_means(errors: dict[str, float]) -> dict[str, float]:
    """Add the field error, as ``mean``, and the load error, as ``loads``, to `channel_errors`."""
    groups = {"mean": STATE, "loads": Loads._fields}
    found = {
        key: [errors[name] for name in names if name in errors] for key, names in groups.items()
    }
    return errors | {key: float(np.mean(values)) for key, values in found.items() if values}


def on_points_of(model: ChannelProfile, target: ChannelProfile) -> dict[str, Array]:
    """Return the model's fields on the target's points or bins."""
    places = [np.append(each.x, each.widths) / each.channel.width for each in (model, target)]
    same = model.x.size == target.x.size and np.allclose(places[0], places[1], rtol=0, atol=1e-5)
    if same or not (model.fields and target.fields):
        return model.fields
    slack = 0.5 * model.widths.max() + 1e-4 * model.channel.width
    if model.x.size < 2 or target.x[0] < model.x[0] - slack or target.x[-1] > model.x[-1] + slack:
        raise InputError("the model does not cover the target's points; give the model first")
    # Means over bins are taken for values at their centres, and extended linearly to the walls.
    x, values = model.x, np.array(list(model.fields.values())).T
    if model.widths.any():
        ends = np.array([x[0] - 0.5 * model.widths[0], x[-1] + 0.5 * model.widths[-1]])
        slopes = (values[[1, -1]] - values[[0, -2]]) / (x[[1, -1]] - x[[0, -2]])[:, None]
        outer = values[[0, -1]] + slopes * (ends - x[[0, -1]])[:, None]
        x, values = np.r_[ends[0], x, ends[1]], np.vstack((outer[0], values, outer[1]))
    return dict(zip(model.fields, (node_means(x, target.x, target.widths) @ values).T, strict=True))


def same_flow(one: Channel, other: Channel) -> bool:
    """Tell whether two channels are alike, within 1 %. The gas's transport laws may differ."""

    def numbers(channel: Channel) -> list[float]:
        walls = [(wall.temperature, wall.accommodation, wall.velocity) for wall in channel.walls]
        gas = [channel.gas.gas_constant, channel.gas.gamma]
        return [channel.width, channel.density, channel.acceleration, *gas, *walls[0], *walls[1]]

    return bool(np.allclose(numbers(one), numbers(other), rtol=0.01, atol=0))
