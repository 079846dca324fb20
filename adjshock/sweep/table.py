"""A table of the loads on bodies, with a row for each flow."""

import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.surface import TOTALS
from ..support.arrays import Array
from ..support.columns import OTHER_FORMATS
from ..support.errors import InputError
from ..support.files import PathLike, as_path, write_bytes
from ..support.header import dump_header, plain_settings
from ..support.text import aligned, as_csv

Row: TypeAlias = dict[str, Any]

FILE_FORMAT = ("table", 1)
FAILED = "failed"  # the method of a row that has no solution
TEXT = ("method", "cells", "warning", "gas", "shape", "key")  # all other columns hold numbers
RESULTS = (
    *TOTALS,
    *(f"{load}_coefficient" for load in TOTALS),
    *(f"{load}_uncertainty" for load in TOTALS),
    *("method", "cells", "grid_error", "warning"),
)
UNITS = {
    "time": "s",
    "speed": "m/s",
    "density": "kg/m^3",
    "half_angle": "deg",
    "heat_load": "J/m^2",
    **dict.fromkeys(("temperature", "wall_temperature"), "K"),
    **dict.fromkeys(("stagnation_heat_flux", "peak_heat_flux"), "W/m^2"),
    **dict.fromkeys(("altitude", "nose_radius", "radius", "shoulder_radius", "length"), "m"),
}
_OF_THE_WHOLE = {"drag": "N", "heat_rate": "W", "absorbed_heat": "J"}  # per m, if it is planar
_GRADIENT = re.compile(r"d_(\w+)/d_(\w+?)(_\d+)?")


class BodyTable:
    """What `solve_bodies` returns. ``table[name]`` is a column, as an array. Immutable.

    ``docs/trajectories.md`` lists the columns. An unknown number is NaN, and a row whose solve
    failed has the method ``"failed"`` and the reason as its warning.

    Attributes
    ----------
    columns : tuple of str
        The columns' names.
    settings : dict
        How the flows were solved, and how many ``flows`` were asked for.
    """

    def __init__(self, rows: Sequence[Row], settings: Mapping[str, Any]) -> None:
        names = dict.fromkeys(name for row in rows for name in row)
        # The key comes last, where it also shows whether a file was cut short.
        self.columns = (*(name for name in names if name != "key"), "key")
        self.settings = plain_settings(settings)
        self._rows = [
            {name: row.get(name, "" if name in TEXT else None) for name in self.columns}
            for row in rows
        ]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise KeyError(f"no column is {name!r}; choose from {', '.join(self.columns[:40])}")
        return np.array([row[name] for row in self._rows], str if name in TEXT else float)

    @property
    def rows(self) -> list[Row]:
        """Each row as a dict, with None for an unknown number."""
        return [dict(row) for row in self._rows]

    @property
    def heat_load(self) -> float | None:
        """The heat that the nose takes over the whole trajectory, J/m^2. None without times."""
        return float(self["heat_load"][-1]) if "heat_load" in self.columns else None

    @property
    def gradients(self) -> dict[str, dict[str, Array]] | None:
        """As in a result, with an entry for each row along a first axis. None unless asked for."""
        gradients: dict[str, dict[str, Any]] = {}
        for match in filter(None, map(_GRADIENT.fullmatch, self.columns)):
            of_load = gradients.setdefault(match[1], {})
            if match[3]:  # one point of an outline
                of_load.setdefault(match[2], []).append(self[match[0]])
            else:
                of_load[match[2]] = self[match[0]]
        return {
            load: {name: np.transpose(values) for name, values in of_load.items()}
            for load, of_load in gradients.items()
        } or None

    def unit(self, name: str) -> str:
        """Return a column's unit, or an empty string for a ratio or text."""
        if match := _GRADIENT.fullmatch(name):
            return " per ".join(filter(None, map(self.unit, match.group(1, 2))))
        if name not in _OF_THE_WHOLE:
            return "m" if re.fullmatch(r"[xy](_\d+)?", name) else UNITS.get(name, "")
        unit = _OF_THE_WHOLE[name]
        units = {unit if row["axisymmetric"] else f"{unit}/m" for row in self._rows}
        return " or ".join(sorted(units))

    def heading(self, name: str) -> str:
        """Return a column's name, with any unit in brackets."""
        return f"{name} [{unit}]" if (unit := self.unit(name)) else name

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise InputError("a DataFrame needs pandas; run pip install pandas") from None
        return pandas.DataFrame({name: self[name] for name in self.columns})

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the table as CSV, below a line with its header. `read_bodies` reads it back."""
        if as_path(path).suffix.lower() in (".npz", *OTHER_FORMATS):
            raise InputError(f"{path}: a table is saved as CSV; end its name in .csv")
        header = dump_header(*FILE_FORMAT, {"settings": self.settings, "rows": len(self)})
        lines = [[*row.values()] for row in self._rows]
        lines.insert(0, [*map(self.heading, self.columns)])
        write_bytes(path, f"# {header}\n".encode() + as_csv(lines), overwrite=overwrite)

    def __str__(self) -> str:
        stream = "altitude" if "altitude" in self.columns else "mach"
        names = ["time", stream, "speed", "knudsen", "drag_coefficient", *TOTALS, "method"]
        names = [name for name in names if name in self.columns]
        lines = ([shown(row, name) for name in names] for row in self._rows)
        return aligned([[*map(self.heading, names)], *lines])

    def __repr__(self) -> str:
        failed = sum(row["method"] == FAILED for row in self._rows)
        return f"<BodyTable: {len(self)} rows{f', of which {failed} failed' if failed else ''}>"


def shown(row: Row, name: str) -> str:
    """Return a cell as short text, with its error bar if it has one."""
    value, bar = row.get(name), row.get(f"{name}_uncertainty")
    if not isinstance(value, float):
        return value or "-"
    text = f"{value:g}" if name in ("time", "altitude") else f"{value:.4g}"
    return text if bar is None else f"{text} +- {100 * bar:.1f} %"


def conditions(flow: ExternalFlow) -> Row:
    """Return the cells that describe a flow's stream and wall."""
    stream, wall = flow.freestream, flow.wall
    return {
        **({} if stream.altitude is None else {"altitude": stream.altitude}),
        **{name: float(getattr(stream, name)) for name in ("speed", "density", "temperature")},
        "mach": stream.mach,
        "knudsen": float(flow.knudsen),
        "wall_temperature": wall.temperature,
        "accommodation": wall.accommodation,
        "catalysis": wall.catalysis,
    }


