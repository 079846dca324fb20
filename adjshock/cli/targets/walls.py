"""Flows with walls as the targets of a command: channels, and the loads and fields of bodies."""

from abc import ABC, abstractmethod
from argparse import ArgumentParser
from dataclasses import replace
from typing import Any

from ...body.field import FIELDS, FlowField
from ...body.result import BodyResult
from ...body.surface import Surface
from ...channel.problem import Channel
from ...channel.profile import ChannelProfile
from ...io.names import recognise
from ...io.read_body import read_field, read_surface
from ...io.read_channel import read_channel
from ...io.stored.bodies import Stored
from ...io.stored.bundled import BODIES, CHANNELS, argon_body, argon_channel
from ...io.vocabulary import FIELD, SURFACE
from ...support.errors import InputError
from .. import bodies, channels
from ..common import STATE_OPTIONS, gas_from, given, note, problem_in_file
from .profiles import families
from .request import Evidence, Request, Source, add_bundled_flags

_ONLY_ON_A_WALL = set(SURFACE.quantities) - set(FIELD.quantities)


class _WithWalls(ABC):
    """A kind whose flow is bundled, or is described by a file's comment or by a flag's file."""

    name: str  # of that flag, and of the method of `File` that reads such a comment
    plural: str  # of the flag that names bundled flows
    names: tuple[str, ...]  # of the bundled flows
    saved: Any  # the classes of saved results
    in_file: str  # what the flag's file may hold

    def add_flow_flags(self, parser: ArgumentParser, title: str, validation: bool) -> Any:
        """Add the flags that name the flows, and return the function that adds to their group."""
        add = parser.add_argument_group(title).add_argument
        listed = f"bundled {self.plural}: {', '.join(self.names)}; or all"
        add_bundled_flags(add, self.plural, listed, validation)
        about = f"the flow of all files that do not say what they show: {self.in_file}"
        add(f"--{self.name}", metavar="FILE", help=about)
        return add

    def evidence(self, source: Source, request: Request) -> Evidence:
        """A file is of this kind if it says so, or if the flag describes it."""
        if isinstance(source.file.saved, self.saved) or self.comment(source):
            return Evidence.CONTENT
        is_flagged = given(request.arguments, self.name) and not source.file.kind
        return Evidence.FLAGS if is_flagged else Evidence.NONE

    def comment(self, source: Source) -> Any:
        """Return the flow that a file's comment describes, or None."""
        return (getattr(source.file, self.name)() or [None])[0]

    def read(self, sources: list[Source], request: Request) -> dict[int, Any]:
        """Return the targets in these files. Saved results are taken as they are."""
        arguments, tables = request.arguments, [each for each in sources if not each.file.kind]
        if given(arguments, self.name) and all(map(self.comment, tables)) and request.has_all_files:
            raise InputError(
                f"--{self.name} describes files, but no FILE needs it; drop it, or name bundled "
                f"flows with --{self.plural}"
            )
        targets = self.read_tables(tables, request)
        for source in sources:
            path = source.file.path
            if given(arguments, *STATE_OPTIONS):
                note(request.team, f"--pressure and --temperature do not apply to {path}")
            if saved := source.file.saved:
                request.note_saved(source, self.name, "nose", "widths")
                target = saved.surface if isinstance(saved, BodyResult) else saved
                # The cases of a sweep share their label and their file's name, but not its folder.
                targets[source.position] = target.replace(label=str(path))
        return targets

    def bundled(self, sources: list[Source], request: Request) -> list[Any]:
        """Return the targets of the bundled flows that the flags name."""
        names = [name for word in request.flag(self.plural) for name in self.expanded(word)]
        return request.in_argon([target for name in names for target in self.load(name)])

    def expanded(self, name: str) -> tuple[str, ...]:
        """Return the names of all bundled flows for "all", and any other name alone."""
        return self.names if name == "all" else (name,)

    @abstractmethod
    def load(self, name: str) -> tuple[Any, ...]:
        """Return the targets of one bundled flow."""

    @abstractmethod
    def read_tables(self, sources: list[Source], request: Request) -> dict[int, Any]:
        """Return the targets in a user's tables, and tell the user how they were read."""


class Channels(_WithWalls):
    """Flows between two walls. Several files may make one profile."""

    name, plural, names = "channel", "channels", CHANNELS
    saved, in_file = ChannelProfile, channels.IN_FILE

    def add_flags(self, parser: ArgumentParser, validation: bool) -> None:
        """Add the flags that name channels, and that of their solver."""
        add = self.add_flow_flags(parser, "flows between two walls", validation)
        add("--channel-cells", type=int, metavar="N", help="cells (default: enough for 0.1 %%)")

    def load(self, name: str) -> tuple[ChannelProfile]:
        """Return the profile."""
        return (argon_channel(name),)

    def read_tables(self, sources: list[Source], request: Request) -> dict[int, ChannelProfile]:
        """Return a profile for each group of files that show one flow."""
        arguments, groups, profiles = request.arguments, dict[Any, list[Source]](), {}
        for source, family in zip(sources, families(sources, request), strict=True):
            channel = self.comment(source) or problem_in_file(arguments.channel, Channel)
            groups.setdefault(("joined" if arguments.join else family, channel), []).append(source)
        for (_, described), group in groups.items():
            channel = replace(described, gas=gas_from(arguments, described.gas))
            options = request.reader_arguments(group) | given(arguments, "widths")
            profile = read_channel([each.file for each in group], channel, **options)
            loads = ", ".join(profile.loads.known) or "none"
            summary = f"{channel.summary}, {profile.x.size} points; wall loads: {loads}"
            request.report(group, profile, summary)
            profiles[group[0].position] = profile
        return profiles


class Bodies(_WithWalls):
    """Flows over bodies. A file holds a surface or a field, and a solved flow gives its surface."""

    name, plural, names = "body", "bodies", BODIES
    saved, in_file = Stored, bodies.IN_FILE

    def add_flags(self, parser: ArgumentParser, validation: bool) -> None:
        """Add the flags that name and place bodies, and that of their solver."""
        add = self.add_flow_flags(parser, "flows over bodies", validation)
        add("--nose", type=float, metavar="X", help="the x of the nose in tables, m (default: 0)")
        add(
            "--body-cells",
            type=bodies.cell_counts,
            metavar="ALONG,AWAY",
            help="cells along the wall and away from it (default: sized for each flow)",
        )

    def load(self, name: str) -> tuple[Surface, FlowField]:
        """Return the surface and the field."""
        return argon_body(name)

    def read_tables(self, sources: list[Source], request: Request) -> dict[int, Any]:
        """Return a surface or a field for each file."""
        return {source.position: self._read(source, request) for source in sources}

    def _read(self, source: Source, request: Request) -> Surface | FlowField:
        arguments, file = request.arguments, source.file
        if source.options["normalised"]:
            raise InputError(f"{file.path}: give a body's ratios with --units, as in rho=upstream")
        flow = self.comment(source) or bodies.flow_in_file(arguments.body)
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
