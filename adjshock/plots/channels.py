"""Figures of flows between two walls."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.channel_errors import error_scales, on_points_of
from ..physics.channel_profile import STATE, ChannelProfile, Loads
from ..support.checks import choice, instance
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.text import printable
from .canvas import AXES, draw_errors, fit_curves, line_styles, render, x_axis

Curves = Mapping[str, tuple[ChannelProfile | None, Mapping[str, Any]]]

USUAL = (*STATE, "tau_xy", "q_x")  # the fields that are drawn by default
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

    By default the ``fields`` are rho, v, T, the shear stress and the heat flux across the channel.
    ``x_unit`` is ``"mm"``, ``"m"`` or ``"mfp"``. Among solutions, data is drawn as points.
    """
    given = profile if isinstance(profile, Iterable) else [profile]
    profiles = [instance("profile", each, ChannelProfile) for each in given]
    present = [name for name in _AXES if any(name in each.fields for each in profiles)]
    if not present:
        raise InputError("there is no field to draw; give a profile that has more than loads")
    usual = [name for name in USUAL if name in present]
    fields = [fields] if isinstance(fields, str) else fields or usual or present
    shown = [choice("field", name, present) for name in fields]
    titles = [
        ", ".join(filter(None, (each.label, each.channel.summary, each.gas.name)))
        for each in profiles
    ]
    styles = line_styles(map(printable, titles), [each.settings for each in profiles])
    curves = {title: (each, styles[title]) for title, each in zip(styles, profiles, strict=True)}
    return render(
        lambda row: _draw_fields(row[0], shown, curves, x_unit),
        (1, len(shown)),
        path,
        axes,
        overwrite,
    )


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

    loads = [name for name in Loads._fields if name in scales]
    places = np.arange(len(loads))[:, None] + [-0.15, 0.15]
    for solution, style in (curves["before"], curves["after"]):
        if solution is not None and loads:
            known, wanted = solution.loads.known, target.loads.known
            errors = np.array([(known[name] - wanted[name]) / scales[name] for name in loads])
            row[3].plot(places, 100 * errors, color=style["color"], marker="s", ms=4, ls="none")
    row[3].set_xticks(range(len(loads)), [name.replace("_", " ") for name in loads])
    row[3].set(xlabel="Left and right wall", ylabel="Error of the load (%)")

    x_label, length = x_axis(x_unit, target.channel.mean_free_path)
    predicted = {} if after is None else on_points_of(after, target)
    differences = {
        name: (target.x / length, (predicted[name] - target.fields[name]) / scales[name])
        for name in STATE
        if name in scales and name in predicted
    }
    draw_errors(row[4], differences, x_label, "scale")


def _draw_fields(row: Sequence[Axes], fields: Sequence[str], curves: Curves, x_unit: str) -> None:
    for axes, name in zip(row, fields, strict=True):
        label, unit = _AXES[name]
        for title, (profile, style) in curves.items():
            if profile is not None and name in profile.fields:
                x_label, length = x_axis(x_unit, profile.channel.mean_free_path)
                axes.plot(profile.x / length, profile.fields[name] / unit, label=title, **style)
                axes.set(xlabel=x_label, ylabel=label)
        if axes.lines and name not in STATE:
            # With zero in view, a constant flux looks constant, and its round-off is not magnified.
            axes.update_datalim([(0, 0)], updatex=False)
            axes.autoscale_view()
