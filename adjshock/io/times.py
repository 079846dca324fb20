"""Finding the time of each row of a history.

In order of preference it comes from a column, from a step number and the user's ``timestep``, or
from a time stamp: a Tecplot zone's header, a comment above the row, or the name of the folder.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..support.arrays import Array
from ..support.checks import number
from ..support.errors import InputError
from ..tube.problem import Tube
from .columns import Column
from .names import time_unit
from .table import Table, TimeStamp
from .units import conversion

STEP_HEADINGS = ("step", "timestep", "iteration", "iter")

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eEdD][-+]?\d+)?"
# "t = 1e-5", "Time: 10 us", "time [ms] = 0.01" or "TIME 2.5", but no time of day and no date.
# A word after the number is its unit, unless it names the next value, as in "t = 1 step = 9".
_STAMP = re.compile(
    r"(?<![^\W_])(?:t(?=[ \t]*[=:\[(])|[Tt]ime|TIME)[ \t]*"
    r"(?:[\[(](?P<before>[\w\ufffd]+)[\])][ \t]*)?"
    rf"[=: \t][ \t]*(?P<value>{_NUMBER})(?![\d:/-]|[.,]\d)"
    r"(?:[ \t]*[\[(]?(?P<after>(?:[^\W\d]?s|\ufffd\w+|[a-z]*sec[a-z]*|min)\b"
    r"|[^\W\d]+\b(?!(?:[ \t]+\w+)?[ \t]*[=:]|[ \t]+\d))[\])]?)?"
)
# Words before a stamp that show it to be the time of the flow, and words that show it not to be.
_THIS_TIME = re.compile(r"|at|for|sim(ulation)?|physical|flow|solution|snapshot|output|current")
_OTHER_TIME = re.compile(
    r"cpu|wall|(wall)?clock|run|execution|d|delta|\u03b4|start|end|final|stop|total|max|ref\w*|"
    r"free|collision|relaxation|averaging|sampling"
)


def take_stamps(text: str, fallback: Sequence[TimeStamp] = ()) -> tuple[str, list[TimeStamp]]:
    """Return a text without its time stamps, which could be mistaken for rows, and the stamps.

    Stamps that follow an unknown word, as in "elapsed time", count only if that word is always the
    same, and if there is neither a plain stamp nor a ``fallback``.
    """
    by_word: dict[str, list[TimeStamp]] = {}
    line, position = 1, 0

    def take(match: re.Match[str]) -> str:
        nonlocal line, position
        before = text[max(match.start() - 40, 0) : match.start()].lower()
        word = "".join(re.findall(r"(?<![^\W_])([^\W\d_]+)[ _-]+\Z", before))
        if _OTHER_TIME.fullmatch(word):
            return match[0]
        line, position = line + text.count("\n", position, match.start()), match.start()
        value = float(match["value"].lower().replace(",", ".").replace("d", "e"))
        stamp = TimeStamp(line, value, match["before"] or match["after"] or "", "a comment")
        by_word.setdefault("" if _THIS_TIME.fullmatch(word) else word, []).append(stamp)
        return ""

    rest = _STAMP.sub(take, text)
    doubtful = next(iter(by_word.values())) if len(by_word) == 1 else []
    return rest, by_word.get("") or list(fallback) or doubtful


def folder_stamps(path: Path) -> list[TimeStamp]:
    """Return the time of a file whose folder is named after it, as OpenFOAM's are; or nothing."""
    name = path.absolute().parent.name
    is_time = re.fullmatch(r"\d+(\.\d+)?(e[-+]?\d{1,3})?", name, re.I)
    return [TimeStamp(0, float(name), "", "the folder's name")] if is_time else []


def row_times(
    table: Table,
    column: Column | None,
    unit: str | None,
    timestep: float | None,
    tube: Tube,
    notes: list[str],
) -> tuple[Array, str, str]:
    """Return each row's time in seconds and, for the settings, its origin and its unit.

    ``column`` is that of the time, if the table has one, and ``unit`` is the user's, if given.
    """
    steps, stamps = table.headed(*STEP_HEADINGS), table.stamps
    if timestep is not None:
        timestep = number("timestep", timestep, above=0)
        if column is None and table.step is not None:
            return np.full(table.lines.size, table.step * timestep), "TIMESTEP", f"{timestep:g} s"
        if column is None and steps is not None:
            column = Column(steps, 0, "", 1, 0)
        elif column or stamps:
            # Whole numbers without a unit count steps, wherever they stand.
            values = table.values[:, column.place] if column else [s.value for s in stamps]
            units = [time_unit(table.names[column.place])] if column else [s.unit for s in stamps]
            if unit or any(units) or (np.mod(values, 1) > 0).any():
                raise InputError(f"{table.source} has times of its own; give no timestep")
        unit = f"{timestep!r} s"
        column = column and column._replace(unit=f"{timestep:g} s", factor=timestep)
    if column:
        table.require_numbers(column.place)
        origin = table.names[column.place] or f"column {column.place + 1}"
        return column.factor * table.values[:, column.place], origin, column.unit
    if stamps:
        return _stamped_times(table, unit, tube, notes)
    if table.step is not None or steps is not None:
        raise InputError(
            f"{table.source} counts steps, not seconds; give the length of one with --timestep"
        )
    raise InputError(
        f"{table.source}: no column is known to be the time; name it with --columns, as in t=1, or "
        "put a line such as '# t = 1e-5' above the rows"
    )


def _stamped_times(
    table: Table, unit: str | None, tube: Tube, notes: list[str]
) -> tuple[Array, str, str]:
    """Give each row the time of the nearest stamp above it."""
    stamps, seconds = table.stamps, []
    nearest = np.searchsorted([stamp.line for stamp in stamps], table.lines, "right") - 1
    if nearest.min() < 0:
        raise InputError(
            f"{table.source}, line {table.lines[0]}: no time is given above this row; put a line "
            "such as '# t = 1e-5' there"
        )
    for stamp in stamps:
        place = f"{table.source}, line {stamp.line}: the time"
        seconds.append(stamp.value * conversion("time", unit or stamp.unit or "s", tube, place)[0])
    if len(set(seconds[: (first := nearest.min()) + 1])) > 1 and first == nearest.max():
        notes.append(
            f"{table.source}: several times are given above the rows; the last is used, from line "
            f"{stamps[first].line}"
        )
    return np.array(seconds)[nearest], stamps[0].origin, unit or stamps[0].unit or "s"
