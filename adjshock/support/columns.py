"""Writing a result as named columns under a JSON header, in CSV or ``.npz``."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .archive import pack_arrays
from .arrays import Array
from .errors import InputError
from .files import PathLike, as_path, check_writable, write_bytes
from .header import dump_header

ERROR_SUFFIX = "_error"  # the column "rho_error" holds the errors of the column "rho"
OTHER_FORMATS = (".xlsx", ".xls", ".gz", ".json", ".npy", ".h5", ".png", ".pdf", ".svg")

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
# JSON escapes for the characters at which a spreadsheet starts a cell or a formula.
_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in ",;="}


def write_columns(
    path: PathLike,
    kind: tuple[str, int],
    about: Mapping[str, Any],
    columns: Mapping[str, Array],
    units: Mapping[str, str],
    *,
    overwrite: bool,
) -> None:
    """Write the columns so that they read back exactly.

    ``kind`` is the kind of file and its format version. ``about`` goes into the header.
    """
    last_column = [*columns.values()][-1]
    # With the last value in the header, a reader can detect a file cut off in its last number.
    layout = {"rows": last_column.size, "columns": list(columns), "last": last_value(last_column)}
    header = dump_header(*kind, layout | dict(about))
    if _is_archive(path):
        content = pack_arrays({"header": header, **columns})
    else:
        # A spreadsheet splits this line at commas or semicolons. Those inside strings are
        # escaped, so that no piece of a user's text starts a cell and runs as a formula.
        header = _JSON_STRING.sub(lambda match: match[0].translate(_ESCAPES), header)
        names = ",".join(f"{name} [{units[name.removesuffix(ERROR_SUFFIX)]}]" for name in columns)
        rows = (",".join(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist())
        content = "\n".join([f"# {header}", names, *rows, ""]).encode()
    write_bytes(path, content, overwrite=overwrite)


def last_value(column: Array) -> float | None:
    """Return a column's last value as the header stores it, or None if there is none."""
    return None if not len(column) or np.isnan(column[-1]) else float(column[-1])


def check_columns_path(path: PathLike, *, overwrite: bool) -> None:
    """Raise now, before a long computation, if `write_columns` could not write to this path."""
    _is_archive(path)
    check_writable(path, overwrite=overwrite)


def _is_archive(path: PathLike) -> bool:
    """Tell whether the name asks for ``.npz`` and not CSV. Refuse the names of other formats."""
    suffix = as_path(path).suffix.lower()
    if suffix in OTHER_FORMATS:
        raise InputError(f"results are saved as CSV or .npz, not {suffix}; rename {path}")
    return suffix == ".npz"
