"""Writing named columns under a JSON header, as CSV or ``.npz``: profiles and histories."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .archive import pack_arrays
from .arrays import Array
from .errors import InputError
from .files import PathLike, as_path, check_writable, write_bytes
from .header import dump_header

ERROR_SUFFIX = "_error"

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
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
    """Write a file of this kind and format version, so that it reads back exactly."""
    last = [*columns.values()][-1]
    # The last value shows a file that is cut inside its last number.
    layout = {"rows": last.size, "columns": list(columns), "last": last_value(last)}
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
    """Return a column's last value as the header has it: None for a gap."""
    return None if np.isnan(column[-1]) else float(column[-1])


def check_columns_path(path: PathLike, *, overwrite: bool) -> None:
    """Find, before the work starts, what would stop such a file from being written."""
    _is_archive(path)
    check_writable(path, overwrite=overwrite)


def _is_archive(path: PathLike) -> bool:
    suffix = as_path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".gz", ".json", ".npy", ".h5", ".png", ".pdf", ".svg"):
        raise InputError(f"results are saved as CSV or .npz, not {suffix}; rename {path}")
    return suffix == ".npz"
