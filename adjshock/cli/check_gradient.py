"""``adjshock check-gradient``."""

from argparse import Namespace

from ..calibration.gradient_check import check_gradient
from ..support.team import Team
from ..support.text import printable
from ..targets.registry import kind_of
from .objective import objective_from


def run(arguments: Namespace, team: Team) -> int:
    """Print the check. The status is 1 if it fails."""
    objective = objective_from(arguments, team)
    check = check_gradient(objective)
    flows = dict.fromkeys(
        f"{kind.name}, in {kind.gas.name}" for kind in map(kind_of, objective.targets)
    )
    team.on_root(lambda: print(*map(printable, flows), f"\n{check}", sep="\n"))
    return 0 if check.passed else 1
