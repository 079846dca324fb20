"""``adjshock check-gradient``."""

from argparse import Namespace

from ..calibration.gradient_check import check_gradient
from ..support.team import Team
from .targets import objective_from


def run(arguments: Namespace, team: Team) -> int:
    """Print the check. The status is 1 if it fails."""
    check = check_gradient(objective_from(arguments, team))
    team.on_root(lambda: print(check))
    return 0 if check.passed else 1
