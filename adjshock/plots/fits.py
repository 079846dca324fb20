"""The figure of a calibration. Each kind of target draws its own row."""

import reprlib
from typing import Any

from matplotlib.figure import Figure

from ..support.errors import InputError
from ..support.files import PathLike
from ..support.text import printable
from .canvas import render, spread

MOST_ROWS = 12


def plot_fit(
    fit: Any,
    path: PathLike | None = None,
    *,
    x_unit: str = "mm",
    axes: Any = None,
    overwrite: bool = False,
) -> Figure:
    """Draw a row for each target of a `Fit`: the fields before and after, and the errors.

    Validation targets follow the others. If there are more than twelve in all, only some are drawn,
    and the figure says so. For a profile or a history the panels are rho, u and T, then any other
    field that a target has, and last the errors that are left.
    """
    if not hasattr(fit, "comparisons"):
        raise InputError(f"fit must be an adjshock.Fit, not {reprlib.repr(fit)}")
    rows = [
        *_chosen("targets", fit.comparisons, len(fit.checks)),
        *_chosen("validation", fit.checks, len(fit.comparisons)),
    ]
    present = {name for _, case in rows for name in case.kind.quantities}
    panels = [case.kind.panels(present) for _, case in rows]

    def draw(table: Any) -> None:
        for row, (prefix, case), names in zip(table, rows, panels, strict=True):
            for unused in row[len(names) : -1]:
                unused.set_axis_off()
            case.kind.draw([*row[: len(names)], row[-1]], names, case.before, case.after, x_unit)
            title = f"{prefix}{printable(case.name)[-48:]}, {case.kind.gas.name}"
            row[0].set_title(title, loc="left", parse_math=False).set_in_layout(False)
            row[1].set_title(" ")  # keeps the room for the title, which may run over the panels

    return render(draw, (len(rows), max(map(len, panels)) + 1), path, axes, overwrite)


def _chosen(group: str, cases: list[Any], others: int) -> list[tuple[str, Any]]:
    """Return the comparisons to draw from one group, each with the start of its title."""

    def order(case: Any) -> tuple[bool, str, float]:
        kind = case.kind
        return kind.steady_shock is None, kind.plural, kind.typical_shock.mach

    ordered = sorted(cases, key=order)
    shown = spread(len(cases), max(MOST_ROWS // 2, MOST_ROWS - others))
    if len(shown) < len(cases):
        prefix = f"{group} ({len(shown)} of {len(cases)} shown): "
    else:
        prefix = "validation: " if group == "validation" else ""
    return [(prefix, ordered[i]) for i in shown]
