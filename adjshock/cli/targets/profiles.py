"""Profiles of steady shocks as the targets of a command."""

from ...io.formats.openfoam import line_name
from ...io.read import read_profile
from ...shock.profile import Profile
from ...support.errors import InputError
from ..common import given, note, shock_from
from .request import DESCRIBING, Request, Source


def read(sources: list[Source], request: Request) -> dict[int, Profile]:
    """Return a profile for each group of files that show one shock."""
    groups = _groups(sources, request)
    return {group[0].position: _read(group, mach, request) for group, mach in groups}


def families(sources: list[Source], request: Request) -> list[object]:
    """Return for each file a value that it shares with those of its SPARTA run or OpenFOAM line."""
    runs = request.dump_runs(sources)
    keys: list[object] = []
    for source in sources:
        path = source.file.path
        family: object = runs.get(path, source.position)
        has_table = not (source.file.kind or path in runs or source.file.has_only_comments)
        if has_table and (line := line_name(path, request.tables(source, in_time=False)[0])):
            family = path.parent, line
        keys.append(family)
    return keys


def _groups(sources: list[Source], request: Request) -> list[tuple[list[Source], float | None]]:
    """Return the files of each profile, with its Mach number.

    The user gives one Mach number for all, one for each family of files, or one for each file.
    """
    machs, keys = request.flag("mach") or [None], families(sources, request)
    distinct = list(dict.fromkeys(keys))
    if sources and len(machs) not in (1, len(distinct), len(sources)):
        raise InputError(
            f"{len(machs)} Mach numbers for {len(distinct)} profiles; give one, or one each"
        )
    groups: dict[tuple[object, float | None], list[Source]] = {}
    for i, (source, family) in enumerate(zip(sources, keys, strict=True)):
        place = i if len(machs) == len(sources) else distinct.index(family)
        key = "joined" if request.arguments.join else family, machs[place % len(machs)]
        groups.setdefault(key, []).append(source)
    return [(group, mach) for (_, mach), group in groups.items()]


def _read(sources: list[Source], mach: float | None, request: Request) -> Profile:
    """Read one profile, and tell the user how it was read."""
    arguments, path, saved = request.arguments, sources[0].file.path, sources[0].file.saved
    if isinstance(saved, Profile) and len(sources) == 1:
        if given(arguments, *DESCRIBING):
            note(request.team, f"{path} is a saved profile, so it is read whole and as it is")
        if shock_from(arguments, mach or saved.shock.mach, saved.shock) != saved.shock:
            raise InputError(f"{path} was saved for {saved.shock}; drop the options that differ")
        return saved if saved.label else saved.replace(label=path.name)
    if mach is None and not any(each.file.kind for each in sources):
        raise InputError(
            f"{path} does not say which shock it shows; give "
            f"--{'validate-' if request.validating else ''}mach, and the gas and upstream state "
            "unless they are argon at 6.667 Pa and 300 K. If it is a flow in time, describe its "
            "tube; if it is a flow between walls, give --channel; if it is one over a body, --body"
        )
    shock = None if mach is None else shock_from(arguments, mach)
    profile = request.read(read_profile, sources, shock)
    request.report(sources, profile, f"Mach {mach:g}, {profile.x.size} points")
    return profile
