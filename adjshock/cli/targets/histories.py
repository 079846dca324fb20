"""Flows in time as the targets of a command."""

import re
import warnings
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path

import numpy as np

from ...io.columns import time_column
from ...io.formats.openfoam import line_name
from ...io.formats.sparta import is_sparta
from ...io.read_history import UnevenPointsError, read_history
from ...io.stored.bundled import FLOWS, argon_flow, flow_names
from ...io.times import STEP_HEADINGS, folder_stamps
from ...support.errors import InputError
from ...tube.history import History
from ...tube.problem import Tube
from ..common import STATE_OPTIONS, given, note
from ..flags import add_refinement
from ..tubes import TUBE_OPTIONS, add_tube_flags, tube_from, with_gas_flags
from .request import Evidence, Request, Source, add_bundled_flags

_NUMBER = re.compile(r"\d+(?:[.p]\d+)?(?:e[-+]?\d+)?", re.I)  # in a file's name, such as 2p5e-05


def add_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the bundled flows, the tube of a user's files, and the flags of their solver."""
    add = parser.add_argument_group("flows in time").add_argument
    names = f"bundled histories: {', '.join(FLOWS)}; or the sets training, validation and test"
    add_bundled_flags(add, "flows", names, validation)
    add("--timestep", type=float, metavar="S", help="read dumps as histories, with steps this long")
    add("--widths", type=float, metavar="M", help="the width of a file's bins; 0 for probes")
    add_tube_flags(parser)
    add_refinement(parser)


def evidence(source: Source, request: Request) -> Evidence:
    """A file is a history if it names its tube, or if it has times and is not given as a shock."""
    file, arguments = source.file, request.arguments
    if file.kind:
        return Evidence.CONTENT if file.kind == "history" else Evidence.NONE
    has_tube, has_mach = bool(given(arguments, *TUBE_OPTIONS)), bool(request.flag("mach"))
    flagged_otherwise = given(arguments, "channel", "body") and not has_tube and not file.tube()
    if file.channel() or file.body() or flagged_otherwise:
        return Evidence.NONE
    if is_sparta(file.text):
        return (
            Evidence.FLAGS if arguments.timestep or (has_tube and not has_mach) else Evidence.NONE
        )
    if file.tube():
        return Evidence.CONTENT
    if not has_tube and (has_mach or arguments.mach):
        return Evidence.NONE
    if _has_time_column(source, request) or (has_tube and not has_mach):
        return Evidence.FLAGS
    if not (has_tube and _stamps(source, request)):
        return Evidence.NONE
    # A snapshot of a steady shock may have a time stamp too. So if another file could be what the
    # tube is given for, the data decides.
    others = (each for each in request.sources if not each.file.kind)
    tube_is_used = vars(arguments).get("validate") or any(
        _has_time_column(each, request) for each in others
    )
    return Evidence.FLAGS if not tube_is_used or _fits_tube(source, request) else Evidence.NONE


def read(sources: list[Source], request: Request) -> dict[int, History]:
    """Return a history for each group of files that show one flow."""
    arguments, tube = request.arguments, tube_from(request.arguments)
    if request.has_all_files:
        if not arguments.files and given(arguments, *TUBE_OPTIONS, "timestep"):
            raise InputError(
                "a tube and --timestep describe files; give a FILE, or name bundled histories with "
                "--flows"
            )
        if tube and all(each.file.kind for each in sources):
            raise InputError(
                "a tube is given, but no file needs one; drop it, or give --columns t=... or "
                "--timestep"
            )
    runs = request.dump_runs(sources)
    histories = {}
    for group in _groups(sources, runs, tube, request):
        try:
            histories[group[0].position] = _read(group, tube, request)
        except UnevenPointsError as error:
            if arguments.join or len(group) == 1 or group[0].file.path in runs:
                raise
            note(request.team, f"each file is a target of its own, since in {error}")
            histories |= {each.position: _read([each], tube, request) for each in group}
        except InputError as error:
            if arguments.join or len(group) > 1 or len(sources) == 1:
                raise
            raise InputError(f"{error}. If the files are parts of one flow, give --join") from None
    return histories


def bundled(sources: list[Source], request: Request) -> list[History]:
    """Return the bundled flows that the flags name."""
    names = [name for group in request.flag("flows") for name in flow_names(group)]
    return request.in_argon([argon_flow(name) for name in names])