def subject(flow: ExternalFlow) -> Row:
    """Return the cells that describe a flow's gas and body, without an outline's points."""
    sizes = {k: value for k, value in flow.body.description.items() if not isinstance(value, list)}
    return {"gas": flow.gas.name, **sizes, "axisymmetric": float(flow.body.axisymmetric)}


def loads(result: BodyResult, warnings: Sequence[str]) -> Row:
    """Return the cells of `RESULTS`, and those of any gradients."""
    stream, area = result.flow.freestream, result.flow.body.frontal_area
    pressure, power = stream.dynamic_pressure, stream.dynamic_pressure * stream.speed
    row: Row = {}
    for load, scale in zip(TOTALS, (pressure * area, power, power, power * area), strict=True):
        row[load] = result.totals[load]
        row[f"{load}_coefficient"] = float(result.totals[load] / scale)
        row[f"{load}_uncertainty"] = result.uncertainty[load]
    for load, of_load in (result.gradients or {}).items():
        for name, values in of_load.items():
            if np.ndim(values):
                row |= {f"d_{load}/d_{name}_{i}": float(each) for i, each in enumerate(values)}
            else:
                row[f"d_{load}/d_{name}"] = float(values)
    return row | {
        "method": result.method,
        "cells": " x ".join(map(str, result.settings.get("cells") or ())),
        "grid_error": result.estimated_error,
        "warning": " | ".join(warnings),
    }


def results_in(row: Row) -> Row:
    """Return those of a row's cells that its solve gave."""
    return {k: value for k, value in row.items() if k in RESULTS or _GRADIENT.fullmatch(k)}
