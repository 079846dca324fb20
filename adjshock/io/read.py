"""Reading a profile from whatever files a user has.

Each file gives tables; each table gives windows, and each window a `Series` for each field, in SI
units. Only then are files joined. The series of one snapshot become a profile, and snapshots are
averaged.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from itertools import count, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..physics.fields import FIELDS, PRIMITIVES
from ..physics.history import History
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..support.checks import instance, integer
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike
from .columns import Column, Columns, describe, overlooked, select_columns, side_by_side, unknown
from .formats.openfoam import sample_time
from .interpret import interpret
from .opening import Foreign, as_paths, open_file
from .options import Options, columns_for_each, for_each
from .rows import by_field, sampled, windows
from .series import Series, series_of
from .snapshots import SKIP_ADVICE, average
from .table import Table

_MACH_IN_NAME = re.compile(
    r"(?<![A-Za-z])(?:M|[Mm]a(?:ch)?)[-_ =]?(\d{1,3})(?:[.p_](\d{1,2})(?!\d))?(?![\dA-Za-z])"
)


class MissingShockError(InputError):
    """The file does not say which shock it shows."""


class _Reading(NamedTuple):
    """A table with its columns chosen."""

    table: Table
    chosen: dict[str, Column]
    columns: Columns | None


class _Failure(NamedTuple):
    """A table that cannot be read, and the fields that it seems to hold."""

    table: Table
    fields: set[str]
    reason: str


def read_profile(
    path: PathLike | Sequence[PathLike],
    shock: Shock | None = None,
    *,
    columns: Columns | Sequence[Columns | None] | None = None,
    units: Mapping[str, str] | Sequence[Mapping[str, str] | None] | None = None,
    normalised: str | Sequence[str | None] | None = None,
    decimal: str | None = None,
    zone: int | str | Sequence[int | str | None] | None = None,
    skip: int = 0,
    check: bool = True,
) -> Profile:
    """Read a shock profile, in SI units, facing +x, with its density midpoint at x = 0.

    The file may be delimited text, Tecplot ASCII, an OpenFOAM line sample, a SPARTA grid dump, a
    WebPlotDigitizer export or ``.npz``, and may be gzipped. One that adjshock saved comes back
    exactly as it was, and needs no other argument. Each field keeps its own points, and is NaN at
    those that only other fields have.

    Parameters
    ----------
    path : path, or list of paths
        Several files give fields, or snapshots, of one shock. ``columns``, ``units``,
        ``normalised`` and ``zone`` may then be lists, with an entry for each file.
    shock : Shock, optional
        The gas and upstream state. Needed unless adjshock saved the file.
    columns : mapping or sequence, optional
        What the headings do not say: ``{"rho": "f_av[2]", "u": 5, "T": None}`` by heading or
        number (from 1), or ``["x", None, "rho"]`` in order. None leaves a field or column out.
    units : mapping, optional
        Such as ``{"x": "mm"}`` or ``{"x": "0.886 mfp"}``. By default the headings' units, else SI.
    normalised : {"upstream", "jump"}, optional
        rho, u and T are ratios to their upstream values, or run from 0 upstream to 1 downstream.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it in doubt.
    zone : int or str, optional
        The number (from 1) or title of a Tecplot zone, or the number of a table in a text.
    skip : int
        How many of the first snapshots or windows to leave out, empty ones included.
    check : bool
        Refuse data whose end states or thickness do not fit ``shock``, and leave out a stress or
        heat flux of an impossible size.

    Warns
    -----
    AdjshockWarning
        If anything was repaired, or looks wrong but can be read.
    """
    paths = as_paths(path)
    if shock is not None:
        instance("shock", shock, Shock)
    files = []
    for each, own_zone in zip(paths, for_each("zone", zone, len(paths)), strict=True):
        if not isinstance(content := open_file(each), Foreign):
            return _saved(
                each, content, shock, len(paths) > 1, bool(columns or units or normalised)
            )
        if shock is None:
            raise MissingShockError(
                f"{each} does not say which shock it shows; give --mach, and the gas and upstream "
                "state unless they are argon at 6.667 Pa and 300 K (shock= in Python)"
            )
        files.append(content.tables(decimal, own_zone))
    assert shock is not None
    if len({each.name for each in paths}) < len(paths):  # one sample, at several times
        for each, tables in zip(paths, files, strict=True):
            tables[0].time = sample_time(each)
    options = map(
        Options,
        columns_for_each(columns, [tables[0] for tables in files]),
        for_each("units", units, len(paths)),
        for_each("normalised", normalised, len(paths)),
    )
    notes = [note for each in paths[:1] if (note := _other_mach(each, shock))]
    with np.errstate(all="ignore"):
        readings = [
            r
            for pair in zip(files, options, strict=True)
            for r in _choose(*pair, shock, check, notes)
        ]
        source, skip = " + ".join(map(str, paths[:4])), integer("skip", skip, 0)
        # A shell sorts files as text, but within one file the order is the run's.
        profile = _read(readings, source, shock, skip, check, notes, by_step=len(paths) > 1)
    for note in list(dict.fromkeys(notes))[:10]:
        warnings.warn(note, AdjshockWarning, stacklevel=2)
    settings = {"method": "read", "files": [each.name for each in paths]} | profile.settings
    return profile.replace(label=paths[0].name, settings=settings)


def _saved(
    path: Path, content: Profile | History, shock: Shock | None, joined: bool, described: bool
) -> Profile:
    if isinstance(content, History):
        raise InputError(f"{path} is a flow in time; read it with read_history")
    if joined:
        raise InputError(f"{path} is a whole saved profile; read it by itself")
    if shock not in (None, content.shock):
        raise InputError(f"{path} was saved for {content.shock}, not {shock}; give no shock")
    if described:
        raise InputError(f"{path} is a saved profile, in SI units; give no columns or units")
    return content


def _other_mach(path: Path, shock: Shock) -> str | None:
    """Return a warning if a file's name seems to give another Mach number, as in n2_M3.8.csv."""
    found = _MACH_IN_NAME.findall(path.name)
    for whole, part in found:
        # M155 may be 1.55, M2_05 may be 2.05, and M5_01 may be the first run at Mach 5.
        for number in (f"{whole}.{part or 0}", whole, f"{whole[0]}.{whole[1:] or 0}"):
            if abs(float(number) - shock.mach) <= 0.051 * shock.mach:
                return None
    if not found:
        return None
    return (
        f"{path} is read as Mach {shock.mach:g}, though its name says "
        f"{'.'.join(filter(None, found[0]))}; check the order of the files, which a shell sorts as "
        "text"
    )


