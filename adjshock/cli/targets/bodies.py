"""Loads on bodies, and fields around them, as the targets of a command."""

from argparse import ArgumentParser
from dataclasses import replace

from ...body.field import FIELDS, FlowField
from ...body.result import BodyResult
from ...body.surface import Surface
from ...io.names import recognise
from ...io.read_body import COEFFICIENTS, read_field, read_surface
from ...io.stored.bodies import Stored
from ...io.stored.bundled import BODIES, argon_body
from ...io.vocabulary import FIELD, SURFACE
from ...support.errors import InputError
from ..bodies import IN_FILE, cell_counts, flow_in_file
from ..common import GAS_OPTIONS, gas_from, given, note
from ..flags import words
from .request import DESCRIBING, Evidence, Request, Source

_ONLY_ON_A_WALL = {"s", "angle", "shear", "heat_flux", *COEFFICIENTS.values()}


def add_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the bundled bodies, the flow of a user's files, and the flag of their solver."""
    add = parser.add_argument_group("flows over bodies").add_argument
    names = f"bundled flows, each a surface and a field: {', '.join(BODIES)}; or all"
    add("--bodies", metavar="NAME,...", type=words, default=[], help=names)
    if validation:
        add(
            "--validate-bodies",
            metavar="NAME,...",
            type=words,
            default=[],
            help="the same for validation",
        )
    add(
        "--body",
        metavar="FILE",
        help=f"the flow of all files that do not say what they show: {IN_FILE}",
    )
    add("--nose", type=float, metavar="X", help="the x of the nose in the tables, m (default: 0)")
    add(
        "--body-cells",
        type=cell_counts,
        metavar="ALONG,AWAY",
        help="cells along the wall and away from it (default: sized for each flow)",
    )


def evidence(source: Source, request: Request) -> Evidence:
    """A file shows a flow over a body if it says so, or if --body describes it."""
    if isinstance(source.file.saved, Stored) or source.file.body():
        return Evidence.CONTENT
    return Evidence.FLAGS if request.arguments.body and not source.file.kind else Evidence.NONE


def read(sources: list[Source], request: Request) -> dict[int, Surface | FlowField]:
    """Return a surface or a field for each file. A solved flow gives its surface."""
    arguments = request.arguments
    is_needed = any(not (each.file.kind or each.file.body()) for each in sources)
    if arguments.body and not (is_needed or vars(arguments).get("validate") or request.validating):
        raise InputError(
            "--body describes files, but no FILE needs it; drop it, or name bundled flows with "
            "--bodies"
        )
    return {source.position: _read(source, request) for source in sources}


def bundled(sources: list[Source], request: Request) -> list[Surface | FlowField]:
    """Return the surface and the field of each bundled flow that the flags name."""
    names = [name for group in request.flag("bodies") for name in body_names(group)]
    return request.in_argon([target for name in names for target in argon_body(name)])


def body_names(name: str) -> list[str]:
    """Return the names of all bundled flows for "all", and any other name alone."""
    return list(BODIES) if name == "all" else [name]


def _read(source: Source, request: Request) -> Surface | FlowField:
    """Read one file, and tell the user how it was read."""
    arguments, file = request.arguments, source.file
    request.note_unused_state(file)
    if isinstance(saved := file.saved, Stored):
        if given(arguments, *DESCRIBING, "body", "nose", "gas", *GAS_OPTIONS):
            note(request.team, f"{file.path} is a saved {file.kind}, so it is read as it is")
        # The cases of a sweep share their label and their file's name, but not their folder.
        return (saved.surface if isinstance(saved, BodyResult) else saved).replace(
            label=str(file.path)
        )
    if source.options["normalised"]:
        raise InputError(f"{file.path}: give a body's ratios with --units, as in rho=upstream")
    flow = comment[0] if (comment := file.body()) else flow_in_file(arguments.body)
    flow = replace(flow, freestream=replace(flow.freestream, gas=gas_from(arguments, flow.gas)))
    options = {name: source.options[name] for name in ("columns", "units", "zone")}
    options |= given(arguments, "decimal", "check", "nose")
    target = (read_field if _is_field(source, request) else read_surface)(file, flow, **options)
    kind = "field" if isinstance(target, FlowField) else "surface"
    request.report([source], target, f"{kind} of the {flow.summary}, {target.x.size} points")
    return target


def _is_field(source: Source, request: Request) -> bool:
    """Tell whether a table has the gas's fields, and nothing that exists only on a wall."""
    columns = source.options["columns"] or {}
    names = [name for name in columns if isinstance(columns, list) or columns[name] != "-"]
    if not isinstance(columns, list):
        headings = (name for table in request.tables(source, False)[:1] for name in table.names)
        names += [name for name in headings if name not in columns]
    on_wall, in_gas = (
        {heading.field for name in names if (heading := recognise(name, vocabulary))}
        for vocabulary in (SURFACE, FIELD)
    )
    if {"y", "u"} <= in_gas or {"y", "rho"} <= in_gas:  # beside which an s may be an entropy
        on_wall -= {"s", "angle"}
    return bool(in_gas & set(FIELDS)) and not on_wall & _ONLY_ON_A_WALL
