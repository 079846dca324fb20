"""``adjshock channel``: solve the flow between two walls, with a closure or with particles."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ..catalogue import load_closure
from ..channel.errors import channel_errors, with_means
from ..channel.problem import Channel
from ..channel.profile import ChannelProfile
from ..channel.solve import channel_model, rarefaction_warning, solve_channel
from ..dsmc.channel import run_channel_dsmc
from ..io.stored.bundled import argon_channel
from ..support.files import PathLike
from ..support.team import Team
from ..support.text import aligned, printable
from . import flags
from .channels import add_channel_flags, channel_from
from .common import given, offering_closures
from .defaults import closures_for, first_solved, needs_particles
from .flags import FOR_CLOSURES, FOR_PARTICLES
from .output import Output, accuracy_rows, add_output_flags

CLOSURES = "tensor-argon, navier-stokes, or a tensor closure's file"
LOADS = {"pressure": "pressure, Pa", "shear": "shear along y, Pa", "heat_flux": "heat flux, W/m^2"}


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock channel --width 0.01 --pressure 5 --right-velocity 500"
    about = f"{CLOSURES} (default: the best for the gas, or DSMC if it is too thin)"
    parser.add_argument("--closure", help=about)
    add_output_flags(parser, "channel.csv", "sparse LU (default), or band LU")
    add_channel_flags(parser)
    flags.add_refinement(parser, "the solver")
    noise = "the statistical error to reach, in the fields and the loads (default: 0.002)"
    flags.add_particles(parser, noise, bins="bins of the output (default: 40)")
    flags.add_gas(parser, with_state=False)


def run(arguments: Namespace, team: Team) -> int:
    """Solve or simulate, write the profile and its figure, and print the loads."""
    channel = team.on_root(lambda: channel_from(arguments))
    arguments.dsmc = needs_particles(
        arguments, team, channel.gas, lambda: rarefaction_warning(channel)
    )
    output = Output.prepared(arguments, team)
    if arguments.dsmc:
        options = given(arguments, *FOR_PARTICLES)
        profile = run_channel_dsmc(channel, **options, comm=team.comm, checkpoint=output.checkpoint)
    else:
        profile = team.on_root(lambda: _solved(arguments, channel))
    case = argon_channel(arguments.case) if arguments.case else None
    target = case.replace(label="SPARTA") if case and case.channel == channel else None

    def draw(path: PathLike) -> None:
        from ..plots import plot_channel

        plot_channel([profile, target] if target else profile, path, overwrite=output.overwrite)

    team.on_root(lambda: output.write(profile, draw, _summary(profile, target)))
    return 0


def _solved(arguments: Namespace, channel: Channel) -> ChannelProfile:
    """Return the solution of the named closure, or else of the best, with that name as label."""
    if named := arguments.closure:
        closure = load_closure(named)
        closure.for_gas(channel.gas)  # whose own refusal has another remedy
        with offering_closures(named, CLOSURES):
            channel_model(closure, channel.gas)
    solve = partial(solve_channel, channel, **given(arguments, *FOR_CLOSURES))
    name, profile = first_solved([named] if named else closures_for(channel.gas), solve)
    return profile.replace(label=name)


def _summary(profile: ChannelProfile, target: ChannelProfile | None) -> str:
    """Return a table of the loads, and one of the channel and the result's errors."""
    channel, settings = profile.channel, profile.settings
    loads = [["on and into the walls", "left", "right"]]
    for name, pair in profile.loads.known.items():
        loads.append([LOADS[name], *(f"{value + 0.0:.5g}" for value in pair)])
        if name in profile.errors:
            loads.append(["  standard error", *(f"{e:.2g}" for e in profile.errors[name])])
        if target:
            loads.append(["  SPARTA", *(f"{value:.5g}" for value in target.loads.known[name])])
    rows = [
        ["mean density, kg/m^3", f"{channel.density:.4g}"],
        ["width, mean free paths", f"{1 / channel.knudsen:.4g}"],
        ["cells", f"{settings['cells']}"],
    ]
    errors = with_means(channel_errors(profile, target)) if target else {}
    rows += accuracy_rows(profile, {"field": errors.get("mean"), "load": errors.get("loads")})
    title = printable(f"{profile.label}; {channel.summary}; {channel.gas.summary}")
    return f"{title}\n{aligned(loads)}\n\n{aligned(rows)}"
