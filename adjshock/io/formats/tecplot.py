"""Tecplot ASCII: ordered and finite-element zones, packed by point or by block."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise

import numpy as np

from ...support import limits
from ...support.arrays import Array
from ...support.errors import InputError
from ..names import time_unit
from ..table import Table, TimeStamp, check_size
from ..text import parse_number
from ..times import take_stamps

_VARIABLES = re.compile(r"^[ \t]*((title|filetype)[ \t]*=.*?)?\bvariables[ \t]*=", re.I | re.M)
# The keyword that starts a record: anywhere outside quotes, or at the start of a line.
_INLINE_RECORD = re.compile(r'"[^"]*"|\b((?:title|filetype|variables|zone[ ,]+\w+)\s*=)', re.I)
_RECORD = re.compile(
    r"(variables|zone|title|filetype|text|geometry|customlabels|datasetauxdata|varauxdata)\b", re.I
)
# A variable's name, a KEY=VALUE pair, and entries of VARLOCATION and of VARSHARELIST.
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,"'\[(]+(?:\s?[\[(][^\[(\])]*[\])])?)""")
_SETTING = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+)')
_CENTRED = re.compile(r"\[([\d\s,-]+)\]\s*=\s*CELLCENTERED")
_SHARED = re.compile(r"\[([\d\s,-]+)\](?:\s*=\s*(\d{1,9}))?")


@dataclass
class _Zone:
    """The lines of a zone's header, its numbers, and the line on which each number stands."""

    header: list[str] = field(default_factory=list)
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))

    def settings(self) -> dict[str, str]:
        return {k.upper(): v.strip('"') for k, v in _SETTING.findall(" ".join(self.header))}

    def stamps(self) -> list[TimeStamp]:
        """Return the time that SOLUTIONTIME gives, or else a title: "t = 1e-5" or "1e-5 s"."""
        settings, line = self.settings(), self.lines[0] if self.lines else 0
        if (time := parse_number(settings.get("SOLUTIONTIME", "none given"))) is not None:
            return [TimeStamp(line, time, "", "SOLUTIONTIME")]
        title = re.sub(r"^ *(?=[\d.][\d.eE+-]* *[^\W\d]?s(ec\w*)? *$)", "t=", settings.get("T", ""))
        return [
            stamp._replace(line=line, origin="the zone's title") for stamp in take_stamps(title)[1]
        ]


def is_tecplot(text: str) -> bool:
    """Tell whether a text declares Tecplot variables near its start."""
    return _VARIABLES.search(text[:20_000]) is not None


