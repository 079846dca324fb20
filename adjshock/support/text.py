"""Tables as aligned text and as CSV.

Text from a user is escaped, so that it cannot control a terminal or run as a spreadsheet's formula.
"""

import csv
import io
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Escape line breaks and other control characters."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return a table whose first column is aligned to the left, and the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([row[0].ljust(first_width), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """Return CSV in which no text can run as a spreadsheet's formula. None is an empty cell."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_escape_formula, row) for row in rows)
    return buffer.getvalue().encode()


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
