"""Reading loads on a body, fields around it, and a solved flow over it."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..body.field import FlowField, gas_constant
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.surface import LOADS, Surface
from ..support.arrays import Array
from ..support.checks import instance, number
from ..support.columns import ERROR_SUFFIX
from ..support.errors import InputError
from ..support.files import PathLike
from .body_checks import check_field, check_surface, expected_load, repaired_load
from .columns import NAMED_BY_USER, Column, missing_column, overlooked
from .formats.sparta import is_sparta
from .messages import UNCHECKED, blaming, reporting
from .names import recognise
from .opening import File
from .reader import Reader, Selection, record, saved_result, stated_flow
from .series import from_pressure, in_si
from .table import Table
from .vocabulary import FIELD, SURFACE
from .wall_points import along_and_into, signed_arc_lengths

# The columns that may give each load, the best first.
SOURCES = {
    "pressure": ("pressure", "Cp", "pressure_x", "force_x"),
    "shear": ("shear", "Cf", "shear_x", "Cf_x", "force_x"),
    "heat_flux": ("heat_flux", "Ch"),
}
# What people and instruments write for a missing value.
_NINES = np.array([9999, 9999.9, 9999.99, 99999, 999999])
PLACEHOLDERS = (-999, -999.25, -999.9, -999.99, *_NINES, *-_NINES)
SAME_POINT = 1e-4  # in nose radii; points of the two halves differ by their rounding
Result = TypeVar("Result", Surface, FlowField)


def read_body(path: PathLike) -> BodyResult:
    """Return exactly what `BodyResult.save` wrote."""
    saved = saved_result([_opened(path)], "body", None)
    if not isinstance(saved, BodyResult):
        raise InputError(
            f"{path} is no result that adjshock saved; read a table with read_surface or read_field"
        )
    return saved


def read_surface(
    path: PathLike,
    flow: ExternalFlow | None = None,
    *,
    drag: float | None = None,
    nose: float = 0.0,
    **options: Any,
) -> Surface:
    """Read the loads along a body's wall, in SI units.

    The table places its rows by x and y, by s, by an ``angle`` from the nose in degrees, or by x
    alone. It has any of pressure, shear and heat_flux, or of Cp, Cf and Ch as `Surface` defines
    them, or a vector of the friction or the force. All rows are turned onto the upper half, and
    those at one point are averaged. A file that adjshock saved comes back exactly as it was.

    Parameters
    ----------
    path : path
        A table in any format that `read_profile` takes. For SPARTA's dumps, use `read_sparta`.
    flow : ExternalFlow, optional
        Needed unless adjshock saved the file, or a line ``# {"shape": ...}`` in it gives the flow.
    drag : float, optional
        N, or N/m for a planar body. It replaces any ``"drag"`` in that line.
    nose : float
        The x of the nose in the table, m.
    **options
        ``columns``, ``units``, ``decimal``, ``zone`` and ``check`` of `read_profile`, with its
        warnings. A length may be in units of the nose's ``"radius"`` or ``"diameter"``, and an
        angle in ``"rad"``. The check compares the loads with a rough solution of the flow, and
        mends their sign, and their unit if only one fits.
    """
    with reporting() as notes:
        file = _opened(path)
        if saved := saved_result([file], "surface", flow, drag=drag, nose=nose or None, **options):
            return saved
        flow, stated_drag = _flow_and_drag(file, flow, notes)
        drag = stated_drag if drag is None else drag
        return _SurfaceReader([file], flow, nose, drag, **options).read(notes)


def read_field(
    path: PathLike, flow: ExternalFlow | None = None, *, nose: float = 0.0, **options: Any
) -> FlowField:
    """Read a table of x, y and any of rho, u, v and T around a body, in SI units.

    In nitrogen and air it may also have T_rot, T_vib, e_vib and mass fractions such as Y_NO.
    A pressure gives T if only rho is known, and rho if only T is. Rows without gas are left out.
    Points in 3D are turned into the plane, and those of a stagnation line need no y.
    The arguments are those of `read_surface`, and a saved file comes back exactly as it was.
    """
    with reporting() as notes:
        file = _opened(path)
        if saved := saved_result([file], "field", flow, nose=nose or None, **options):
            return saved
        flow, _ = _flow_and_drag(file, flow, notes)
        return _FieldReader([file], flow, nose, **options).read(notes)


def _opened(path: PathLike) -> File:
    file = path if isinstance(path, File) else File(path)
    if is_sparta(file.text):
        raise InputError(f"{file.path} is a dump of SPARTA; read its folder with read_sparta")
    return file


def _flow_and_drag(
    file: File, flow: ExternalFlow | None, notes: list[str]
) -> tuple[ExternalFlow, float | None]:
    """Return the given flow or else that of the file's comment, and the comment's drag."""
    stated, drag = file.stated("flow") or (None, None)
    flow = stated_flow(flow, [stated] if stated else [], file.path, "flow", notes)
    return instance("flow", flow, ExternalFlow), drag


@dataclass
class _BodyReader(Reader[ExternalFlow, Result]):
    """What the two readers share: one table, each of whose rows is a point."""

    nose: float

    def _points(
        self, table: Table, chosen: dict[str, Column], notes: list[str]
    ) -> dict[str, Array]:
        """Return the complete rows in SI units, with any points in 3D turned into the plane.

        ``"azimuth"`` is then the angle about the axis, from y towards z, at which each point lay.
        """
        is_placeholder = np.isin(table.values, PLACEHOLDERS) | (np.abs(table.values) >= 1e30)
        table = replace(table, values=np.where(is_placeholder, np.nan, table.values))
        data: dict[str, Array] = {name: in_si(table, column) for name, column in chosen.items()}
        if (incomplete := np.isnan([*data.values()]).any(axis=0)).all():
            raise InputError(
                f"{table.source}: no row has all of {', '.join(data)}; read each as a target of "
                "its own, and leave out the others as in --columns p=-"
            )
        if incomplete.any():
            notes.append(
                f"{table.source}: {incomplete.sum()} row(s) have an empty cell or a placeholder, "
                f"from line {table.lines[incomplete][0]} on, and are left out"
            )
        data = {name: values[~incomplete] for name, values in data.items()}
        if "x" in data:
            data["x"] = data["x"] - number("nose", self.nose)
        if "z" in data and ("y" not in data or self._is_span(data)):
            data["y"] = data.pop("z")
            data |= {k[:-1] + "y": data.pop(k) for k in [*data] if k.endswith("_z")}
            data |= {"v": data.pop("w")} if "w" in data else {}
        if "z" in data and self.flow.body.axisymmetric and not _is_radial(table, chosen["y"]):
            data["azimuth"] = np.arctan2(data["z"], data["y"])
            data["y"] = np.copysign(np.hypot(data["y"], data["z"]), data["y"])
        return data

    def _is_span(self, data: dict[str, Array]) -> bool:
        """Tell whether y runs along the span, as one constant that would lie inside the body."""
        y, scale = data["y"], self.flow.body.length_scale
        is_inside = "x" in data and data["x"].max() > 0.3 * scale and abs(y[0]) < 0.5 * scale
        return bool(is_inside and not self.flow.body.axisymmetric and np.ptp(y) == 0)

    def _assemble(self, selections: list[Selection], source: str, notes: list[str]) -> Result:
        (table, chosen, options), *others = selections
        if self.normalised or self.skip:
            raise InputError(f"{source}: give no skip, and any ratio as in --units rho=upstream")
        if others:
            raise InputError(f"{source} has several tables; choose one with --zone")
        chosen, present = self._needed(table, chosen)
        if not present & set(self.needed):
            raise missing_column(table, self.vocabulary.primitives_in_words)
        notes += overlooked(table, selections[0].chosen, options.columns, present, self.vocabulary)
        selections = [Selection(table, chosen, options)]
        settings = record(selections, {name: (table, column) for name, column in chosen.items()})
        return self.build(selections, source, notes).replace(settings=settings)

    def _needed(
        self, table: Table, chosen: dict[str, Column]
    ) -> tuple[dict[str, Column], set[str]]:
        """Return the columns that are of use, and the quantities that they give."""
        return chosen, set(chosen)


def _is_radial(table: Table, column: Column) -> bool:
    """Tell whether a column is headed as a radius, or as a velocity along it."""
    return bool(re.fullmatch(r"(?i)([uv]_?)?r\b.*|radi.*", table.names[column.place]))


@dataclass
class _SurfaceReader(_BodyReader[Surface]):
    vocabulary = SURFACE
    needed = LOADS

    drag: float | None

    def _needed(
        self, table: Table, chosen: dict[str, Column]
    ) -> tuple[dict[str, Column], set[str]]:
        """Keep the best source of each load. A component is one, even if it is named as a load."""
        chosen = dict(chosen)
        for name in [name for name in ("pressure", "shear", "Cf") if name in chosen]:
            heading = recognise(table.names[chosen[name].place], SURFACE)
            if heading and heading.field.endswith(("_x", "_y", "_z")):
                chosen[heading.field] = chosen.pop(name)
        best = _best_sources(chosen)
        unneeded = {each for sources in SOURCES.values() for each in sources} - set(best.values())
        chosen = {k: c for k, c in chosen.items() if re.sub("_[yz]$", "_x", k) not in unneeded}
        return chosen, {*chosen, *best}

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> Surface:
        """Place the rows on the wall, find their loads, and fold both halves onto the upper one."""
        table, chosen, _ = selections[0]
        data, remarks = self._points(table, chosen, notes), list[str]()
        with blaming(source):
            if table.is_digitised and "x" in chosen and chosen["x"].rank != NAMED_BY_USER:
                s = self._digitised_places(data, chosen["x"].has_unit, remarks)
            else:
                _require_degrees(data, chosen)
                s = signed_arc_lengths(self.flow.body, data, self.check, remarks)
        loads = self._loads(data, s)
        errors = {k: np.abs(data[k + ERROR_SUFFIX]) for k in loads if k + ERROR_SUFFIX in data}
        real = np.ones(s.size, bool)
        with blaming(source, UNCHECKED):
            for name, origin in _best_sources(chosen).items() if self.check else ():
                # A force that does not fit may be one on each face, which no unit mends.
                has_unit = chosen[origin].has_unit or origin.startswith(("C", "force"))
                factor, is_real = repaired_load(
                    self.flow, name, np.abs(s), loads[name], has_unit, remarks
                )
                if origin == "Cp" and factor < 0:  # whose zero is not that of the pressure
                    raise InputError("Cp has the wrong sign; reverse it with --units 'Cp=-1 1'")
                loads[name], real = factor * loads[name], real & is_real
                if name == "heat_flux" and "heat_flux_chem" in loads:
                    loads["heat_flux_chem"] = factor * loads["heat_flux_chem"]
                if name in errors and not chosen[name + ERROR_SUFFIX].has_unit:
                    errors[name] = abs(factor) * errors[name]
        if not real.all():
            remarks.append(f"{np.sum(~real)} row(s) read far too little, and are left out")
        loads, errors = ({k: v[real] for k, v in each.items()} for each in (loads, errors))
        with blaming(source):
            surface = self._folded(s[real], loads, errors, remarks)
        notes += [f"{source}: {remark}" for remark in remarks]
        notes += self.verify(check_surface, surface, source)
        return surface

    def _loads(self, data: dict[str, Array], s: Array) -> dict[str, Array]:
        """Return the loads that the columns give, whether as they are, coefficients or vectors."""
        stream, angles = self.flow.freestream, self.flow.body.outline(np.abs(s))[2]
        dynamic = stream.dynamic_pressure
        azimuths = data.get("azimuth", np.where(s < 0, np.pi, 0.0))
        units, loads = {"Cp": dynamic, "Cf": dynamic, "Ch": dynamic * stream.speed}, {}
        for name, source in _best_sources(data).items():
            symbol, values = source.removesuffix("_x"), data[source]
            if symbol != source:
                along, into = along_and_into(data, symbol, angles, azimuths)
                values = along if name == "shear" else into
            loads[name] = units.get(symbol, 1) * values
        if "heat_flux_chem" in data and "heat_flux" in loads:
            loads["heat_flux_chem"] = data["heat_flux_chem"]
        if "Cp" in data:  # rounding may take a pressure near vacuum a little below zero
            pressure = stream.pressure + loads["pressure"]
            loads["pressure"] = np.where(pressure > -1e-3 * dynamic, pressure.clip(0), pressure)
        if "shear" in loads and loads["shear"][s < 0].sum() * loads["shear"][s > 0].sum() < 0:
            # Its sign followed one direction round the body, and not away from the nose.
            loads["shear"] = np.where(s < 0, -loads["shear"], loads["shear"])
        return loads

    def _digitised_places(self, data: dict[str, Array], has_unit: bool, notes: list[str]) -> Array:
        """Return s for a figure's horizontal axis, if one meaning of it fits far better."""
        body, axis = self.flow.body, data["x"] + self.nose
        units = {"": 1} if has_unit else {"": 1, " in mm": 1e-3, "/R": body.length_scale}
        meanings = {} if has_unit else {"the angle": {"angle": axis}}
        for unit, size in units.items():
            meanings[f"s{unit}"] = {"s": size * axis}
            meanings[f"x{unit}"] = {"x": size * axis - self.nose}
        places, misfits = {}, {}
        for meaning, column in meanings.items():
            with suppress(InputError):
                s = places[meaning] = signed_arc_lengths(body, column, False, [])
                name, load = next(iter(self._loads(data, s).items()))
                ratios = load / expected_load(self.flow, name, np.abs(s))
                if np.abs(s).max() < 1.001 * body.arc_length and np.isfinite(ratios).sum() > 3:
                    misfits[meaning] = np.nanstd(ratios) / abs(np.nanmean(ratios))
        least = min(misfits.values(), default=np.inf)
        fitting = [meaning for meaning, misfit in misfits.items() if misfit < 2 * least + 0.05]
        if least > 0.15 or len(fitting) != 1:
            raise InputError(
                "a digitiser's X may be s, x or an angle; say which, as in --columns s=1, and give "
                "any unit with --units"
            )
        notes.append(f"the digitiser's X is read as {fitting[0]}, which alone fits the flow")
        return places[fitting[0]]

    def _folded(
        self, s: Array, loads: dict[str, Array], errors: dict[str, Array], notes: list[str]
    ) -> Surface:
        """Return the surface on the upper half, with the rows at each point averaged."""
        order = np.argsort(np.abs(s))
        spacings = np.diff(np.abs(s)[order], prepend=-np.inf)
        tolerance = min(SAME_POINT * self.flow.body.length_scale, 0.1 * np.ptp(np.abs(s)) / s.size)
        points = np.empty_like(order)
        points[order] = np.cumsum(spacings > tolerance) - 1
        counts = np.bincount(points)
        means: dict[str, Any] = {k: np.bincount(points, v) / counts for k, v in loads.items()}
        for name, values in loads.items():
            if np.abs(values - means[name][points]).max() > 0.1 * np.abs(values).max():
                notes.append(
                    f"rows at one distance from the nose differ widely in {name}, and are "
                    "averaged; the flow must be symmetric about the x axis"
                )
        errors = {k: np.sqrt(np.bincount(points, e**2)) / counts for k, e in errors.items()}
        s = np.bincount(points, np.abs(s)) / counts
        return Surface(self.flow, s, drag=self.drag, errors=errors, **means)


