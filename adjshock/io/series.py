"""One field of one table: its own points in SI units, and where in the file each came from."""

from typing import Any, NamedTuple

import numpy as np

from ..physics.smoothing import DEGREE
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .columns import Column
from .rows import are_cells, volumes
from .table import Table


class Series(NamedTuple):
    """A field's rows. ``weights`` say how much each counts among those that share its x."""

    name: str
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

    def joined(self, other: "Series") -> "Series":
        """Return the rows of both."""
        rows: dict[str, Any] = {
            k: np.append(getattr(self, k), getattr(other, k))
            for k in ("x", "values", "weights", "lines")
        }
        return self._replace(**rows)

    def merged(self, notes: list[str]) -> "Series":
        """Return one row for each x, in order."""
        x, first, where = np.unique(self.x, return_index=True, return_inverse=True)
        if x.size <= DEGREE:
            raise InputError(
                f"{self.table.source}: {self.name} has {x.size} point(s), too few to describe a "
                f"shock; give at least {DEGREE + 1}"
            )
        weights, values = np.bincount(where, self.weights).astype(float), self.values[first]
        excess = self.values - values[where]
        differs = np.abs(excess) > 1e-12 * np.abs(self.values)
        if differs.any() and not are_cells(self.table):
            notes.append(
                f"{self.table.source}, line {self.lines[differs.argmax()]}: other rows have this x "
                f"and another {self.name}; rows that share an x are averaged"
            )
        values = values + np.bincount(where, self.weights * excess) / weights
        return self._replace(x=x, values=values, weights=weights, lines=self.lines[first])


def series_of(table: Table, chosen: dict[str, Column], notes: list[str]) -> list[Series]:
    """Return each field with the rows in which it has a value; none for an empty snapshot."""
    data = {}
    for name, column in chosen.items():
        table.require_numbers(column.place)
        data[name] = column.factor * table.values[:, column.place] + column.offset
        if (wild := np.abs(data[name]) > 1e100).any():
            raise _refusal(table, table.lines[wild][0], column, "is infinite or absurdly large")
    x, fields = data.pop("x"), table.values[:, [c.place for k, c in chosen.items() if k != "x"]]
    used = ~np.isnan(fields).all(axis=1)
    if (lost := used & np.isnan(x)).any():
        notes.append(
            f"{table.source}, line {table.lines[lost][0]}: x is empty; such rows are dropped"
        )
    sizes, cells = volumes(table), are_cells(table)
    if not table.gridded and np.unique(x).size == x.size:
        sizes = None  # there is nothing to weigh
    if sizes is not None and (unsized := used & np.isnan(sizes)).any():
        notes.append(
            f"{table.source}, line {table.lines[unsized][0]}: the volume is empty; such rows are "
            "dropped"
        )
    used &= ~lost & (True if sizes is None else sizes > 0)
    # A simulation writes zeros for a cell without particles, and for one inside a body.
    filled = used & np.nan_to_num(fields).any(axis=1) if cells else used
    if not filled.any() and table.gridded:
        return []

    found, weights = [], np.ones(x.size) if sizes is None else sizes
    for name, values in data.items():
        rows = filled & ~np.isnan(values)
        if (gaps := filled & ~rows).any() and not table.staggered:
            notes.append(
                f"{table.source}, line {table.lines[gaps][0]}: {name} is empty ({gaps.sum()} in "
                "all), and so has no point there"
            )
        if (
            cells
            and name == "T"
            and (single := rows & (table.values[:, chosen[name].place] == 0)).any()
        ):
            rows &= ~single
            notes.append(
                f"{table.source}, line {table.lines[single][0]}: T is 0, as in a cell with one "
                f"particle ({single.sum()} in all); it is left out"
            )
        if name == "rho" and sizes is not None:  # a cell that is known to be open counts if empty
            rows |= used & (values == 0) & np.isin(x, x[rows])
        by_mass = cells and name in ("u", "T") and "rho" in data and (data["rho"][rows] > 0).all()
        own = (x[rows], values[rows], (weights * (data["rho"] if by_mass else 1))[rows])
        found.append(Series(name, *own, table.lines[rows], table, chosen[name], chosen["x"]))
    return found


def _refusal(table: Table, line: int, column: Column, problem: str) -> InputError:
    place = table.column(column.place)
    return InputError(f"{table.source}, line {line}: {place} {problem}; mend or remove the line")
