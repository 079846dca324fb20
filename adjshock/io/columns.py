"""Deciding which of a table's columns holds which field, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.checks import choice
from ..support.errors import InputError
from .names import recognise, stated_unit, time_unit
from .table import Table
from .units import NORMALISATIONS, AnyFlow, conversion, is_unit_of, si_unit
from .vocabulary import TUBE, Vocabulary

Columns: TypeAlias = Mapping[str, str | int | None] | Sequence[str | None]

NAMED_BY_USER = -100  # the rank of such a column, which is better than that of any heading
# Patterns for headings that are not recognised, but resemble a quantity.
_RESEMBLES = {
    "x": r"^x[_ ]?(t|rho|u|\d+)\b",
    "rho": r"dens|^rho|kg/m",
    "u": r"veloc|^u\b|m/s",
    "v": r"veloc|^[uv]\b|m/s",
    "T": r"temp|^t\b|[\[(]k[\])]",
    "tau": r"stress|^tau",
    "q": r"heat|^q\b",
    "pressure": r"press|^p\b",
    "shear": r"shear|fric|stress|^tau",
    "heat_flux": r"heat|stanton|^(q|st)\b",
}
_ANOTHER_X = re.compile(r"x([._ ]?(t|rho|u|\d+))?\s*([\[(].*[\])])?")  # x, x2, x_rho [mm]
_SKIP = (None, "", "-")  # how a user leaves out a column or a field
_HOW = "with --columns, as NAME=COLUMN,... such as x=1"


class Column(NamedTuple):
    """A field's column and unit. ``factor * value + offset`` is in SI units."""

    place: int  # the index of the column
    rank: int  # that of its `Heading`, or NAMED_BY_USER
    unit: str
    factor: float
    offset: float
    has_unit: bool = False  # whether the unit was stated, and not assumed


class Options(NamedTuple):
    """The reader's arguments that may differ from file to file."""

    columns: Columns | None
    units: Mapping[str, str] | None
    normalised: str | None

    def stated_units(self, vocabulary: Vocabulary) -> dict[str, str]:
        """Return the units that the user has given, by quantity."""
        if not isinstance(self.units, Mapping | None):
            raise InputError("units must map fields to units, as in {'x': 'mm'}")
        units = {_quantity(k, vocabulary): str(unit) for k, unit in (self.units or {}).items()}
        if self.normalised is None:
            return units
        normalised = choice("normalisation", self.normalised, NORMALISATIONS)
        return dict.fromkeys(vocabulary.state, normalised) | units


def select_columns(
    table: Table, flow: AnyFlow, options: Options, vocabulary: Vocabulary
) -> dict[str, Column]:
    """Return the columns of x, the fields and, in a tube, any time. Options override headings."""
    selected: dict[str, Column] = {}
    units = options.stated_units(vocabulary)
    stated: dict[str, str | None] = {**units}
    for name, (place, rank) in _places(table, options.columns, vocabulary).items():
        heading = table.names[place]
        in_heading = time_unit(heading) if name == "time" else None
        in_heading = stated_unit(heading, vocabulary) if in_heading is None else in_heading
        if in_heading == "stagnation" and _means_free_stream(name, heading, table.values[:, place]):
            in_heading = "upstream"
        shared = stated.get(vocabulary.unit_from.get(name, name))
        stated[name] = units.get(name) or in_heading or shared
        unit = stated[name] or si_unit(name)
        if name == "pressure" and rank != NAMED_BY_USER:
            # A pressure that nobody asked for must not keep the other fields from being read.
            is_unusable = name not in units and not is_unit_of(name, unit)
            has_others = set(vocabulary.primitives) & set(selected)
            if {"rho", "T"} <= set(selected) or (is_unusable and has_others):
                continue
        where = f"{table.source}: {table.column(place)}"
        to_si = conversion(name, unit, flow, where, name in units)
        selected[name] = Column(place, rank, unit, *to_si, bool(stated[name]))
    return selected


def _means_free_stream(name: str, heading: str, ratios: Array) -> bool:
    """Tell whether the 0 in a heading such as T/T0 marks the free stream, not the gas at rest.

    Gas around a forebody is hotter and denser than the stream, and less so than the gas at rest.
    """
    is_above_one = np.nanmax(ratios, initial=0) > 1.3 and np.nanmedian(ratios[ratios > 0]) > 0.9
    may_be_stream = name in ("rho", "T", "pressure") and re.search(r"0\W*$", heading)
    return name in ("u", "v", "w") or bool(is_above_one and may_be_stream)


