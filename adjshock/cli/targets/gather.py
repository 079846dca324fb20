"""Reading the targets of a command, whatever their kinds."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from ...body.result import BodyResult
from ...io.stored import bundled
from ...physics.gas import ARGON
from ...shock.profile import Profile
from ...support.errors import InputError
from ...support.team import Team
from ..common import GAS_OPTIONS, STATE_OPTIONS, gas_from, given, note
from ..tubes import TUBE_OPTIONS
from . import histories, profiles, walls
from .request import DESCRIBING, Request, Source, open_sources

TRAINING = (2.0, 5.0, 8.0)  # the Mach numbers that are fitted by default
# Each returns the targets in the files of its kind, under the position of their first file.
READERS: dict[str, Callable[[list[Source], Request], dict[int, Any]]] = {
    "profile": profiles.read,
    "history": histories.read,
    "channel": walls.read_channels,
    "body": walls.read_bodies,
}
# What each other kind's flow is called, the flags that describe it, and that of its bundled flows.
_FLOWS = {
    "history": ("tube", TUBE_OPTIONS, "flows"),
    "channel": ("channel", ("channel",), "channels"),
    "body": ("flow", ("body",), "bodies"),
}


def read_targets(
    arguments: Namespace, team: Team, trained_on: Sequence[Any] | None = None
) -> list[Any]:
    """Return the files' targets in their order, and then the bundled ones.

    If ``trained_on`` gives the targets to fit, those for validation are returned.
    """
    request = Request(arguments, team, validating=trained_on is not None)
    return team.on_root(lambda: _targets(request, trained_on or ()))


def bundled_sets(flag: Callable[[str], Any]) -> list[list[Any]]:
    """Return the targets that each word of --flows, --channels and --bodies stands for."""
    sets: list[list[Any]] = []
    for word in flag("flows") or ():
        sets.append([bundled.argon_flow(name) for name in bundled.flow_names(word)])
    for word in flag("channels") or ():
        names = bundled.CHANNELS if word == "all" else [word]
        sets.append([bundled.argon_channel(name) for name in names])
    for word in flag("bodies") or ():
        bodies = bundled.BODIES if word == "all" else [word]
        sets.append([target for name in bodies for target in bundled.argon_body(name)])
    return sets


def _targets(request: Request, trained_on: Sequence[Any]) -> list[Any]:
    arguments, sources = request.arguments, open_sources(request.arguments, request.validating)
    of_kind: dict[str, list[Source]] = {kind: [] for kind in (*READERS, "saved")}
    for source in sources:
        of_kind[_kind_of(source, request)].append(source)
    if not vars(arguments).get("validate") and not request.validating:  # or a flag may be theirs
        _refuse_idle_flags(arguments, of_kind)
    from_files = {source.position: _saved(source, request) for source in of_kind["saved"]}
    for kind, read in READERS.items():
        from_files |= read(of_kind[kind], request)

    named = [target for targets in bundled_sets(request.flag) for target in targets]
    machs = [] if of_kind["profile"] else request.flag("mach") or []
    if not (sources or arguments.files or named or machs):
        fitted = [each.shock.mach for each in trained_on if isinstance(each, Profile)]
        machs = [m for m in (bundled.UNSEEN if request.validating else TRAINING) if m not in fitted]
    named = [*map(bundled.argon_dsmc, machs), *named]
    # Beside files, --pressure and --temperature describe those.
    has_other_state = given(arguments, *STATE_OPTIONS) and not (sources or request.validating)
    if named and (has_other_state or gas_from(arguments) != ARGON):
        raise InputError("the bundled targets are argon at 6.667 Pa and 300 K; give a FILE")
    return [from_files[position] for position in sorted(from_files)] + named


def _kind_of(source: Source, request: Request) -> str:
    """Return the kind that a file states, or else the one that the flags describe."""
    file = source.file
    if file.kind:  # a saved profile has its place in the list of Mach numbers
        return "profile" if file.kind == "profile" else "saved"
    if not (kinds := [kind for kind, (noun, *_) in _FLOWS.items() if file.stated(noun)]):
        kinds = [*given(request.arguments, "channel", "body")]
        if given(request.arguments, *TUBE_OPTIONS) or not kinds:
            kinds += ["history"] if histories.is_history(source, request) else []
    if len(kinds) > 1:
        raise InputError(
            f"{file.path} could be more than one kind of target; give only the flags of its own "
            "kind, or read it in Python and save it"
        )
    return kinds[0] if kinds else "profile"


def _refuse_idle_flags(arguments: Namespace, of_kind: dict[str, list[Source]]) -> None:
    """Refuse flags that describe files, if there is no file that needs them."""
    if not arguments.files and (idle := given(arguments, *DESCRIBING, "timestep")):
        raise InputError(f"--{next(iter(idle))} describes files; give a FILE")
    for kind, (noun, flags, named) in _FLOWS.items():
        # A tube overrides a file's comment, whereas a channel or a body only stands in for one.
        is_needed = any(noun == "tube" or not each.file.stated(noun) for each in of_kind[kind])
        if (idle := given(arguments, *flags)) and not is_needed:
            times = ", give --columns t=... or --timestep" if kind == "history" else ""
            raise InputError(
                f"--{next(iter(idle))} describes files, but no FILE needs it; drop it{times}, or "
                f"name bundled flows with --{named}"
            )


def _saved(source: Source, request: Request) -> Any:
    """Return a saved result as it is. A solved flow over a body gives its surface."""
    file, saved = source.file, source.file.saved
    flags = (*DESCRIBING, "gas", *GAS_OPTIONS, *STATE_OPTIONS, *TUBE_OPTIONS)
    if given(request.arguments, *flags, "channel", "body", "nose", "widths"):
        note(request.team, f"{file.path} is a saved {file.kind}, so it is read as it is")
    target: Any = saved.surface if isinstance(saved, BodyResult) else saved
    if file.kind == "history":
        return target.replace(label=target.label or file.path.name)
    # The cases of a sweep share their label and their file's name, but not its folder.
    return target.replace(label=str(file.path))
