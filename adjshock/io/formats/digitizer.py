"""WebPlotDigitizer's export of several datasets: a row of names over a row of X,Y pairs."""

from dataclasses import replace

import numpy as np

from ..table import Table
from .delimited import DELIMITERS, split


def with_datasets(table: Table) -> Table:
    """Return x and a column for each dataset, with rows of its own; or any other table as it is.

    A lone x,y may be points in a plane, so it keeps its headings, and the line above as its title.
    """
    axes = [cell.upper() for cell in _cells(table.above, -1) if cell]
    titles = _cells(table.above, -2)[::2] + [""] * len(table.names)
    if axes == ["X", "Y"] and len(table.names) > 1:
        names = ["x", "y", *table.names[2:]]
        return replace(table, names=names, title=titles[0], staggered=True, is_digitised=True)
    pairs = next(n for n in range(len(axes) + 1) if axes[2 * n : 2 * n + 2] != ["X", "Y"])
    if (pairs := min(pairs, len(table.names) // 2)) < 2:  # X,Y,rho is an ordinary table
        return table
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
