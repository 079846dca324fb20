"""adjshock's style, and what all figures share."""

import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from ..support.arrays import Array
from ..support.checks import choice, instance
from ..support.errors import InputError
from ..support.figures import figure_format
from ..support.files import PathLike, write_bytes
from ..support.text import printable

T = TypeVar("T")
Curves = Mapping[str, tuple[T | None, Mapping[str, Any]]]  # results and their styles, by label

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

# How the figure of a fit draws the two solutions, and each field's remaining error.
BEFORE_STYLE: dict[str, Any] = {"color": ORANGE, "ls": "--"}
AFTER_STYLE: dict[str, Any] = {"color": BLUE}
_ERROR_STYLES = {"rho": (GREEN, "-"), "u": (PINK, "--"), "v": (PINK, "--"), "T": (RED, "-.")}
_ERROR_STYLES |= {"shear": (PINK, "--"), "heat flux": (RED, "-.")}

# Each field's label, and the SI value of the unit in it.
AXES = {
    "rho": ("Density (g/m³)", 1e-3),
    "u": ("Velocity (m/s)", 1.0),
    "T": ("Temperature (K)", 1.0),
    "tau": ("Viscous stress (Pa)", 1.0),
    "pressure": ("Pressure (Pa)", 1.0),
    "q": ("Heat flux (kW/m²)", 1e3),
}
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 6),  # longer labels would run into each other
    "axes.titley": 1.0,  # fixed, since finding a place for each title is slow
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
}


class _NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def save_figure(
    draw: Callable[[Figure, T], None], subject: T, paths: Iterable[PathLike], *, overwrite: bool
) -> Figure:
    """Draw a new figure in adjshock's style, and write it atomically to each path."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = _NotebookFigure()
        draw(figure, subject)
        return _written(figure, paths, overwrite)


def render(
    draw: Callable[[Any], object],
    shape: tuple[int, int],
    path: PathLike | None,
    axes: Any,
    overwrite: bool,
    width: float = 2.7,
) -> Figure:
    """Let ``draw`` fill a table of panels: the given axes, or those of a new figure."""
    paths = [] if path is None else [path]
    if axes is None:

        def on_new(figure: Figure, _: None) -> None:
            draw(panels(figure, *shape, width=width))
            legend(figure, max(2, min(7, 2 * shape[1] - 1)))

        return save_figure(on_new, None, paths, overwrite=overwrite)
    table = np.array(axes, dtype=object).ravel()
    if table.size != shape[0] * shape[1] or not all(hasattr(each, "plot") for each in table):
        raise InputError(
            f"axes must be {shape[0]} x {shape[1]} of matplotlib's Axes, one for each panel"
        )
    draw(table.reshape(shape))
    return _written(table[0].figure.figure, paths, overwrite)


def _written(figure: Figure, paths: Iterable[PathLike], overwrite: bool) -> Figure:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for path in paths:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=figure_format(path), dpi=160)
            write_bytes(path, buffer.getvalue(), overwrite=overwrite)
    return figure


def panels(
    figure: Figure, rows: int, columns: int, width: float = 3.6, height: float = 2.5, **options: Any
) -> Any:
    """Size the figure for a table of axes, and return that table."""
    figure.set_size_inches(max(width * columns, 4), height * rows + 0.6)
    return figure.subplots(rows, columns, squeeze=False, **options)


def legend(figure: Figure, columns: int = 4) -> None:
    """Put one legend, of every label used, above all axes."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        widest = 0.06 * max(map(len, entries)) + 0.7  # in inches, with its line
        columns = min(columns, max(int(figure.get_figwidth() / widest), 1))
        made = figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
        for text in made.get_texts():
            text.set_parse_math(False)


def listed(given: T | Iterable[T], kind: type[T]) -> list[T]:
    """Return one profile or several as a list."""
    return [
        instance("profile", p, kind) for p in (given if isinstance(given, Iterable) else [given])
    ]


def chosen_fields(fields: Sequence[str], known: Sequence[str]) -> list[str]:
    """Return one field's name or several as a list, refusing any that is not known."""
    return [choice("field", k, known) for k in ([fields] if isinstance(fields, str) else fields)]


def styled(results: Sequence[Any], title_of: Callable[[Any], Iterable[str]]) -> Curves[Any]:
    """Return the results with their styles, by titles that end in the gas and are made unique.

    If some results are solutions, the others are data, and get points.
    """
    colours, dashes = (BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY), ("-", "--", "-.", ":")
    solved, curves = [each.settings.get("method") == "solve" for each in results], {}
    for i, result in enumerate(results):
        title = printable(", ".join(filter(None, (*title_of(result), result.gas.name))))
        title = title.lstrip("_")  # matplotlib leaves such labels out of a legend
        if title in curves:
            title += f" ({i + 1})"
        style = DATA_STYLE if any(solved) and not solved[i] else {"ls": dashes[i % 4]}
        curves[title] = result, style | {"color": colours[i % 7]}
    return curves


def fit_curves(target: T, before: T, after: T) -> dict[str, tuple[T, dict[str, Any]]]:
    """Return a target and the solutions before and after a fit by label, each with its style."""
    return {
        "target": (target, DATA_STYLE),
        "before": (before, BEFORE_STYLE),
        "after": (after, AFTER_STYLE),
    }


def draw_errors(
    axes: Any, errors: Mapping[str, tuple[Array, Array]], x_label: str, relative_to: str
) -> None:
    """Draw each field's relative errors against x, since good curves hide each other."""
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set(xlabel=x_label, ylabel=f"Error after (% of the {relative_to})")
    for name, (x, values) in errors.items():
        colour, dashes = _ERROR_STYLES.get(name, (SKY, ":"))
        lines = axes.plot(x, 100 * values, color=colour, ls=dashes, lw=1)
        lines[0].set_label(f"error in {name}")


def x_axis(unit: str, mean_free_path: float, name: str = "x") -> tuple[str, float]:
    """Return the label of an axis of x or of another length, and the metres in its unit."""
    units = {"mm": 1e-3, "m": 1.0, "mfp": mean_free_path}
    metres = units[choice("x_unit", unit, units)]
    return f"{name} ({'mean free paths' if unit == 'mfp' else unit})", metres


def spread(count: int, most: int) -> list[int]:
    """Return up to ``most`` evenly spaced indices of ``count`` items, the ends included."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
