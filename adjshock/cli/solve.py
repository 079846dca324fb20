"""``adjshock solve``."""

from argparse import Namespace

from ..io.stored.closures import load_closure
from ..steady.solve import solve
from ..support.columns import check_columns_path
from ..support.figures import check_figure
from ..support.team import Team
from .common import given, grid_from, note, shock_from, summary


def run(arguments: Namespace, team: Team) -> int:
    """Solve, write what was asked for, and print the metrics."""
    shock, closure = shock_from(arguments, arguments.mach), load_closure(arguments.closure)
    grid, overwrite = grid_from(arguments), arguments.overwrite
    if arguments.out:
        check_columns_path(arguments.out, overwrite=overwrite)
    if arguments.plot:
        check_figure(arguments.plot, overwrite=overwrite)

    profile = solve(shock, closure, grid, arguments.scheme, **given(arguments, "linear_solver"))
    if arguments.out:
        profile.save(arguments.out, overwrite=overwrite)
        note(team, f"wrote {arguments.out}")
    if arguments.plot:
        from ..plots import plot_profile

        plot_profile(profile.replace(label=arguments.closure), arguments.plot, overwrite=overwrite)
        note(team, f"wrote {arguments.plot}")
    print(summary(profile))
    return 0
