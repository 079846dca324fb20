"""Reading a body's outline from a table of points, or from SPARTA's file of a surface."""

import re

import numpy as np

from ..body.geometry import Body
from ..body.problem import Freestream
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike
from .columns import Options, select_columns
from .formats.delimited import read_table
from .messages import blaming
from .names import recognise
from .opening import File
from .series import in_si
from .table import Table
from .vocabulary import OUTLINE

_SECTION = re.compile(r"^[ \t]*(Points|Lines|Triangles)[ \t]*(?:#.*)?$", re.MULTILINE)
# A length's unit in a title or a comment, as in "Nose (mm)", "units: mm" or "dimensions in mm".
_UNIT = re.compile(
    r"(?i)(?:[\[(]|\bunits?\W+|\bin )(mm|cm|in|inch(?:es)?|ft|feet)\s*(?:[\]),.;]|$)"
)


def read_outline(path: PathLike, axisymmetric: bool, stream: Freestream) -> Body:
    """Read a body from its points, which are in metres unless the file gives a unit."""
    file = File(path)
    _, *parts = _SECTION.split(file.text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    if "Triangles" in sections:
        raise InputError(f"{path} is a surface in 3D; give its outline in the plane of x and y")
    if "Lines" in sections:
        points = _along_lines(sections, str(path))
    else:  # each side may have a table of its own
        points = np.vstack([_points(table, stream) for table in file.tables(None, None, False)])
    with blaming(path):
        return Body(points[:, 0], points[:, 1], axisymmetric)


def _points(table: Table, stream: Freestream) -> Array:
    """Return a table's rows of x and y."""
    if _starts_with_counts(table.values[:, :2]):
        table = table.rows(table.lines > table.lines[0], "")
    fields = [heading and heading.field for heading in (recognise(n, OUTLINE) for n in table.names)]
    # A constant column is the third coordinate, and one that counts the rows is no coordinate.
    steps = np.nan_to_num(np.diff(table.values, axis=0)).T
    varying = [i for i, step in enumerate(steps) if step.any() and (fields[i] or any(step != 1))]
    columns, named = None, [fields[i] for i in varying]
    if len(varying) == 2 or len(steps) == 2:
        x, y = varying if len(varying) == 2 else (0, 1)
        is_swapped = fields[x] != "x" and (fields[x] == "y" or fields[y] == "x")
        columns = {"x": y + 1, "y": x + 1} if is_swapped else {"x": x + 1, "y": y + 1}
    elif named.count("x") != 1 or "y" not in named:
        raise InputError(f"{table.source} must have two columns that vary, or head them x and y")
    chosen = select_columns(table, stream.shock, Options(columns, None, None), OUTLINE)
    in_title = next((match[1] for line in table.above if (match := _UNIT.search(line))), None)
    if in_title and not chosen["x"].has_unit:
        options = Options(columns, {"x": in_title}, None)
        chosen = select_columns(table, stream.shock, options, OUTLINE)
    points = np.column_stack([in_si(table, chosen[name]) for name in "xy"])
    if (gaps := table.lines[np.isnan(points).any(axis=1)]).size:
        raise InputError(f"{table.source}, line {gaps[0]}: x or y is missing; remove the line")
    is_diameter = re.match(r"(?i)d(iameter)?(\b|_)", table.names[chosen["y"].place])
    return points * [1, 0.5 if is_diameter else 1]


def _starts_with_counts(rows: Array) -> bool:
    """Tell whether the first row counts the points of both sides, as Lednicer's does, or of all."""
    first, count = rows[0], len(rows) - 1
    is_far_off = first[0] > 2 * np.abs(rows[1:]).max(initial=0)
    return bool((first.sum() == count and first.min() > 1) or (first[0] == count and is_far_off))


def _along_lines(sections: dict[str, str], source: str) -> Array:
    """Return the points of SPARTA's lines, which may be listed in any order, from end to end."""
    lines = read_table(sections["Lines"], source).values
    try:
        if "Points" in sections:  # otherwise each line gives the coordinates of its ends
            points = read_table(sections["Points"], source).values[:, -2:]
            lines = points[lines[:, -2:].astype(int) - 1].reshape(-1, 4)
        following = {(x1, y1): (x2, y2) for x1, y1, x2, y2 in lines[:, -4:].tolist()}
        chain = [min(following.keys() - following.values() or following)]
        for _ in lines:
            chain.append(following.pop(chain[-1]))
    except (LookupError, ValueError):
        raise InputError(f"{source}: its lines do not join up into one outline") from None
    return np.array(chain)
