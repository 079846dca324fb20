"""Extracting each field from a table: its values in SI units, and where and when they apply."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..physics.gas import Gas
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .columns import Column
from .rows import are_cells, volumes
from .table import Table

_PER_ROW = ("t", "x", "values", "weights", "lines")  # the attributes of a series that are arrays
_POSITIVE = {"rho", "T", "pressure"}


class Series(NamedTuple):
    """The rows in which a field has a value.

    ``t`` is 0 throughout a steady profile. ``weights`` apply in an average over the rows that share
    a point, and ``lines`` are the rows' lines in the file.
    """

    name: str
    t: Array
    x: Array
    values: Array
    weights: Array
    lines: Indices
    table: Table
    column: Column
    x_column: Column

    @property
    def place(self) -> str:
        """The field and its column, for a message."""
        return f"{self.table.source}: {self.name} in {self.table.column(self.column.place)}"

    def refusal(self, row: int, problem: str) -> InputError:
        """Return the error for one row."""
        return _refusal(self.table, self.lines[row], self.column, problem)

    def rows(self, chosen: Any) -> "Series":
        """Return the rows that a mask or an array of indices selects."""
        return self._replace(**{name: getattr(self, name)[chosen] for name in _PER_ROW})

    def averaged(self, points: Indices, notes: list[str]) -> "Series":
        """Return one row for each point. ``points`` numbers each row's point, from 0 on."""
        first = self.rows(np.unique(points, return_index=True)[1])
        # Averaging the differences from the first row keeps a single row exactly as it is.
        excess = self.values - first.values[points]
        differs = np.abs(excess) > 1e-12 * np.abs(self.values)
        if differs.any() and not are_cells(self.table):
            notes.append(
                f"{self.table.source}, line {self.lines[differs.argmax()]}: other rows have this x "
                f"and another {self.name}; rows that share {'a time and ' if self.t.any() else ''}"
                "an x are averaged"
            )
        weights = np.bincount(points, self.weights).astype(float)
        values = first.values + np.bincount(points, self.weights * excess) / weights
        return first._replace(values=values, weights=weights)

    def by_position(self, notes: list[str]) -> "Series":
        """Return one row for each x, in order."""
        return self.averaged(np.unique(self.x, return_inverse=True)[1], notes)


def joined(parts: Sequence[Series]) -> Series:
    """Return the rows of several series of one field. Messages name the first one's table."""
    rows: dict[str, Any] = {k: np.concatenate([getattr(p, k) for p in parts]) for k in _PER_ROW}
    return parts[0]._replace(**rows)


def best_ranked(candidates: Sequence[Series]) -> list[Series]:
    """Return those series of a field whose headings rank best, such as rho rather than n."""
    best = min(series.column.rank for series in candidates)
    return [series for series in candidates if series.column.rank == best]


def distinct(parts: list[Array]) -> Array:
    """Return the sorted values, of which those that differ only by rounding count as one.

    Files that hold the same points in different units agree only to their last digit. So values
    may differ by a thousandth of the least spacing within any part.
    """
    values = np.unique(np.concatenate(parts))
    size = np.abs(values).max(initial=0)
    gaps = np.concatenate([np.diff(np.unique(part)) for part in parts])
    gaps = gaps[gaps > 1e-11 * size]
    tolerance = np.clip(1e-3 * gaps.min() if gaps.size else 0, 1e-11 * size, 1e-5 * size)
    return values[np.diff(values, prepend=-np.inf) > tolerance]


def series_of(
    table: Table, chosen: dict[str, Column], notes: list[str], times: Array | None = None
) -> list[Series]:
    """Return a series for each field, or none for a dump's empty snapshot.

    ``times`` are those of a history's rows. A profile may have gaps, which draw a warning; in a
    history they are refused.
    """
    in_time = times is not None
    t = np.zeros(table.lines.size) if times is None else times

    def report_empty(rows: Any, what: str, consequence: str) -> None:
        if rows.any():
            problem = f"{table.source}, line {table.lines[rows][0]}: {what} is empty"
            if in_time:
                is_field = what in chosen and what != "x"
                remedy = ", or leave that field out with --columns" if is_field else ""
                raise InputError(f"{problem}, and a history can have no gaps; fill it in{remedy}")
            notes.append(problem + consequence)

    data = {name: in_si(table, column) for name, column in chosen.items() if name != "time"}
    x = data.pop("x")
    as_written = table.values[:, [chosen[name].place for name in data]]
    used = ~np.isnan(as_written).all(axis=1)
    sizes, cells = volumes(table), are_cells(table)
    if not table.is_dump and np.unique(x).size == x.size:
        sizes = None  # no two rows are averaged, so the volumes do not matter
    weights = np.ones(x.size) if sizes is None else sizes
    for what, values in (("the time", t), ("x", x), ("the volume", weights)):
        report_empty(used & np.isnan(values), what, "; such rows are dropped")
    used &= ~np.isnan(x) & (weights > 0)
    # A simulation writes zeros for a cell without particles, and for one inside a body.
    filled = used & np.nan_to_num(as_written).any(axis=1) if cells else used
    if not filled.any() and table.is_dump:
        return []
    if in_time and cells and not _POSITIVE & set(data):
        # Gas at rest has zeros too, so a point at which all cells are zero is kept.
        filled = filled | used & ~np.isin(x + 1j * t, (x + 1j * t)[filled])

    result = []
    for name, values in data.items():
        rows = filled & ~np.isnan(values)
        if not table.staggered:
            gaps = filled & ~rows
            report_empty(gaps, name, f" ({gaps.sum()} in all), and so has no point there")
        # A single particle has T = 0. That is right only if its kinetic energy is counted too.
        if cells and name == "T" and not (in_time and {"rho", "u"} <= set(data)):
            if (single := rows & (table.values[:, chosen[name].place] == 0)).any():
                notes.append(
                    f"{table.source}, line {table.lines[single][0]}: T is 0, as in a cell with one "
                    f"particle ({single.sum()} in all); it is left out"
                )
            rows &= ~single
        # An empty cell lowers the mean density, unless it may lie in a body. A tube has no bodies.
        if name in ("rho", "pressure") and (in_time or sizes is not None):
            rows |= used & (values == 0) & np.isin(x, x[rows])
        by_mass = (cells or in_time) and name in ("u", "v", "T") and "rho" in data
        masses = weights * data["rho"] if by_mass and (data["rho"][rows] > 0).all() else weights
        series = Series(name, t, x, values, masses, table.lines, table, chosen[name], chosen["x"])
        result.append(series.rows(rows))
    return result


def from_pressure(fields: Mapping[str, Array], pressure: Array, gas: Gas) -> dict[str, Array]:
    """Return T if only rho is among the fields, or rho if only T is, from p = rho R T."""
    if ("rho" in fields) == ("T" in fields):
        return {}
    known, missing = ("rho", "T") if "rho" in fields else ("T", "rho")
    return {missing: pressure / (gas.gas_constant * fields[known])}


def in_si(table: Table, column: Column) -> Array:
    """Return a column in SI units, refusing text and infinite values."""
    table.require_numbers(column.place)
    values = column.factor * table.values[:, column.place] + column.offset
    if (huge := np.abs(values) > 1e100).any():
        raise _refusal(table, table.lines[huge][0], column, "is infinite or absurdly large")
    return values


def _refusal(table: Table, line: int, column: Column, problem: str) -> InputError:
    place = table.column(column.place)
    return InputError(f"{table.source}, line {line}: {place} {problem}; correct or remove the line")
