"""Profiles of steady shocks as the targets of a command."""

from argparse import ArgumentParser

from ...io.formats.openfoam import line_name, may_be_sample
from ...io.read import MissingShockError, read_profile
from ...io.stored.bundled import UNSEEN, argon_dsmc
from ...shock.profile import Profile
from ...support.errors import InputError
from ..common import given, note, shock_from
from ..flags import add_shock_solver, numbers
from .request import DESCRIBING, Evidence, Request, Source

TRAINING = (2.0, 5.0, 8.0)  # the Mach numbers that are fitted by default


def add_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the Mach numbers of profiles, and the flags of their solver."""
    add = parser.add_argument_group("profiles of steady shocks").add_argument
    add(
        "--mach",
        metavar="M,...",
        type=numbers,
        help="the Mach number of all profile files, or of each; without such files, which bundled "
        "profiles to use: 1.1, 1.55, 2, 3, ..., 10 (default: 2,5,8)",
    )
    if validation:
        add(
            "--validate-mach",
            metavar="M,...",
            type=numbers,
            help="the same for validation (default if there is no FILE at all: the bundled "
            "3,4,6,7,9,10, except those that are fitted)",
        )
    add_shock_solver(parser)


def evidence(source: Source, request: Request) -> Evidence:
    """Any table may be a profile, and a saved profile certainly is."""
    if source.file.kind:
        return Evidence.CONTENT if source.file.kind == "profile" else Evidence.NONE
    return Evidence.POSSIBLE


def read(sources: list[Source], request: Request) -> dict[int, Profile]:
    """Return a profile for each group of files that show one shock."""
    try:
        groups = _groups(sources, request)
        return {group[0].position: _read(group, mach, request) for group, mach in groups}
    except MissingShockError as error:
        message = str(error).replace(
            "--mach", "--validate-mach" if request.validating else "--mach"
        )
        raise InputError(
            f"{message}. If it is a flow in time, describe its tube; if it is a flow between "
            "walls, give --channel; if it is a flow over a body, give --body"
        ) from None


def bundled(sources: list[Source], request: Request) -> list[Profile]:
    """Return the bundled profiles at the given Mach numbers, unless those describe files."""
    return request.in_argon([] if sources else [argon_dsmc(m) for m in request.flag("mach") or ()])


def default(request: Request) -> list[Profile]:
    """Return the profiles to fit, or to validate on, if the user names no target."""
    fitted = [each.shock.mach for each in request.trained_on or () if isinstance(each, Profile)]
    machs = UNSEEN if request.validating else TRAINING
    return request.in_argon([argon_dsmc(mach) for mach in machs if mach not in fitted])


def families(sources: list[Source], request: Request) -> list[object]:
    """Return for each file a value that it shares with those of its SPARTA run or OpenFOAM line."""
    runs = request.dump_runs(sources)
    keys: list[object] = []
    for source in sources:
        path = source.file.path
        family: object = runs.get(path, source.position)
        is_sample = may_be_sample(path) and not (source.file.kind or path in runs)
        is_sample = is_sample and not source.file.has_only_comments
        if is_sample and (line := line_name(path, request.tables(source, in_time=False)[0])):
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
        if (
            shock_from(arguments, saved.shock.mach if mach is None else mach, saved.shock)
            != saved.shock
        ):
            raise InputError(f"{path} was saved for {saved.shock}; drop the options that differ")
        return saved if saved.label else saved.replace(label=path.name)
    shock = None if mach is None else shock_from(arguments, mach)
    profile = read_profile(
        [each.file for each in sources], shock, **request.reader_arguments(sources)
    )
    request.report(sources, profile, f"Mach {mach:g}, {profile.x.size} points")
    return profile
