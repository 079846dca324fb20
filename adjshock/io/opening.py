"""Opening a file, which holds either a result that adjshock saved or a user's tables."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..body.problem import ExternalFlow
from ..channel.problem import Channel
from ..support.archive import unpack_arrays
from ..support.checks import choice
from ..support.errors import InputError
from ..support.files import PathLike, as_path, read_bytes
from ..tube.problem import Tube
from .formats.arrays import read_arrays
from .formats.delimited import COMMENT, read_tables
from .formats.digitizer import is_digitizer, read_digitizer
from .formats.openfoam import is_raw_sample, sample_names
from .formats.sparta import is_sparta, read_sparta
from .formats.tecplot import is_tecplot, read_tecplot
from .rows import stacked
from .stored.bodies import flow_and_drag
from .stored.columns import Stored, from_arrays, from_text, json_in, stored_kind
from .table import Table
from .text import decode
from .times import folder_stamps, take_stamps

_TUBE = re.compile(r'^[ \t]*#[ \t]*(\{.*"edges".*\})', re.MULTILINE)  # a comment with a tube's JSON
# A comment with a channel's JSON, which a spreadsheet may have split into cells and quoted.
_CHANNEL = re.compile(r'^[ \t]*("?#[ \t]*\{(?=.*"width")(?=.*"left").*)', re.MULTILINE)
# The same for a flow over a body.
_BODY = re.compile(
    r'^[ \t]*("?#[ \t]*\{(?=.*"(shape|body)")(?=.*"wall(_temperature)?").*)', re.MULTILINE
)
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the bytes with which such files start


class File:
    """A file that has been read. The readers accept it in place of a path, and do not read again.

    Attributes
    ----------
    kind, saved
        If adjshock saved the file, the kind of result and the result. Otherwise both are None.
    text, arrays
        The content of a text file or of a NumPy archive. The other one is empty.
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
        if content.startswith((_ZIP, _OLD_WORKBOOK)) and suffix in (
            ".xlsx",
            ".xlsm",
            ".xls",
            ".ods",
        ):
            raise InputError(f"{self.path} is a workbook; save the sheet as CSV")
        if content.startswith(_ZIP) or suffix == ".npz":
            self.arrays = unpack_arrays(content, self.path)
        else:
            self.text = decode(content, str(self.path))
            if not self.text.strip():
                raise InputError(f"{self.path} is empty; check that it was written whole")
        self.kind = stored_kind(self.text or str(self.arrays.get("header")))
        self.saved: Stored | None = None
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

    def tube(self) -> Tube | None:
        """Return the tube that a comment near the start gives as JSON, if there is one."""
        if not (match := _TUBE.search(self.text[:200_000])):
            return None
        try:
            return Tube.from_description(json.loads(match[1]))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: the tube in its comment is wrong: {error}") from None

    def channel(self) -> tuple[Channel, dict[str, Any]] | None:
        """Return the channel and the loads that a comment near the start gives as JSON, if any."""
        if self.kind or not (match := _CHANNEL.search(self.text[:200_000])):
            return None
        try:
            description = json.loads(json_in(match[1]))
            loads = dict(description.pop("loads", None) or {})
            return Channel.from_description(description), loads
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: the channel in its comment is wrong: {error}") from None

    def body(self) -> tuple[ExternalFlow, float | None] | None:
        """Return the flow over a body and the drag that a comment gives as JSON, if any."""
        if self.kind or not (match := _BODY.search(self.text[:200_000])):
            return None
        return flow_and_drag(json_in(match[1]), f"{self.path}: the flow in its comment")

    @property
    def has_only_comments(self) -> bool:
        """Whether this is a text in which every line is a comment or empty."""
        lines = (line.strip(' \t,;"') for line in self.text.split("\n"))
        return bool(self.text) and all(line.startswith(COMMENT) for line in lines if line)

    def _parse(self, decimal: str | None, zone: int | str | None, in_time: bool) -> list[Table]:
        source = str(self.path)
        if is_sparta(self.text):
            return read_sparta(self.text, source)
        text, stamps = (
            take_stamps(self.text, folder_stamps(self.path)) if in_time else (self.text, [])
        )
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
        tables = read_tables(text, source, decimal)
        if is_digitizer(tables[0]):
            return [read_digitizer(tables[0])]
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
