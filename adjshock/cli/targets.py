"""From files and options to targets."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from ..io.formats.openfoam import line_name, may_be_sample
from ..io.formats.sparta import is_sparta, series_name
from ..io.opening import Foreign, open_file
from ..io.read import MissingShockError, read_profile
from ..io.read_history import read_history, time_column
from ..io.stored.bundled import argon_dsmc, argon_flow, flow_names
from ..physics.gas import ARGON
from ..physics.history import History
from ..physics.profile import Profile
from ..physics.tube import Tube
from ..support.errors import InputError
from ..support.team import Team
from ..targets.registry import Target
from .common import GAS_OPTIONS, STATE_OPTIONS, gas_from, given, note, shock_from
from .tubes import TUBE_OPTIONS, adjusted, tube_from

READING = ("columns", "units", "normalised")


class _File(NamedTuple):
    """A file, what the options say of it, and what it shares with others of the same target."""

    path: Path
    content: Profile | History | Foreign
    options: dict[str, Any]
    in_time: bool
    family: object


def read_targets(
    arguments: Namespace,
    names: list[str],
    machs: list[float] | None,
    flows: list[str],
    team: Team,
    *,
    validating: bool = False,
) -> list[Target]:
    """Return the files' targets in their order, then the bundled profiles and flows.

    ``machs`` are those of the profile files or, if there are none, of bundled profiles.
    """

    def read_all() -> list[Target]:
        tube, first = tube_from(arguments), len(arguments.files) * validating
        files = [_open(arguments, Path(name), first + i, tube) for i, name in enumerate(names)]
        needed = any(file.in_time and isinstance(file.content, Foreign) for file in files)
        if tube and not (needed or validating or vars(arguments).get("validate")):
            raise InputError(
                "a tube is given, but no file needs one; drop it, or give --columns t=... or "
                "--timestep"
            )
        try:
            found = [
                _read_history(arguments, group, tube, team)
                if group[0].in_time
                else _read_profile(arguments, group, mach, team)
                for group, mach in _groups(files, machs or [], arguments.join)
            ]
        except MissingShockError as error:
            flag = "--validate-mach" if validating else "--mach"
            raise InputError(str(error).replace("--mach", flag)) from None
        steady = any(not file.in_time for file in files)
        bundled: list[Target] = [argon_dsmc(mach) for mach in (not steady and machs) or ()]
        bundled += [argon_flow(each) for name in flows for each in flow_names(name)]
        restated = not (validating or names) and given(arguments, *STATE_OPTIONS)
        if bundled and (restated or gas_from(arguments) != ARGON):
            raise InputError("the bundled targets are argon at 6.667 Pa and 300 K; give a FILE")
        return found + bundled

    return team.on_root(read_all)


def _open(arguments: Namespace, path: Path, index: int, tube: Tube | None) -> _File:
    content, options = open_file(path), _options(arguments, index)
    if not isinstance(content, Foreign):
        return _File(path, content, options, isinstance(content, History), index)
    family: object = index
    if isinstance(content.content, str) and is_sparta(content.content):
        in_time = bool(arguments.timestep or (tube and not arguments.mach))
        return _File(path, content, options, in_time, series_name(path, content.content) or index)
    in_time = bool(content.tube())
    doubtful = tube or not (arguments.mach or vars(arguments).get("validate_mach"))
    if doubtful or may_be_sample(path):
        table = content.tables(arguments.decimal, options["zone"])[0]
        in_time |= bool(doubtful) and time_column(table, options["columns"]) is not None
        family = index if in_time else line_name(path, table) or index
    return _File(path, content, options, in_time, family)


def _options(arguments: Namespace, index: int) -> dict[str, Any]:
    """Return the reading options of the file at this place on the command line."""
    count = len(arguments.files) + len(vars(arguments).get("validate", ()))
    own = {}
    for name in (*READING, "zone"):
        values = getattr(arguments, name) or [None]
        if len(values) not in (1, count):
            raise InputError(
                f"--{name} is given {len(values)} times for {count} files; give it once, or once "
                "each"
            )
        own[name] = None if (value := values[index % len(values)]) in ("no", "-", ["-"]) else value
    if own["columns"] and any("=" in word for word in own["columns"]):
        own["columns"] = _pairs("--columns", own["columns"])
    return own | {"units": _pairs("--units", own["units"] or [])}


def _groups(
    files: list[_File], machs: list[float], join: bool
) -> list[tuple[list[_File], float | None]]:
    """Return the files of each target, with its Mach number. There is one for all, or one each."""
    steady = [i for i, file in enumerate(files) if not file.in_time]
    families = list(dict.fromkeys(files[i].family for i in steady))
    if steady and len(machs) not in (0, 1, len(families), len(steady)):
        raise InputError(
            f"{len(machs)} Mach numbers for {len(families)} profiles; give one, or one each"
        )
    groups: dict[tuple[object, float | None], list[_File]] = {}
    for i, file in enumerate(files):
        mach = None
        if machs and not file.in_time:
            place = steady.index(i) if len(machs) == len(steady) else families.index(file.family)
            mach = machs[place % len(machs)]
        family = "joined" if join and not file.in_time else file.family
        groups.setdefault((family, mach), []).append(file)
    return [(group, mach) for (_, mach), group in groups.items()]


def _read_history(
    arguments: Namespace, files: list[_File], tube: Tube | None, team: Team
) -> Target:
    path, content, options, *_ = files[0]
    if not isinstance(content, Foreign):
        if given(arguments, *READING, *TUBE_OPTIONS, "gas", *GAS_OPTIONS, *STATE_OPTIONS, "widths"):
            note(team, f"{path} is a saved history, so it is read as it is, with its own tube")
        return content if content.label else content.replace(label=path.name)
    if options["normalised"] or arguments.skip:
        raise InputError(f"{path} is a history; leave out --normalised and --skip")
    own = content.tube()
    history = read_history(
        [file.path for file in files],
        tube or (adjusted(arguments, own) if own else None),
        columns=options["columns"],
        units=options["units"],
        **given(arguments, "timestep", "widths", "decimal", "check"),
    )
    _tell(
        team, files, history, f"{history.t.size} times in bins of {history.widths.max():.3g} m at"
    )
    return history


def _read_profile(
    arguments: Namespace, files: list[_File], mach: float | None, team: Team
) -> Target:
    path, content, *_ = files[0]
    if isinstance(content, Profile) and len(files) == 1:
        if given(arguments, *READING):
            note(team, f"{path} is a saved profile, so it is read whole and as it is")
        if (
            shock_from(arguments, content.shock.mach if mach is None else mach, content.shock)
            != content.shock
        ):
            raise InputError(f"{path} was saved for {content.shock}; drop the options that differ")
        return content if content.label else content.replace(label=path.name)
    options: dict[str, Any] = {
        name: [file.options[name] for file in files] for name in files[0].options
    }
    if len(arguments.columns or ()) < 2 or not any(options["columns"]):
        options["columns"] = options["columns"][0]
    shock = None if mach is None else shock_from(arguments, mach)
    paths, shared = [file.path for file in files], given(arguments, "decimal", "skip", "check")
    profile = read_profile(paths, shock, **options, **shared)
    _tell(team, files, profile, f"Mach {mach:g},")
    return profile


def _tell(team: Team, files: list[_File], target: Target, what: str) -> None:
    used, units = target.settings["columns"], target.settings["units"]
    fields = ", ".join(f"{name} from {used[name]!r} in {units[name]}" for name in used)
    ignored = "".join(f"; ignored {names}" for names in [target.settings["ignored"][:20]] if names)
    source = " + ".join(str(file.path) for file in files[:3]) + " + ..." * (len(files) > 3)
    note(team, f"read {source}: {what} {target.x.size} points; {fields}{ignored}")


def _pairs(option: str, words: list[str]) -> dict[str, str]:
    pairs = dict(word.split("=", 1) for word in words if "=" in word)
    if len(pairs) < len(words):
        raise InputError(f"{option} takes FIELD=VALUE pairs separated by commas, each field once")
    return pairs
