"""Deciding which of a table's columns holds which field, and in what unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..physics.fields import FIELDS, PRIMITIVES, UNITS
from ..physics.shock import Shock
from ..support.checks import choice
from ..support.errors import InputError
from .names import NORMALISATIONS, conversion, known_units, recognise, stated_unit
from .table import Table

Columns: TypeAlias = Mapping[str, str | int | None] | Sequence[str | None]

QUANTITIES = ("x", *FIELDS)
_STEMS = {
    "x": r"^x[_ ]?(t|rho|u|\d+)\b",
    "rho": r"dens|^rho|kg/m",
    "u": r"veloc|^u\b|m/s",
    "T": r"temp|^t\b|[\[(]k[\])]",
    "tau": r"stress|^tau",
    "q": r"heat|^q\b",
}
_ANOTHER_X = re.compile(r"x([._ ]?(t|rho|u|\d+))?\s*([\[(].*[\])])?")
_SKIP = (None, "", "-")
_HOW = "with --columns, as in x=1,rho=2 (columns= in Python)"


class Column(NamedTuple):
    """A field's place in a table, its unit, and a, b such that ``a * value + b`` is in SI."""

    place: int
    rank: int  # as a `Heading`'s; below them all if the user named the column
    unit: str
    factor: float
    offset: float


def select_columns(
    table: Table,
    shock: Shock,
    columns: Columns | None,
    units: Mapping[str, str] | None,
    normalised: str | None,
) -> dict[str, Column]:
    """Return x and the fields to read. What the user says comes before what the headings say."""
    if not isinstance(units, Mapping | None):
        raise InputError("units must map fields to units, as in {'x': 'mm'}")
    said = {_quantity(name): str(unit) for name, unit in (units or {}).items()}
    if normalised is not None:
        said = dict.fromkeys(PRIMITIVES, choice("normalisation", normalised, NORMALISATIONS)) | said

    selected = {}
    for name, (place, rank) in _places(table, columns).items():
        unit = said.get(name) or stated_unit(table.names[place]) or UNITS[name]
        if (to_si := conversion(name, unit, shock)) is None:
            raise InputError(
                f"{table.source}: {table.column(place)} has the unknown unit {unit[:40]!r}; give "
                f"--units {name}=... (units= in Python) with one of {', '.join(known_units(name))}"
            )
        selected[name] = Column(place, rank, unit, *to_si)
    return selected


def side_by_side(table: Table) -> list[tuple[Table, Columns | None]]:
    """Split a table such as x, rho, x, T into one for each x, each with its columns."""
    width = len(table.names)
    starts = [i for i, name in enumerate(table.names) if _ANOTHER_X.fullmatch(name[:200].lower())]
    spans = [range(*pair) for pair in pairwise([*starts, width])]
    fields = [{h.field for i in span[1:] if (h := recognise(table.names[i]))} for span in spans]
    if len(spans) < 2 or starts[0] or not all(found - {"x"} for found in fields):
        return [(table, None)]
    return [
        (
            replace(
                table,
                source=f"{table.source}, from column {span[0] + 1}",
                names=[name * (i in span) for i, name in enumerate(table.names)],
                staggered=True,
            ),
            {"x": span[0] + 1},
        )
        for span in spans
    ]


def overlooked(
    table: Table, chosen: dict[str, Column], columns: Columns | None, elsewhere: Iterable[str] = ()
) -> list[str]:
    """Return warnings about unread columns that look like a missing field, or like another x."""
    if isinstance(columns, Sequence):
        return []
    wanted = set(_STEMS) - {*chosen, *elsewhere} - set(map(_quantity, columns or ())) | {"x"}
    unread = set(range(len(table.names))) - {column.place for column in chosen.values()}
    return [
        f"{table.source}: {table.column(i)} is not read, though it may be {name}; if it is, "
        f"name it {_HOW}"
        for i in sorted(unread)
        for name in sorted(wanted)
        if re.search(_STEMS[name], table.names[i][:200].lower()) and not table.gridded
    ]


def describe(table: Table, chosen: dict[str, Column]) -> dict[str, Any]:
    """Return what was read from where, for a result's settings."""
    read = {column.place for column in chosen.values()}
    return {
        "columns": {
            name: table.names[c.place] or f"column {c.place + 1}" for name, c in chosen.items()
        },
        "units": {name: column.unit for name, column in chosen.items()},
        "ignored": [name for i, name in enumerate(table.names) if name and i not in read],
    }


def _quantity(name: object) -> str:
    by_case = {quantity.lower(): quantity for quantity in QUANTITIES}
    return choice("field", by_case.get(str(name).strip().lower(), name), QUANTITIES)