def time_column(table: Table, columns: Columns | None) -> int | None:
    """Return the column of the time, if the user names one or a heading does."""
    named = named_columns(table, columns, TUBE)
    if "time" in named:
        return None if named["time"] in _SKIP else find_column(table, named["time"])
    taken = {locate(table, which) for which in named.values()}
    places = [i for i, n in enumerate(table.names) if time_unit(n) is not None and i not in taken]
    # Beside a column that can only be the time, a heading such as t/t1 is a temperature.
    places = [i for i in places if stated_unit(table.names[i], TUBE) != "upstream"] or places
    if len(places) > 1:
        raise InputError(
            f"{table.source}: {table.column(places[0])} and {table.column(places[1])} could both "
            "be the time; name it with --columns, as in t=1"
        )
    return places[0] if places else None


def side_by_side(table: Table) -> list[tuple[Table, Columns | None]]:
    """Split a table such as x, rho, x, T into one for each x, each with its columns."""
    width = len(table.names)
    starts = [i for i, name in enumerate(table.names) if _ANOTHER_X.fullmatch(name[:200].lower())]
    spans = [range(*pair) for pair in pairwise([*starts, width])]
    fields = [{h.field for i in span[1:] if (h := recognise(table.names[i]))} for span in spans]
    if len(spans) < 2 or starts[0] or not all(names - {"x"} for names in fields):
        return [(table, None)]
    parts: list[tuple[Table, Columns | None]] = []
    for span in spans:
        source = f"{table.source}, from column {span[0] + 1}"
        names = [name if i in span else "" for i, name in enumerate(table.names)]
        part = replace(table, source=source, names=names, staggered=True)
        parts.append((part, {"x": span[0] + 1}))
    return parts


def overlooked(
    table: Table,
    chosen: dict[str, Column],
    columns: Columns | None,
    present: set[str],
    vocabulary: Vocabulary,
) -> list[str]:
    """Return warnings about unread columns that look like another x, or like a missing field.

    ``present`` holds the fields that any of the tables has.
    """
    if isinstance(columns, Sequence) or table.is_dump:
        return []
    settled = present | {_quantity(name, vocabulary) for name in columns or ()}
    missing = (set(_RESEMBLES) & set(vocabulary.quantities)) - settled | {"x"}
    if {"rho", "T"} <= settled:
        missing -= {"pressure"}
    unread = set(range(len(table.names))) - {column.place for column in chosen.values()}
    return [
        f"{table.source}: {table.column(i)} is not read, though it may be {name}; if it is, "
        f"name it {_HOW}"
        for i in sorted(unread)
        for name in sorted(missing)
        if re.search(_RESEMBLES[name], table.names[i][:200].lower())
    ]


def _quantity(name: object, vocabulary: Vocabulary) -> str:
    """Return the quantity that a user's name stands for. In a history, a small t is the time."""
    text = str(name).strip()
    if vocabulary.in_time and (text == "t" or text.lower() == "time"):
        return "time"
    spellings = {quantity.lower(): quantity for quantity in vocabulary.quantities}
    spellings["p"] = "pressure"
    return choice("field", spellings.get(text.lower(), name), vocabulary.quantities)


def _occupied(table: Table) -> list[int]:
    """Return the columns that hold any number or text."""
    has_numbers = (~np.isnan(table.values)).sum(axis=0)
    return [i for i in range(len(table.names)) if has_numbers[i] or i in table.unreadable]


def named_columns(table: Table, columns: Columns | None, vocabulary: Vocabulary) -> dict[str, Any]:
    """Return the heading or number that the user gives for each quantity; None leaves it out."""
    if isinstance(columns, str) or not isinstance(columns, Mapping | Sequence | None):
        raise InputError("columns must be a list of fields, or map fields to headings or numbers")
    if not isinstance(columns, Sequence):
        return {_quantity(name, vocabulary): which for name, which in (columns or {}).items()}
    named = {_quantity(name, vocabulary): i for i, name in enumerate(columns) if name not in _SKIP}
    if len(named) < sum(name not in _SKIP for name in columns):
        raise InputError("columns names a field twice; write - for a column to skip")
    # Stray delimiters make empty columns that the user does not see, and so does not count.
    visible = sorted({*_occupied(table), *(i for i, name in enumerate(table.names) if name)})
    if len(columns) <= len(visible) and not set(named.values()) <= set(visible):
        named = {name: visible[i] for name, i in named.items()}
    return dict.fromkeys(vocabulary.quantities[1:]) | {name: i + 1 for name, i in named.items()}


