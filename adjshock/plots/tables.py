"""The figure of a table of loads."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..support.checks import choice, instance
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.text import printable
from ..sweep.table import FAILED, TEXT, BodyTable
from .canvas import BLUE, GREEN, GREY, ORANGE, PINK, render

_LOADS = {
    "drag_coefficient": "Drag coefficient",
    "drag": "Drag",
    "stagnation_heat_flux": "Heat flux at the nose",
    "heat_rate": "Heat rate",
}
_LABELS = {"knudsen": "Knudsen number", "mach": "Mach number"}
_THIN_MARKS = {"transitional": (ORANGE, "s"), "free-molecular": (GREEN, "^")}
_CLOSURES_MARKS = ((BLUE, "o"), (PINK, "D"), (GREY, "v"))


def plot_table(
    table: BodyTable,
    path: PathLike | None = None,
    *,
    against: str | None = None,
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw a table's drag and heating in four panels, with error bars of one standard deviation.

    They are drawn ``against`` any column: by default the time, or else the altitude, or else
    whatever varies. Each method has its own marker, and failed rows are left out.
    """
    if not len(instance("table", table, BodyTable)) or (table["method"] == FAILED).all():
        raise InputError("the table has no solved row to draw; see its column of warnings")
    numeric = [name for name in table if name not in TEXT]
    likely = [name for name in ("time", "altitude", "density", "mach", *numeric) if name in numeric]
    varying = (name for name in likely if np.ptp(table[name]) > 1e-9 * abs(table[name][0]))
    against = choice("column", against or next(varying, likely[0]), numeric)
    x, x_label = table[against], _label(table, against)
    if against == "altitude":
        x, x_label = x / 1e3, "Altitude (km)"
    # Rows that share an x, as in a sweep over two things, are on different curves.
    order = np.argsort(x, kind="stable")
    curves = {"": order}
    if np.unique(x).size < x.size:
        other = "speed" if against in ("altitude", "density", "knudsen") else "density"
        names = np.array([f"{other} {value:.4g} {table.unit(other)}" for value in table[other]])
        curves = {name: order[names[order] == name] for name in dict.fromkeys(names)}
        # Rows may also differ in a third thing, such as the body. Then no line joins them.
        curves = {k: rows for k, rows in curves.items() if np.unique(x[rows]).size == rows.size}
    methods = [method for method in dict.fromkeys(table["method"]) if method != FAILED]
    spare = cycle(_CLOSURES_MARKS)
    marks = {method: _THIN_MARKS.get(method) or next(spare) for method in methods}

    def draw(panels: Any) -> None:
        for panel, name in zip(panels.ravel(), _LOADS, strict=True):
            y = table[name]
            bars = np.abs(y) * table[f"{name.removesuffix('_coefficient')}_uncertainty"]
            for (label, rows), dashes in zip(curves.items(), cycle(("-", "--", ":", "-."))):
                panel.plot(x[rows], y[rows], color=GREY, lw=0.8, ls=dashes, label=label)
            for method, (colour, marker) in marks.items():
                rows = table["method"] == method
                style = {"color": colour, "marker": marker, "ms": 3, "ls": "none", "capsize": 2}
                has_bars = np.isfinite(bars[rows]).any()
                label = printable(method if has_bars else f"{method}, no error bars")
                panel.errorbar(x[rows], y[rows], bars[rows], elinewidth=0.8, label=label, **style)
            panel.set(xlabel=x_label, ylabel=_label(table, name), yscale=_scale(y))
            panel.set(xscale="linear" if against in ("time", "altitude") else _scale(x))

    return render(draw, (2, 2), path, axes, overwrite, width=3.6)


def _label(table: BodyTable, name: str) -> str:
    words = (_LOADS | _LABELS).get(name) or name.replace("_", " ").capitalize()
    unit = table.unit(name).replace("^2", "²").replace("^3", "³")
    return f"{words} ({unit})" if unit else words


def _scale(values: Any) -> str:
    """Return the scale of an axis: logarithmic for positive values that span decades."""
    return "log" if 0 < 30 * np.nanmin(values) < np.nanmax(values) else "linear"
