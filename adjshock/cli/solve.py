"""``adjshock solve``: solve steady shocks and print their metrics."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from ..shock.solve import solve
from ..support.columns import check_columns_path
from ..support.errors import InputError, SolveError
from ..support.figures import check_figure
from ..support.team import Team
from . import flags
from .common import given, grid_from, note, shock_from, summary
from .defaults import first_solved, shock_closures_for


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock solve --mach 9 --out shock.csv"
    add = flags.group(parser)
    add("--mach M,...", flags.numbers, "upstream Mach numbers, above 1", required=True)
    add("--closure", str, f"{flags.CLOSURES} (default: the best for the gas)")
    add("--out FILE", str, "write the profile, as CSV or .npz; several get _M<mach> in their names")
    add("--plot FILE", str, "draw the profile, as .png, .pdf or .svg")
    flags.add_general(parser)
    flags.add_gas(parser)
    flags.add_shock_solver(parser)


def run(arguments: Namespace, team: Team) -> int:
    """Solve on one rank."""
    team.on_root(lambda: _solve(arguments, team))
    return 0


def _solve(arguments: Namespace, team: Team) -> None:
    """Write and print the shocks that have a solution, and then raise for any that has none."""
    shocks = [shock_from(arguments, mach) for mach in arguments.mach]
    names = [arguments.closure] if arguments.closure else shock_closures_for(shocks[0].gas)
    grid, overwrite = grid_from(arguments), arguments.overwrite
    outs = [_out(arguments, shock.mach) for shock in shocks]
    if len({f"{shock.mach:g}" for shock in shocks}) < len(shocks):
        raise InputError("--mach names a Mach number twice; give each once")
    for path in filter(None, outs):
        check_columns_path(path, overwrite=overwrite)
    if arguments.plot:
        check_figure(arguments.plot, overwrite=overwrite)

    profiles, failures, options = [], [], given(arguments, "scheme", "linear_solver")
    for shock, out in zip(shocks, outs, strict=True):
        try:
            name, profile = first_solved(names, partial(solve, shock, grid=grid, **options))
        except SolveError as error:
            failures.append(str(error))
            continue
        profiles.append(profile.replace(label=name))
        if out:
            profiles[-1].save(out, overwrite=overwrite)
            note(team, f"wrote {out}")
    if profiles and arguments.plot:
        from ..plots import plot_profile

        plot_profile(profiles, arguments.plot, overwrite=overwrite)
        note(team, f"wrote {arguments.plot}")
    if profiles:
        print(summary(*profiles), flush=True)
    if failures:
        raise SolveError(". Also, ".join(failures))


def _out(arguments: Namespace, mach: float) -> Path | None:
    """Return a profile's path. If there are several, each has its Mach number in its name."""
    if not arguments.out:
        return None
    out = Path(arguments.out)
    return out if len(arguments.mach) == 1 else out.parent / f"{out.stem}_M{mach:g}{out.suffix}"
