"""Reading a body's outline."""

from ..body.geometry import Body
from ..body.problem import Freestream
from ..support.errors import InputError
from ..support.files import PathLike
from .columns import Options, select_columns
from .opening import File
from .series import in_si
from .vocabulary import OUTLINE


def read_outline(path: PathLike, axisymmetric: bool, stream: Freestream) -> Body:
    """Read a body from a table of x and y, in metres unless its headings give a unit."""
    table, *others = File(path).tables(None, None, in_time=False)
    if others:
        raise InputError(f"{path} has several tables; keep only the outline's")
    columns = ["x", "y"] if table.names == ["", ""] else None
    chosen = select_columns(table, stream.shock, Options(columns, None, None), OUTLINE)
    if "y" not in chosen:
        raise InputError(f"{path} has no column y; head its columns x and y")
    x, y = (in_si(table, chosen[name]) for name in "xy")
    try:
        return Body(x, y, axisymmetric)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
