"""Finding out why several rows of a table share an x.

They may hold different fields (a table in long form), cells that lie side by side across the flow,
or successive averaging windows of one simulation.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numerics.smoothing import DEGREE
from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError
from .columns import Column
from .names import recognise, time_unit
from .table import Table, check_size
from .vocabulary import Vocabulary

# Headings of coordinates across the flow, of cell volumes, and of columns that number windows.
_ACROSS = ("y", "z", "yc", "zc", "r", "j", "k", "ylo", "zlo", "points:1", "points:2", "points_1")
_VOLUMES = ("vol", "volume", "cellvolume", "cell-volume", "cell_volume")
_COUNTERS = ("window", "snapshot", "step", "timestep", "time", "iteration", "iter", "run", "frame")


def from_long_form(table: Table, vocabulary: Vocabulary) -> Table | None:
    """Give each field a column, if each row of the table names its field. Otherwise return None."""
    times = [i for i, name in enumerate(table.names) if time_unit(name) is not None]
    times = times if vocabulary.in_time else []
    meanings = [(h := recognise(name, vocabulary)) and h.field for name in table.names]
    if (value := table.headed("value")) is None:
        value = table.headed("val", "y", "data", "mean", "average")
    fewest = 2 if value is None else 1
    naming = [i for i, words in table.labels.items() if _name_fields({*words}, fewest, vocabulary)]
    headed = {meaning for i, meaning in enumerate(meanings) if i not in times}
    if not naming or headed & set(vocabulary.primitives):  # a label T may also mean true
        return None
    labels = table.labels[place := naming[0]]
    groups = list(dict.fromkeys(labels))
    check_size(table.source, len(labels), len(groups))
    numeric = [i for i, column in enumerate(table.values.T) if not np.isnan(column).all()]
    numeric = [i for i in numeric if i not in times]
    x = next((i for i in numeric if meanings[i] == "x"), None)
    x = numeric[0] if x is None and len(numeric) == 2 else x
    if value is None and len(numeric) == 2:
        value = next(i for i in numeric if i != x)
    if x is None or value is None:
        raise InputError(
            f"{table.source}: {table.column(place)} names a field on each row, but the position or "
            "the value is not known; head their columns x and value"
        )
    for column in (x, value):
        table.require_numbers(column)
    values = np.where(np.array(labels)[:, None] == groups, table.values[:, [value]], np.nan)
    counter = table.headed(*_COUNTERS)
    kept = [x, *(times or ([] if counter is None or counter in (x, value) else [counter]))]
    names = [*(table.names[i] or "x" for i in kept), *groups]
    values = np.c_[table.values[:, np.array(kept)], values]
    return Table(table.source, names, values, table.lines, staggered=True, stamps=table.stamps)


def inside_mesh(table: Table) -> Table:
    """Leave out the points at which ParaView's probe lay outside the mesh."""
    mask = table.headed("vtkvalidpointmask")
    return table if mask is None else table.rows(table.values[:, mask] != 0, "")


def volumes(table: Table) -> Array | None:
    """Return the volumes of a table's cells, if it gives them."""
    if (place := table.headed(*_VOLUMES)) is not None:
        return table.values[:, place]
    sides = [(table.headed(f"{axis}lo"), table.headed(f"{axis}hi")) for axis in "yz"]
    widths = [table.values[:, b] - table.values[:, a] for a, b in sides if None not in (a, b)]
    return np.prod(widths, axis=0) if widths else None


def are_cells(table: Table) -> bool:
    """Tell whether rows that share an x lie side by side in one flow."""
    return table.is_dump or _lie_across(table) or volumes(table) is not None


def _lie_across(table: Table) -> bool:
    """Tell whether a coordinate across the flow varies."""
    headings = _ACROSS if table.coordinate is None else ("x", "xc", "points:0", *_ACROSS)
    places = {table.headed(heading) for heading in headings} - {table.coordinate}
    return any(i is not None and np.ptp(np.nan_to_num(table.values[:, i])) > 0 for i in places)


