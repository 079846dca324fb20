"""Figures of profiles, histories and fits. Needs matplotlib, and leaves its global state alone."""

import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .calibration.fit import Fit
from .physics.fields import FIELDS, PRIMITIVES
from .physics.history import History
from .physics.profile import Profile
from .support.arrays import Array
from .support.checks import instance
from .support.figures import figure_format
from .support.files import PathLike, write_bytes
from .support.text import printable

T = TypeVar("T")

# Okabe and Ito's colours, which the colour-blind can tell apart. Lines differ in dashes too.
BLACK, GREY, ORANGE, SKY = "#000000", "#999999", "#E69F00", "#56B4E9"
GREEN, BLUE, RED, PINK = "#009E73", "#0072B2", "#D55E00", "#CC79A7"
DATA_STYLE: dict[str, Any] = {
    "color": BLACK,
    "marker": "o",
    "ms": 3,
    "mfc": "none",
    "mew": 0.6,
    "ls": "none",
}

# Each field's label, and the SI value of the unit in it.
AXES = {
    "rho": ("Density (g/m³)", 1e-3),
    "u": ("Velocity (m/s)", 1.0),
    "T": ("Temperature (K)", 1.0),
    "tau": ("Viscous stress (Pa)", 1.0),
    "q": ("Heat flux (kW/m²)", 1e3),
}
MOST_SHOCKS = 12  # in one figure
MOST_TIMES = 6  # in one panel
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
}

Curves = Mapping[str, tuple[Profile | None, Mapping[str, Any]]]


def plot_profile(profile: Profile, path: PathLike, *, overwrite: bool = False) -> None:
    """Draw each field of a profile, as PNG, PDF or SVG."""

    def draw(figure: Figure, profile: Profile) -> None:
        row = panels(figure, 1, len(profile.fields), width=2.7)[0]
        draw_fields(row, list(profile.fields), {"": (profile, {"color": BLUE})})
        figure.suptitle(
            printable(f"Mach {profile.shock.mach:g}  {profile.label}"), parse_math=False
        )

    save_figure(draw, instance("profile", profile, Profile), [path], overwrite=overwrite)


def plot_history(
    history: History,
    path: PathLike,
    *,
    target: History | None = None,
    frames: History | None = None,
    overwrite: bool = False,
) -> None:
    """Draw rho, u and T at each time, and an x-t diagram of each, as PNG, PDF or SVG.

    Of more than six times, six are drawn as lines. ``target`` is drawn over them as points, and
    ``frames``, the same flow at more times, takes the history's place in the diagrams.
    """

    def draw(figure: Figure, history: History) -> None:
        fields = [name for name in PRIMITIVES if name in history.fields] or list(history.fields)
        lines, diagrams = panels(figure, 2, len(fields), width=3.3, height=2.6, sharex=True)
        shown, flow = _spread(history.t.size), history if frames is None else frames
        ends = flow.x[0] - flow.widths[0] / 2, flow.x[-1] + flow.widths[-1] / 2
        for axes, below, name in zip(lines, diagrams, fields, strict=True):
            label, unit = AXES[name]
            for rank, i in enumerate(shown):
                colour = matplotlib.colormaps["viridis"](0.85 * rank / max(len(shown) - 1, 1))
                style = {"color": colour, "marker": "." * (history.x.size < 8)}
                time = f"{1e6 * history.t[i]:.4g} µs"
                axes.plot(1e3 * history.x, history.fields[name][i] / unit, label=time, **style)
            if target is not None and name in target.fields:
                drawn = np.isclose(target.t[:, None], history.t[shown], 1e-4, 0).any(axis=1)
                for points in axes.plot(
                    1e3 * target.x, target.fields[name][drawn].T / unit, **DATA_STYLE
                ):
                    points.set_label(printable(target.label or "target"))
            axes.set(ylabel=label)
            first = max(0, 1.5 * flow.t[0] - 0.5 * flow.t[1]) if flow.t.size > 1 else 0
            times, x = _between(first, flow.t, flow.t[-1]), _between(ends[0], flow.x, ends[1])
            mesh = below.pcolormesh(1e3 * x, 1e6 * times, flow.fields[name] / unit, rasterized=True)
            figure.colorbar(mesh, ax=below, label=label, location="bottom")
            below.set(xlabel="x (mm)", ylabel="t (µs)")
        lines[0].set_title(printable(history.label)[:40], loc="left", parse_math=False)
        legend(figure, 7)

    save_figure(draw, instance("history", history, History), [path], overwrite=overwrite)


