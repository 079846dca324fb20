"""The flags that describe a channel, and the `Channel` that they give."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from ..channel.problem import Channel
from ..io.messages import blaming
from ..io.opening import flow_in_file
from ..io.stored.bundled import CHANNELS, argon_channel
from ..physics.gas import ARGON
from ..physics.wall import Wall
from ..support.checks import number
from ..support.errors import InputError
from .common import gas_from, given
from .flags import group

PRESSURE, TEMPERATURE = 6.667, 300.0  # the defaults, in Pa and K, as in the other commands
SIDES = ("left", "right")
IN_FILE = "a saved channel, or the arguments of Channel as JSON"  # the help of --channel


def add_channel_flags(parser: ArgumentParser) -> None:
    """Add the flags that `channel_from` reads."""
    about = (
        "Its walls are at x = 0 (left) and x = width (right), and slide along y. Give --width, or "
        "start from --case or --channel, which the other flags then change."
    )
    add = group(parser, "the channel", about)
    add("--case NAME", str, f"a bundled flow: {', '.join(CHANNELS)}")
    add("--channel FILE", str, IN_FILE)
    add("--width M", float, "the gap between the walls")
    add("--density RHO", float, "the mean density, kg/m^3")
    about = "in place of --density, that of this gas at rest at the colder wall's temperature"
    add("--pressure PA", float, f"{about} (default: {PRESSURE:g})")
    add("--temperature K", float, f"of both walls (default: {TEMPERATURE:g})")
    add("--accommodation CHI", float, "of both walls; 0 is specular, 1 diffuse (default)")
    for side in SIDES:
        add(f"--{side}-temperature K", float, "of this wall alone")
        add(f"--{side}-accommodation CHI", float, "of this wall alone")
        add(f"--{side}-velocity V", float, "along y, m/s (default: 0)")
    add("--acceleration A", float, "body force along y, m/s^2 (default: 0)")


def channel_from(arguments: Namespace) -> Channel:
    """Return the channel that the options describe."""
    for pair in (("case", "channel"), ("density", "pressure")):
        if len(given(arguments, *pair)) > 1:
            raise InputError(f"give only one of --{pair[0]} and --{pair[1]}")
    if arguments.case is not None:
        base = vars(argon_channel(arguments.case).channel)
    elif arguments.channel is not None:
        base = vars(flow_in_file(arguments.channel, "channel"))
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
            with blaming(f"--{side}-{name}"):
                wall = replace(wall, **{name: value})
    return wall
