"""From options to targets and an objective."""

from argparse import Namespace
from itertools import cycle
from pathlib import Path

from ..calibration.apriori import AprioriObjective
from ..calibration.loss import Loss, Target
from ..calibration.objective import Objective
from ..closures.base import Closure
from ..closures.moment import MomentClosure
from ..closures.neural import NeuralClosure
from ..io.columns import Columns
from ..io.formats.openfoam import is_openfoam, sample_name
from ..io.formats.sparta import series_name
from ..io.opening import Foreign, open_file
from ..io.read import MissingShockError, read_profile
from ..io.read_history import read_history, time_column
from ..io.stored.bundled import argon_dsmc, argon_flow, flow_names
from ..io.stored.closures import load_closure
from ..physics.gas import ARGON
from ..physics.history import History
from ..physics.profile import Profile
from ..physics.tube import Tube
from ..support.errors import InputError
from ..support.team import Team
from .common import GAS_OPTIONS, STATE_OPTIONS, given, grid_from, note, shock_from
from .tubes import TUBE_OPTIONS, adjusted, tube_from

TRAINING = (2.0, 5.0, 8.0)
READING = ("columns", "units", "normalised")


def objective_from(arguments: Namespace, team: Team) -> Loss:
    """Read the targets and the closure on one rank, and build the objective on all."""
    files, flows, machs = arguments.files, arguments.flows, arguments.mach
    if given(arguments, *READING, *TUBE_OPTIONS, "timestep") and not (
        files or getattr(arguments, "validate", ())
    ):
        raise InputError(
            "--columns, --units, --normalised and a tube describe files; give a FILE, or name "
            "bundled histories with --flows"
        )
    closure, grid = team.on_root(lambda: _closure(arguments)), grid_from(arguments)
    machs = machs if files or flows or machs else list(TRAINING)
    targets = read_targets(arguments, files, machs, flows, team, "--mach")
    free = "all" if arguments.free == ["all"] else arguments.free
    in_time = given(arguments, "cells", "accuracy")
    if not arguments.a_priori:
        options = (_weights(arguments, len(targets)), grid, arguments.scheme, arguments.scale)
        more = in_time | given(arguments, "linear_solver")
        return Objective(targets, closure, free, *options, **more, comm=team.comm)
    if grid or in_time or (arguments.scheme, arguments.scale) != ("central", "jump"):
        raise InputError(
            "--a-priori solves no flow; leave out --grid, --cells, --scheme and --scale"
        )
    return AprioriObjective(targets, closure, free, arguments.weights, comm=team.comm)  # type: ignore[arg-type]


def read_targets(
    arguments: Namespace,
    files: list[str],
    machs: list[float] | None,
    flows: list[str],
    team: Team,
    option: str,
) -> list[Target]:
    """Return the files' targets in their order, then the bundled profiles and flows.

    ``machs`` are those of the profile files or, if there are none, of bundled profiles.
    """
    groups: dict[object, list[Path]] = {}
    for index, path in enumerate(map(Path, files)):
        # The files of one OpenFOAM line make one target, and so do one run's dump.100 and dump.200.
        key = sample_name(path) if is_openfoam(path) else index
        groups.setdefault(series_name(path) if arguments.timestep else key, []).append(path)

    def read_all() -> list[Target]:
        tube = tube_from(arguments)
        timed = [_in_time(arguments, paths[0], tube) for paths in groups.values()]
        if (
            tube
            and option == "--mach"
            and not (any(isinstance(c, Foreign) for c in timed) or vars(arguments).get("validate"))
        ):
            raise InputError(
                "a tube is given, but no file needs one; drop it, or give --columns t=... or --timestep"
            )
        count = timed.count(None)
        if machs and count and len(machs) not in (1, count):
            raise InputError(
                f"{len(machs)} Mach numbers for {count} profiles; give one, or one each"
            )
        each = cycle(machs or [None])
        try:
            found: list[Target] = [
                _read_history(arguments, paths, in_time, tube, team)
                if in_time
                else _read(arguments, paths, next(each), team)
                for in_time, paths in zip(timed, groups.values(), strict=True)
            ]
        except MissingShockError as error:
            raise InputError(str(error).replace("--mach", option)) from None
        bundled: list[Target] = [argon_dsmc(mach) for mach in (not count and machs) or ()]
        bundled += [argon_flow(each) for name in flows for each in flow_names(name)]
        if bundled and (
            shock_from(arguments, 2).gas != ARGON
            or (option == "--mach" and not files and given(arguments, *STATE_OPTIONS))
        ):
            raise InputError("the bundled targets are argon at 6.667 Pa and 300 K; give a FILE")
        return found + bundled

    return team.on_root(read_all)


