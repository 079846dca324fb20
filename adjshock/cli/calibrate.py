"""``adjshock calibrate``."""

import os
from argparse import Namespace
from pathlib import Path

from ..calibration.fit import calibrate
from ..io.stored.bundled import UNSEEN
from ..physics.profile import Profile
from ..support.figures import NO_MATPLOTLIB, can_draw
from ..support.files import check_writable, write_bytes
from ..support.team import Team
from ..support.text import as_csv
from .common import note
from .objective import objective_from
from .targets import read_targets

RESULTS = ("closure.json", "report.txt", "losses.csv", "profiles.png")


def run(arguments: Namespace, team: Team) -> int:
    """Calibrate, with a checkpoint in the output folder until the results are written."""
    out = Path(arguments.out)
    checkpoint = out / "checkpoint.npz"
    # An interrupted run may have written some results. Its checkpoint outlives them all.
    resuming = team.on_root(lambda: os.path.exists(checkpoint))
    overwrite = arguments.overwrite or resuming
    closure, report, losses, figure = paths = [out / name for name in RESULTS]
    team.on_root(lambda: check_writable(*paths, overwrite=overwrite))
    objective = objective_from(arguments, team)
    machs = arguments.validate_mach
    files, flows = arguments.validate, arguments.validate_flows
    if not (machs or files or flows or arguments.files):
        seen = [t.shock.mach for t in objective.targets if isinstance(t, Profile)]
        machs = [mach for mach in UNSEEN if mach not in seen]
    validation = read_targets(arguments, files, machs, flows, team, validating=True)

    if resuming:
        note(team, f"resuming from {checkpoint}")
    fit = calibrate(
        objective,
        arguments.method,
        iterations=arguments.iterations,
        learning_rate=arguments.learning_rate,
        patience=arguments.patience,
        pull=arguments.pull,
        validation=validation,
        checkpoint=checkpoint,
    )

    def finish() -> None:
        fit.closure.save(closure, overwrite=overwrite)
        steps = [("step", "loss"), *enumerate(fit.losses.tolist())]
        write_bytes(losses, as_csv(steps), overwrite=overwrite)
        text = fit.report()
        write_bytes(report, f"{text}\n".encode(), overwrite=overwrite)
        if can_draw():
            from ..plots import plot_fit

            plot_fit(fit, figure, overwrite=overwrite)
        else:
            note(team, f"no {paths.pop().name}: {NO_MATPLOTLIB}")
        checkpoint.unlink(missing_ok=True)
        print(text, flush=True)
        note(team, f"wrote {', '.join(map(str, paths))}")

    team.on_root(finish)
    return 0
