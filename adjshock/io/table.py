"""A table of numbers as a file holds it, before its columns are interpreted."""

import re
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError


class TimeStamp(NamedTuple):
    """A time that applies to the rows from ``line`` on. ``origin`` says where it was found."""

    line: int
    value: float
    unit: str
    origin: str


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
    labels : dict
        For a column that holds a few different words, the word in each row.
    above : list of str
        The lines of the file above the first row.
    staggered : bool
        Each field has rows of its own, so empty cells are to be expected.
    is_digitised : bool
        The column x is a figure's horizontal axis, whatever that shows.
    is_dump : bool
        The rows are the cells of a SPARTA dump: several may share an x, and empty ones hold zeros.
    coordinate : int, optional
        In a flow with walls, the column of the positions. It may be a y, which then does not tell
        cells apart.
    step : int, optional
        The simulation's step at which a snapshot was taken.
    stamps : list of TimeStamp
        The times that comments, Tecplot zones or the folder's name give, in the order of the lines.
    notes : list of str
        Warnings about how the table was found.
    """

    source: str
    names: list[str]
    values: Array
    lines: NDArray[np.int64]
    unreadable: dict[int, tuple[int, str]] = field(default_factory=dict)
    labels: dict[int, list[str]] = field(default_factory=dict)
    above: list[str] = field(default_factory=list)
    staggered: bool = False
    is_digitised: bool = False
    is_dump: bool = False
    coordinate: int | None = None
    step: int | None = None
    stamps: list[TimeStamp] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, index: int) -> str:
        """Name a column for a message."""
        name = self.names[index]
        return f"column {index + 1}" + (f" ({name[:40]!r})" if name else "")

    def rows(self, chosen: NDArray[np.bool_], name: str) -> "Table":
        """Return a table of the chosen rows, with ``name`` appended to its source."""
        labels = {i: [*compress(words, chosen)] for i, words in self.labels.items()}
        values, lines = self.values[chosen], self.lines[chosen]
        return replace(self, source=self.source + name, values=values, lines=lines, labels=labels)

    def headed(self, *headings: str) -> int | None:
        """Return the first column with one of these headings, whatever its case and unit."""
        bare = [re.split(r"\s*[\[(]", name[:200].strip().lower())[0] for name in self.names]
        return next((i for i, name in enumerate(bare) if name in headings), None)

    def require_numbers(self, index: int) -> None:
        """Refuse a column that holds text."""
        if index in self.unreadable:
            line, cell = self.unreadable[index]
            raise InputError(
                f"{self.source}, line {line}: {cell[:40]!r} in {self.column(index)} is not a "
                "number; correct it, or leave the cell empty"
            )


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table beyond the limits, before it is built."""
    if rows > limits.ROWS or columns > limits.COLUMNS or rows * columns > limits.VALUES:
        raise InputError(
            f"{source}: {rows:,} rows of {columns:,} column(s) exceed the limits of "
            f"{limits.ROWS:,} rows, {limits.COLUMNS:,} columns and {limits.VALUES:,} values; "
            "thin the data"
        )
