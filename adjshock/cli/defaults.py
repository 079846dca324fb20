"""The model that a command takes if the user names none: the best that has a solution."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from ..catalogue import load_closure
from ..closures.base import Closure
from ..dsmc.molecules import check_gas
from ..physics.gas import Gas
from ..support.errors import AdjshockError, AdjshockWarning, SolveError
from ..support.team import Team
from .common import given, note
from .flags import FOR_CLOSURES

T = TypeVar("T")


def closures_for(gas: Gas) -> list[str]:
    """Return the closures for a tube or a channel, the most accurate first."""
    return ["tensor-argon", "navier-stokes"] if gas.is_monatomic else ["navier-stokes"]


def shock_closures_for(gas: Gas) -> list[str]:
    """Return the closures for a steady shock, the most accurate first."""
    for_any_gas = ["pp18", "navier-stokes"]
    return ["neural-argon", *for_any_gas] if gas.is_monatomic else for_any_gas


def first_solved(names: Sequence[str], solve: Callable[[Closure], T]) -> tuple[str, T]:
    """Return the first of these closures that has a solution, and that solution.

    If none has one, the first one's error is raised.
    """
    failures = []
    for name in names:
        try:
            solution = solve(load_closure(name))
        except SolveError as error:
            failures.append(error)
            continue
        if failures:
            message = f"{name} is used, though less accurate, since with {names[0]}: {failures[0]}"
            warnings.warn(message, AdjshockWarning, stacklevel=1)
        return name, solution
    raise failures[0]


def needs_particles(
    arguments: Namespace, team: Team, gas: Gas, is_thin: Callable[[], object]
) -> bool:
    """Tell whether to use DSMC: if it was asked for, or if the gas is too thin for any closure.

    A closure is still solved, and warns of the thin gas, if the user names it or sets up its
    solver, or if DSMC cannot take the gas.
    """
    if arguments.dsmc or given(arguments, "closure", *FOR_CLOSURES):
        return arguments.dsmc

    def decide() -> bool:
        with warnings.catch_warnings(), suppress(AdjshockError):
            warnings.simplefilter("ignore", AdjshockWarning)  # the real run repeats what applies
            check_gas(gas)
            return bool(is_thin())
        return False

    if turns := team.on_root(decide):
        note(team, "the gas is too thin for any closure, so DSMC is used; --closure overrides that")
    return turns
