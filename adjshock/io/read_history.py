"""Reading a flow in time from a saved history, a long table or a simulation's snapshots."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..physics.fields import FIELDS, PRIMITIVES
from ..physics.history import History
from ..physics.tube import Tube, conserved, primitive
from ..support.arrays import Array, Indices
from ..support.checks import instance, number
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike
from .columns import Columns, describe, find_column, overlooked, select_columns, unknown
from .names import SECONDS, time_unit
from .opening import Foreign, as_paths, open_file
from .plausibility import history_complaint, history_doubts
from .rows import volumes
from .table import Table

TIME = ("t", "time")
_IN_TIME = "give its heading or number with --columns, as in t=1 (columns= in Python)"


def read_history(
    path: PathLike | Sequence[PathLike],
    tube: Tube | None = None,
    *,
    columns: Columns | None = None,
    units: Mapping[str, str] | None = None,
    timestep: float | None = None,
    widths: float | None = None,
    decimal: str | None = None,
    check: bool = True,
) -> History:
    """Read a flow in time, in SI units.

    The file may be a table with one row for each time and point, in any format that `read_profile`
    takes, or a SPARTA grid dump. One that adjshock saved comes back exactly as it was.

    Parameters
    ----------
    path : path, or list of paths
        Several files give more times of one flow, or more runs of it, which are averaged.
    tube : Tube, optional
        The problem. Needed unless adjshock saved the file, or a line ``# {"edges": ...}`` in it
        gives the arguments of `Tube` as JSON.
    columns, units, decimal : optional
        As for `read_profile`. The time is ``"t"``, in s, ms, us or ns.
    timestep : float, optional
        The seconds in one of a dump's steps, which it does not say itself.
    widths : float, optional
        Of the bins that the points stand for, m, as in `History`. Give 0 for probes.
    check : bool
        Refuse data that cannot be of this tube, as when a unit is wrong.
    """
    paths = as_paths(path)
    files = [open_file(each) for each in paths]
    if tube is not None:
        instance("tube", tube, Tube)
    for each, content in zip(paths, files, strict=True):
        if not isinstance(content, Foreign):
            return _saved(each, content, tube, len(paths) > 1 or bool(columns or units or widths))
    foreign = [content for content in files if isinstance(content, Foreign)]
    source = " + ".join(map(str, paths[:3])) + " + ..." * (len(paths) > 3)
    if (tube := tube or foreign[0].tube()) is None:
        raise InputError(
            f"{source} does not say which flow it shows; describe the tube with --edges and "
            "--state, or --tube (tube= in Python)"
        )

    tables = [table for content in foreign for table in _timed(content.tables(decimal, None))]
    notes: list[str] = []
    with np.errstate(all="ignore"):
        parts = [_rows(table, tube, columns, units, timestep, notes) for table in tables]
        if any(set(rows) != set(parts[0][0]) for rows, _ in parts):
            raise InputError(f"{source}: the files hold different fields; name the same columns")
        rows = {name: np.concatenate([part[name] for part, _ in parts]) for name in parts[0][0]}
        if not rows["x"].size:
            raise InputError(f"{source}: every snapshot is empty; dump later in the run")
        try:
            history = _gridded(tube, rows, notes if not tables[0].gridded else []).replace(
                widths=widths
            )
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if check and (complaint := history_complaint(history)):
        raise InputError(
            f"{source}: {complaint} (--no-check, or check=False in Python, reads it as it is)"
        )
    notes += history_doubts(history) if check else []
    for note in list(dict.fromkeys(notes))[:10]:
        warnings.warn(note, AdjshockWarning, stacklevel=2)
    settings = {"method": "read", "files": [each.name for each in paths]} | parts[-1][1]
    return history.replace(label=paths[0].name, settings=settings)


def time_column(table: Table, columns: Columns | None) -> int | None:
    """Return the place of the time in a table, if it has one. A small t is never a temperature."""
    said, _ = _without_time(columns)
    if said is not None or isinstance(columns, Sequence):
        return None if said is None else find_column(table, said)
    found = [i for i, name in enumerate(table.names) if time_unit(name) is not None]
    if len(found) > 1:
        one, other = map(table.column, found[:2])
        raise InputError(f"{table.source}: {one} and {other} could both be the time; {_IN_TIME}")
    return found[0] if found else None


def _timed(tables: list[Table]) -> list[Table]:
    """Return a dump's snapshots, or those of a file's tables that have a time, if any has."""
    if len(tables) == 1 or tables[0].step is not None:
        return tables
    return [table for table in tables if time_column(table, None) is not None] or tables


def _without_time(option: Any) -> tuple[Any, Any]:
    """Split ``columns`` or ``units`` into what it says of the time, and the rest."""
    if isinstance(option, Mapping):
        rest = {name: value for name, value in option.items() if name not in TIME}
        return next((option[name] for name in TIME if name in option), None), rest
    if isinstance(option, Sequence) and not isinstance(option, str):
        place = next((i for i, name in enumerate(option, 1) if name in TIME), None)
        return place, [None if name in TIME else name for name in option]
    return None, option


def _saved(path: PathLike, content: object, tube: Tube | None, more: bool) -> History:
    if not isinstance(content, History):
        raise InputError(f"{path} is a steady profile; read it with read_profile")
    if more:
        raise InputError(
            f"{path} is a whole saved history; read it alone, with no columns or units"
        )
    if tube not in (None, content.tube):
        raise InputError(
            f"{path} was saved for another tube; give none, or change it afterwards with "
            "history.replace(tube=...)"
        )
    return content


def _rows(
    table: Table,
    tube: Tube,
    columns: Columns | None,
    units: Mapping[str, str] | None,
    timestep: float | None,
    notes: list[str],
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Return t, x, the fields and each row's weight in SI units; and what was read from where."""
    place = time_column(table, columns)
    (_, columns), (unit, units) = _without_time(columns), _without_time(units)
    times, about_time = _times(table, place, unit, timestep)
    table = replace(table, names=["" if i == place else n for i, n in enumerate(table.names)])
    chosen = select_columns(table, tube.shock, columns, units, None)
    if not set(chosen) & set(PRIMITIVES):
        raise unknown(table)
    if any(column.unit == "jump" for column in chosen.values()):
        raise InputError(f"{table.source}: a flow in time has no jump to scale by; use SI units")
    notes += overlooked(table, chosen, columns)

    rows = {"t": times}
    for name, column in chosen.items():
        table.require_numbers(column.place)
        rows[name] = column.factor * table.values[:, column.place] + column.offset
    rows["weight"] = np.ones(times.size) if (sizes := volumes(table)) is None else sizes
    fields = np.array([rows[name] for name in FIELDS if name in rows])
    # A dump's first snapshot, made before anything was sampled, is all zeros.
    used = ~np.isnan(fields).all(axis=0) & (not table.gridded or bool(fields.any()))
    for name, values in rows.items():
        if (bad := used & ~(np.abs(values) < 1e100)).any():
            raise InputError(
                f"{table.source}, line {table.lines[bad][0]}: {name} is empty or not finite; mend "
                "it"
                + ", or leave that field out with --columns (columns= in Python)"
                * (name in FIELDS)
            )
    about = describe(table, chosen)
    for key, value in zip(("columns", "units"), about_time, strict=True):
        about[key] = {"t": value} | about[key]
    return {name: values[used] for name, values in rows.items()}, about


