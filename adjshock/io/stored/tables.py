"""Reading a table of loads that adjshock saved."""

import csv
import io
import os
import re

from ...support.errors import InputError
from ...support.files import PathLike, as_path, read_bytes
from ...support.header import damaged, parse_header
from ...sweep.table import FILE_FORMAT, RESULTS, TEXT, BodyTable, Row
from ..text import decode
from .columns import json_in, stored_kind


def holds_table(path: PathLike) -> bool:
    """Tell whether a file exists, and begins as a saved table does."""
    start = read_bytes(path)[:5000] if os.path.isfile(as_path(path)) else b""
    return stored_kind(start.decode("utf-8-sig", "replace")) == "table"


def read_bodies(path: PathLike) -> BodyTable:
    """Read a table that `solve_bodies` or ``adjshock body`` wrote, even an unfinished one."""
    if stored_kind(text := decode(read_bytes(path), str(path))) != "table":
        raise InputError(f"{path} is not an adjshock table; give one that solve_bodies wrote")
    first_line, _, rest = text.lstrip().partition("\n")
    header = parse_header(json_in(first_line), *FILE_FORMAT, path)
    try:
        headings, *lines = filter(any, csv.reader(io.StringIO(rest)))
        names = [heading.partition(" [")[0] for heading in headings]
        rows = [_row(names, line) for line in lines]
        if len(rows) != header["rows"]:
            raise ValueError(f"{len(rows)} of {header['rows']} rows")
        return BodyTable(rows, header["settings"])
    except (LookupError, TypeError, ValueError, csv.Error) as error:
        raise damaged(path, "table", error) from None


def _row(names: list[str], line: list[str]) -> Row:
    if len(line) != len(names):
        raise ValueError(f"a row has {len(line)} of {len(names)} cells")
    row: Row = dict(zip(names, line, strict=True))
    if missing := {*RESULTS, "axisymmetric"} - set(row):
        raise KeyError(min(missing))
    if not re.fullmatch("k[0-9a-f]{16}", row["key"]):
        raise ValueError("a row's key is cut short")
    return {k: cell if k in TEXT else float(cell) if cell else None for k, cell in row.items()}
