"""``adjshock check-gradient``."""

from argparse import Namespace

from ..calibration.gradient_check import check_gradient
from ..calibration.report import describe
from ..support.team import Team
from ..support.text import printable
from .objective import objective_from


def run(arguments: Namespace, team: Team) -> int:
    """Print the check. The status is 1 if it fails."""
    objective = objective_from(arguments, team)
    check = check_gradient(objective)
    flows = dict.fromkeys(
        f"{describe(target)}, in {target.gas.name}" for target in objective.targets
    )
    team.on_root(lambda: print(*map(printable, flows), f"\n{check}", sep="\n"))
    return 0 if check.passed else 1
