"""WebPlotDigitizer's export of several datasets: a row of names over a row of X,Y pairs."""

import numpy as np

from ..table import Table
from .delimited import DELIMITERS, split


def is_digitizer(table: Table) -> bool:
    """Tell whether the last line above the data is a row of X,Y pairs."""
    return _pairs(table) > 1 or _axes(table) == ["X", "Y"]  # X, Y, rho is an ordinary table


def _axes(table: Table) -> list[str]:
    """Return the cells of the last line above the data, in capitals."""
    return [cell.upper() for cell in _cells(table.above, -1) if cell]


def _pairs(table: Table) -> int:
    """Count the X,Y pairs with which that line starts."""
    names = _axes(table)
    return next(n for n in range(len(names) + 1) if names[2 * n : 2 * n + 2] != ["X", "Y"])


def read_digitizer(table: Table) -> Table:
    """Return x and one column for each dataset, headed by its name. Each has rows of its own."""
    pairs = min(_pairs(table), len(table.names) // 2)
    titles = _cells(table.above, -2)[::2] + [""] * pairs
    values = np.full((pairs, table.lines.size, pairs + 1), np.nan)
    for pair in range(pairs):
        values[pair, :, 0], values[pair, :, 1 + pair] = table.values[:, 2 * pair : 2 * pair + 2].T
    unreadable = {i % 2 * (1 + i // 2): v for i, v in table.unreadable.items() if i < 2 * pairs}
    names = ["x", *(title or "Y" for title in titles[:pairs])]
    rows, lines = values.reshape(-1, pairs + 1), np.tile(table.lines, pairs)
    return Table(table.source, names, rows, lines, unreadable, staggered=True, is_digitised=True)


def _cells(above: list[str], index: int) -> list[str]:
    """Return the cells of the last (-1) or the last but one (-2) line that is not empty."""
    line = ["", "", *(line for line in above if line.strip(' \t,;"'))][index]
    return [cell.strip() for cell in max((split(line, d) for d in DELIMITERS[:3]), key=len)]
