"""``adjshock simulate``: simulate a flow in time, with a closure or with particles."""

import os
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..closures.base import Closure
from ..dsmc.tube import simulate_dsmc
from ..io.stored.bundled import argon_flow
from ..io.stored.closures import load_closure
from ..physics.compare import profile_error
from ..physics.history import History
from ..support.columns import check_columns_path
from ..support.errors import AdjshockError, AdjshockWarning, InputError
from ..support.figures import NO_MATPLOTLIB, can_draw, check_figure
from ..support.team import Team
from ..support.text import aligned
from ..tube.simulate import simulate
from . import flags
from .common import given, note
from .flags import CLOSURES, numbers
from .tubes import add_tube_flags, tube_from

# The flags that apply only with --dsmc, and those that apply only without it.
FOR_PARTICLES = ("noise", "seed", "bins", "replicas", "threads")
FOR_CLOSURES = ("cells", "accuracy", "linear_solver")
FRAMES = 100  # the number of times in the x-t diagram


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock simulate --case sod --closure navier-stokes --out sod.csv"
    add = parser.add_argument
    add("--times", type=numbers, metavar="T,...", help="output times, s (default: those of --case)")
    add("--closure", help=f"{CLOSURES} (default: navier-stokes)")
    add(
        "--dsmc", action="store_true", help="use particles; repeat an interrupted command to resume"
    )
    add("--out", metavar="FILE", default="history.csv", help="CSV or .npz (default: history.csv)")
    add("--plot", metavar="FILE", help="as .png, .pdf or .svg (default: as --out, but .png)")
    add("--linear-solver", choices=("splu", "banded"), help="sparse LU, or band LU (default)")
    add = parser.add_argument_group("with --dsmc").add_argument
    add(
        "--noise",
        type=float,
        help="the statistical error to reach, as a flow error (default: 0.003)",
    )
    add("--seed", type=int, help="seed of the random numbers (default: 0)")
    add(
        "--bins", type=int, metavar="N", help="bins of the output (default: one per mean free path)"
    )
    add("--replicas", type=int, metavar="N", help="independent runs per round (default: 32)")
    add(
        "--threads", type=int, metavar="N", help="threads per process (default: its share of cores)"
    )
    flags.add_import(parser)
    flags.add_overwrite(parser)
    add_tube_flags(parser)
    flags.add_tube_solver(parser)
    flags.add_gas(parser)
    flags.add_no_mpi(parser)


def run(arguments: Namespace, team: Team) -> int:
    """Simulate, and write the history and its figure. DSMC keeps a checkpoint until then."""
    if (tube := team.on_root(lambda: tube_from(arguments))) is None:
        raise InputError("describe the tube: --case, --tube, or --edges with --state")
    case = argon_flow(arguments.case) if arguments.case else None
    if (times := arguments.times or (case.t.tolist() if case else None)) is None:
        raise InputError("give the times at which to report, in seconds, with --times")
    unused = given(arguments, *(("closure", *FOR_CLOSURES) if arguments.dsmc else FOR_PARTICLES))
    if unused:
        flag, use = next(iter(unused)).replace("_", "-"), "without" if arguments.dsmc else "with"
        raise InputError(f"--{flag} is for a simulation {use} --dsmc")

    arguments.resumable = arguments.dsmc
    out, checkpoint = arguments.out, Path(f"{arguments.out}.checkpoint.npz")
    resuming = arguments.dsmc and team.on_root(lambda: os.path.exists(checkpoint))
    overwrite = arguments.overwrite or resuming
    team.on_root(lambda: check_columns_path(out, overwrite=overwrite))
    plot = arguments.plot or (Path(out).with_suffix(".png") if can_draw() else None)
    if plot:
        team.on_root(lambda: check_figure(plot, overwrite=overwrite))

    name, closure = arguments.closure or "navier-stokes", None
    if arguments.dsmc:
        if resuming:
            note(team, f"resuming from {checkpoint}")
        options = given(arguments, *FOR_PARTICLES)
        history = simulate_dsmc(tube, times, **options, comm=team.comm, checkpoint=checkpoint)
    else:
        closure = chosen = load_closure(name)
        options = given(arguments, *FOR_CLOSURES)
        history = team.on_root(lambda: simulate(tube, chosen, times, **options)).replace(label=name)
    same = case and tube.replace(reference=case.tube.reference) == case.tube
    target = case.replace(label="SPARTA") if case and same and not arguments.times else None

    def finish() -> None:
        history.save(out, overwrite=overwrite)
        if plot:
            from ..plots import plot_history

            frames = _frames(history, closure) if closure else None
            plot_history(history, plot, target=target, frames=frames, overwrite=overwrite)
        else:
            note(team, f"no figure: {NO_MATPLOTLIB}")
        if arguments.dsmc:
            checkpoint.unlink(missing_ok=True)
        note(team, f"wrote {out}" + (f", {plot}" if plot else ""))
        print(_summary(history, target))

    team.on_root(finish)
    return 0


def _frames(history: History, closure: Closure) -> History | None:
    """Return the flow at enough times for an x-t diagram, if the history has too few."""
    with warnings.catch_warnings(), suppress(AdjshockError):
        warnings.simplefilter("ignore", AdjshockWarning)  # they were issued for the history itself
        if history.t.size < FRAMES / 2:
            times = np.linspace(0, history.t[-1], FRAMES + 1)
            return simulate(history.tube, closure, times, min(history.x.size, 2000))
    return None


def _summary(history: History, target: History | None) -> str:
    tube, settings = history.tube, history.settings
    rows = [
        ["reference state", "{:.4g} Pa, {:.4g} K".format(*tube.reference)],
        ["length, mean free paths", f"{tube.length / tube.mean_free_path:.4g}"],
        ["times", f"{history.t.size}, to {history.t[-1]:.4g} s"],
        ["points", f"{history.x.size}"],
        *([name, f"{settings[name]}"] for name in ("steps", "runs") if name in settings),
    ]
    errors = {
        "estimated error of the grid alone, %": settings.get("estimated_error"),
        "noise, %": settings.get("noise_reached"),
        "flow error against SPARTA, %": profile_error(history, target) if target else None,
    }
    rows += [[name, f"{100 * error:.2f}"] for name, error in errors.items() if error is not None]
    return f"{history.label}; {tube.gas.summary}\n{aligned(rows)}"
