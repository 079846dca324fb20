"""Reading a trajectory: altitudes and speeds, and perhaps times and the state of the air."""

import re
from typing import NamedTuple

import numpy as np

from ..air.atmosphere import standard_atmosphere
from ..body.problem import Freestream
from ..body.sizing import LOWEST_MACH
from ..physics.gas import AIR, Gas
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike
from .columns import Column
from .messages import blaming, reporting
from .opening import File
from .series import in_si
from .table import Table
from .units import alphanumeric, fixed_units, latin, plain_unit

MOST_ROWS = 100_000
_EARTH_RADIUS = 6_356_766.0  # m, with which the standard atmosphere defines geopotential altitude
_FOOT = 0.3048  # m
# Each quantity's headings, as in a `Vocabulary`: each string is one rank, and the best is first.
_HEADINGS = {
    "altitude": ("altitude alt", "height", "h", "z"),
    "speed": ("airspeed", "speed velocity vel", "v u"),
    "time": ("time met", "t"),
    "density": ("density dens rho",),
    "temperature": ("temperature temp", "t"),
}
# What a heading may have before or after those words, and how that changes its rank.
_QUALIFIERS = {
    "(planet|earth|atmosphere|air)?(relative|rel)|freestream|infinity|infty|inf": -10,
    "geometric|geodetic|geod|ambient|atmospheric|atmosphere|atmos|atm|air|static|mass|"
    "magnitude|mag|flight|elapsed|mission|true|msl|(from|since|after)(entry|ei)(interface)?": 0,
    "inertial|geopotential": 10,
}
_RESEMBLES = {"time": "time|epoch|utc", "density": "dens|^rho", "temperature": "temp"}
_UNITS = {
    "altitude": {"m": 1, "km": 1e3, "ft": _FOOT, "kft": 1e3 * _FOOT, "nmi": 1852, "mi": 1609.344},
    "speed": fixed_units("u")
    | {"mps": 1, "kps": 1e3, "kmps": 1e3, "fps": _FOOT, "kft/s": 1e3 * _FOOT, "km/h": 1 / 3.6}
    | {"mph": 0.44704, "kt": 1852 / 3600, "knots": 1852 / 3600},
    "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "hr": 3600, "d": 86400},
    "density": fixed_units("rho") | {"slug/ft3": 515.3788, "lb/ft3": 16.01846, "lbm/ft3": 16.01846},
    "temperature": fixed_units("T") | {"r": 5 / 9, "f": 5 / 9},
}
_ZEROS = {"c": 273.15, "celsius": 273.15, "f": 459.67 * 5 / 9}
_SPELLINGS = {"kilom": "km", "per": "/", "slugs": "slug", "miles?": "mi"}
_SPELLINGS |= {"min(ute)?s?$": "min", "hours?": "h", "days?": "d"}
# Without a unit, values that all lie below these are in km and in km/s.
_KILO = {"altitude": (1000, "km"), "speed": (100, "km/s")}


class Trajectory(NamedTuple):
    """The free streams along a trajectory, and their times in s if those are known."""

    streams: list[Freestream]
    times: Array | None


def read_trajectory(path: PathLike, *, gas: Gas = AIR, decimal: str | None = None) -> Trajectory:
    """Read a table of altitude and speed, and perhaps time, density and temperature.

    Parameters
    ----------
    path : str or Path
        Its headings name the columns and their units, as in ``Altitude (km)`` or ``v_rel_ft_s``.
        What it does not give comes from the standard atmosphere.
    gas : Gas
        As for `Freestream.at_altitude`.
    decimal : {".", ","}, optional
        The decimal mark, if the file leaves it in doubt.

    Returns
    -------
    streams : list of Freestream
        One for each supersonic row, in the order of any times.
    times : ndarray or None
        In s.
    """
    with reporting() as notes:
        tables = File(path).tables(decimal, None, False)
        if len(tables) > 1:
            raise InputError(f"{path} has {len(tables)} tables; give the trajectory its own file")
        table = tables[0]
        if table.lines.size > MOST_ROWS:
            raise InputError(f"{path} exceeds the limit of {MOST_ROWS:,} rows; thin the data")
        notes += table.notes
        columns = _columns(table, notes)
        times = columns.pop("time", None)
        order = np.arange(table.lines.size) if times is None else np.argsort(times, kind="stable")
        if times is not None and (twice := order[1:][np.diff(times[order]) == 0]).size:
            raise InputError(
                f"{path}, line {table.lines[twice[0]]}: its time comes twice; remove it"
            )
        streams = {}
        for i in order:
            row = {name: float(values[i]) for name, values in columns.items()}
            with blaming(f"{path}, line {table.lines[i]}"):
                if stream := _stream_of(row, gas):
                    streams[i] = stream
        if not streams:
            raise InputError(
                f"{path} has no row above Mach {LOWEST_MACH:g}; check the unit of its speed"
            )
        if slow := order.size - len(streams):
            notes.append(f"{path}: {slow} row(s) below Mach {LOWEST_MACH:g} are left out")
        return Trajectory([*streams.values()], None if times is None else times[[*streams]])


