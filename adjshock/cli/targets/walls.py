"""Flows with walls as the targets of a command: channels, and the loads and fields of bodies."""

from dataclasses import replace
from typing import Any

from ...body.field import FIELDS, FlowField
from ...io.names import recognise
from ...io.opening import flow_in_file
from ...io.read_body import read_field, read_surface
from ...io.read_channel import read_channel
from ...io.vocabulary import FIELD, SURFACE
from ..common import STATE_OPTIONS, gas_from, given, note
from .profiles import families
from .request import Request, Source

_ONLY_ON_A_WALL = set(SURFACE.quantities) - set(FIELD.quantities)


def read_channels(sources: list[Source], request: Request) -> dict[int, Any]:
    """Return a profile for each group of files that show one flow."""
    arguments, groups, profiles = request.arguments, dict[Any, list[Source]](), {}
    for source, family in zip(sources, families(sources, request), strict=True):
        channel = _described(source, "channel", arguments.channel, request)
        groups.setdefault(("joined" if arguments.join else family, channel), []).append(source)
    for (_, described), group in groups.items():
        channel = replace(described, gas=gas_from(arguments, described.gas))
        profile = request.read(read_channel, group, channel, "widths")
        loads = f"wall loads: {', '.join(profile.loads.known) or 'none'}"
        request.report(group, profile, f"{channel.summary}, {profile.x.size} points; {loads}")
        profiles[group[0].position] = profile
    return profiles


def read_bodies(sources: list[Source], request: Request) -> dict[int, Any]:
    """Return a surface or a field for each file."""
    arguments, targets = request.arguments, {}
    for source in sources:
        file, flow = source.file, _described(source, "flow", arguments.body, request)
        flow = replace(flow, freestream=replace(flow.freestream, gas=gas_from(arguments, flow.gas)))
        options = source.options | given(arguments, "decimal", "check", "nose")
        target = (read_field if _is_field(source, request) else read_surface)(file, flow, **options)
        kind = "field" if isinstance(target, FlowField) else "surface"
        request.report([source], target, f"{kind} of the {flow.summary}, {target.x.size} points")
        targets[source.position] = target
    return targets


def _described(source: Source, noun: str, fallback: str, request: Request) -> Any:
    """Return the flow in a file's comment, or else the one in the file ``fallback``."""
    if given(request.arguments, *STATE_OPTIONS):
        note(request.team, f"--pressure and --temperature do not apply to {source.file.path}")
    stated = source.file.stated(noun)
    return stated.flow if stated else flow_in_file(fallback, noun)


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