def _times(
    table: Table, place: int | None, said: str | None, timestep: float | None
) -> tuple[Array, tuple[str, str]]:
    """Return each row's time in seconds, and the heading and the unit that it came from."""
    if place is None and table.step is not None:
        if timestep is None:
            raise InputError(
                f"{table.source}: a dump counts steps, not seconds; give the length of one with "
                "--timestep (timestep= in Python)"
            )
        time = table.step * number("timestep", timestep, above=0)
        return np.full(table.lines.size, time), ("TIMESTEP", f"{timestep:g} s")
    if place is None:
        raise InputError(f"{table.source}: no column is known to be the time; {_IN_TIME}")
    if timestep is not None:
        raise InputError(f"{table.source} has times of its own; give no timestep")
    table.require_numbers(place)
    heading = table.names[place]
    brackets = re.search(r"[\[(](.+)[\])]", heading[:200])
    unit = said or time_unit(heading) or (brackets[1] if brackets else "s")
    if (factor := SECONDS.get(time_unit(f"time [{unit}]") or "")) is None:
        raise InputError(
            f"{table.source}: {table.column(place)} has the unknown unit {str(unit)[:40]!r}; give "
            "--units t=... (units= in Python) with one of s, ms, us, ns"
        )
    return factor * table.values[:, place], (heading or f"column {place + 1}", unit)


def _distinct(values: Array) -> tuple[Array, Indices]:
    """Return the values that differ by more than round-off, and each entry's place among them."""
    found, places = np.unique(values, return_inverse=True)
    new = np.diff(found, prepend=-np.inf) > 1e-11 * np.abs(found).max()
    return found[new], (np.cumsum(new) - 1)[places]


def _gridded(tube: Tube, rows: dict[str, Array], notes: list[str]) -> History:
    """Put rows in order of time and x. Those that share both are joined, as their gas would be."""
    (t, when), (x, where) = (_distinct(rows[name]) for name in ("t", "x"))
    filled, place = np.unique(when * x.size + where, return_inverse=True)
    if filled.size < t.size * x.size:
        gap = int(np.argmax(np.append(filled, -1) != np.arange(filled.size + 1)))
        raise InputError(
            f"there is no row for x = {x[gap % x.size]:g} m at t = {t[gap // x.size]:g} s; give "
            "every time the same points, or each time a file, and so a target, of its own"
        )

    def mean(values: Array) -> Array:
        sums = np.bincount(place, rows["weight"] * values) / np.bincount(place, rows["weight"])
        return sums.reshape(t.size, x.size)

    fields = {name: mean(rows[name]) for name in FIELDS if name in rows}
    if place.size > filled.size:
        notes.append("rows that share a time and an x are averaged")
        if all(name in rows for name in PRIMITIVES):
            sums = map(mean, conserved(tube.gas, *(rows[name] for name in PRIMITIVES)))
            fields |= dict(zip(PRIMITIVES, primitive(tube.gas, *sums), strict=True))
    for name in (name for name in ("rho", "T") if name in fields):
        if (empty := np.argwhere(~(fields[name] > 0))).size:
            value, (i, j) = fields[name][tuple(empty[0])], empty[0]
            raise InputError(
                f"{name} is {0 if math.isnan(value) else value:g} at t = {t[i]:g} s and x = "
                f"{x[j]:g} m, but must be positive; check its unit, or use wider cells or more runs"
            )
    return History(tube, t, x, **fields)  # type: ignore[arg-type]
