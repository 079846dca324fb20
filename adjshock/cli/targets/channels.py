"""Flows between two walls as the targets of a command."""

from argparse import ArgumentParser
from dataclasses import replace

from ...channel.problem import Channel
from ...channel.profile import ChannelProfile
from ...io.read_channel import read_channel
from ...io.stored.bundled import CHANNELS, argon_channel
from ...support.errors import InputError
from ..channels import IN_FILE, channel_in_file
from ..common import GAS_OPTIONS, gas_from, given, note
from ..flags import words
from .profiles import families
from .request import DESCRIBING, Evidence, Request, Source


def add_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the bundled channels, the channel of a user's files, and the flag of their solver."""
    add = parser.add_argument_group("flows between two walls").add_argument
    names = f"bundled channels: {', '.join(CHANNELS)}; or all"
    add("--channels", metavar="NAME,...", type=words, default=[], help=names)
    if validation:
        add(
            "--validate-channels",
            metavar="NAME,...",
            type=words,
            default=[],
            help="the same for validation",
        )
    add(
        "--channel",
        metavar="FILE",
        help=f"the channel of all files that do not say what they show: {IN_FILE}",
    )
    add("--channel-cells", type=int, metavar="N", help="cells (default: enough for 0.1 %%)")


def evidence(source: Source, request: Request) -> Evidence:
    """A file is a channel's if it says so, or if --channel describes it."""
    if source.file.kind:
        return Evidence.CONTENT if source.file.kind == "channel" else Evidence.NONE
    if source.file.channel():
        return Evidence.CONTENT
    return Evidence.FLAGS if request.arguments.channel else Evidence.NONE


def read(sources: list[Source], request: Request) -> dict[int, ChannelProfile]:
    """Return a profile for each group of files that show one flow."""
    arguments = request.arguments
    undescribed = [each for each in sources if not (each.file.kind or each.file.channel())]
    if arguments.channel and not (
        undescribed or vars(arguments).get("validate") or request.validating
    ):
        raise InputError(
            "--channel describes files, but no FILE needs it; drop it, or name bundled channels "
            "with --channels"
        )
    from_flag = channel_in_file(arguments.channel) if undescribed else None
    groups: dict[tuple[object, Channel | None], list[Source]] = {}
    for source, family in zip(sources, families(sources, request), strict=True):
        if source.file.kind:
            groups[family, None] = [source]
        else:
            channel = comment[0] if (comment := source.file.channel()) else from_flag
            groups.setdefault(("joined" if arguments.join else family, channel), []).append(source)
    return {
        group[0].position: _read(group, channel, request) for (_, channel), group in groups.items()
    }


def bundled(sources: list[Source], request: Request) -> list[ChannelProfile]:
    """Return the bundled channels that the flags name."""
    names = [name for group in request.flag("channels") for name in channel_names(group)]
    return request.in_argon([argon_channel(name) for name in names])


def channel_names(name: str) -> list[str]:
    """Return the names of all bundled channels for "all", and any other name alone."""
    return list(CHANNELS) if name == "all" else [name]


def _read(sources: list[Source], channel: Channel | None, request: Request) -> ChannelProfile:
    """Read one channel's profile, and tell the user how it was read."""
    arguments, file = request.arguments, sources[0].file
    request.note_unused_state(file)
    if isinstance(saved := file.saved, ChannelProfile):
        if given(arguments, *DESCRIBING, "channel", "gas", *GAS_OPTIONS, "widths"):
            note(request.team, f"{file.path} is a saved channel, so it is read as it is")
        # Its label names the closure or the method, which many files may share.
        return saved.replace(label=file.path.name)
    assert channel is not None
    channel = replace(channel, gas=gas_from(arguments, channel.gas))
    options = request.reader_arguments(sources) | given(arguments, "widths")
    profile = read_channel([each.file for each in sources], channel, **options)
    loads = ", ".join(profile.loads.known) or "none"
    summary = f"{channel.summary}, {profile.x.size} points; wall loads: {loads}"
    if profile.fields:
        request.report(sources, profile, summary)
    else:
        note(request.team, f"read {file.path}: {summary}")
    return profile
