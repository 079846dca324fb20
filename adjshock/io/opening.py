"""Opening a file: one that adjshock stored, or the tables in any other."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..physics.history import History
from ..physics.profile import Profile
from ..physics.tube import Tube
from ..support.archive import unpack_arrays
from ..support.checks import choice
from ..support.errors import InputError
from ..support.files import PathLike, as_path, read_bytes
from .formats.arrays import read_arrays
from .formats.delimited import read_tables
from .formats.digitizer import is_digitizer, read_digitizer
from .formats.openfoam import is_raw_sample, sample_names
from .formats.sparta import is_sparta, read_sparta
from .formats.tecplot import is_tecplot, read_tecplot
from .rows import stacked
from .stored.columns import from_arrays, from_text, is_stored
from .table import Table
from .text import decode

_TUBE = re.compile(r'^[ \t]*#[ \t]*(\{.*"edges".*\})', re.MULTILINE)


class Foreign(NamedTuple):
    """The text or the arrays of a file that adjshock did not write."""

    path: Path
    content: str | dict[str, NDArray[Any]]

    def tables(self, decimal: str | None, zone: int | str | None) -> list[Table]:
        """Return its tables, or the one that ``zone`` names. A dump has one for each snapshot."""
        path, text, source = self.path, self.content, str(self.path)
        if decimal is not None:
            choice("decimal mark", decimal, (".", ","))
        if not isinstance(text, str):
            return [read_arrays(text, source)]
        if is_sparta(text):
            return read_sparta(text, source)
        if is_tecplot(text):
            return [read_tecplot(text, source, zone)]
        tables = read_tables(text, source, decimal)
        if is_digitizer(tables[0]):
            return [read_digitizer(tables[0])]
        if is_raw_sample(path) and not any(tables[0].names):
            tables[0].names = sample_names(path, len(tables[0].names))
        if len(tables) == 1:
            if zone is not None and str(zone) != "1":
                tables[0].notes.append(f"{source} has only one table, so the zone is ignored")
            return tables
        if zone is None:
            return stacked(tables)
        if not str(zone).isdecimal() or not 1 <= int(zone) <= len(tables):
            raise InputError(f"{source} has {len(tables)} tables; give the number of one as zone")
        return [tables[int(zone) - 1]]

    def tube(self) -> Tube | None:
        """Return the tube that a comment near its start gives as JSON, if there is one."""
        if not (isinstance(self.content, str) and (found := _TUBE.search(self.content[:200_000]))):
            return None
        try:
            return Tube.from_description(json.loads(found[1]))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: the tube in its comment is wrong: {error}") from None


def as_paths(path: PathLike | Sequence[PathLike]) -> list[Path]:
    """Return one path or several as a list."""
    return [as_path(p) for p in (path if isinstance(path, list | tuple) and path else [path])]  # type: ignore[arg-type]


def open_file(path: Path) -> Profile | History | Foreign:
    """Return what adjshock stored in a file, or else its content."""
    content, source = read_bytes(path), str(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) and (
        path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")
    ):
        raise InputError(f"{source} is a workbook; save the sheet as CSV")
    if content.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        arrays = unpack_arrays(content, path)
        stored = is_stored(str(arrays.get("header")))
        return from_arrays(arrays, path) if stored else Foreign(path, arrays)
    text = decode(content, source)
    if not text.strip():
        raise InputError(f"{source} is empty; check that it was written whole")
    return from_text(text, path) if is_stored(text) else Foreign(path, text)
