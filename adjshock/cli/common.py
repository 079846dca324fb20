"""From options to the library's objects, and what several commands print."""

import sys
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

from ..physics.gas import ARGON, Gas
from ..physics.metrics import shock_metrics
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..steady.grid import Grid
from ..support.errors import InputError
from ..support.team import Team
from ..support.text import aligned, printable

GAS_OPTIONS = tuple(field.name for field in fields(Gas))
STATE_OPTIONS = ("pressure", "temperature")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named options that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def shock_from(arguments: Namespace, mach: float, base: Shock | None = None) -> Shock:
    """Return ``base``, or the paper's argon, with what the options change."""
    base = base or Shock(mach, ARGON)
    gas = replace(base.gas, **given(arguments, *GAS_OPTIONS))
    return replace(base, mach=mach, gas=gas, **given(arguments, *STATE_OPTIONS))


def grid_from(arguments: Namespace) -> Grid | None:
    """Return the grid, if one was given."""
    if arguments.grid is None:
        return None
    start, stop, cells = arguments.grid
    return Grid(start, stop, int(cells) if cells.is_integer() else cells)


def summary(profile: Profile) -> str:
    """Return a table of a profile's extent and metrics."""
    shock, x = profile.shock, profile.x
    rows = [
        ["Mach number", f"{shock.mach:g}"],
        ["upstream mean free path, m", f"{shock.mean_free_path:.4g}"],
        ["points", f"{x.size}"],
        ["x, m", f"{x[0]:.3g} to {x[-1]:.3g}"],
    ]
    try:
        metrics = shock_metrics(profile)
    except InputError:  # the solver has already warned that the grid cuts the shock off
        return aligned([*rows, ["metrics", "too little of the shock"]])
    rows += [
        ["inverse thickness", f"{metrics.inverse_thickness:.4f}"],
        ["asymmetry", f"{metrics.asymmetry:.3f}"],
        ["separation, mean free paths", f"{metrics.separation:.3f}"],
    ]
    return aligned(rows)


def note(team: Team, text: str) -> None:
    """Tell the user something on standard error, once."""
    if team.rank == 0:
        print(printable(text), file=sys.stderr)
