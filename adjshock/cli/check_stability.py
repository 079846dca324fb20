"""``adjshock check-stability``."""

from argparse import Namespace

from ..io.stored.closures import load_closure
from ..support.team import Team
from ..tube.stability import check_stability
from .common import shock_from


def run(arguments: Namespace, team: Team) -> int:
    """Print the check at each Mach number. The status is 1 if any fails."""
    closure = load_closure(arguments.closure)
    shocks = [shock_from(arguments, mach) for mach in arguments.mach]
    print(f"{arguments.closure}; {shocks[0].gas.summary}")
    passed = True
    for shock in shocks:
        check = check_stability(closure, shock)
        passed &= check.passed
        print(check, flush=True)
    return 0 if passed else 1
