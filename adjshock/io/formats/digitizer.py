"""WebPlotDigitizer's export of several datasets: a row of names over a row of X,Y pairs."""

import numpy as np

from ..table import Table, side_by_side
from .delimited import DELIMITERS, split


def is_digitizer(table: Table) -> bool:
    """Tell whether the headings are X,Y pairs."""
    names = [name.upper() for name in table.names if name]
    return bool(names) and names == ["X", "Y"] * (len(names) // 2)


def read_digitizer(table: Table, above: list[str]) -> Table:
    """Return x and one column for each dataset, headed by its name."""
    pairs = sum(map(bool, table.names)) // 2
    line = [line for line in ["", "", *above] if not line or line.strip(" \t,;")][-2:][0]
    cells = max((split(line, delimiter) for delimiter in DELIMITERS[:3]), key=len)
    titles = [cell.strip() for cell in cells[::2]] + [""] * pairs
    datasets = []
    for pair in range(pairs):
        values = table.values[:, 2 * pair : 2 * pair + 2]
        filled = ~np.isnan(values).all(axis=1)
        unreadable = {i % 2: found for i, found in table.unreadable.items() if i // 2 == pair}
        names = ["x", titles[pair] or "Y"]
        datasets.append(Table(table.source, names, values[filled], table.lines[filled], unreadable))
    return side_by_side(table.source, datasets)