def _best_sources(columns: Collection[str]) -> dict[str, str]:
    """Return, for each load that these columns give, the one that is read."""
    found = {name: [each for each in SOURCES[name] if each in columns] for name in LOADS}
    return {name: sources[0] for name, sources in found.items() if sources}


def _require_degrees(data: dict[str, Array], chosen: dict[str, Column]) -> None:
    """Refuse angles that alone place the rows, if they have no unit and may be radians."""
    is_doubtful = "angle" in data and not (chosen["angle"].has_unit or "s" in data or "x" in data)
    if is_doubtful and 0 < (largest := np.abs(data["angle"]).max()) < 6.3:
        raise InputError(
            f"the angles reach only {largest:g}, so they may be radians; say which, as in "
            "--units angle=rad or angle=deg"
        )


@dataclass
class _FieldReader(_BodyReader[FlowField]):
    vocabulary = FIELD
    needed = tuple(FlowField.quantities)

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> FlowField:
        """Leave out the rows without gas, and let a pressure give a missing rho or T."""
        table, chosen, _ = selections[0]
        data = self._points(table, chosen, notes)
        if "pressure" in data and not {"rho", "T"} & set(data):
            notes.append(f"{source}: the pressure is left out, since it needs rho or T beside it")
        if "pressure" in data:
            stream, R = self.flow.freestream, gas_constant(self.flow, data)
            if stream.dissociates and np.ndim(R) == 0 and len({"rho", "T"} & set(data)) == 1:
                notes.append(f"{source}: the pressure is left out, since the mass fractions are")
            else:
                pressure = data["pressure"] * stream.perfect_gas.gas_constant / R
                data |= from_pressure(data, pressure, stream.perfect_gas)
        if "azimuth" in data and "v" in data and not _is_radial(table, chosen["v"]):
            cos, sin = np.cos(data["azimuth"]), np.sin(data["azimuth"])
            if "w" not in data and np.abs(cos).min() < 0.3:
                raise missing_column(table, "w, without which v gives no radial velocity in 3D")
            radial = data["v"] * cos + data["w"] * sin if "w" in data else data["v"] / cos
            data["v"] = radial * np.copysign(1, data["y"])
        # A simulation writes zeros for a cell inside the body, or one without particles.
        empty = np.any([data[name] == 0 for name in ("rho", "T") if name in data], axis=0)
        if np.any(empty):
            notes.append(
                f"{source}: {empty.sum()} row(s) have no density or temperature, and are left out"
            )
            data = {name: values[~empty] for name, values in data.items()}
        x = data["x"]
        is_ahead = (x < 1e-3 * self.flow.body.length_scale).all()
        if "y" not in data and not (is_ahead and np.unique(x).size == x.size):
            raise missing_column(table, "y, and the points are no stagnation line")
        fields: dict[str, Any] = {name: data.get(name) for name in FlowField.quantities}
        with blaming(source):
            field = FlowField(self.flow, x, data.get("y", np.zeros(x.size)), **fields)
        notes += self.verify(check_field, field, source)
        return field
