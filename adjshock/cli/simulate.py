"""``adjshock simulate``: simulate a flow in time, with a closure or with particles."""

import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from functools import partial

import numpy as np

from ..catalogue import load_closure
from ..closures.base import Closure
from ..dsmc.tube import simulate_dsmc
from ..io.stored.bundled import argon_flow
from ..support.errors import AdjshockError, AdjshockWarning, InputError
from ..support.files import PathLike
from ..support.team import Team
from ..support.text import aligned
from ..targets.compare import profile_error
from ..tube.history import History
from ..tube.problem import Tube
from ..tube.rarefaction import rarefaction_warning
from ..tube.simulate import simulate
from . import flags
from .common import given
from .defaults import closures_for, first_solved, needs_particles
from .flags import CLOSURES, FOR_CLOSURES, FOR_PARTICLES, numbers
from .output import Output, accuracy_rows, add_output_flags
from .tubes import add_tube_flags, tube_from

FRAMES = 100  # the number of times in the x-t diagram
TRIAL_CELLS = 200  # of the run that tells whether the gas is too thin


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock simulate --case sod --out sod.csv"
    add = flags.group(parser)
    add("--times T,...", numbers, "output times, s (default: those of --case)")
    add("--closure", str, f"{CLOSURES} (default: the best for the gas, or DSMC if too thin)")
    add_output_flags(parser, "history.csv", "sparse LU, or band LU (default)")
    flags.add_particles(
        parser,
        noise="the statistical error to reach, as a flow error (default: 0.003)",
        bins="bins of the output (default: one per mean free path)",
        replicas="independent runs per round (default: 32)",
    )
    add_tube_flags(parser)
    flags.add_refinement(parser)
    flags.add_gas(parser)


def run(arguments: Namespace, team: Team) -> int:
    """Simulate, and write the history and its figure. DSMC keeps a checkpoint until then."""
    if (tube := team.on_root(lambda: tube_from(arguments))) is None:
        raise InputError("describe the tube: --case, --tube, or --edges with --state")
    case = argon_flow(arguments.case) if arguments.case else None
    if (times := arguments.times or (case.t.tolist() if case else None)) is None:
        raise InputError("give the times at which to report, in seconds, with --times")
    arguments.dsmc = needs_particles(arguments, team, tube.gas, lambda: _is_thin(tube, times))
    output = Output.prepared(arguments, team)

    if arguments.dsmc:
        options = given(arguments, *FOR_PARTICLES)
        history = simulate_dsmc(
            tube, times, **options, comm=team.comm, checkpoint=output.checkpoint
        )
    else:
        names = [arguments.closure] if arguments.closure else closures_for(tube.gas)
        solve = partial(simulate, tube, times=times, **given(arguments, *FOR_CLOSURES))
        name, history = team.on_root(lambda: first_solved(names, solve))
        history = history.replace(label=name)
    same = case and tube.replace(reference=case.tube.reference) == case.tube
    target = case.replace(label="SPARTA") if case and same and not arguments.times else None

    def draw(path: PathLike) -> None:
        from ..plots import plot_history

        frames = None if arguments.dsmc else _frames(history, load_closure(name))
        plot_history(history, path, target=target, frames=frames, overwrite=output.overwrite)

    team.on_root(lambda: output.write(history, draw, _summary(history, target)))
    return 0


def _is_thin(tube: Tube, times: list[float]) -> bool:
    """Tell, from a quick run, whether much of the gas has hardly collided at these times."""
    trial = partial(simulate, tube, times=times, cells=TRIAL_CELLS)
    return rarefaction_warning(first_solved(closures_for(tube.gas), trial)[1]) is not None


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
    rows += accuracy_rows(history, {"flow": profile_error(history, target)} if target else {})
    return f"{history.label}; {tube.gas.summary}\n{aligned(rows)}"
