"""Turning shared flags into the library's objects, and the output that commands share."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

from ..physics.gas import ARGON, GASES, Gas
from ..shock.grid import Grid
from ..shock.metrics import shock_metrics
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.errors import AdjshockWarning, InputError
from ..support.team import Team
from ..support.text import aligned, printable

# The flags that change a gas's constants, and those that give the upstream or reference state.
GAS_OPTIONS = tuple(field.name for field in fields(Gas))
STATE_OPTIONS = ("pressure", "temperature")
METRICS = ("inverse thickness", "asymmetry", "separation, mean free paths")  # as headings


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named options that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def gas_from(arguments: Namespace, base: Gas = ARGON) -> Gas:
    """Return the named gas, or else ``base``, with the constants that the options change."""
    changes = given(arguments, *GAS_OPTIONS)
    gas = GASES[arguments.gas] if arguments.gas else base
    is_another = abs(changes.get("gas_constant", gas.gas_constant) / gas.gas_constant - 1) > 0.01
    kept = [name for name in ("viscosity", "viscosity_exponent") if name not in changes]
    if is_another and kept:
        message = (
            f"--gas-constant makes another gas, but it keeps the {' and '.join(kept)} of "
            f"{gas.name}; give --{kept[0].replace('_', '-')} too, or name a --gas"
        )
        warnings.warn(message, AdjshockWarning, stacklevel=1)
    return replace(gas, **changes) if changes else gas  # a copy of a real gas is a perfect one


def shock_from(arguments: Namespace, mach: float, base: Shock | None = None) -> Shock:
    """Return ``base``, or the paper's argon, with what the options change."""
    base = base or Shock(mach, ARGON)
    gas = gas_from(arguments, base.gas)
    return replace(base, mach=mach, gas=gas, **given(arguments, *STATE_OPTIONS))


def grid_from(arguments: Namespace) -> Grid | None:
    """Return the grid, if one was given."""
    if arguments.grid is None:
        return None
    start, stop, cells = arguments.grid
    return Grid(start, stop, int(cells) if cells.is_integer() else cells)


@contextmanager
def offering_closures(name: str | None, remedy: str) -> Iterator[None]:
    """Turn a solver's refusal of a closure into one that says which ``--closure`` would do."""
    try:
        yield
    except InputError as error:
        reason = str(error).partition(";")[0]
        raise InputError(f"--closure {name}: {reason}; give --closure {remedy}") from None


def summary(*profiles: Profile) -> str:
    """Return the gas and the models, and a table of each profile's extent and metrics."""
    shock = profiles[0].shock
    rows = [["Mach number", "points", "x, m", *METRICS]]
    for profile in profiles:
        x = profile.x
        rows.append([f"{profile.shock.mach:g}", f"{x.size}", f"{x[0]:.3g} to {x[-1]:.3g}"])
        try:
            found = shock_metrics(profile)
            thickness = f"{found.inverse_thickness:.4f}"
            rows[-1] += [thickness, f"{found.asymmetry:.3f}", f"{found.separation:.3f}"]
        except InputError:  # the solver has already warned that the grid cuts the shock off
            rows[-1] += ["-", "-", "too little of the shock"]
    if len(profiles) == 1:
        rows = [*map(list, zip(*rows, strict=True))]
        rows.insert(1, ["upstream mean free path, m", f"{shock.mean_free_path:.4g}"])
    state = f"upstream {shock.pressure:g} Pa, {shock.temperature:g} K"
    models = printable(", ".join(dict.fromkeys(profile.label for profile in profiles)))
    return f"{shock.gas.summary}; {state}; {models}\n{aligned(rows)}"


def note(team: Team, text: str) -> None:
    """Tell the user something on standard error, from the first rank only."""
    if team.rank == 0:
        print(printable(text), file=sys.stderr)
