"""Distributing the user's options over several files that are read together."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

from ..support.errors import InputError
from .columns import locate
from .table import Table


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

    If it is given once, it describes each of several snapshots. The other files of a steady flow
    are imagined side by side, with x counted once: x, rho, T then describes x, rho and x, T.
    """
    per_file = for_each("columns", columns, len(tables))
    is_shared = per_file[0] is columns and isinstance(columns, list | tuple | Mapping)
    if len(tables) == 1 or not is_shared:
        return per_file
    if in_time or tables[0].step is not None or len({tuple(t.stamps) for t in tables}) > 1:
        return [_of_snapshot(columns, table, tables) for table in tables]

    offsets = [0, *accumulate(len(table.names) - 1 for table in tables)]
    if not isinstance(columns, Mapping):
        return [[*columns[:1], *columns[1 + a : 1 + b]] for a, b in pairwise(offsets)]
    per_file = [dict.fromkeys(columns) for _ in tables]
    for name, which in columns.items():
        places = [int(which) - offset if str(which).isdecimal() else which for offset in offsets]
        holders = [i for i, table in enumerate(tables) if locate(table, places[i])]
        if name in ("x", "X") or not holders:  # if no file has it, the first will report that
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
