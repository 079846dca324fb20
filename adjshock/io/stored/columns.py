"""Reading results from adjshock's own files: CSV or ``.npz``, each with a JSON header.

To add a kind of result, write a function that builds it and enter it in `KINDS`.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...body import field as flow_field
from ...body import result as body_result
from ...body import surface
from ...channel import profile as channel_profile
from ...channel.problem import Channel
from ...physics.fields import FIELDS, HISTORY_FIELDS, Fields
from ...physics.gas import Gas
from ...shock import profile
from ...shock.problem import Shock
from ...support.columns import ERROR_SUFFIX, last_value
from ...support.errors import InputError
from ...support.files import PathLike
from ...support.header import damaged, parse_header
from ...tube import history
from ...tube.problem import Tube
from ..formats.delimited import read_table, split
from ..names import time_unit
from . import bodies

Header = dict[str, Any]
Stored: TypeAlias = Fields | channel_profile.ChannelProfile | bodies.Stored

# The header's line. A spreadsheet may have quoted it, or put a few lines such as "sep=," above it.
_HEADER = re.compile(
    r'(?:\S.*\n\s*){0,5}?(?P<line>"?(# )?\{"+format"+: "+adjshock-(?P<kind>\w+)".*)'
)
_WITHOUT_ROWS = {"channel": ("x", "width"), "surface": ("s", "x", "y")}  # the columns that remain


def _profile(header: Header, columns: Mapping[str, Any]) -> Fields:
    shock = Shock(**header["shock"] | {"gas": Gas(**header["shock"]["gas"])})
    arguments = _common_arguments(header, columns, FIELDS)
    return profile.Profile(shock, columns["x"], gaps=header["version"] > 1, **arguments)


def _history(header: Header, columns: Mapping[str, Any]) -> Fields:
    columns = {name: np.reshape(v, (header["times"], -1)) for name, v in columns.items()}
    t, x, tube = columns["t"], columns["x"], Tube.from_description(header["tube"])
    if (t != t[:, :1]).any() or (x != x[0]).any():
        raise ValueError("its rows are out of order: the times have different points")
    arguments = _common_arguments(header, columns, HISTORY_FIELDS)
    return history.History(tube, t[:, 0], x[0], widths=columns["width"][0], **arguments)


def _channel(header: Header, columns: Mapping[str, Any]) -> Stored:
    arguments = _common_arguments(header, columns, channel_profile.FIELDS)
    arguments["errors"] |= header["load_errors"]
    return channel_profile.ChannelProfile(
        Channel.from_description(header["channel"]),
        columns["x"],
        loads=header["loads"],
        widths=columns["width"],
        **arguments,
    )


class Kind(NamedTuple):
    """A kind of stored result."""

    version: int  # the newest version of its format
    build: Callable[[Header, Mapping[str, Any]], Stored]
    description: str  # for the message of a reader that was given the wrong kind
    has_gaps: Callable[[Header], bool] = lambda header: False  # whether a cell may be empty


KINDS = {
    "profile": Kind(
        profile.VERSION,
        _profile,
        "a steady profile; read it with read_profile",
        lambda header: header["version"] > 1,
    ),
    "history": Kind(history.VERSION, _history, "a flow in time; read it with read_history"),
    "channel": Kind(
        channel_profile.VERSION, _channel, "a flow between walls; read it with read_channel"
    ),
    "surface": Kind(surface.VERSION, bodies.surface, "a body's loads; read it with read_surface"),
    "field": Kind(flow_field.VERSION, bodies.field, "a flow field; read it with read_field"),
    "body": Kind(body_result.VERSION, bodies.result, "a solved body; read it with read_body"),
}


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


def from_text(text: str, path: PathLike) -> Stored:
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
            if (empty := np.isnan(table.values[:, place])).any() and not KINDS[kind].has_gaps(
                header
            ):
                raise InputError(f"line {table.lines[empty][0]}: {table.column(place)} is empty")
    except (InputError, LookupError, TypeError, AttributeError) as error:
        raise damaged(path, kind, str(error).removeprefix(str(path)).strip(",: ")) from None
    return _build(kind, header, {name: table.values[:, i] for name, i in columns.items()}, path)


def from_arrays(arrays: Mapping[str, Any], path: PathLike) -> Stored:
    """Read the ``.npz`` form, which has an entry ``header``."""
    return _build(*_parse_header(str(arrays["header"]), path), arrays, path)


def _parse_header(text: str, path: PathLike) -> tuple[str, Header]:
    """Return the kind of result and the header. A file of an unknown kind is refused."""
    kind = name if (name := stored_kind(text)) in KINDS else "profile"
    return kind, parse_header(text, kind, KINDS[kind].version, path)


def _build(kind: str, header: Header, columns: Mapping[str, Any], path: PathLike) -> Stored:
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


def _common_arguments(
    header: Header, columns: Mapping[str, Any], names: tuple[str, ...]
) -> dict[str, Any]:
    """Return the arguments that all results take: the fields, their errors, label and settings."""
    errors = {
        name: columns[name + ERROR_SUFFIX] for name in names if name + ERROR_SUFFIX in columns
    }
    fields = {name: columns.get(name) for name in names}
    return fields | {"errors": errors, "label": header["label"], "settings": header["settings"]}