def read_tecplot(text: str, source: str, zone: int | str | None, in_time: bool) -> list[Table]:
    """Return the only zone, or the one with this title or number (from 1).

    For a history, several zones may be returned, each stamped with its time.
    """
    names, zones = _records(text, source)
    titles = [each.settings().get("T", "") for each in zones]
    wanted = [
        i for i, title in enumerate(titles) if zone is None or str(zone) in (str(i + 1), title)
    ]
    stamps = [zones[i].stamps() if in_time else [] for i in wanted]
    has_times = all(stamps) or (in_time and any(time_unit(name) is not None for name in names))
    if not wanted or (len(wanted) > 1 and not has_times):
        listed = ", ".join(f"{i} {title[:40]!r}" for i, title in enumerate(titles[:12], 1))
        remedy = ", or give each its SOLUTIONTIME" if in_time else ""
        raise InputError(f"{source} has the zones {listed}; choose one with --zone{remedy}")

    @cache
    def table(index: int) -> Table:
        """Return a zone, with the variables that it shares with earlier zones filled in."""
        settings = zones[index].settings()
        donors: dict[int, int] = {}  # the zone from which each shared variable comes
        for spans, donor in _SHARED.findall(settings.get("VARSHARELIST", "")):
            donors |= dict.fromkeys(_listed(spans, len(names)), int(donor or index) - 1)
        is_plain = "CELLCENTERED" not in settings.get("VARLOCATION", "").upper()
        is_shareable = all(is_plain and 0 <= donor < index for donor in donors.values())
        has_polygons = "POLY" in settings.get("ZONETYPE", "").upper()
        if not is_shareable or has_polygons or "PASSIVEVARLIST" in settings:
            raise InputError(
                f"{source}: polygons, and shared or passive variables of this kind, are not read; "
                "export a line"
            )
        result = _table(zones[index], [n for i, n in enumerate(names) if i not in donors], source)
        for place, donor in sorted(donors.items()):
            if table(donor).lines.size != result.lines.size:
                raise InputError(f"{source}: zones that share a variable must have the same size")
            result.values = np.insert(result.values, place, table(donor).values[:, place], axis=1)
        return replace(result, names=names)

    return [replace(table(i), stamps=stamp) for i, stamp in zip(wanted, stamps, strict=True)]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. A line of the header is split into its records."""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.lower().startswith(("title", "filetype", "variables")):
            starts = [match.start() for match in _INLINE_RECORD.finditer(line) if match[1]]
            yield from ((number, line[a:b]) for a, b in pairwise([0, *starts, len(line)]) if a < b)
        elif line and not line.startswith("#"):
            yield number, line


def _records(text: str, source: str) -> tuple[list[str], list[_Zone]]:
    """Return the variables and the zones. A line belongs to the record that was last begun."""
    names: list[str] = []
    zones, record = [_Zone()], ""
    for number, line in _statements(text):
        if start := _RECORD.match(line):
            record, line = start[1].lower(), line[start.end() :].lstrip(" \t=,")
            names = [] if record == "variables" else names
            if record == "zone" and zones[-1].values:
                zones.append(_Zone())
        words = line.replace(",", " ").split()
        numeric = bool(words) and parse_number(words[0].rpartition("*")[2]) is not None
        # Numbers that follow the header are a zone's, though no ZONE may have announced them.
        awaits_values = names and not zones[-1].values and record not in ("geometry", "text")
        if numeric and awaits_values and not start:
            record = "zone"
        if record == "variables":
            names += ["".join(groups) for groups in _NAME.findall(line)]
        elif record == "zone" and (start or (not numeric and "=" in line)):
            zones[-1].header += [] if line.lower().startswith("auxdata") else [line]
        elif record == "zone":
            row = _numbers(words, f"{source}, line {number}", limits.VALUES - len(zones[-1].values))
            zones[-1].values.extend(row)
            zones[-1].lines.extend([number] * len(row))
    return names, zones


def _numbers(words: list[str], place: str, room: int) -> list[float]:
    """Return the numbers on a line, refusing more than ``room`` of them."""
    row: list[float] = []
    for word in words:
        times, _, rest = word.rpartition("*")  # 3*0.5 stands for three values
        value = parse_number(rest)
        if value is None or not rest or (times and not (times.isdecimal() and len(times) < 10)):
            raise InputError(f"{place}: {word[:40]!r} is not a number; correct or remove it")
        if len(row) + int(times or 1) > room:
            raise InputError(f"{place}: the zone exceeds {limits.VALUES:,} values; thin the data")
        row += [value] * int(times or 1)
    return row


def _table(zone: _Zone, names: list[str], source: str) -> Table:
    """Arrange a zone's numbers in columns; at the cell centres, if any variable is given there."""
    settings = {key: value.upper() for key, value in zone.settings().items()}

    def sizes(*keys: str) -> list[int]:
        texts = [settings[key] for key in keys if key in settings]
        if not all(size.isdecimal() and len(size) < 10 for size in texts):
            raise InputError(
                f"{source}: the zone's sizes must be whole numbers; correct its header"
            )
        return [*map(int, texts)]

    values, lines = np.array(zone.values), np.array(zone.lines)
    shape, elements = sizes("K", "J", "I", "N", "NODES"), sum(sizes("E", "ELEMENTS"))
    shape = shape or [values.size // max(len(names), 1)]
    nodes, cells = math.prod(shape), elements or math.prod(max(n - 1, 1) for n in shape)
    centred = _centred_variables(settings.get("VARLOCATION", ""), len(names))
    ends = np.cumsum([0, *(cells if each else nodes for each in centred)])
    extra = values.size - ends[-1]  # further numbers list the nodes of each element
    has_nodes = elements and (any(centred) or "CONNECTIVITYSHAREZONE" not in settings)
    if not ends[-1] or extra < 0 or (extra % elements or not extra if has_nodes else extra):
        raise InputError(
            f"{source}: the zone has {values.size} values, not {nodes} points of {len(names)} "
            "variables; check that the file is whole, and quote names that hold spaces"
        )
    check_size(source, nodes, len(names))

    packing = settings.get("DATAPACKING", settings.get("F", "BLOCK" if any(centred) else ""))
    if "BLOCK" not in packing:
        by_point = lines[: 0 if any(centred) else nodes * len(names)].reshape(-1, len(names))
        # Tecplot's versions differ in their default, so accept only one point on each line.
        is_line_by_line = not np.ptp(by_point, axis=1).any() and np.diff(by_point[:, 0]).all()
        if not by_point.size or not (packing or is_line_by_line):
            raise InputError(
                f"{source}: the packing is unclear; add DATAPACKING=POINT or BLOCK to the ZONE"
            )
        return Table(source, names, values[: ends[-1]].reshape(nodes, -1), by_point[:, 0])
    *columns, corners = np.split(values, ends[1:])
    if any(centred):
        if elements and not ((corners >= 1) & (corners <= nodes)).all():
            raise InputError(f"{source}: an element names a node that is not there; correct it")
        columns = [
            column if inside else _at_centres(column, shape, corners.reshape(cells, -1))
            for column, inside in zip(columns, centred, strict=True)
        ]
    return Table(source, names, np.column_stack(columns), lines[: columns[0].size])


def _centred_variables(location: str, count: int) -> list[bool]:
    """Tell which variables are cell-centred, from ``([2-3]=CELLCENTERED)`` or a plain list."""
    if "[" not in location:
        listed = [word == "CELLCENTERED" for word in re.findall(r"[A-Z]+", location)]
        return (listed + [False] * count)[:count]
    centred = _listed(",".join(_CENTRED.findall(location)), count)
    return [i in centred for i in range(count)]


def _listed(text: str, count: int) -> list[int]:
    """Return the variables, counted from 0, in a list such as ``2-3,5``."""
    spans = [[int(n) for n in re.findall(r"\d{1,9}", span)] or [0] for span in text.split(",")]
    return [i for i in range(count) if any(span[0] <= i + 1 <= span[-1] for span in spans)]


def _at_centres(values: Array, shape: list[int], corners: Array) -> Array:
    """Return each cell's mean of the values at its nodes."""
    if corners.size:
        return values[corners.astype(int) - 1].mean(axis=1)
    values = values.reshape(shape)
    for axis in (axis for axis, size in enumerate(shape) if size > 1):
        values = 0.5 * (np.delete(values, 0, axis) + np.delete(values, -1, axis))
    return values.ravel()
