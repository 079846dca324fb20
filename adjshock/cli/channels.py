"""The flags that describe a channel, and the `Channel` that they give."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from ..channel.problem import Channel
from ..channel.solve import channel_model
from ..closures.base import Closure
from ..io.stored.bundled import CHANNELS, argon_channel
from ..paper.second_order import whole_model
from ..physics.gas import ARGON, Gas
from ..physics.wall import Wall
from ..support.checks import number
from ..support.errors import InputError
from .common import gas_from, given, problem_in_file

PRESSURE, TEMPERATURE = 6.667, 300.0  # the defaults, in Pa and K, as in the other commands
SIDES = ("left", "right")
IN_FILE = "a saved channel, or the arguments of Channel as JSON"  # the help of --channel


def add_channel_flags(parser: ArgumentParser) -> None:
    """Add the flags that `channel_from` reads."""
    add = parser.add_argument_group(
        "the channel",
        "Its walls are at x = 0 (left) and x = width (right), and slide along y. Give --width, or "
        "start from --case or --channel, which the other flags then change.",
    ).add_argument
    add("--case", metavar="NAME", help=f"a bundled flow: {', '.join(CHANNELS)}")
    add("--channel", metavar="FILE", help=IN_FILE)
    add("--width", type=float, metavar="M", help="the gap between the walls")
    add("--density", type=float, metavar="RHO", help="the mean density, kg/m^3")
    add(
        "--pressure",
        type=float,
        metavar="PA",
        help="in place of --density, the pressure of this gas at rest at the colder wall's "
        f"temperature (default: {PRESSURE:g})",
    )
    add("--temperature", type=float, metavar="K", help=f"of both walls (default: {TEMPERATURE:g})")
    add(
        "--accommodation",
        type=float,
        metavar="CHI",
        help="of both walls, from 0 for specular to 1 for diffuse (default: 1)",
    )
    for side in SIDES:
        add(f"--{side}-temperature", type=float, metavar="K", help="of this wall alone")
        add(f"--{side}-accommodation", type=float, metavar="CHI", help="of this wall alone")
        add(f"--{side}-velocity", type=float, metavar="V", help="along y, m/s (default: 0)")
    add("--acceleration", type=float, metavar="A", help="body force along y, m/s^2 (default: 0)")


def channel_from(arguments: Namespace) -> Channel:
    """Return the channel that the options describe."""
    if len(given(arguments, "case", "channel")) > 1:
        raise InputError("give only one of --case and --channel")
    if len(given(arguments, "density", "pressure")) > 1:
        raise InputError("give only one of --density and --pressure")
    if arguments.case is not None:
        base = vars(argon_channel(arguments.case).channel)
    elif arguments.channel is not None:
        base = vars(problem_in_file(arguments.channel, Channel))
    elif arguments.width is not None:
        base = {"gas": ARGON, **dict.fromkeys(SIDES, Wall(TEMPERATURE))}
    else:
        raise InputError("describe the channel: --width with its walls, --case or --channel")
    walls = {side: _wall(arguments, side, base[side]) for side in SIDES}
    gas = gas_from(arguments, base["gas"])
    parts: dict[str, Any] = base | walls | {"gas": gas}
    parts |= given(arguments, "width", "density", "acceleration")
    if arguments.pressure is not None or "density" not in parts:
        pressure = PRESSURE if arguments.pressure is None else arguments.pressure
        diffuse = [wall.temperature for wall in walls.values() if wall.accommodation]
        temperature = min(diffuse, default=TEMPERATURE)
        parts["density"] = number("pressure", pressure, above=0) / (gas.gas_constant * temperature)
    return Channel(**parts)


def _wall(arguments: Namespace, side: str, base: Wall) -> Wall:
    """Return a wall with what the flags for both walls, and then its own, change."""
    wall = replace(base, **given(arguments, "temperature", "accommodation"))
    for name in ("temperature", "accommodation", "velocity"):
        if (value := getattr(arguments, f"{side}_{name}")) is not None:
            try:
                wall = replace(wall, **{name: value})
            except InputError as error:
                raise InputError(f"--{side}-{name}: {error}") from None
    return wall


def require_walls(
    closure: Closure, name: str, gas: Gas, remedy: str, second_order: bool = False
) -> None:
    """Refuse a closure that cannot solve a flow with walls, and name those that can as flags."""
    closure.for_gas(gas)  # whose own refusal has another remedy
    try:
        (whole_model if second_order else channel_model)(closure, gas)
    except InputError as error:
        reason = str(error).partition(";")[0]
        raise InputError(f"--closure {name}: {reason}; give --closure {remedy}") from None
