"""``adjshock check-gradient``: compare the adjoint gradient with finite differences."""

from argparse import ArgumentParser, Namespace

from ..calibration.gradient_check import check_gradient
from ..support.team import Team
from ..support.text import printable
from ..targets.registry import kind_of
from . import flags
from .objective import add_objective_flags, objective_from


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock check-gradient --mach 5 --scheme roe --grid -0.02 0.01 256"
    add_objective_flags(parser)
    flags.add_general(parser, overwrite=False)


def run(arguments: Namespace, team: Team) -> int:
    """Print the check. The status is 1 if it fails."""
    objective = objective_from(arguments, team)
    check = check_gradient(objective)
    flows = dict.fromkeys(
        f"{kind.name}, in {kind.gas.name}" for kind in map(kind_of, objective.targets)
    )
    team.on_root(lambda: print(*map(printable, flows), f"\n{check}", sep="\n"))
    return 0 if check.passed else 1
