"""Figures of flows over bodies."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..air.mixture import MASS_FRACTIONS
from ..body.errors import field_scales, load_scales, on_forebody
from ..body.extent import forebody_length
from ..body.field import FIELDS, QUANTITIES, FlowField
from ..body.result import BodyResult
from ..body.surface import LOADS, Surface
from ..io.vtk import both_halves, with_pressure_and_mach
from ..io.wall_points import nearest_on_wall
from ..support.checks import instance
from ..support.errors import InputError
from ..support.files import PathLike
from .canvas import (
    AXES,
    GREY,
    Curves,
    chosen_fields,
    draw_errors,
    fit_curves,
    render,
    styled,
    x_axis,
)

Target = Surface | FlowField | BodyResult

_AXES = AXES | {
    "u": ("Velocity along x (m/s)", 1.0),
    "v": ("Velocity along y (m/s)", 1.0),
    "mach": ("Mach number", 1.0),
    "shear": ("Shear stress (Pa)", 1.0),
    "heat_flux": AXES["q"],
    "T_rot": ("Rotational temperature (K)", 1.0),
    "T_vib": ("Vibrational temperature (K)", 1.0),
    "e_vib": ("Vibrational energy (MJ/kg)", 1e6),
    **{name: (f"Mass fraction of {name[2:]}", 1.0) for name in MASS_FRACTIONS},
}


def plot_body(
    result: BodyResult,
    path: PathLike | None = None,
    *,
    targets: Target | Iterable[Target] = (),
    fields: Sequence[str] | None = None,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw the flow field around a body, and below it the loads along the wall.

    ``fields`` are any of rho, u, v, T, pressure and mach, and in nitrogen or air of T_rot, T_vib,
    e_vib and the mass fractions such as Y_O. They are drawn three to a row. A result in thin gas
    has none, and only its loads are drawn. Surfaces and other results in ``targets`` are drawn over
    the loads. A `FlowField` is drawn as dots on the field, in the same colours. ``x_unit`` is
    ``"mm"``, ``"m"`` or ``"mfp"``.
    """
    instance("result", result, BodyResult)
    if fields is None:
        fields = ["mach", "pressure", "T"] + (_internal_fields(result) if axes is None else [])
    if not (shown := chosen_fields(fields, (*(result.fields or QUANTITIES), "pressure", "mach"))):
        raise InputError("give at least one field")
    rows = math.ceil(len(shown) / len(LOADS)) if result.fields or axes is not None else 0
    shown = shown if result.fields else []
    others = list(targets) if isinstance(targets, Iterable) else [targets]
    dots = [each for each in others if isinstance(each, FlowField)]
    surfaces = [
        each.surface if isinstance(each, BodyResult) else instance("a target", each, Surface)
        for each in (result, *others)
        if not isinstance(each, FlowField)
    ]
    curves = styled(surfaces, lambda each: (each.label, each.flow.summary))

    def draw(table: Any) -> None:
        for panel, name in zip(table[:-1].flat, shown, strict=False):
            draw_field(panel, result, name, dots, x_unit)
        for unused in table[:-1].flat[len(shown) :]:
            unused.set_axis_off()
        _draw_loads(table[-1], curves, x_unit)
        if not result.fields:
            table[-1, 1].set_title(f"A {result.method} result has no flow field")

    return render(draw, (rows + 1, len(LOADS)), path, axes, overwrite, width=3.4)


def _internal_fields(result: BodyResult) -> list[str]:
    """Return the three of a real gas's fields that say most: its atoms, if it has any."""
    atoms = [name for name in ("Y_O", "Y_N") if np.max(result.fields.get(name, 0)) > 1e-4]
    return [name for name in ("T_rot", "T_vib", *atoms) if name in result.fields][-3:]


def draw_surface_fit(
    row: Sequence[Axes],
    target: Surface,
    before: BodyResult | None,
    after: BodyResult | None,
    x_unit: str,
) -> None:
    """Draw a row of a fit's figure: pressure, shear, heat flux, and the errors that are left."""
    first, last = (None if each is None else each.surface for each in (before, after))
    _draw_loads(row[:3], fit_curves(target, first, last), x_unit)
    if last is None or not target.loads:
        row[3].set_axis_off()
        return
    target = on_forebody(target)
    label, length = _length_axis("s", target, x_unit)
    errors = {
        name.replace("_", " "): (
            target.s / length,
            (np.interp(target.s, last.s, last.loads[name]) - target.loads[name]) / scale,
        )
        for name, scale in load_scales(target).items()
    }
    draw_errors(row[3], errors, label, "peak")