def _places(
    table: Table, columns: Columns | None, vocabulary: Vocabulary
) -> dict[str, tuple[int, int]]:
    """Return the column and the rank of each quantity that the table has."""
    named = named_columns(table, columns, vocabulary)
    if vocabulary.in_time and (time := time_column(table, columns)) is not None:
        named["time"] = time + 1
    if any(named.get(name, True) in _SKIP for name in ("rho", "T")):
        named.setdefault("pressure", None)  # or the field that is left out would be derived from it
    places = {k: find_column(table, which) for k, which in named.items() if which not in _SKIP}
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.source}: two fields are given the same column; give each its own")

    free = [i for i in _occupied(table) if i not in places.values()]
    headings = {i: heading for i in free if (heading := recognise(table.names[i], vocabulary))}
    for name in (name for name in vocabulary.quantities if name not in named):
        ranks = {i: heading.rank for i, heading in headings.items() if heading.field == name}
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        # `overlooked` reports a pressure that is needed, and x and y place the rows without an s.
        is_optional = name == "pressure" or (name in ("s", "angle") and {"x", "y"} <= set(places))
        if len(best) == 1:
            places[name] = best[0]
        elif best and not is_optional:
            raise InputError(
                f"{table.source}: {table.column(best[0])} and {table.column(best[1])} could both "
                f"be {name}; name the columns to read {_HOW}"
            )

    if not set(vocabulary.positions) & set(places):
        raise missing_column(table, " or ".join(vocabulary.positions))
    ranked = {k: (i, NAMED_BY_USER if k in named else headings[i].rank) for k, i in places.items()}
    if vocabulary.along_line and "x" not in named and (axis := _line_axis(table, places["x"])):
        for name in set(vocabulary.along_line) & set(places) - set(named):
            if (turned := _component(table, places[name], axis)) is not None:
                ranked[name] = turned, ranked[name][1]
    return {name: ranked[name] for name in ("time", *vocabulary.quantities) if name in ranked}


def _line_axis(table: Table, x: int) -> int:
    """Return 1 or 2 if the points lie on a line along y or z, and otherwise 0."""
    places = [x, _component(table, x, 1), _component(table, x, 2)]
    steps = [0 if i is None else np.diff(table.values[:, i]) for i in places]
    moving = [axis for axis, step in enumerate(steps) if np.any(np.abs(step) > 0)]
    return moving[0] if len(moving) == 1 else 0


def _component(table: Table, place: int, axis: int) -> int | None:
    """Return the column of the y (1) or z (2) component that belongs to an x component."""
    name, others = table.names[place][:200], {"x": "xyz", "X": "XYZ", "0": "012"}
    spelt = (name[:i] + others[c][axis] + name[i + 1 :] for i, c in enumerate(name) if c in others)
    return next((table.names.index(each) for each in spelt if each in table.names), None)


def missing_column(table: Table, what: str) -> InputError:
    """Return the error for a table in which a quantity is not found."""
    return InputError(f"{table.source}: no column is known to be {what}; {_listing(table)}")


def find_column(table: Table, which: object) -> int:
    """Return the column with this heading, which may lack its unit, or this number (from 1)."""
    if (place := locate(table, which)) is None:
        raise InputError(f"{table.source}: no single column is {which!r}; {_listing(table)}")
    return place


def locate(table: Table, which: object) -> int | None:
    """Return the column with this heading or number, or None if there is no single one."""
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
    if table.title and text.lower() == "y":  # whose heading the title has replaced
        return 1
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(table.names):
        return int(text) - 1
    return None


def _listing(table: Table) -> str:
    """List a table's columns for a message, and say how to name them."""
    names = ", ".join(f"{i} {name[:40]!r}" for i, name in enumerate(table.names[:16], 1))
    there = f"are {names}" if any(table.names) else f"are numbered 1 to {len(table.names)}"
    return f"its columns {there}; name them {_HOW}"
