"""``adjshock dsmc``: simulate a steady shock with particles."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..dsmc.shock import run_dsmc
from ..support.columns import check_columns_path
from ..support.team import Team
from . import flags
from .common import given, note, shock_from, summary
from .output import resumes


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock dsmc --mach 3 --out m3.csv"
    add = flags.group(parser)
    add("--mach", float, "upstream Mach number, above 1", required=True)
    add("--out FILE", str, "the profile, as CSV or .npz (default: dsmc_M<mach>.csv)")
    flags.add_particles(parser, "relative standard error of the density in a cell (default: 0.002)")
    flags.add_general(parser, imports=False)
    flags.add_gas(parser)


def run(arguments: Namespace, team: Team) -> int:
    """Simulate, with a checkpoint beside the result until that is written."""
    shock = shock_from(arguments, arguments.mach)
    out = arguments.out or f"dsmc_M{shock.mach:g}.csv"
    checkpoint = Path(f"{out}.checkpoint.npz")
    overwrite = resumes(checkpoint, arguments, team) or arguments.overwrite
    team.on_root(lambda: check_columns_path(out, overwrite=overwrite))
    options = given(arguments, "seed", "noise", "replicas", "threads")
    profile = run_dsmc(shock, **options, comm=team.comm, checkpoint=checkpoint)

    def finish() -> None:
        profile.save(out, overwrite=overwrite)
        checkpoint.unlink(missing_ok=True)
        note(team, f"wrote {out}")
        print(summary(profile))

    team.on_root(finish)
    return 0
