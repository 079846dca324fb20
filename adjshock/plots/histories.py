"""Figures of flows in time."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.fields import STATE_FIELDS
from ..support.arrays import Array
from ..support.checks import instance
from ..support.files import PathLike
from ..support.text import printable
from ..tube.errors import on_bins, ranges
from ..tube.history import History
from .canvas import AXES, DATA_STYLE, Curves, draw_errors, fit_curves, render, spread, x_axis

MOST_TIMES = 6  # in one panel


def plot_history(
    history: History,
    path: PathLike | None = None,
    *,
    target: History | None = None,
    frames: History | None = None,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw rho, u and T at up to six times, and below them an x-t diagram of each.

    ``target`` is drawn over the lines as points. If ``frames`` is given, it is the same flow at
    more times, and fills the diagrams. ``x_unit`` is ``"mm"``, ``"m"`` or ``"mfp"``.
    """
    x_label, length = x_axis(x_unit, instance("history", history, History).tube.mean_free_path)
    fields = [name for name in STATE_FIELDS if name in history.fields] or list(history.fields)
    shown, flow = spread(history.t.size, MOST_TIMES), history if frames is None else frames
    start = max(0, 1.5 * flow.t[0] - 0.5 * flow.t[1]) if flow.t.size > 1 else 0
    times = _between(start, flow.t, flow.t[-1])
    x = _between(flow.x[0] - flow.widths[0] / 2, flow.x, flow.x[-1] + flow.widths[-1] / 2) / length

    def draw(table: Any) -> None:
        for above, below, name in zip(*table, fields, strict=True):
            label, unit = AXES[name]
            for rank, i in enumerate(shown):
                colour = matplotlib.colormaps["viridis"](0.85 * rank / max(len(shown) - 1, 1))
                style = {"color": colour, "marker": "." if history.x.size < 8 else ""}
                time = f"{1e6 * history.t[i]:.4g} µs"
                above.plot(history.x / length, history.fields[name][i] / unit, label=time, **style)
            if target is not None and name in target.fields:
                drawn = np.isclose(target.t[:, None], history.t[shown], 1e-4, 0).any(axis=1)
                values = target.fields[name][drawn].T / unit
                for points in above.plot(target.x / length, values, **DATA_STYLE)[:1]:
                    points.set_label(printable(target.label or "target"))
            mesh = below.pcolormesh(x, 1e6 * times, flow.fields[name] / unit, rasterized=True)
            below.figure.colorbar(mesh, ax=below, label=label, location="bottom")
            below.set(xlabel=x_label, ylabel="t (µs)")
            above.set(ylabel=label)
            above.sharex(below)
        title = ", ".join(filter(None, (printable(history.label)[:40], history.gas.name)))
        table[0, 0].set_title(title, loc="left", parse_math=False)

    return render(draw, (2, len(fields)), path, axes, overwrite, width=3.3)


def draw_history_fit(
    row: Sequence[Axes],
    fields: Sequence[str],
    target: History,
    before: History | None,
    after: History | None,
    x_unit: str,
) -> None:
    """Draw a row of a fit's figure: the fields, and then the errors that are left."""
    draw_times(row[:-1], fields, fit_curves(target, before, after), x_unit)
    x_label, length = x_axis(x_unit, target.tube.mean_free_path)
    binned, errors = {} if after is None else on_bins(after, target), {}
    for name, scale in ranges(target).items():
        if name in STATE_FIELDS and name in binned:
            difference = (binned[name] - target.fields[name])[spread(target.t.size, 3)]
            errors[name] = target.x / length, difference.T / scale
    draw_errors(row[-1], errors, x_label, "range")


def draw_times(
    row: Sequence[Axes], fields: Sequence[str], curves: Curves[History], x_unit: str = "mm"
) -> None:
    """Draw one field in each of the axes, at every history's first, middle and last time."""
    for axes, name in zip(row, fields, strict=True):
        label, unit = AXES[name]
        for title, (history, style) in curves.items():
            if history is not None and getattr(history, name) is not None:
                x_label, length = x_axis(x_unit, history.tube.mean_free_path)
                every = history.x.size // 70 + 1 if "marker" in style else 1
                values = getattr(history, name)[spread(history.t.size, 3), ::every] / unit
                axes.plot(history.x[::every] / length, values.T, **style)[0].set_label(title)
                axes.set(xlabel=x_label, ylabel=label)


def _between(first: float, points: Array, last: float) -> Array:
    """Return the edges of the coloured patches around these points."""
    return np.r_[first, 0.5 * (points[1:] + points[:-1]), last]
