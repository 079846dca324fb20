"""What a user says about each file, where several are read together."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..support.errors import InputError
from .columns import Columns, locate
from .table import Table


class Options(NamedTuple):
    """The arguments of `read_profile` that belong to one file."""

    columns: Columns | None
    units: Mapping[str, str] | None
    normalised: str | None


def for_each(name: str, given: Any, count: int) -> list[Any]:
    """Return an option once for each file, whether it was given for all or as a list."""
    several = isinstance(given, list | tuple) and (name != "columns" or _are_columns(given))
    if several and len(given) != count:
        raise InputError(
            f"{name} is given {len(given)} times for {count} files; give it once, or once each"
        )
    return list(given) if several else [given] * count


def columns_for_each(given: Any, tables: Sequence[Table]) -> list[Any]:
    """As `for_each`. Columns that are given once describe the files side by side, under one x."""
    each = for_each("columns", given, len(tables))
    if len(tables) == 1 or each[0] is not given:
        return each
    if tables[0].step is not None or len({table.time for table in tables}) > 1:
        return [_of_snapshot(given, table, tables) for table in tables]
    widths = [len(table.names) - 1 for table in tables]
    starts = [1 + sum(widths[:i]) for i in range(len(tables))]
    if isinstance(given, list | tuple):
        return [[*given[:1], *given[a : a + n]] for a, n in zip(starts, widths, strict=True)]
    if not isinstance(given, Mapping):
        return each
    each = [dict.fromkeys(given) for _ in tables]
    for name, which in given.items():
        places = [int(which) - start + 1 if str(which).isdecimal() else which for start in starts]
        fits = [i for i, place in enumerate(places) if locate(tables[i], place)]
        if str(name).lower() == "x" or not fits:  # each has its own x; else the error will name it
            for own in each:
                own[name] = which
        else:
            each[fits[0]][name] = places[fits[0]]
    return each


def _of_snapshot(given: Any, table: Table, tables: Sequence[Table]) -> Any:
    """Each snapshot has all the columns, but for those that only others have by that heading."""
    if not isinstance(given, Mapping):
        return given
    absent = [k for k, which in given.items() if locate(table, which) is None]
    found = (k for k in absent if any(locate(other, given[k]) is not None for other in tables))
    return {**given, **dict.fromkeys(found)}


def _are_columns(given: Sequence[Any]) -> bool:
    return any(isinstance(item, list | tuple | Mapping) for item in given)
