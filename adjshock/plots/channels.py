"""Figures of flows between two walls."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..channel.errors import error_scales, on_points_of
from ..channel.profile import STATE, ChannelProfile
from ..support.errors import InputError
from ..support.files import PathLike
from . import canvas
from .canvas import AXES, GREY, Curves, draw_errors, fit_curves, render, x_axis

USUAL = (*STATE, "tau_xy", "q_x")  # the fields that are drawn by default
SHEARED = ("v", "tau_xy", "q_y")  # those that are zero unless something drives the gas along y
_AXES = AXES | {
    "v": ("Velocity along the walls (m/s)", 1.0),
    "tau_xx": ("Normal stress across (Pa)", 1.0),
    "tau_yy": ("Normal stress along (Pa)", 1.0),
    "tau_xy": ("Shear stress (Pa)", 1.0),
    "q_x": ("Heat flux across (kW/m²)", 1e3),
    "q_y": ("Heat flux along (kW/m²)", 1e3),
}


def plot_channel(
    profile: ChannelProfile | Iterable[ChannelProfile],
    path: PathLike | None = None,
    *,
    fields: Sequence[str] | None = None,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw one channel's profile, or several over each other, with a panel for each field.

    By default the ``fields`` are rho, v, T, the shear stress and the heat flux across the channel,
    without those that are zero by symmetry. ``x_unit`` is ``"mm"``, ``"m"`` or ``"mfp"``. Among
    solutions, data is drawn as points.
    """
    profiles = canvas.listed(profile, ChannelProfile)
    present = [name for name in _AXES if any(name in each.fields for each in profiles)]
    if not present:
        raise InputError("there is no field to draw; give a profile that has more than loads")
    is_sheared = any(each.channel.is_sheared for each in profiles)
    usual = [name for name in USUAL if name in present and (is_sheared or name not in SHEARED)]
    shown = canvas.chosen_fields(fields or usual or present, present)
    curves = canvas.styled(profiles, lambda each: (each.label, each.channel.summary))

    def draw(table: Any) -> None:
        _draw_fields(table[0], shown, curves, x_unit)

    return render(draw, (1, len(shown)), path, axes, overwrite)


def draw_channel_fit(
    row: Sequence[Axes],
    target: ChannelProfile,
    before: ChannelProfile | None,
    after: ChannelProfile | None,
    x_unit: str,
) -> None:
    """Draw a row of a fit's figure: rho, v and T, the loads' errors, and the fields' errors."""
    curves, scales = fit_curves(target, before, after), error_scales(target)
    _draw_fields(row[:3], STATE, curves, x_unit)
    _draw_load_errors(row[3], target, fit_curves(None, before, after))

    x_label, length = x_axis(x_unit, target.channel.mean_free_path)
    predicted = {} if after is None else on_points_of(after, target)
    differences = {
        name: (target.x / length, (predicted[name] - target.fields[name]) / scales[name])
        for name in STATE
        if name in scales and name in predicted
    }
    if differences:
        draw_errors(row[4], differences, x_label, "scale")
    else:
        row[4].set_axis_off()


def _draw_load_errors(axes: Axes, target: ChannelProfile, curves: Curves[ChannelProfile]) -> None:
    """Draw the error of each load at each wall, as positive if the load is too large in size."""
    scales, wanted = error_scales(target), target.loads.known
    if not (names := [name for name in wanted if name in scales]):
        axes.set_axis_off()
        return
    factors = np.array([np.copysign(100 / scales[name], wanted[name]) for name in names])
    places = np.arange(len(names))
    axes.axhline(0, color=GREY, lw=0.6)
    for solution, style in curves.values():
        if solution is not None:
            left, right = (factors * [solution.loads.known[k] - wanted[k] for k in names]).T
            axes.plot(places - 0.15, left, "<", color=style["color"], ms=5)
            axes.plot(places + 0.15, right, ">", color=style["color"], ms=5)
    axes.set_xticks(places, [name.replace("_", " ") for name in names])
    axes.set(
        xlim=(-0.5, len(names) - 0.5),
        xlabel="Left \N{BLACK LEFT-POINTING TRIANGLE} and right "
        "\N{BLACK RIGHT-POINTING TRIANGLE} wall",
        ylabel="Excess of the load (%)",
    )


def _draw_fields(
    row: Sequence[Axes], fields: Sequence[str], curves: Curves[ChannelProfile], x_unit: str
) -> None:
    for axes, name in zip(row, fields, strict=True):
        label, unit = _AXES[name]
        for title, (profile, style) in curves.items():
            if profile is not None and name in profile.fields:
                x_label, length = x_axis(x_unit, profile.channel.mean_free_path)
                axes.plot(profile.x / length, profile.fields[name] / unit, label=title, **style)
                axes.set(xlabel=x_label, ylabel=label)
                if name == "v" and not profile.channel.is_sheared:
                    # On the scale of the molecules' speed, noise about a constant looks like noise.
                    speed = np.sqrt(profile.gas.gas_constant * profile.channel.temperature)
                    limits = profile.fields[name].mean() + 0.1 * speed * np.array([-1, 1])
                    axes.update_datalim(np.c_[(0, 0), limits], updatex=False)
        if not axes.lines:
            axes.set_axis_off()
        elif name not in STATE:
            # With zero in view, a constant flux looks constant, and its round-off is not magnified.
            axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