def _stream_of(row: dict[str, float], gas: Gas) -> Freestream | None:
    """Return a row's stream, or None if it is too slow to solve, as at the end of a descent."""
    if row["speed"] < 0:
        raise InputError("the speed is negative; give its magnitude")
    # No air carries sound this slowly, and a last row may lie below the atmosphere's ground.
    if row["speed"] < 200:
        return None
    altitude, speed = row.pop("altitude"), row.pop("speed")
    air = {"density": row.get("density"), "temperature": row.get("temperature")}
    standard = standard_atmosphere(altitude).density
    # The sun moves the density by a factor of some tens, but only in the thermosphere.
    most = 100 if altitude > 150e3 else 10
    if not 1 / most < row.get("density", standard) / standard < most:
        raise InputError(
            f"the density is {row['density'] / standard:.3g} times the standard atmosphere's at "
            f"{altitude:g} m; check the units of both"
        )
    fast = Freestream.at_altitude(altitude, 1e4, gas=gas, composition=None, **air)
    if speed < LOWEST_MACH * fast.speed / fast.mach:
        return None
    return Freestream.at_altitude(altitude, speed, gas=gas, composition=None, **air)


def _columns(table: Table, notes: list[str]) -> dict[str, Array]:
    """Return the quantities that the table has, in SI units."""
    columns = {}
    filled = {*np.flatnonzero(~np.isnan(table.values).all(axis=0)), *table.unreadable}
    for name, units in _UNITS.items():
        found = sorted(
            (meaning[0], place, meaning[1])
            for place, heading in enumerate(table.names)
            if place in filled and (meaning := _meaning(heading[:200], name))
        )
        if not found and name in _KILO:
            raise InputError(
                f"{table.source}: no column is known to be the {name}; head the columns as in "
                "time [s], altitude [km], speed [m/s]"
            )
        if not found:
            notes += [
                f"{table.source}: {table.column(i)} is not read, though it may be the {name}; if "
                f"it is, head it {name}"
                for i, heading in enumerate(table.names)
                if i in filled and re.search(_RESEMBLES[name], latin(heading[:200]))
            ]
            continue
        rank, place, unit = found[0]
        where = f"{table.source}: {table.column(place)}"
        # The same quantity in two units is no contradiction.
        if rivals := [i for r, i, other in found[1:] if (r, other) == (rank, unit)]:
            raise InputError(
                f"{where} and {table.column(rivals[0])} could both be the {name}; rename one"
            )
        if not unit and name in _KILO and not (table.values[:, place] > _KILO[name][0]).any():
            unit = _KILO[name][1]
            notes.append(f"{where} has no unit, and is read in {unit}; put one in its heading")
        if unit and unit not in units:
            raise InputError(f"{where} has the unknown unit {unit!r}; use {', '.join(units)}")
        if (gaps := table.lines[np.isnan(table.values[:, place])]).size:
            raise InputError(
                f"{where} has no number in line {gaps[0]}; give one, or remove the line"
            )
        values = in_si(table, Column(place, rank, unit, units.get(unit, 1), _ZEROS.get(unit, 0)))
        if "geopotential" in table.names[place].lower():
            values = values / (1 - values / _EARTH_RADIUS)
        columns[name] = values
    return columns


def _meaning(heading: str, quantity: str) -> tuple[int, str] | None:
    """Return the rank and the unit of a heading, if it names this quantity."""
    text = re.sub(r"^\d+:", "", latin(heading))
    cuts = re.finditer(r"\s*[\[({]|[ _]in[ _]|[/,_ -]|$", text)
    for cut in reversed([*cuts]):
        word, rank = alphanumeric(text[: cut.start()]), 0
        for pattern, change in _QUALIFIERS.items():
            if word not in _HEADINGS[quantity]:  # "airspeed" is one word
                word, count = re.subn(f"^({pattern})+|({pattern})+$", "", word)
                rank += change * bool(count)
        ranks = [i for i, words in enumerate(_HEADINGS[quantity]) if word in words.split()]
        unit = _unit(text[cut.end() :], quantity)
        is_bracketed = cut[0].endswith(("[", "(", "{"))
        if not ranks or (unit and unit not in _UNITS[quantity] and not is_bracketed):
            continue
        # Its unit tells whether a t is the time or the temperature, or else its case does.
        is_time = unit in _UNITS["time"] if unit else "T" not in heading
        if word != "t" or is_time == (quantity == "time"):
            return rank + ranks[0], unit
    return None


def _unit(text: str, quantity: str) -> str:
    """Return a unit as `_UNITS` spells it, even if its slash is left out, as in ``v_km_s``."""
    unit = plain_unit(text.strip("])} "))
    for pattern, short in _SPELLINGS.items():
        unit = re.sub(pattern, short, unit)
    known = {alphanumeric(each): each for each in _UNITS[quantity]}
    return known.get(alphanumeric(unit), unit if unit != "-" else "")