def _places(table: Table, columns: Columns | None) -> dict[str, tuple[int, int]]:
    width, filled = len(table.names), (~np.isnan(table.values)).sum(axis=0)
    if isinstance(columns, str) or not isinstance(columns, Mapping | Sequence | None):
        raise InputError("columns must be a list of fields, or map fields to headings or numbers")
    said: dict[str, str | int | None]
    if isinstance(columns, Sequence):
        # Stray delimiters make columns that nobody sees, and so nobody counts.
        seen = [i + 1 for i in range(width) if filled[i] or table.names[i] or i in table.unreadable]
        meant = [i + 1 for i, name in enumerate(columns) if name not in _SKIP]
        count = (
            seen if len(columns) <= len(seen) and not set(meant) <= set(seen) else range(1, 2**31)
        )
        named = [(_quantity(n), i) for i, n in zip(count, columns, strict=False) if n not in _SKIP]
        if len(dict(named)) < len(named):
            raise InputError("columns names a field twice; write - for a column to skip")
        said = dict.fromkeys(FIELDS) | dict(named)
    else:
        said = {_quantity(name): which for name, which in (columns or {}).items()}
    places = {name: find_column(table, which) for name, which in said.items() if which not in _SKIP}
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.source}: two fields are given the same column; give each its own")

    free = [
        i for i in range(width) if i not in places.values() and (filled[i] or i in table.unreadable)
    ]
    headings = {i: found for i in free if (found := recognise(table.names[i]))}
    for name in (name for name in QUANTITIES if name not in said):
        ranks = {i: found.rank for i, found in headings.items() if found.field == name}
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise InputError(
                f"{table.source}: {table.column(best[0])} and {table.column(best[1])} could both "
                f"be {name}; name the columns to read {_HOW}"
            )
        if best:
            places[name] = best[0]

    if "x" not in places:
        raise unknown(table, "x")
    ranked = {k: (i, -1 if k in said else headings[i].rank) for k, i in places.items()}
    if "x" not in said and (axis := _line_axis(table, places["x"])):
        for name in {"x", "u", "q"} & set(places) - set(said):
            if (turned := _component(table, places[name], axis)) is not None:
                ranked[name] = turned, ranked[name][1]
    return {name: ranked[name] for name in QUANTITIES if name in ranked}


def _line_axis(table: Table, x: int) -> int:
    """Return 1 or 2 if the points lie on a line along y or z, and otherwise 0."""
    places = [x, _component(table, x, 1), _component(table, x, 2)]
    moving = [
        axis
        for axis, i in enumerate(places)
        if i is not None and (np.abs(np.diff(table.values[:, i])) > 0).any()
    ]
    return moving[0] if len(moving) == 1 else 0


def _component(table: Table, place: int, axis: int) -> int | None:
    """Return the column that is to this axis what the one at ``place`` is to x."""
    name, others = table.names[place][:200], {"x": "xyz", "X": "XYZ", "0": "012"}
    spelt = (name[:i] + others[c][axis] + name[i + 1 :] for i, c in enumerate(name) if c in others)
    return next((table.names.index(each) for each in spelt if each in table.names), None)


def unknown(table: Table, what: str = "any of rho, u and T") -> InputError:
    """Return the error for a table that seems to lack something."""
    return InputError(f"{table.source}: no column is known to be {what}; {_listing(table)}")


def find_column(table: Table, which: object) -> int:
    """Return the column with this heading, which may lack its unit, or this number (from 1)."""
    if (place := locate(table, which)) is None:
        raise InputError(f"{table.source}: no single column is {which!r}; {_listing(table)}")
    return place


def locate(table: Table, which: object) -> int | None:
    """As `find_column`, but None if there is no such column."""
    text = str(which).strip()
    for spell in (str, str.lower, lambda name: name.lower().split("[")[0].split("(")[0].strip()):
        wanted = text if spell is str else text.lower()
        matches = [i for i, name in enumerate(table.names) if name and spell(name) == wanted]
        if len(matches) == 1 and isinstance(which, str):
            return matches[0]
    # A vector's component may be asked for with or without its underscore.
    matches = [i for i, name in enumerate(table.names) if name.replace("_", "") == text]
    if len(matches) == 1 and isinstance(which, str) and text.endswith(("x", "y", "z")):
        return matches[0]
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(table.names):
        return int(text) - 1
    return None


def _listing(table: Table) -> str:
    names = ", ".join(f"{i} {name[:40]!r}" for i, name in enumerate(table.names[:16], 1))
    there = f"are {names}" if any(table.names) else f"are numbered 1 to {len(table.names)}"
    return f"its columns {there}; name them {_HOW}"
