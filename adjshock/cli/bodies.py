"""The flags that describe flows over a body, and the `ExternalFlow` objects that they give."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from itertools import product
from typing import Any

from ..body.geometry import SHAPES, Body
from ..body.problem import PRESSURE, ExternalFlow, Freestream
from ..io.opening import flow_in_file
from ..io.read_outline import read_outline
from ..io.read_trajectory import read_trajectory
from ..io.stored.bundled import BODIES, argon_body
from ..physics.gas import AIR, ARGON, Gas
from ..physics.wall import Wall
from ..support.arrays import Array
from ..support.errors import InputError
from .channels import TEMPERATURE
from .common import gas_from, given
from .flags import group, numbers

IN_FILE = "a saved result, or a flow as JSON"  # the help of --body
SIZES = ("nose_radius", "half_angle", "length", "radius", "shoulder_radius")
NEEDED: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("cylinder", "sphere"), ("radius",)),
    **dict.fromkeys(("wedge", "cone"), ("nose_radius", "half_angle", "length")),
    "capsule": ("nose_radius", "half_angle", "radius", "shoulder_radius"),
    "outline": (),
}
# What the names of a sweep's cases call each flag that may vary.
SYMBOLS = {"mach": "M", "speed": "u", "density": "rho", "pressure": "p", "altitude": "h"}
# At most one flag of each group may be given.
RIVALS = (
    ("case", "body"),
    ("shape", "outline"),
    ("mach", "speed", "trajectory"),
    ("pressure", "density", "altitude", "trajectory"),
    ("temperature", "trajectory"),
)


def cell_counts(text: str) -> tuple[int, int]:
    """Parse the cells along the wall and away from it."""
    try:
        along, away = map(int, text.replace("x", ",").split(","))
    except ValueError:
        raise ArgumentTypeError(
            "give two whole numbers, along the wall and away, as in 16,40"
        ) from None
    return along, away


def add_flow_flags(parser: ArgumentParser) -> None:
    """Add the flags that `flows_from` reads."""
    about = (
        "Its nose is at the origin. Give --shape or --outline, or start from --case or --body, "
        "which the other flags then change."
    )
    add = group(parser, "the body", about)
    add("--case NAME", str, f"a bundled flow: {', '.join(BODIES)}")
    add("--body FILE", str, f"take the flow from {IN_FILE}")
    add("--shape", SHAPES, "a wedge, a cone and a capsule have a round nose")
    add("--radius M", float, "a capsule's largest; otherwise --nose-radius")
    add("--nose-radius M", float, "of the round nose, or of a round body")
    add("--shoulder-radius M", float, "of a capsule")
    add("--half-angle DEGREES", float, "of a wedge, a cone or a capsule")
    add("--length M", float, "of a wedge or a cone, along x")
    add("--outline FILE", str, "a table of x and y round the body, or along one half")
    add("--axisymmetric", bool, "turn the outline about the x axis")
    add("--wall-temperature K", float, f"default: {TEMPERATURE:g}")
    add("--accommodation CHI", float, "0 is specular, 1 diffuse (default)")
    add("--catalysis CHANCE", float, "the chance that an atom recombines on the wall (default: 1)")
    about = "It runs along +x. Lists make a sweep, over all their combinations."
    add = group(parser, "the free stream", about)
    add("--mach M,...", numbers, "at least 1.4, or above 1 in free-molecular flow")
    add("--speed U,...", numbers, "in place of --mach, m/s")
    add("--pressure PA,...", numbers, f"default: {PRESSURE:g}")
    add("--density RHO,...", numbers, "in place of --pressure, kg/m^3")
    add("--temperature K", float, f"default: {TEMPERATURE:g}")
    about = "in metres, in air from the standard atmosphere; in place of --pressure"
    add("--altitude M,...", numbers, about)
    about = "a table of altitude and speed in air, and perhaps time, density and temperature"
    add("--trajectory FILE", str, about)
    add("--decimal MARK", (".", ","), "the trajectory's, if in doubt")


def flows_from(arguments: Namespace) -> tuple[dict[str, ExternalFlow], Array | None]:
    """Return the flows by name, and their times if known. A single flow has an empty name."""
    for rivals in RIVALS:
        if len(both := [*given(arguments, *rivals)]) > 1:
            raise InputError(f"give only one of --{both[0]} and --{both[1]}")
    base, times = None, None
    if arguments.case is not None:
        base = argon_body(arguments.case)[0].flow
    elif arguments.body is not None:
        base = flow_in_file(arguments.body, "flow")
    elif not (given(arguments, *RIVALS[1]) and given(arguments, *RIVALS[2])):
        raise InputError(
            "describe the flow: --shape or --outline with --mach, --speed or --trajectory, or else "
            "--case or --body"
        )
    gas = _gas(arguments, base.gas if base else ARGON)
    if arguments.trajectory is None:
        streams = _streams(arguments, base.freestream if base else None, gas)
    else:
        rows, times = read_trajectory(arguments.trajectory, gas=gas, decimal=arguments.decimal)
        names = [f"row{i:03}" for i in range(1, len(rows) + 1)] if rows[1:] else [""]
        streams = dict(zip(names, rows, strict=True))
    body = _body(arguments, base.body if base else None, next(iter(streams.values())))
    changes = given(arguments, "accommodation", "catalysis")
    wall = replace(base.wall if base else Wall(TEMPERATURE), **changes)
    if arguments.wall_temperature is not None:
        wall = replace(wall, temperature=arguments.wall_temperature)
    return {name: ExternalFlow(body, stream, wall) for name, stream in streams.items()}, times


def _gas(arguments: Namespace, base: Gas) -> Gas:
    """Return the gas. Nitrogen and air stay real gases unless a flag changes a constant."""
    if in_air := given(arguments, "altitude", "trajectory"):
        if arguments.gas not in (None, "air"):
            raise InputError(f"--{min(in_air)} is in air; leave out --gas {arguments.gas}")
        base = base if base.name == "air" else AIR
    return gas_from(arguments, base)


def _streams(arguments: Namespace, base: Freestream | None, gas: Gas) -> dict[str, Freestream]:
    """Return a stream for each combination of the listed values, by name."""
    lists, fixed = given(arguments, *SYMBOLS), dict[str, Any]()
    if 0 < max(lists.get("altitude", [0])) <= 1000:
        highest = max(lists["altitude"])
        raise InputError(f"--altitude is in metres; for {highest:g} km, write {highest:g}e3")
    if base and "altitude" in lists:  # of its stream, only the speed is left
        fixed = {} if "mach" in lists else {"speed": base.speed}
    elif base:
        fixed = {name: getattr(base, name) for name in ("mach", "pressure", "temperature")}
        fixed["composition"] = (
            base.composition if gas.mixture and gas.name == base.gas.name else None
        )
    for name, replaced in (("speed", "mach"), ("density", "pressure")):
        if name in lists:
            fixed.pop(replaced, None)
    fixed |= given(arguments, "temperature") | {"gas": gas}
    streams = {}
    for values in product(*lists.values()):
        case = dict(zip(lists, values, strict=True))
        name = "_".join(f"{SYMBOLS[k]}{value:g}" for k, value in case.items() if lists[k][1:])
        if name in streams:
            raise InputError(f"the sweep has the case {name} twice; give each value once")
        streams[name] = _stream(**fixed | case)
    return streams


def _stream(altitude: float | None = None, **state: Any) -> Freestream:
    if altitude is None:
        return Freestream(**state)
    if "mach" in state:
        mach, any_stream = state.pop("mach"), Freestream.at_altitude(altitude, 1e4, **state)
        state["speed"] = mach * any_stream.speed / any_stream.mach
    return Freestream.at_altitude(altitude, **state)


def _body(arguments: Namespace, base: Body | None, stream: Freestream) -> Body:
    """Return the outline or the shape that the options give, or else ``base`` in their sizes."""
    sizes = given(arguments, *SIZES)
    if arguments.axisymmetric and arguments.outline is None:
        raise InputError("--axisymmetric is for an --outline; a sphere and a cone already are")
    if arguments.outline is not None:
        base = read_outline(arguments.outline, arguments.axisymmetric, stream)
    shape: str = arguments.shape or (base.shape if base else "")
    needed = NEEDED[shape]
    if shape not in ("capsule", "outline"):  # which has one radius, by either name
        if len(radii := [sizes.pop(k) for k in ("radius", "nose_radius") if k in sizes]) > 1:
            raise InputError(f"give only one of --radius and --nose-radius for a {shape}")
        sizes |= dict(zip(needed, radii, strict=False))
    if unused := [name for name in sizes if name not in needed]:
        raise InputError(f"the {shape} has no --{unused[0].replace('_', '-')}; leave it out")
    if base and base.shape == "outline" == shape:
        return base
    if base and base.shape != "outline":
        sizes = base.description | {needed[0]: base.nose_radius} | sizes
    if missing := [f"--{name.replace('_', '-')}" for name in needed if name not in sizes]:
        raise InputError(f"a {shape} needs {' and '.join(missing)}")
    return getattr(Body, shape)(*(sizes[name] for name in needed))
