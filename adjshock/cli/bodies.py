"""The flags that describe flows over a body, and the `ExternalFlow` objects that they give."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from itertools import product
from typing import Any

from ..body.geometry import SHAPES, Body
from ..body.problem import PRESSURE, ExternalFlow, Freestream
from ..io.opening import File
from ..io.read_outline import read_outline
from ..io.stored.bodies import Stored, flow_and_drag
from ..io.stored.bundled import BODIES, argon_body
from ..physics.gas import ARGON
from ..physics.wall import Wall
from ..support.errors import InputError
from .channels import TEMPERATURE
from .common import gas_from, given
from .flags import numbers

IN_FILE = "a saved result, or a flow as JSON"  # the help of --body
SIZES = ("radius", "half_angle", "length")
# What the names of a sweep's cases call each flag that may vary.
SYMBOLS = {"mach": "M", "speed": "u", "density": "rho", "pressure": "p"}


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
    add = parser.add_argument_group(
        "the body",
        "Its nose is at the origin. Give --shape or --outline, or start from --case or --body, "
        "which the other flags then change.",
    ).add_argument
    add("--case", metavar="NAME", help=f"a bundled flow: {', '.join(BODIES)}")
    add("--body", metavar="FILE", help=f"take the flow from {IN_FILE}")
    add("--shape", choices=SHAPES, help="a wedge and a cone have a round nose")
    add("--radius", "--nose-radius", type=float, metavar="M", help="of the body, or of its nose")
    add("--half-angle", type=float, metavar="DEGREES", help="of a wedge or a cone")
    add("--length", type=float, metavar="M", help="of a wedge or a cone, along x")
    add("--outline", metavar="FILE", help="a table of x and y round the body, or along one half")
    add("--axisymmetric", action="store_true", help="turn the outline about the x axis")
    add("--wall-temperature", type=float, metavar="K", help=f"default: {TEMPERATURE:g}")
    add("--accommodation", type=float, metavar="CHI", help="0 is specular, 1 diffuse (default)")
    add = parser.add_argument_group(
        "the free stream", "It runs along +x. Lists make a sweep, over all their combinations."
    ).add_argument
    add("--mach", type=numbers, metavar="M,...", help="above 1")
    add("--speed", type=numbers, metavar="U,...", help="in place of --mach, m/s")
    add("--pressure", type=numbers, metavar="PA,...", help=f"default: {PRESSURE:g}")
    add("--density", type=numbers, metavar="RHO,...", help="in place of --pressure, kg/m^3")
    add("--temperature", type=float, metavar="K", help=f"default: {TEMPERATURE:g}")


def flows_from(arguments: Namespace) -> dict[str, ExternalFlow]:
    """Return the flows that the options describe, by name. A single flow has an empty name."""
    pairs = [("case", "body"), ("shape", "outline"), ("mach", "speed"), ("pressure", "density")]
    for pair in pairs:
        if len(given(arguments, *pair)) > 1:
            raise InputError(f"give only one of --{pair[0]} and --{pair[1]}")
    base = None
    if arguments.case is not None:
        base = argon_body(arguments.case)[0].flow
    elif arguments.body is not None:
        base = flow_in_file(arguments.body)
    elif not (given(arguments, "shape", "outline") and given(arguments, "mach", "speed")):
        raise InputError("describe the flow: --shape or --outline with --mach, or --case or --body")
    streams = _streams(arguments, base.freestream if base else None)
    body = _body(arguments, base.body if base else None, next(iter(streams.values())))
    wall = replace(base.wall if base else Wall(TEMPERATURE), **given(arguments, "accommodation"))
    if arguments.wall_temperature is not None:
        wall = replace(wall, temperature=arguments.wall_temperature)
    return {name: ExternalFlow(body, stream, wall) for name, stream in streams.items()}


def flow_in_file(path: str) -> ExternalFlow:
    """Return the flow of a saved result, of a comment, or of a JSON file."""
    file = File(path)
    if isinstance(file.saved, Stored):
        return file.saved.flow
    if file.saved or not file.text:
        raise InputError(f"{path} holds no flow over a body; give a saved result of one, or JSON")
    if in_comment := file.body():
        return in_comment[0]
    flow, drag = flow_and_drag(file.text, f"{path}, read as a flow's JSON,")
    if drag is not None:
        raise InputError(f"{path} has a drag, which is data; move it to a comment in your table")
    return flow


def _streams(arguments: Namespace, base: Freestream | None) -> dict[str, Freestream]:
    """Return a stream for each combination of the listed values, by name."""
    lists, fixed = given(arguments, *SYMBOLS), dict[str, Any](vars(base) if base else {})
    fixed |= given(arguments, "temperature") | {"gas": gas_from(arguments, fixed.get("gas", ARGON))}
    for name, replaced in (("speed", "mach"), ("density", "pressure")):
        if name in lists:
            fixed.pop(replaced, None)
    streams = {}
    for values in product(*lists.values()):
        case = dict(zip(lists, values, strict=True))
        name = "_".join(f"{SYMBOLS[k]}{value:g}" for k, value in case.items() if lists[k][1:])
        if name in streams:
            raise InputError(f"the sweep has the case {name} twice; give each value once")
        streams[name] = Freestream(**fixed | case)
    return streams


def _body(arguments: Namespace, base: Body | None, stream: Freestream) -> Body:
    """Return the outline or the shape that the options give, or else ``base`` in their sizes."""
    sizes = given(arguments, *SIZES)
    if arguments.axisymmetric and arguments.outline is None:
        raise InputError("--axisymmetric is for an --outline; a sphere and a cone already are")
    if arguments.outline is not None:
        base = read_outline(arguments.outline, arguments.axisymmetric, stream)
    shape: str = arguments.shape or (base.shape if base else "")
    needed = {"cylinder": SIZES[:1], "sphere": SIZES[:1], "outline": ()}.get(shape, SIZES)
    if unused := [name for name in sizes if name not in needed]:
        raise InputError(f"the {shape} has no --{unused[0].replace('_', '-')}; leave it out")
    if base and base.shape == "outline" == shape:
        return base
    if base and base.shape != "outline":
        sizes = base.description | {"radius": base.nose_radius} | sizes
    if missing := [f"--{name.replace('_', '-')}" for name in needed if name not in sizes]:
        raise InputError(f"a {shape} needs {' and '.join(missing)}")
    return getattr(Body, shape)(*(sizes[name] for name in needed))