def _choose(
    tables: list[Table], options: Options, shock: Shock, check: bool, notes: list[str]
) -> list[_Reading]:
    """Return a file's snapshots or, of its several tables, those that hold the shock."""
    notes += tables[0].notes
    if len(tables) == 1 and options.columns is None:
        parts = side_by_side(tables[0])
        return [_select(t, options._replace(columns=own), shock, notes) for t, own in parts]
    if len(tables) == 1 or tables[0].step is not None:
        return [_select(table, options, shock, notes) for table in tables]

    def attempt(table: Table, beside: list[_Reading]) -> _Reading | _Failure:
        reading = None
        try:
            reading = _select(table, options, shock, notes)
            if len(reading.chosen) == 1:
                raise unknown(table)
            _read([*beside, reading], table.source, shock, 0, check, [])
        except InputError as error:
            return _Failure(table, set(reading.chosen if reading else ()) - {"x"}, str(error))
        return reading

    outcomes = [attempt(table, []) for table in tables]
    if not (alone := [each for each in outcomes if isinstance(each, _Reading)]):
        failures = (each for each in outcomes if isinstance(each, _Failure))
        raise InputError(max(failures, key=lambda f: (len(f.fields), f.table.lines.size)).reason)
    # A temperature, or a part of a field, can be read only beside a density or a velocity.
    outcomes = [attempt(o.table, alone) if isinstance(o, _Failure) else o for o in outcomes]
    fitting = [each for each in outcomes if isinstance(each, _Reading)]
    names = [name for reading in fitting for name in reading.chosen if name != "x"]
    if len(set(names)) < len(names):
        listed = ", ".join(f"{i} at line {t.lines[0]}" for i, t in enumerate(tables[:12], 1))
        raise InputError(
            f"{tables[0].source} has the tables {listed}; choose one with --zone (zone= in Python)"
        )
    # A table may have been passed over for a slip in it, or be more rows of the one above.
    for above, each in zip([None, *outcomes], outcomes, strict=False):
        if isinstance(each, _Failure):
            more = isinstance(above, _Reading) and len(above.table.names) == len(each.table.names)
            if more or each.fields - set(names):
                notes.append(f"the table at line {each.table.lines[0]} is skipped: {each.reason}")
    return fitting