def _in_time(arguments: Namespace, path: Path, tube: Tube | None) -> History | Foreign | None:
    """Return a file's content if it is a history: it was saved as one, or it has times."""
    content = open_file(path)
    if not isinstance(content, Foreign):
        return content if isinstance(content, History) else None
    if content.tube():
        return content
    if (
        tube is None
        and arguments.timestep is None
        and (arguments.mach or vars(arguments).get("validate_mach"))
    ):
        return None
    table = content.tables(arguments.decimal, arguments.zone)[0]
    if table.step is not None:
        return content if arguments.timestep or (tube and not arguments.mach) else None
    return None if time_column(table, _columns(arguments)) is None else content


def _read_history(
    arguments: Namespace,
    paths: list[Path],
    content: History | Foreign,
    tube: Tube | None,
    team: Team,
) -> History:
    if isinstance(content, History):
        if given(arguments, *READING, *TUBE_OPTIONS, *GAS_OPTIONS, *STATE_OPTIONS, "widths"):
            note(team, f"{paths[0]} is a saved history, so it is read as it is, with its own tube")
        return content if content.label else content.replace(label=paths[0].name)
    if arguments.normalised or arguments.skip:
        raise InputError(f"{paths[0]} is a history; leave out --normalised and --skip")
    own = content.tube()
    history = read_history(
        paths,
        tube or (adjusted(arguments, own) if own else None),
        columns=_columns(arguments),
        units=_pairs("--units", arguments.units or []),
        **given(arguments, "timestep", "widths", "decimal", "check"),
    )
    _tell(
        team,
        paths[0],
        history,
        f"{history.t.size} times in bins of {history.widths.max():.3g} m at ",
    )
    return history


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

    profile = read_profile(
        paths,
        shock_from(arguments, mach),
        columns=_columns(arguments),
        units=_pairs("--units", arguments.units or []),
        normalised=arguments.normalised,
        decimal=arguments.decimal,
        zone=arguments.zone,
        skip=arguments.skip,
        check=arguments.check,
    )
    _tell(team, paths[0], profile)
    return profile


def _tell(team: Team, path: Path, target: Target, times: str = "") -> None:
    used, units = target.settings["columns"], target.settings["units"]
    fields = ", ".join(f"{name} from {used[name]!r} in {units[name]}" for name in used)
    ignored = "".join(f"; ignored {names}" for names in [target.settings["ignored"][:20]] if names)
    note(team, f"read {path}: {times}{target.x.size} points; {fields}{ignored}")


def _weights(arguments: Namespace, targets: int) -> list[float] | None:
    """Return a weight for each target, where a set of flows may have been given one for all."""
    weights, sizes = arguments.weights, [len(flow_names(name)) for name in arguments.flows]
    repeats = [1] * (targets - sum(sizes)) + sizes
    if weights and len(weights) == len(repeats):
        return [
            weight for weight, count in zip(weights, repeats, strict=True) for _ in range(count)
        ]
    return weights


def _columns(arguments: Namespace) -> Columns | None:
    words = arguments.columns
    return _pairs("--columns", words) if words and any("=" in word for word in words) else words


def _pairs(option: str, words: list[str]) -> dict[str, str]:
    pairs = dict(word.split("=", 1) for word in words if "=" in word)
    if len(pairs) < len(words):
        raise InputError(f"{option} takes FIELD=VALUE pairs separated by commas, each field once")
    return pairs


def _closure(arguments: Namespace) -> Closure:
    shape = given(arguments, "seed", "width", "depth")
    if arguments.closure == "neural":
        return NeuralClosure(**shape)
    if arguments.closure == "moments":
        if "depth" in shape:
            raise InputError("a moment closure has one hidden layer; leave out --depth")
        return MomentClosure(**shape)
    if shape:
        raise InputError(
            f"--{next(iter(shape))} shapes a new network; add --closure neural or moments"
        )
    return load_closure(arguments.closure)
