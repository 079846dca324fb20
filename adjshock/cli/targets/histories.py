"""Flows in time as the targets of a command."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ...io.columns import time_column
from ...io.formats.openfoam import line_name
from ...io.formats.sparta import is_sparta
from ...io.read_history import UnevenPointsError, read_history
from ...io.times import STEP_HEADINGS, folder_stamps
from ...support.errors import InputError
from ...tube.history import History
from ...tube.problem import Tube
from ..common import given, note
from ..tubes import TUBE_OPTIONS, tube_from, with_gas_flags
from .request import Request, Source

_NUMBER = re.compile(r"\d+(?:[.p]\d+)?(?:e[-+]?\d+)?", re.I)  # in a file's name, such as 2p5e-05


def is_history(source: Source, request: Request) -> bool:
    """Tell whether a file that names no flow shows one in time, and not a steady shock."""
    arguments = request.arguments
    has_tube, has_mach = given(arguments, *TUBE_OPTIONS), request.flag("mach")
    if has_tube and not has_mach:
        return True
    if is_sparta(source.file.text):
        return bool(arguments.timestep)
    if not has_tube and (has_mach or arguments.mach):
        return False
    if _has_time_column(source, request):
        return True
    is_stamped = bool(has_tube and request.tables(source, in_time=True)[0].stamps)
    # A snapshot of a steady shock may have a time stamp too, and only the tube's checks can tell.
    if is_stamped and not arguments.check:
        raise InputError(
            f"{source.file.path} has a time, but may be a steady shock; leave out --no-check, "
            "or read it in Python and save it"
        )
    return is_stamped


def read(sources: list[Source], request: Request) -> dict[int, History]:
    """Return a history for each group of files that show one flow."""
    arguments, tube = request.arguments, tube_from(request.arguments)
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


def _has_time_column(source: Source, request: Request) -> bool:
    """Tell whether a file has a column of times or, with --timestep, one of steps."""
    return any(
        time_column(table, source.options["columns"]) is not None
        or (request.arguments.timestep and table.headed(*STEP_HEADINGS) is not None)
        for table in request.tables(source, in_time=True)[:1]
    )


def _groups(
    sources: list[Source], runs: dict[Path, Path], tube: Tube | None, request: Request
) -> list[list[Source]]:
    """Return the files of each history. ``runs`` names the run of each SPARTA dump."""
    snapshots = [[] if s.file.path in runs else _series(s, request) for s in sources]
    counts = Counter(each for candidates in snapshots for each in candidates)
    sizes = Counter(name for name, _ in counts)
    # Numbered files that hold the same time are different runs, and not snapshots of one.
    repeated = {name for (name, _), count in counts.items() if count > 1}
    groups: dict[object, list[Source]] = {}
    for source, candidates in zip(sources, snapshots, strict=True):
        file = source.file
        family: object = runs.get(file.path, source.position)
        if request.arguments.join:
            family = "joined"
        elif names := [name for name, _ in candidates if name not in repeated]:
            family = max(names, key=sizes.__getitem__)
        groups.setdefault((family, tube or file.stated("tube")), []).append(source)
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
    if tube is None and (in_comment := sources[0].file.stated("tube")):
        tube = with_gas_flags(request.arguments, in_comment.flow)
    history = request.read(read_history, sources, tube, "timestep", "widths")
    bins = f"bins of {history.widths.max():.3g} m at {history.x.size} points"
    request.report(sources, history, f"{history.t.size} times in {bins}")
    return history