def _has_time_column(source: Source, request: Request) -> bool:
    """Tell whether a file has a column of times or, with --timestep, one of steps."""
    return any(
        time_column(table, source.options["columns"]) is not None
        or (request.arguments.timestep and table.headed(*STEP_HEADINGS) is not None)
        for table in request.tables(source, in_time=True)[:1]
    )


def _stamps(source: Source, request: Request) -> list[float]:
    """Return the times that a file's comments, zones or folder give."""
    return [stamp.value for table in request.tables(source, in_time=True) for stamp in table.stamps]


def _fits_tube(source: Source, request: Request) -> bool:
    """Tell whether the latest of the files named like this one passes the tube's checks."""
    name = _NUMBER.sub("*", str(source.file.path))
    series = (s for s in request.sources if _NUMBER.sub("*", str(s.file.path)) == name)
    latest = max(series, key=lambda s: [] if s.file.kind else _stamps(s, request))
    options = request.reader_arguments([latest]) | given(request.arguments, "timestep", "widths")
    options.update(skip=0, check=True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read_history([latest.file], tube_from(request.arguments), **options)
    except InputError:
        return False
    return True


def _groups(
    sources: list[Source], runs: dict[Path, Path], tube: Tube | None, request: Request
) -> list[list[Source]]:
    """Return the files of each history. ``runs`` names the run of each SPARTA dump."""
    snapshots = [[] if s.file.kind or s.file.path in runs else _series(s, request) for s in sources]
    counts = Counter(each for candidates in snapshots for each in candidates)
    sizes = Counter(name for name, _ in counts)
    # Numbered files that hold the same time are different runs, and not snapshots of one.
    repeated = {name for (name, _), count in counts.items() if count > 1}
    groups: dict[object, list[Source]] = {}
    for source, candidates in zip(sources, snapshots, strict=True):
        file = source.file
        family: object = runs.get(file.path, source.position)
        if request.arguments.join and not file.kind:
            family = "joined"
        elif names := [name for name, _ in candidates if name not in repeated]:
            family = max(names, key=sizes.__getitem__)
        groups.setdefault((family, None if file.kind else tube or file.tube()), []).append(source)
    return list(groups.values())


def _series(source: Source, request: Request) -> list[tuple[Path, object]]:
    """Return the name of each series to which a file of one time may belong, with its place in it.

    The files of a series lie in folders named by time, or their names differ in all their numbers
    or in one. The second case tells apart several runs, as in run1_t2.csv and run2_t2.csv.
    """
    path, table = source.file.path.absolute(), request.tables(source, in_time=True)[0]
    column = time_column(table, source.options["columns"])
    if column is None and not table.stamps:
        column = table.headed(*STEP_HEADINGS)
    times = [stamp.value for stamp in table.stamps] if column is None else table.values[:, column]
    if np.unique(times).size != 1:
        return []
    if line := folder_stamps(path) and line_name(path, table):
        return [(path.parent.parent / "*" / line, path)]
    folder = path.parent.parent / "*" if folder_stamps(path) else path.parent
    name = path.name
    in_one = [f"{name[: m.start()]}*{name[m.end() :]}" for m in _NUMBER.finditer(name)]
    patterns = dict.fromkeys([_NUMBER.sub("*", name), *in_one[::-1]])
    return [(folder / pattern, times[0]) for pattern in patterns]


def _read(sources: list[Source], tube: Tube | None, request: Request) -> History:
    """Read one history, and tell the user how it was read."""
    arguments, file = request.arguments, sources[0].file
    if isinstance(saved := file.saved, History):
        request.note_saved(sources[0], *TUBE_OPTIONS, *STATE_OPTIONS, "widths")
        return saved if saved.label else saved.replace(label=file.path.name)
    if tube is None and (in_comment := file.tube()):
        tube = with_gas_flags(arguments, in_comment)
    options = request.reader_arguments(sources) | given(arguments, "timestep", "widths")
    history = read_history([each.file for each in sources], tube, **options)
    summary = (
        f"{history.t.size} times in bins of {history.widths.max():.3g} m at {history.x.size} points"
    )
    request.report(sources, history, summary)
    return history
