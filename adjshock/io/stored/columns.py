"""Reading results from adjshock's own files: CSV or ``.npz``, each with a JSON header."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.fields import Fields
from ...support.columns import last_value
from ...support.errors import InputError
from ...support.files import PathLike
from ...support.header import damaged, parse_header
from ..formats.delimited import read_table, split
from ..names import time_unit
from .results import KINDS, Header, has_gaps

# The header's line. A spreadsheet may have quoted it, or put a few lines such as "sep=," above it.
_HEADER = re.compile(
    r'(?:\S.*\n\s*){0,5}?(?P<line>"?(# )?\{"+format"+: "+adjshock-(?P<kind>\w+)".*)'
)
_WITHOUT_ROWS = {"channel": ("x", "width"), "surface": ("s", "x", "y")}  # the columns that remain


def stored_kind(text: str) -> str | None:
    """Return the kind of result that a text's header announces, or None if it has no header."""
    match = _HEADER.match(text.lstrip()[:5000])
    return match["kind"] if match else None


def json_in(line: str) -> str:
    """Return the JSON in a comment line, which a spreadsheet may have split into quoted cells."""
    line = line.rstrip(",;\t ")
    if line.startswith('"'):
        cells = max((split(line, mark) for mark in ",;\t"), key=len)
        line = ",".join(cells)
    return line.lstrip("# \t")


def from_text(text: str, path: PathLike) -> Fields:
    """Read the CSV form. The columns are found by their headings, and so may be in any order."""
    match = _HEADER.match(text, len(text) - len(text.lstrip()))
    assert match is not None
    kind, header = _parse_header(json_in(match["line"]), path)
    # A channel's loads alone, or a body's drag alone, are in the header.
    if header.get("rows") == 0 and (empty_columns := _WITHOUT_ROWS.get(kind)):
        below = text[match.end() :]
        if re.search(r"\d", below) or f"{empty_columns[-1]} [m]" not in below.lower():
            raise damaged(path, kind, "it should have a line of headings, and no rows")
        return _build(kind, header, dict.fromkeys(empty_columns, np.empty(0)), path)
    try:
        table = read_table(text[match.end() :], str(path), skipped=text.count("\n", 0, match.end()))
        # A spreadsheet may change the headings' case. Then only its unit tells t from T.
        spellings = {name.lower(): name for name in header["columns"]} | {"t": "T"}
        words = [
            "t" if time_unit(n) else spellings.get(n.split(" ")[0].lower()) for n in table.names
        ]
        columns = {name: i for i, name in enumerate(words) if name}
        for place in columns.values():
            table.require_numbers(place)
            if (empty := np.isnan(table.values[:, place])).any() and not has_gaps(header):
                raise InputError(f"line {table.lines[empty][0]}: {table.column(place)} is empty")
    except (InputError, LookupError, TypeError, AttributeError) as error:
        raise damaged(path, kind, str(error).removeprefix(str(path)).strip(",: ")) from None
    return _build(kind, header, {name: table.values[:, i] for name, i in columns.items()}, path)


def from_arrays(arrays: Mapping[str, Any], path: PathLike) -> Fields:
    """Read the ``.npz`` form, which has an entry ``header``."""
    return _build(*_parse_header(str(arrays["header"]), path), arrays, path)


def _parse_header(text: str, path: PathLike) -> tuple[str, Header]:
    """Return the kind of result and the header. A file of an unknown kind is refused."""
    kind = name if (name := stored_kind(text)) in KINDS else "profile"
    return kind, parse_header(text, kind, KINDS[kind].result.file_format[1], path)


def _build(kind: str, header: Header, columns: Mapping[str, Any], path: PathLike) -> Fields:
    """Check that the columns are as complete as the header says, and build the result."""
    try:
        columns = {name: columns[name] for name in header["columns"]}
        if kind == "history":  # a spreadsheet may have sorted the rows
            order = np.lexsort((columns["x"], columns["t"]))
            columns = {name: values[order] for name, values in columns.items()}
        last = columns[header["columns"][-1]]
        if len(last) != header["rows"]:
            raise ValueError(
                f"{len(last)} of {header['rows']} rows; if you edited it, delete its first line"
            )
        if last_value(last) != header["last"]:
            raise ValueError("its last number has changed")
        return KINDS[kind].build(header, columns)
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(path, kind, error) from None
