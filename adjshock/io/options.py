"""Distributing the user's options over several files that are read together."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..support.errors import InputError
from .columns import locate
from .table import Table

_COORDINATES = ("x", "X", "t", "time")  # which every file has, whereas a field is in one of them


def for_each(name: str, option: Any, count: int) -> list[Any]:
    """Return an option once for each file, whether it was given for all or as a list."""
    is_list = isinstance(option, list | tuple)
    if is_list and name == "columns":  # a plain list of fields is a single option
        is_list = any(isinstance(item, list | tuple | Mapping) for item in option)
    if is_list and len(option) != count:
        raise InputError(
            f"{name} is given {len(option)} times for {count} files; give it once, or once each"
        )
    return list(option) if is_list else [option] * count


def columns_for_each(columns: Any, tables: Sequence[Table], in_time: bool) -> list[Any]:
    """Return ``columns`` once for each file, of which ``tables`` holds the first table.

    If it is given once, it describes each of several snapshots. Other files are imagined side by
    side, with their coordinates counted once: x, rho, T then describes x, rho and x, T.
    """
    per_file = for_each("columns", columns, len(tables))
    if (
        len(tables) == 1
        or per_file[0] is not columns
        or not isinstance(columns, list | tuple | Mapping)
    ):
        return per_file
    if isinstance(columns, Mapping):
        last = max((int(v) for v in columns.values() if str(v).isdecimal()), default=0)
    else:
        last = len(columns)
    if in_time:
        are_snapshots = last <= len(tables[0].names)
    else:
        are_snapshots = len({tuple(table.stamps) for table in tables}) > 1
    if are_snapshots or tables[0].step is not None:
        return [_of_snapshot(columns, table, tables) for table in tables]

    coordinates = _COORDINATES if in_time else _COORDINATES[:2]
    shared = 2 if in_time and {"t", "time"} & set(columns) else 1
    widths = [len(table.names) - shared for table in tables]
    offsets = [sum(widths[:i]) for i in range(len(tables))]
    if not isinstance(columns, Mapping):
        fields = [
            columns[shared + a : shared + a + n] for a, n in zip(offsets, widths, strict=True)
        ]
        return [[*columns[:shared], *names] for names in fields]
    per_file = [dict.fromkeys(columns) for _ in tables]
    for name, which in columns.items():
        places = [int(which) - offset if str(which).isdecimal() else which for offset in offsets]
        holders = [i for i, place in enumerate(places) if locate(tables[i], place)]
        if name in coordinates or not holders:  # if no file has it, the first will report that
            for mapping in per_file:
                mapping[name] = which
        else:
            per_file[holders[0]][name] = places[holders[0]]
    return per_file


def _of_snapshot(columns: Any, table: Table, tables: Sequence[Table]) -> Any:
    """Return the columns of one snapshot, leaving out the headings that only other files have."""
    if not isinstance(columns, Mapping):
        return columns
    absent = [name for name, which in columns.items() if locate(table, which) is None]
    elsewhere = (n for n in absent if any(locate(t, columns[n]) is not None for t in tables))
    return {**columns, **dict.fromkeys(elsewhere)}