def _select(table: Table, options: Options, shock: Shock, notes: list[str]) -> _Reading:
    columns, table = options.columns, sampled(table)
    if (wide := by_field(table)) is not None:
        # Columns that were named by their place meant the long table's, which has no fields.
        named = columns.items() if isinstance(columns, Mapping) else ()
        table, columns = wide, {k: v for k, v in named if v in (*wide.names, None, "-")} or None
        if options.columns and columns != options.columns:
            notes.append(f"{table.source}: each row names its field, so it is read by those names")
    return _Reading(table, select_columns(table, shock, columns, *options[1:]), columns)


def _read(
    readings: list[_Reading],
    source: str,
    shock: Shock,
    skip: int,
    check: bool,
    notes: list[str],
    by_step: bool = False,
) -> Profile:
    """Join the tables' fields, snapshot by snapshot, and average the snapshots."""
    present = {name for reading in readings for name in reading.chosen}
    if not present & set(PRIMITIVES):
        raise unknown(readings[0].table)
    snapshots: dict[tuple[float, int], list[_Reading]] = {}
    for reading in readings:
        notes += overlooked(*reading, present)
        if len(reading.chosen) == 1:
            notes.append(f"{unknown(reading.table, 'a field')}. It is left out")
            continue
        parts = windows(reading.table, reading.chosen, notes)
        for index, part in enumerate(parts):
            new, keys = reading._replace(table=part), zip(repeat(_moment(part, index)), count())
            key = next(k for k in keys if not any(_repeats(new, r) for r in snapshots.get(k, ())))
            snapshots.setdefault(key, []).append(new)

    profiles, fields, steps = [], {}, (sorted(snapshots) if by_step else list(snapshots))[skip:]
    for step in steps:
        name = snapshots[step][0].table.source if len(snapshots) > 1 else source
        try:
            if found := _fields(
                [s for r in snapshots[step] for s in series_of(r.table, r.chosen, notes)]
            ):
                profiles.append((name, interpret(fields := found, name, shock, check, notes)))
        except InputError as error:
            raise InputError(f"{error}" + f"; or {SKIP_ADVICE}" * (step != steps[-1])) from None
    if not profiles:
        raise InputError(f"{source}: every snapshot is empty or skipped; dump later in the run")
    if len({frozenset(p.fields) & set(PRIMITIVES) for _, p in profiles}) > 1:
        raise InputError(f"{source}: the snapshots hold different fields; give each all of them")
    try:
        profile = profiles[0][1] if len(profiles) == 1 else average(profiles, notes)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return profile.replace(
        settings=_settings(readings, fields, profile) | {"snapshots": len(profiles)}
    )


def _moment(table: Table, window: int) -> float:
    """Return what the tables of one snapshot share."""
    return table.step or window + (table.time or 0)


def _repeats(one: _Reading, other: _Reading) -> bool:
    """Tell whether two dumps of one step hold the same cells, as a restart or a second run does."""
    if not (one.table.gridded and set(one.chosen) & set(other.chosen) - {"x"}):
        return False
    ids = [r.table.values[:, i] for r in (one, other) if (i := r.table.headed("id")) is not None]
    if len(ids) == 2:
        return bool(np.isin(ids[0], ids[1]).any())
    first, second = (np.unique(r.table.values[:, r.chosen["x"].place]) for r in (one, other))
    return np.array_equal(first, second)


def _fields(every: list[Series]) -> dict[str, Series]:
    """Return each field's best series. Those of several dumps are more cells of one snapshot."""
    fields = {}
    for name in FIELDS:
        if own := [series for series in every if series.name == name]:
            best, *rivals = (s for s in own if s.column.rank == min(o.column.rank for o in own))
            for rival in rivals:
                if not best.table.gridded:
                    raise InputError(
                        f"{best.place} and {rival.place} are the same field; read them as two "
                        "profiles, or leave one out with --columns (columns= in Python)"
                    )
                best = best.joined(rival)
            fields[name] = best
    return fields


def _settings(
    readings: list[_Reading], fields: dict[str, Series], profile: Profile
) -> dict[str, Any]:
    """Return what was read from where."""
    about: dict[str, Any] = {"columns": {}, "units": {}, "ignored": []}
    for series in (fields[name] for name in profile.fields):
        own = describe(series.table, {"x": series.x_column, series.name: series.column})
        about = about | {key: own[key] | about[key] for key in ("columns", "units")}
    unread = (name for reading in readings for name in reading.table.names)
    used = {*about["columns"].values(), *(r.table.names[r.chosen["x"].place] for r in readings)}
    about["ignored"] = [name for name in dict.fromkeys(unread) if name and name not in used]
    return about | {
        key: {k: about[key][k] for k in ("x", *profile.fields)} for key in ("columns", "units")
    }
