"""Figures of steady shocks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.fields import FIELDS, PRIMITIVES
from ..shock.profile import Profile
from ..support.errors import InputError
from ..support.files import PathLike
from . import canvas
from .canvas import AXES, Curves, draw_errors, fit_curves, render, x_axis


def plot_profile(
    profile: Profile | Iterable[Profile],
    path: PathLike | None = None,
    *,
    fields: Sequence[str] | None = None,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw one profile, or several over each other, with a panel for each field.

    ``fields`` are by default all that any has. ``x_unit`` is ``"mm"``, ``"m"`` or ``"mfp"``, each
    profile's own upstream mean free path. Among solutions, data is drawn as points.
    """
    if not (profiles := canvas.listed(profile, Profile)):
        raise InputError("there is no profile to draw; give at least one")
    present = [name for name in FIELDS if any(name in p.fields for p in profiles)]
    shown = canvas.chosen_fields(fields or present, present)
    curves = canvas.styled(profiles, lambda each: [each.title])

    def draw(table: Any) -> None:
        draw_fields(table[0], shown, curves, x_unit)

    return render(draw, (1, len(shown)), path, axes, overwrite)


def draw_profile_fit(
    row: Sequence[Axes],
    fields: Sequence[str],
    target: Profile,
    before: Profile | None,
    after: Profile | None,
    x_unit: str,
) -> None:
    """Draw a row of a fit's figure: the fields, and then the errors that are left."""
    draw_fields(row[:-1], fields, fit_curves(target, before, after), x_unit)
    x_label, length = x_axis(x_unit, target.shock.mean_free_path)
    (low, high), errors = extent(target), {}
    for name in PRIMITIVES:
        if after is not None and name in target.fields:
            x, values = target.measured(name)
            error = (np.interp(x, *after.measured(name)) - values) / abs(target.shock.jump(name))
            inside = (x >= low) & (x <= high)
            errors[name] = x[inside] / length, error[inside]
    draw_errors(row[-1], errors, x_label, "jump")


def draw_fields(
    row: Sequence[Axes], fields: Sequence[str], curves: Curves[Profile], x_unit: str = "mm"
) -> None:
    """Draw one field in each of the axes, for every profile that has it."""
    present = {label: (p, style) for label, (p, style) in curves.items() if p is not None}
    x_label, _ = x_axis(x_unit, 1.0)
    lengths = {k: x_axis(x_unit, p.shock.mean_free_path)[1] for k, (p, _) in present.items()}
    spans = np.array([np.divide(extent(p), lengths[k]) for k, (p, _) in present.items()])
    low, high = spans[:, 0].min(), spans[:, 1].max()
    for axes, name in zip(row, fields, strict=True):
        label, unit = AXES[name]
        for title, (profile, style) in present.items():
            if name not in profile.fields:
                continue
            x, values = profile.measured(name)
            x = x / lengths[title]
            inside = np.flatnonzero((x >= low) & (x <= high))
            inside = inside[:: inside.size // 70 + 1] if style.get("ls") == "none" else inside
            x, values = x[inside], values[inside]
            if profile.settings.get("method") == "solve" and x.size:
                # A solution is uniform beyond its grid, so its line is extended.
                x, values = np.r_[low, x, high], np.r_[values[0], values, values[-1]]
            axes.plot(x, values / unit, label=title, **style)
        axes.set(xlabel=x_label, ylabel=label)


def extent(profile: Profile) -> tuple[float, float]:
    """Return the part of a profile's x that is worth drawing, wherever its shock is."""
    x, values = profile.measured(next(iter(profile.fields)))
    change = np.cumsum(np.abs(np.diff(values)) ** 2 / np.diff(x))
    centre, thickness = x[np.searchsorted(change, change[-1] / 2)], profile.shock.rough_thickness
    if abs(centre) <= thickness or profile.x[0] < 0 < profile.x[-1]:
        centre = 0.0  # the profile is centred already
    return max(profile.x[0], centre - 3.5 * thickness), min(profile.x[-1], centre + 2.2 * thickness)
