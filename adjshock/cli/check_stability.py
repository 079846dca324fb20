"""``adjshock check-stability``: tell whether a closure is well-posed and stable."""

from argparse import ArgumentParser, Namespace

from ..catalogue import load_closure
from ..stability.check import check_stability
from ..support.team import Team
from . import flags
from .common import shock_from


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock check-stability --closure neural-argon --mach 2,5"
    add = flags.group(parser)
    add("--closure", str, flags.CLOSURES, required=True)
    add("--mach M,...", flags.numbers, "upstream Mach numbers", default="2,5,9")
    flags.add_general(parser, overwrite=False, mpi=False)
    flags.add_gas(parser)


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
