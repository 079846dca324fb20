"""From options to targets and an objective."""

from argparse import Namespace
from pathlib import Path

from ..calibration.apriori import AprioriObjective
from ..calibration.loss import Loss
from ..calibration.objective import Objective
from ..closures.base import Closure
from ..closures.neural import NeuralClosure
from ..io.formats.openfoam import is_openfoam, sample_name
from ..io.read import MissingShockError, read_profile
from ..io.stored.bundled import argon_dsmc
from ..io.stored.closures import load_closure
from ..physics.profile import Profile
from ..support.errors import InputError
from ..support.team import Team
from .common import STATE_OPTIONS, given, grid_from, note, shock_from

TRAINING = (2.0, 5.0, 8.0)
READING = ("columns", "units", "normalised")


def objective_from(arguments: Namespace, team: Team) -> Loss:
    """Read the targets and the closure on one rank, and build the objective on all."""
    files, machs = arguments.files, arguments.mach
    if given(arguments, *READING) and not (files or getattr(arguments, "validate", ())):
        raise InputError("--columns, --units and --normalised describe files; give a FILE")
    closure, grid = team.on_root(lambda: _closure(arguments)), grid_from(arguments)
    targets = read_targets(
        arguments, files, machs if files or machs else list(TRAINING), team, "--mach"
    )
    free = "all" if arguments.free == ["all"] else arguments.free
    if not arguments.a_priori:
        options = (arguments.weights, grid, arguments.scheme, arguments.scale)
        return Objective(
            targets, closure, free, *options, linear_solver=arguments.linear_solver, comm=team.comm
        )
    if grid or (arguments.scheme, arguments.scale) != ("central", "jump"):
        raise InputError("--a-priori solves no flow; leave out --grid, --scheme and --scale")
    return AprioriObjective(targets, closure, free, arguments.weights, comm=team.comm)


def read_targets(
    arguments: Namespace, files: list[str], machs: list[float] | None, team: Team, option: str
) -> list[Profile]:
    """Return the files' profiles or, with no files, the bundled ones at ``machs``."""
    if not files:
        bundled = [argon_dsmc(mach) for mach in machs or ()]
        if any(shock_from(arguments, p.shock.mach).gas != p.shock.gas for p in bundled) or (
            option == "--mach" and given(arguments, *STATE_OPTIONS)
        ):
            raise InputError("the bundled profiles are argon at 6.667 Pa and 300 K; give a FILE")
        return bundled
    groups: dict[object, list[Path]] = {}  # the files of one OpenFOAM line make one target
    for index, path in enumerate(map(Path, files)):
        groups.setdefault(sample_name(path) if is_openfoam(path) else index, []).append(path)
    if machs and len(machs) not in (1, len(groups)):
        raise InputError(
            f"{len(machs)} Mach numbers for {len(groups)} profiles; give one, or one each"
        )

    def read_all() -> list[Profile]:
        try:
            return [
                _read(arguments, paths, machs[i % len(machs)] if machs else None, team)
                for i, paths in enumerate(groups.values())
            ]
        except MissingShockError as error:
            raise InputError(str(error).replace("--mach", option)) from None

    return team.on_root(read_all)


def _read(arguments: Namespace, paths: list[Path], mach: float | None, team: Team) -> Profile:
    try:
        profile = read_profile(paths)
    except MissingShockError:
        if mach is None:
            raise
    else:
        if given(arguments, *READING):
            note(team, f"{paths[0]} is a saved profile, so it is read whole and as it is")
        said = shock_from(arguments, profile.shock.mach if mach is None else mach, profile.shock)
        if said != profile.shock:
            raise InputError(
                f"{paths[0]} was saved for {profile.shock}; drop the options that differ"
            )
        return profile if profile.label else profile.replace(label=paths[0].name)

    columns = arguments.columns
    if columns and any("=" in word for word in columns):
        columns = _pairs("--columns", columns)
    profile = read_profile(
        paths,
        shock_from(arguments, mach),
        columns=columns,
        units=_pairs("--units", arguments.units or []),
        normalised=arguments.normalised,
        decimal=arguments.decimal,
        zone=arguments.zone,
        skip=arguments.skip,
        check=arguments.check,
    )
    used, units = profile.settings["columns"], profile.settings["units"]
    fields = ", ".join(f"{name} from {used[name]!r} in {units[name]}" for name in used)
    ignored = "".join(f"; ignored {names}" for names in [profile.settings["ignored"][:20]] if names)
    note(team, f"read {paths[0]}: {profile.x.size} points; {fields}{ignored}")
    return profile


def _pairs(option: str, words: list[str]) -> dict[str, str]:
    pairs = dict(word.split("=", 1) for word in words if "=" in word)
    if len(pairs) < len(words):
        raise InputError(f"{option} takes FIELD=VALUE pairs separated by commas, each field once")
    return pairs


def _closure(arguments: Namespace) -> Closure:
    shape = given(arguments, "seed", "width", "depth")
    if arguments.closure == "neural":
        return NeuralClosure(**shape)  # type: ignore[arg-type]
    if shape:
        raise InputError(f"--{next(iter(shape))} shapes a new network; add --closure neural")
    return load_closure(arguments.closure)