def plot_fit(fit: Fit, path: PathLike, *, overwrite: bool = False) -> None:
    """Draw each target with the solutions before and after a fit, as PNG, PDF or SVG."""

    def draw(figure: Figure, fit: Fit) -> None:
        shown = fit.comparisons[:MOST_SHOCKS]
        fields = [f for f in FIELDS if f in PRIMITIVES or any(f in c.target.fields for c in shown)]
        for row, case in zip(
            panels(figure, len(shown), len(fields), width=2.7), shown, strict=True
        ):
            curves: dict[str, Any] = {
                "target": (case.target, DATA_STYLE),
                "before": (case.before, {"color": ORANGE, "ls": "--"}),
                "after": (case.after, {"color": BLUE}),
            }
            (draw_times if isinstance(case.target, History) else draw_fields)(row, fields, curves)
            row[0].set_title(printable(case.name)[:40], loc="left", parse_math=False)
        legend(figure)

    save_figure(draw, fit, [path], overwrite=overwrite)


def save_figure(
    draw: Callable[[Figure, T], None], subject: T, paths: Iterable[PathLike], *, overwrite: bool
) -> None:
    """Draw a figure in adjshock's style, and write it atomically to each path."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure()
        draw(figure, subject)
        for path in paths:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=figure_format(path), dpi=160)
            write_bytes(path, buffer.getvalue(), overwrite=overwrite)


def panels(
    figure: Figure, rows: int, columns: int, width: float = 3.6, height: float = 2.5, **options: Any
) -> Any:
    """Size the figure for a table of axes, and return that table."""
    figure.set_size_inches(width * columns, height * rows + 0.6)
    return figure.subplots(rows, columns, squeeze=False, **options)


def draw_fields(row: Sequence[Axes], fields: Sequence[str], curves: Curves) -> None:
    """Draw one field in each of the axes, for every profile that has it."""
    present = {label: (p, style) for label, (p, style) in curves.items() if p is not None}
    first = next(iter(present.values()))[0]
    thickness = first.shock.rough_thickness
    low, high = max(first.x[0], -3.5 * thickness), min(first.x[-1], 2.2 * thickness)
    for axes, name in zip(row, fields, strict=True):
        label, unit = AXES[name]
        for title, (profile, style) in present.items():
            if name in profile.fields:
                inside = ((profile.x >= low) & (profile.x <= high)).nonzero()[0]
                inside = inside[:: inside.size // 70 + 1] if "marker" in style else inside
                x, values = profile.x[inside], profile.fields[name][inside]
                if "marker" not in style:  # a solution's grid ends where it has levelled off
                    x, values = np.r_[low, x, high], np.r_[values[0], values, values[-1]]
                axes.plot(1e3 * x, values / unit, label=title, **style)
        axes.set(xlabel="x (mm)", ylabel=label)


def draw_times(
    row: Sequence[Axes],
    fields: Sequence[str],
    curves: Mapping[str, tuple[History | None, Mapping[str, Any]]],
) -> None:
    """As `draw_fields`, for histories at the same times: the first, the middle and the last."""
    for axes, name in zip(row, fields, strict=True):
        label, unit = AXES[name]
        for title, (history, style) in curves.items():
            if history is not None and name in history.fields:
                every = history.x.size // 70 + 1 if "marker" in style else 1
                values = history.fields[name][_spread(history.t.size, 3), ::every] / unit
                axes.plot(1e3 * history.x[::every], values.T, **style)[0].set_label(title)
        axes.set(xlabel="x (mm)", ylabel=label)


def _between(first: float, points: Array, last: float) -> Array:
    """Return the borders of the patches that stand for these points."""
    return np.r_[first, 0.5 * (points[1:] + points[:-1]), last]


def _spread(count: int, most: int = MOST_TIMES) -> list[int]:
    """Return at most so many indices, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def legend(figure: Figure, columns: int = 4) -> None:
    """Put one legend, of every label used, above all axes."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    made = figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
    for text in made.get_texts():
        text.set_parse_math(False)
