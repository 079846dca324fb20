"""Tecplot ASCII: ordered and finite-element zones, packed by point or by block."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from ...support import limits
from ...support.arrays import Array
from ...support.errors import InputError
from ..table import Table, check_size
from ..text import parse_number

_VARIABLES = re.compile(r"^[ \t]*variables[ \t]*=", re.IGNORECASE | re.MULTILINE)
_RECORD = re.compile(
    r"(variables|zone|title|filetype|text|geometry|customlabels|datasetauxdata|varauxdata)\b", re.I
)
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,"'\[(]+(?:\s?[\[(][^\[(\])]*[\])])?)""")
_SETTING = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+)')
_CENTRED = re.compile(r"\[([\d\s,-]+)\]\s*=\s*CELLCENTERED")


@dataclass
class _Zone:
    header: list[str] = field(default_factory=list)
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))

    def settings(self) -> dict[str, str]:
        return {k.upper(): v.strip('"') for k, v in _SETTING.findall(" ".join(self.header))}


def is_tecplot(text: str) -> bool:
    """Tell whether a text declares Tecplot variables near its start."""
    return _VARIABLES.search(text[:20_000]) is not None


def read_tecplot(text: str, source: str, zone: int | str | None) -> Table:
    """Return the only zone, or the one with this title or number (from 1)."""
    names, zones = _records(text, source)
    titles = [z.settings().get("T", "") for z in zones]
    wanted = [
        z for i, z in enumerate(zones) if zone is None or str(zone) in (str(i + 1), titles[i])
    ]
    if len(wanted) != 1:
        listed = ", ".join(f"{i} {title[:40]!r}" for i, title in enumerate(titles[:12], 1))
        raise InputError(
            f"{source} has the zones {listed}; choose one with --zone (zone= in Python)"
        )
    return _table(wanted[0], names, source)


def _records(text: str, source: str) -> tuple[list[str], list[_Zone]]:
    """Return the variables and the zones. A line belongs to the record that was last begun."""
    names: list[str] = []
    zones, record = [_Zone()], ""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        if start := _RECORD.match(line):
            record, line = start[1].lower(), line[start.end() :].lstrip(" \t=,")
            names = [] if record == "variables" else names
            if record == "zone" and zones[-1].values:
                zones.append(_Zone())
        words = line.replace(",", " ").split()
        numeric = bool(words) and parse_number(words[0].rpartition("*")[2]) is not None
        # Numbers that follow the header are a zone's, though no ZONE may have announced them.
        if (
            numeric
            and not start
            and names
            and not zones[-1].values
            and record not in ("geometry", "text")
        ):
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
    row: list[float] = []
    for word in words:
        times, _, rest = word.rpartition("*")  # 3*0.5 stands for three values
        value = parse_number(rest)
        if value is None or not rest or (times and not (times.isdecimal() and len(times) < 10)):
            raise InputError(f"{place}: {word[:40]!r} is not a number; mend or remove it")
        if len(row) + int(times or 1) > room:
            raise InputError(f"{place}: the zone exceeds {limits.VALUES:,} values; thin the data")
        row += [value] * int(times or 1)
    return row


def _table(zone: _Zone, names: list[str], source: str) -> Table:
    settings = {key: value.upper() for key, value in zone.settings().items()}
    if {"VARSHARELIST", "PASSIVEVARLIST"} & set(settings) or "POLY" in settings.get("ZONETYPE", ""):
        raise InputError(
            f"{source}: shared or passive variables and polygons are not read; export a line"
        )

    def sizes(*keys: str) -> list[int]:
        found = [settings[key] for key in keys if key in settings]
        if not all(size.isdecimal() and len(size) < 10 for size in found):
            raise InputError(f"{source}: the zone's sizes must be whole numbers; mend its header")
        return [*map(int, found)]

    values, lines = np.array(zone.values), np.array(zone.lines)
    shape, elements = sizes("K", "J", "I", "N", "NODES"), sum(sizes("E", "ELEMENTS"))
    shape = shape or [values.size // max(len(names), 1)]
    nodes, cells = math.prod(shape), elements or math.prod(max(n - 1, 1) for n in shape)
    centred = _centred_variables(settings.get("VARLOCATION", ""), len(names))
    ends = np.cumsum([0, *(cells if each else nodes for each in centred)])
    extra = values.size - ends[-1]  # the elements' nodes
    if not ends[-1] or extra < 0 or (extra % elements or not extra if elements else extra):
        raise InputError(
            f"{source}: the zone has {values.size} values, not {nodes} points of {len(names)} "
            "variables; check that the file is whole, and quote names that hold spaces"
        )
    check_size(source, nodes, len(names))

    packing = settings.get("DATAPACKING", settings.get("F", "BLOCK" * any(centred)))
    if "BLOCK" not in packing:
        by_point = (
            lines[: nodes * len(names)].reshape(-1, len(names)) if not any(centred) else lines[:0]
        )
        # Tecplot's versions differ in their default, so let a point to a line speak for itself.
        if not by_point.size or not (
            packing or ((np.ptp(by_point, axis=1) == 0).all() and np.diff(by_point[:, 0]).all())
        ):
            raise InputError(
                f"{source}: the packing is unclear; add DATAPACKING=POINT or BLOCK to the ZONE"
            )
        return Table(source, names, values[: ends[-1]].reshape(nodes, -1), by_point[:, 0])
    *columns, corners = np.split(values, ends[1:])
    if any(centred):
        if elements and not ((corners >= 1) & (corners <= nodes)).all():
            raise InputError(f"{source}: an element names a node that is not there; mend it")
        columns = [
            column if inside else _at_centres(column, shape, corners.reshape(cells, -1))
            for column, inside in zip(columns, centred, strict=True)
        ]
    return Table(source, names, np.column_stack(columns), lines[: columns[0].size])


def _centred_variables(location: str, count: int) -> list[bool]:
    """Read ``([2-3,5]=CELLCENTERED)``, or a list such as ``(NODAL, CELLCENTERED)``."""
    if "[" not in location:
        listed = [word == "CELLCENTERED" for word in re.findall(r"[A-Z]+", location)]
        return (listed + [False] * count)[:count]
    spans = [
        [int(number) for number in re.findall(r"\d{1,9}", span)] or [0]
        for group in _CENTRED.findall(location)
        for span in group.split(",")
    ]
    return [any(span[0] <= i <= span[-1] for span in spans) for i in range(1, count + 1)]


def _at_centres(values: Array, shape: list[int], corners: Array) -> Array:
    """Return each cell's mean of the values at its nodes."""
    if corners.size:
        return values[corners.astype(int) - 1].mean(axis=1)
    values = values.reshape(shape)
    for axis in (axis for axis, size in enumerate(shape) if size > 1):
        values = 0.5 * (np.delete(values, 0, axis) + np.delete(values, -1, axis))
    return values.ravel()
