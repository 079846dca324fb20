"""Numbers as a file holds them, before anyone knows what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError


@dataclass
class Table:
    """Rows of numbers, with NaN for an empty cell.

    Attributes
    ----------
    source : str
        The file, as messages should name it.
    names : list of str
        The columns' headings, with any units; empty strings if there are none.
    lines : ndarray
        Each row's line in the file.
    unreadable : dict
        For a column that holds text, the first such line and cell. It is an error only if that
        column is used.
    staggered : bool
        Each column has its own x, so empty cells are to be expected.
    gridded : bool
        Rows are cells of a simulation: several may share an x, and empty ones hold zeros.
    step : int, optional
        The simulation's step at which a snapshot was taken.
    """

    source: str
    names: list[str]
    values: Array
    lines: NDArray[np.int64]
    unreadable: dict[int, tuple[int, str]] = field(default_factory=dict)
    staggered: bool = False
    gridded: bool = False
    step: int | None = None

    def column(self, index: int) -> str:
        """Name a column for a message."""
        name = self.names[index]
        return f"column {index + 1}" + (f" ({name[:40]!r})" if name else "")

    def require_numbers(self, index: int) -> None:
        """Refuse a column that holds text."""
        if index in self.unreadable:
            line, cell = self.unreadable[index]
            raise InputError(
                f"{self.source}, line {line}: {cell[:40]!r} in {self.column(index)} is not a "
                "number; mend it, or leave the cell empty"
            )


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table beyond the limits, before it is built."""
    if rows > limits.ROWS or columns > limits.COLUMNS or rows * columns > limits.VALUES:
        raise InputError(
            f"{source}: {rows:,} rows of {columns:,} column(s) exceed the limits of "
            f"{limits.ROWS:,} "
            f"rows, {limits.COLUMNS:,} columns and {limits.VALUES:,} values; thin the data"
        )


def side_by_side(source: str, tables: Sequence[Table]) -> Table:
    """Join tables whose first columns are each their own x."""
    names = [tables[0].names[0], *(name for table in tables for name in table.names[1:])]
    lines = np.concatenate([table.lines for table in tables])
    check_size(source, lines.size, len(names))
    joined = Table(source, names, np.full((lines.size, len(names)), np.nan), lines, staggered=True)
    row = shift = 0
    for table in tables:
        rows, columns = table.values.shape
        joined.values[row : row + rows, [0, *range(shift + 1, shift + columns)]] = table.values
        joined.unreadable |= {i and i + shift: found for i, found in table.unreadable.items()}
        row, shift = row + rows, shift + columns - 1
    return joined