def windows(table: Table, chosen: dict[str, Column], notes: list[str]) -> list[Table]:
    """Split a table that holds the shock several times over, perhaps in different places.

    The windows are told apart by a column that numbers them, or else by x starting over.
    """
    x = table.values[:, chosen["x"].place]
    points = np.unique(x).size
    if table.is_dump or x.size < 2 * DEGREE:
        return [table]
    counter, read = table.headed(*_COUNTERS), {column.place for column in chosen.values()}
    candidates = [] if counter is None else [counter]
    plain, repeated = not (table.staggered or _lie_across(table)), points < 0.75 * x.size
    if plain and repeated:
        candidates += (i for i in range(len(table.names)) if i != table.headed(*_VOLUMES))
    for place in (i for i in candidates if i not in read):
        cells = table.labels.get(place, table.values[:, place])
        keys, groups = np.unique(cells, return_inverse=True)
        if _are_whole(x, groups) and (place == counter or _are_distinct(x, groups)):
            name = table.names[place][:40] or f"column {place + 1}"
            if place != counter:
                notes.append(_averaging_note(table, f"each {name!r}"))
            texts = [f"{key:g}" if isinstance(key, float) else repr(str(key)[:40]) for key in keys]
            return [table.rows(groups == i, f", {name} {text}") for i, text in enumerate(texts)]
    turns = np.diff(x) * np.sign(np.median(np.diff(x))) < 0
    groups = np.cumsum(np.append(0, turns))
    if not (plain and _are_whole(x, groups) and _are_distinct(x, groups)):
        return [table]
    if not repeated:
        notes.append(
            f"{table.source}, line {table.lines[turns.argmax() + 1]}: x starts over, yet all rows "
            "are read as one curve; if they are different curves, give each a file"
        )
    elif (sizes := volumes(table)) is None or np.ptp(sizes) == 0:
        notes.append(_averaging_note(table, "each pass through x"))
        return [table.rows(groups == i, f", pass {i + 1}") for i in range(groups[-1] + 1)]
    return [table]


def stacked(tables: list[Table]) -> list[Table]:
    """Join tables that have the same headings, as pages of one table or windows of one run do."""
    groups: dict[tuple[str, ...], list[Table]] = {}
    for table in tables:
        groups.setdefault((table.title, *table.names), []).append(table)
    return [
        replace(
            same[0],
            values=np.vstack([table.values for table in same]),
            lines=np.concatenate([table.lines for table in same]),
            unreadable={k: v for table in same[::-1] for k, v in table.unreadable.items()},
            labels={
                k: [w for t in same for w in t.labels[k]]
                for k in same[0].labels
                if all(k in t.labels for t in same)
            },
        )
        for same in groups.values()
    ]


def _name_fields(labels: set[str], fewest: int, vocabulary: Vocabulary) -> bool:
    """Tell whether there are enough different labels, and one of them is the name of a field."""
    headings = (recognise(label, vocabulary) for label in labels)
    return len(labels) >= fewest and any(h and h.field != "x" for h in headings)


def _are_whole(x: Array, groups: NDArray[Any]) -> bool:
    """Tell whether there are several groups, each with enough points and most of the extent."""
    counts = np.bincount(groups)
    if not 1 < counts.size <= limits.SNAPSHOTS or counts.min() <= DEGREE:
        return False
    ordered, starts = x[np.argsort(groups, kind="stable")], np.cumsum(counts) - counts
    extents = np.fmax.reduceat(ordered, starts) - np.fmin.reduceat(ordered, starts)
    return bool(extents.min() > 0.4 * (np.nanmax(x) - np.nanmin(x)))


def _are_distinct(x: Array, groups: NDArray[Any]) -> bool:
    """Tell whether hardly any x occurs twice within a group."""
    return len(np.unique(np.c_[x, groups], axis=0)) > 0.9 * x.size


def _averaging_note(table: Table, what: str) -> str:
    how = f"after {what} is centred as a window of one shock"
    if table.coordinate is not None:  # walls fix the origin
        how = f"with {what} taken as a snapshot of one flow"
    return (
        f"{table.source}: rows that share an x are averaged, {how}; if they are different things, "
        "give each a file"
    )
