"""``adjshock dsmc``: simulate a steady shock with particles."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..dsmc.shock import run_dsmc
from ..support.columns import check_columns_path
from ..support.team import Team
from . import flags
from .common import note, shock_from, summary


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock dsmc --mach 3 --out m3.csv"
    parser.set_defaults(resumable=True)
    add = parser.add_argument
    add("--mach", type=float, required=True, help="upstream Mach number, above 1")
    add("--out", metavar="FILE", help="the profile, as CSV or .npz (default: dsmc_M<mach>.csv)")
    add(
        "--noise",
        type=float,
        default=0.002,
        help="relative standard error of the density in a cell (default: 0.002)",
    )
    add("--seed", type=int, default=0, help="seed of the random numbers (default: 0)")
    add(
        "--replicas",
        type=int,
        metavar="N",
        help="independent runs to average (default: 8, or the number of cores if more)",
    )
    add(
        "--threads",
        type=int,
        metavar="N",
        help="threads per process (default: its share of the cores)",
    )
    flags.add_overwrite(parser)
    flags.add_gas(parser)
    flags.add_no_mpi(parser)


def run(arguments: Namespace, team: Team) -> int:
    """Simulate, with a checkpoint beside the result until that is written."""
    shock = shock_from(arguments, arguments.mach)
    out = arguments.out or f"dsmc_M{shock.mach:g}.csv"
    checkpoint = Path(f"{out}.checkpoint.npz")
    resuming = team.on_root(lambda: os.path.exists(checkpoint))
    overwrite = arguments.overwrite or resuming
    team.on_root(lambda: check_columns_path(out, overwrite=overwrite))
    if resuming:
        note(team, f"resuming from {checkpoint}")
    profile = run_dsmc(
        shock,
        arguments.seed,
        arguments.noise,
        replicas=arguments.replicas,
        threads=arguments.threads,
        comm=team.comm,
        checkpoint=checkpoint,
    )

    def finish() -> None:
        profile.save(out, overwrite=overwrite)
        checkpoint.unlink(missing_ok=True)
        note(team, f"wrote {out}")
        print(summary(profile))

    team.on_root(finish)
    return 0
