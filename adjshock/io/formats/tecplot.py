"""Tecplot ASCII: ordered zones, packed by point or by block."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ..table import Table, check_size
from ..text import parse_number

_VARIABLES = re.compile(r"^[ \t]*variables[ \t]*=", re.IGNORECASE | re.MULTILINE)
_KEYWORD = re.compile(r"(zone|title|text|geometry|filetype|\w*auxdata)\b|\w+\s*=", re.IGNORECASE)
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,"'\[(]+(?:\s?[\[(][^\[(\])]*[\])])?)""")
_SETTING = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|[^\s,]+)')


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
    names: list[str] = []
    zones, naming = [_Zone()], False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        if start := _VARIABLES.match(line):
            names, naming, line = [], True, line[start.end() :].strip()
        elif _KEYWORD.match(line):
            if line[:4].lower() == "zone" and line[4:5].lower() != "t" and zones[-1].values:
                zones.append(_Zone())
            zones[-1].header.append(line)
            naming = False
            continue
        words = line.replace(",", " ").split()
        if naming and (not words or parse_number(words[0]) is None):
            names += ["".join(groups) for groups in _NAME.findall(line)]
        elif names:
            naming = False
            row = _numbers(words, f"{source}, line {number}", limits.VALUES - len(zones[-1].values))
            zones[-1].values.extend(row)
            zones[-1].lines.extend([number] * len(row))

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
    packing = settings.get("DATAPACKING", settings.get("F", ""))
    if {"VARLOCATION", "VARSHARELIST", "PASSIVEVARLIST", "E", "ELEMENTS"} & set(settings):
        raise InputError(
            f"{source}: only ordered zones with all values at nodes are read; export a line"
        )
    sizes = [settings[key] for key in "IJK" if key in settings]
    if not all(size.isdecimal() and len(size) < 10 for size in sizes):
        raise InputError(f"{source}: the zone's I, J and K must be whole numbers; mend its header")
    count = len(zone.values)
    rows = math.prod(map(int, sizes)) if sizes else count // max(len(names), 1)
    if count == 0 or count != rows * len(names):
        raise InputError(
            f"{source}: the zone has {count} values, not {rows} points of {len(names)} variables; "
            "check that the file is whole, and quote names that hold spaces"
        )
    check_size(source, rows, len(names))
    values, lines = np.array(zone.values), np.array(zone.lines)
    # Tecplot's versions differ in their default, so let a point to a line speak for itself.
    by_point = lines.reshape(rows, -1)
    if not packing and not (
        (by_point[:, 0] == by_point[:, -1]).all() and np.diff(by_point[:, 0]).all()
    ):
        raise InputError(
            f"{source}: the packing is unclear; add DATAPACKING=POINT or BLOCK to the ZONE"
        )
    if packing == "BLOCK":
        values, lines = values.reshape(-1, rows).T, lines[:rows]
    else:
        values, lines = values.reshape(rows, -1), by_point[:, 0]
    return Table(source, names, values, lines)
