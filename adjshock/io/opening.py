"""Opening a file, which holds either a result that adjshock saved or a user's tables."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..support.archive import unpack_arrays
from ..support.checks import choice
from ..support.errors import InputError
from ..support.files import PathLike, as_path, read_bytes
from .formats.arrays import read_arrays
from .formats.delimited import COMMENT, read_tables
from .formats.digitizer import with_datasets
from .formats.openfoam import is_raw_sample, sample_names
from .formats.sparta import is_sparta, read_sparta
from .formats.tecplot import is_tecplot, read_tecplot
from .rows import stacked
from .stored.columns import from_arrays, from_text, json_in, stored_kind
from .stored.flows import Stated, from_json
from .table import Table, TimeStamp
from .text import decode
from .times import folder_stamps, take_stamps

# A comment with a flow's JSON, which a spreadsheet may have split into cells and quoted.
_COMMENT = r'(?m)^[ \t]*("?#[ \t]*\{{(?=.*"({})")(?=.*"({})").*)'
# Two keys by which that JSON is known to describe each kind of flow.
_KEYS = {
    "tube": ("edges", "edges"),
    "channel": ("width", "left"),
    "flow": ("shape|body", "wall|wall_temperature"),
}
_ZIP = b"PK\x03\x04"
# The bytes with which some binary formats start, and what to do with each.
_NOT_READ = {
    b"\x89HDF": "an HDF5 file; export the columns as CSV or .npz",
    b"#!TDV": "a binary Tecplot file; write it as ASCII",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
}


class File:
    """A file that has been read. The readers accept it in place of a path, and do not read again.

    It has either a ``text`` or the ``arrays`` of a NumPy archive. If adjshock saved it, ``saved``
    is the result and ``kind`` names its kind. Otherwise both are None.
    """

    def __init__(self, path: PathLike) -> None:
        self.path, self.text = as_path(path), ""
        self.arrays: dict[str, NDArray[Any]] = {}
        self._tables: dict[object, list[Table]] = {}
        if os.path.exists(self.path / "in.sparta"):
            raise InputError(
                f"{self.path} holds a run of SPARTA; read it in Python with read_sparta, and save "
                "the surface and the field that it returns"
            )
        content, suffix = read_bytes(self.path), self.path.suffix.lower()
        for start, remedy in _NOT_READ.items():
            if content.startswith(start):
                raise InputError(f"{self.path} is {remedy}")
        if content.startswith(_ZIP) and suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
            raise InputError(f"{self.path} is a workbook; save the sheet as CSV")
        if content.startswith(_ZIP) or suffix == ".npz":
            self.arrays = unpack_arrays(content, self.path)
        else:
            self.text = decode(content, str(self.path))
            if not self.text.strip():
                raise InputError(f"{self.path} is empty; check that it was written whole")
        self.kind = stored_kind(self.text or str(self.arrays.get("header")))
        self.saved: Any = None
        if self.kind:
            self.saved = from_text(self.text, path) if self.text else from_arrays(self.arrays, path)

    def __fspath__(self) -> str:
        return str(self.path)

    def tables(self, decimal: str | None, zone: int | str | None, in_time: bool) -> list[Table]:
        """Return the tables, or the one that ``zone`` names. A dump has one for each snapshot.

        For a history (``in_time``), they carry the times that zones, comments or the folder give.
        """
        if decimal is not None:
            choice("decimal mark", decimal, (".", ","))
        key = "dump" if is_sparta(self.text) else (decimal, str(zone), in_time)
        if key not in self._tables:
            self._tables[key] = self._parse(decimal, zone, in_time)
        return self._tables[key]

    def stated(self, noun: str) -> Stated | None:
        """Return the tube, the channel or the flow that a comment near the start gives as JSON."""
        match = re.search(_COMMENT.format(*_KEYS[noun]), self.text[:200_000])
        if not match or self.kind:
            return None
        return from_json(json_in(match[1]), noun, f"{self.path}: the {noun} in its comment")

    @property
    def has_only_comments(self) -> bool:
        """Whether this is a text in which every line is a comment or empty."""
        lines = (line.strip(' \t,;"') for line in self.text.split("\n"))
        return bool(self.text) and all(line.startswith(COMMENT) for line in lines if line)

    def _parse(self, decimal: str | None, zone: int | str | None, in_time: bool) -> list[Table]:
        source = str(self.path)
        if is_sparta(self.text):
            return read_sparta(self.text, source)
        text, stamps = self.text, list[TimeStamp]()
        if in_time:
            text, stamps = take_stamps(text, folder_stamps(self.path))
        if not self.text:
            tables = [read_arrays(self.arrays, source)]
        elif is_tecplot(self.text):
            tables = read_tecplot(self.text, source, zone, in_time)
            stamps = [stamp for table in tables for stamp in table.stamps] or stamps
        else:
            tables = self._delimited(text, decimal, zone)
        return [replace(table, stamps=stamps) for table in stacked(tables)]

    def _delimited(self, text: str, decimal: str | None, zone: int | str | None) -> list[Table]:
        source = str(self.path)
        tables = [with_datasets(table) for table in read_tables(text, source, decimal)]
        if is_raw_sample(self.path) and not any(tables[0].names):
            tables[0].names = sample_names(self.path, len(tables[0].names))
        if len(tables) == 1 and zone is not None and str(zone) != "1":
            tables[0].notes.append(f"{source} has only one table, so the zone is ignored")
        if zone is None or len(tables) == 1:
            return tables
        if not str(zone).isdecimal() or not 1 <= int(zone) <= len(tables):
            raise InputError(f"{source} has {len(tables)} tables; give the number of one as zone")
        return [tables[int(zone) - 1]]


def open_files(path: PathLike | Sequence[PathLike]) -> list[File]:
    """Open one file or several. Those that are already open are passed on."""
    paths: Any = path if isinstance(path, list | tuple) and path else [path]
    return [each if isinstance(each, File) else File(each) for each in paths]


def flow_in_file(path: PathLike, noun: str) -> Any:
    """Return the tube, the channel or the flow of a saved result, a comment or a JSON file."""
    file = File(path)
    if hasattr(file.saved, noun):
        return getattr(file.saved, noun)
    if file.saved or not file.text:
        raise InputError(f"{path} holds no {noun}; give a saved result that has one, or JSON")
    if in_comment := file.stated(noun):
        return in_comment.flow
    flow, data = from_json(file.text, noun, f"{path}, read as a {noun}'s JSON,")
    if data:
        raise InputError(f"{path} has a drag or loads; move such data to a comment in your table")
    return flow
