"""WebPlotDigitizer's export of several datasets: a row of names over a row of X,Y pairs."""

import numpy as np

from ..table import Table, side_by_side
from .delimited import DELIMITERS, split


def is_digitizer(above: list[str]) -> bool:
    """Tell whether the last line above the data is a row of X,Y pairs."""
    names = [cell.upper() for cell in _cells(above, -1) if cell]
    return bool(names) and names == ["X", "Y"] * (len(names) // 2)


def read_digitizer(table: Table, above: list[str]) -> Table:
    """Return x and one column for each dataset, headed by its name."""
    pairs = min(sum(map(bool, _cells(above, -1))), len(table.names)) // 2
    titles = _cells(above, -2)[::2] + [""] * pairs
    datasets = []
    for pair in range(pairs):
        values = table.values[:, 2 * pair : 2 * pair + 2]
        filled = ~np.isnan(values).all(axis=1)
        unreadable = {i % 2: found for i, found in table.unreadable.items() if i // 2 == pair}
        names = ["x", titles[pair] or "Y"]
        datasets.append(Table(table.source, names, values[filled], table.lines[filled], unreadable))
    return side_by_side(table.source, datasets)


def _cells(above: list[str], index: int) -> list[str]:
    """Return the cells of one of the last two lines that hold any."""
    line = ["", "", *(line for line in above if line.strip(' \t,;"'))][index]
    return [cell.strip() for cell in max((split(line, d) for d in DELIMITERS[:3]), key=len)]
