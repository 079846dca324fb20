"""``adjshock calibrate``: fit a closure to targets, and write it with a report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..calibration.fit import calibrate
from ..support.figures import NO_MATPLOTLIB, can_draw
from ..support.files import check_writable, write_bytes
from ..support.team import Team
from ..support.text import as_csv
from . import flags
from .common import given, note
from .objective import add_objective_flags, objective_from
from .output import resumes
from .targets.gather import read_targets

RESULTS = ("closure.json", "report.txt", "losses.csv", "profiles.png")


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock calibrate shock.csv --mach 5 --closure neural --out fit"
    add = flags.group(parser)
    add("--out DIR", str, f"folder for {', '.join(RESULTS)}", default="results")
    about = "a file that the report compares with, but that is not fitted; may be repeated"
    add("--validate FILE", str, about, action="append", default=[])
    flags.add_general(parser)
    add_objective_flags(parser, validation=True)
    add = flags.group(parser, "optimiser")
    add("--method", ("gauss-newton", "rmsprop"), "the optimiser", default="gauss-newton")
    add("--iterations N", int, "the most steps to take (default: 200; rmsprop 1200)")
    add("--pull", float, "gauss-newton's regularisation toward the start (default: 0.01)")
    add("--learning-rate RATE", float, "rmsprop's initial step size (default: 0.008)")
    add("--patience N", int, "rmsprop stops after N steps without a better loss", default=100)
    about = "let a trained closure forget its training, as it should if you repeat its targets"
    add("--no-hold", bool, about, dest="hold", action="store_false")


def run(arguments: Namespace, team: Team) -> int:
    """Calibrate, with a checkpoint in the output folder until the results are written."""
    out = Path(arguments.out)
    checkpoint = out / "checkpoint.npz"
    overwrite = resumes(checkpoint, arguments, team) or arguments.overwrite
    closure, report, losses, figure = paths = [out / name for name in RESULTS]
    team.on_root(lambda: check_writable(*paths, overwrite=overwrite))
    objective = objective_from(arguments, team)
    validation = read_targets(arguments, team, trained_on=objective.targets)
    options = given(arguments, "method", "iterations", "learning_rate", "patience", "pull", "hold")
    fit = calibrate(objective, **options, validation=validation, checkpoint=checkpoint)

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
