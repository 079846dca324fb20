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
    """Rows of numbers, with NaN for an empty cell."""

    source: str  # the file, as messages should name it
    names: list[str]  # the headings, with any units; empty strings if there are none
    values: Array
    lines: NDArray[np.int64]  # each row's line in the file
    # For a column that holds text, the first such line and cell. It is an error only if it is used.
    unreadable: dict[int, tuple[int, str]] = field(default_factory=dict)
    labels: dict[int, list[str]] = field(default_factory=dict)  # the columns of a few words
    above: list[str] = field(default_factory=list)  # the lines of the file above the first row
    staggered: bool = False  # each field has rows of its own, so empty cells are to be expected
    is_digitised: bool = False  # the column x is a figure's horizontal axis, whatever that shows
    title: str = ""  # what stands above a lone x,y: a dataset's name, or an outline's
    is_dump: bool = False  # the rows are SPARTA's cells: several may share an x, empty ones hold 0
    coordinate: int | None = None  # the column across a channel; as a y, it tells no cells apart
    step: int | None = None  # the simulation's step at which a snapshot was taken
    stamps: list[TimeStamp] = field(default_factory=list)  # in the order of their lines
    notes: list[str] = field(default_factory=list)  # warnings about how the table was found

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
