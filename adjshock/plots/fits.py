"""The figure of a calibration."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..calibration.fit import Fit
from ..calibration.loss import shock_of
from ..calibration.report import Comparison
from ..physics.bins import on_bins, ranges
from ..physics.fields import PRIMITIVES
from ..physics.history import History
from ..physics.profile import Profile
from ..support.checks import instance
from ..support.files import PathLike
from ..support.text import printable
from .canvas import BLUE, DATA_STYLE, GREEN, GREY, ORANGE, PINK, RED, render, spread, x_axis
from .histories import draw_times
from .profiles import draw_fields, extent

MOST_ROWS = 12
_ERRORS = {"rho": (GREEN, "-"), "u": (PINK, "--"), "T": (RED, "-.")}


def plot_fit(
    fit: Fit,
    path: PathLike | None = None,
    *,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw a row for each target and each validation: the fields before and after, and the errors.

    Of more than twelve, some are drawn that span them, and the figure says so. The panels are rho,
    u and T, then tau and q if a target has them, then the errors that are left.
    """
    groups = {"targets": instance("fit", fit, Fit).comparisons, "validation": fit.checks}
    rows: list[tuple[str, Comparison]] = []
    for (kind, cases), others in zip(groups.items(), reversed(groups.values()), strict=True):
        ordered = sorted(
            cases, key=lambda c: (isinstance(c.target, History), shock_of(c.target).mach)
        )
        shown = spread(len(cases), max(MOST_ROWS // 2, MOST_ROWS - len(others)))
        cut = f" ({len(shown)} of {len(cases)} shown)" * (len(shown) < len(cases))
        prefix = f"{kind}{cut}: " * bool(cut or kind == "validation")
        rows += [(prefix, ordered[i]) for i in shown]
    fluxes = [name for name in ("tau", "q") if any(name in c.target.fields for _, c in rows)]
    fields = [*PRIMITIVES, *fluxes]

    def draw(table: Any) -> None:
        for row, (prefix, case) in zip(table, rows, strict=True):
            curves: dict[str, Any] = {
                "target": (case.target, DATA_STYLE),
                "before": (case.before, {"color": ORANGE, "ls": "--"}),
                "after": (case.after, {"color": BLUE}),
            }
            drawer = draw_times if isinstance(case.target, History) else draw_fields
            drawer(row[:-1], fields, curves, x_unit)
            _draw_errors(row[-1], case, x_unit)
            title = f"{prefix}{printable(case.name)[-48:]}, {case.target.gas.name}"
            row[0].set_title(title, loc="left", parse_math=False).set_in_layout(False)
            row[1].set_title(" ")  # keeps the room for the title, which may run over the panels

    return render(draw, (len(rows), len(fields) + 1), path, axes, overwrite)


def _draw_errors(axes: Axes, case: Comparison, x_unit: str) -> None:
    """Draw the fitted solution less the target, since good curves hide each other."""
    target, after = case.target, case.after
    x_label, length = x_axis(x_unit, shock_of(target).mean_free_path)
    axes.axhline(0, color=GREY, lw=0.6)
    scale = "range" if isinstance(target, History) else "jump"
    axes.set(xlabel=x_label, ylabel=f"Error after (% of the {scale})")
    for name in (name for name in PRIMITIVES if name in target.fields):
        if isinstance(target, History) and isinstance(after, History) and name in ranges(target):
            x, change = target.x, on_bins(after, target)[name] - target.fields[name]
            errors = change[spread(target.t.size, 3)].T / ranges(target)[name]
        elif isinstance(target, Profile) and isinstance(after, Profile):
            (x, values), (low, high) = target.measured(name), extent(target)
            errors = (np.interp(x, *after.measured(name)) - values) / abs(target.shock.jump(name))
            x, errors = x[(x >= low) & (x <= high)], errors[(x >= low) & (x <= high)]
        else:
            continue
        colour, dashes = _ERRORS[name]
        lines = axes.plot(x / length, 100 * errors, color=colour, ls=dashes, lw=1)
        lines[0].set_label(f"error in {name}")
