"""``adjshock dsmc``."""

import os
from argparse import Namespace
from pathlib import Path

from ..dsmc.shock import run_dsmc
from ..support.columns import check_columns_path
from ..support.team import Team
from .common import note, shock_from, summary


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