def draw_field_fit(
    row: Sequence[Axes],
    target: FlowField,
    before: BodyResult | None,
    after: BodyResult | None,
    x_unit: str,
) -> None:
    """Draw a row of a fit's figure: rho, u, v and T against the target's, and the errors left."""
    first, last = (
        None if each is None else each.sample(target.x, target.y, fill=np.nan)
        for each in (before, after)
    )
    for axes, name in zip(row, FIELDS, strict=False):
        if name not in target.fields:
            axes.set_axis_off()
            continue
        label, unit = _AXES[name]
        wanted = target.fields[name] / unit
        axes.plot(*2 * [[wanted.min(), wanted.max()]], color=GREY, lw=0.6)
        for title, (sampled, style) in fit_curves(None, first, last).items():
            if sampled is not None:
                dots = {"color": style["color"], "ms": 2, "rasterized": True}
                axes.plot(wanted, sampled[name] / unit, ".", label=title, **dots)
        axes.set(xlabel="In the target", ylabel=label)
    if last is None:
        row[4].set_axis_off()
        return
    label, length = _length_axis("Distance from the wall", target, x_unit)
    distances = nearest_on_wall(target.flow.body, target.x, target.y)[1] / length
    errors = {
        name: (distances, (last[name] - target.fields[name]) / scale)
        for name, scale in field_scales(target).items()
    }
    draw_errors(row[4], errors, label, "range")
    for line, name in zip(row[4].lines[-len(errors) :], errors, strict=False):
        line.set(ls="none", marker="x" if name == "v" else ".", ms=2.5, mew=0.5, rasterized=True)


def _length_axis(name: str, subject: Target, x_unit: str) -> tuple[str, float]:
    """Return the label of an axis of this length, and the metres in its unit."""
    return x_axis(x_unit, subject.flow.freestream.mean_free_path, name)


def _draw_loads(row: Sequence[Axes], curves: Curves[Surface], x_unit: str) -> None:
    for axes, name in zip(row, LOADS, strict=True):
        label, unit = _AXES[name]
        for title, (surface, style) in curves.items():
            if surface is not None and name in surface.loads:
                s_label, length = _length_axis("s", surface, x_unit)
                axes.plot(surface.s / length, surface.loads[name] / unit, label=title, **style)
                axes.set(xlabel=s_label, ylabel=label)
                chemical = surface.fields.get("heat_flux_chem", 0)
                if name == "heat_flux" and np.max(chemical) > 1e-3 * np.ptp(surface.loads[name]):
                    part = {**style, "lw": 0.6, "ms": 1.5, "label": f"{title}: by recombination"}
                    axes.plot(surface.s / length, chemical / unit, **part)
        if not axes.lines:
            axes.set_axis_off()
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()


def draw_field(
    axes: Axes, result: BodyResult, name: str, dots: Sequence[FlowField], x_unit: str
) -> None:
    """Draw one field in colour around the body, with any targets' points on it."""
    (x_label, length), (label, unit) = _length_axis("x", result, x_unit), _AXES[name]
    x, y, fields = both_halves(result)
    mesh = axes.pcolormesh(
        x / length, y / length, fields[name] / unit, shading="gouraud", cmap="viridis"
    )
    mesh.set_rasterized(True)
    wall_x, wall_y, _ = result.flow.body.outline(
        np.linspace(0, forebody_length(result.flow.body), 300)
    )
    axes.fill_between(wall_x / length, wall_y / length, color="#CCCCCC", lw=0)
    # The lower half is drawn only to fill the gap between the axis and the first nodes.
    axes.set(xlim=(x.min() / length, max(x.max(), wall_x[-1]) / length), ylim=(0, y.max() / length))
    upper = fields[name][y > 0] / unit
    mesh.set_clim(upper.min(), upper.max())
    for target in dots:
        values = with_pressure_and_mach(target.fields, target.flow.freestream)
        if name in values:
            signs = np.where((target.y < 0) & (name == "v"), -1, 1)
            places = target.x / length, np.abs(target.y) / length
            style: dict[str, Any] = {"norm": mesh.norm, "cmap": mesh.cmap, "linewidths": 0.15}
            axes.scatter(*places, s=5, c=signs * values[name] / unit, edgecolors="white", **style)
    axes.set(xlabel=x_label, ylabel=_length_axis("y", result, x_unit)[0], aspect="equal")
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label)
