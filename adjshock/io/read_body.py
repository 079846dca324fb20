"""Reading loads on a body, fields around it, and a solved flow over it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..body.field import FIELDS, FlowField
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.surface import LOADS, Surface
from ..support.arrays import Array
from ..support.checks import instance, number
from ..support.columns import ERROR_SUFFIX
from ..support.errors import InputError
from ..support.files import PathLike
from .body_checks import check_field, check_surface
from .columns import Columns, missing_column, overlooked
from .formats.sparta import is_sparta
from .names import stated_unit
from .opening import File
from .reader import UNCHECKED, Reader, Selection, saved_result
from .series import in_si
from .vocabulary import FIELD, SURFACE
from .wall_points import signed_arc_lengths

COEFFICIENTS = dict(zip(LOADS, ("Cp", "Cf", "Ch"), strict=True))
SAME_POINT = 1e-4  # in nose radii; points of the two halves differ by their rounding
Result = TypeVar("Result", Surface, FlowField)


def read_body(path: PathLike) -> BodyResult:
    """Return exactly what `BodyResult.save` wrote."""
    saved = saved_result([_opened(path)], "body", has_options=False)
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
    columns: Columns | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    zone: int | str | None = None,
    check: bool = True,
) -> Surface:
    """Read the loads along a body's wall, in SI units.

    The table places its rows by x and y, by s, by an ``angle`` from the nose in degrees, or by x
    alone. It has any of pressure, shear and heat_flux, or of Cp, Cf and Ch as `Surface` defines
    them. The lower half of the body is mirrored, and rows at one point are averaged. A file that
    adjshock saved comes back exactly as it was.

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
    columns, units, decimal, zone : optional
        The same as for `read_profile`, with the names above. A length may be in units of the
        nose's ``"radius"`` or ``"diameter"``, and an angle in ``"rad"``.
    check : bool
        Refuse data that cannot come from this flow, as when a unit or a sign is wrong.

    Warns
    -----
    AdjshockWarning
        If anything was repaired, or looks wrong but can be read.
    """
    file, notes = _opened(path), list[str]()
    saved = saved_result([file], "surface", bool(columns or units))
    if isinstance(saved, Surface):
        return _unchanged(saved, file, flow, nose != 0 or drag is not None)
    flow, stated_drag = _stated_flow(file, flow, notes)
    reader = _SurfaceReader([file], flow, 0, check, nose, stated_drag if drag is None else drag)
    return reader.read(notes, decimal, columns=columns, units=units, normalised=None, zone=zone)


def read_field(
    path: PathLike,
    flow: ExternalFlow | None = None,
    *,
    nose: float = 0.0,
    columns: Columns | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    zone: int | str | None = None,
    check: bool = True,
) -> FlowField:
    """Read a table of x, y and any of rho, u, v and T around a body, in SI units.

    A pressure gives T if only rho is known, and rho if only T is. Rows without gas are left out.
    The arguments are those of `read_surface`, and a saved file comes back exactly as it was.
    """
    file, notes = _opened(path), list[str]()
    saved = saved_result([file], "field", bool(columns or units))
    if isinstance(saved, FlowField):
        return _unchanged(saved, file, flow, nose != 0)
    reader = _FieldReader([file], _stated_flow(file, flow, notes)[0], 0, check, nose)
    return reader.read(notes, decimal, columns=columns, units=units, normalised=None, zone=zone)


def _opened(path: PathLike) -> File:
    file = path if isinstance(path, File) else File(path)
    if is_sparta(file.text):
        raise InputError(f"{file.path} is a dump of SPARTA; read its folder with read_sparta")
    return file


def _unchanged(saved: Result, file: File, flow: ExternalFlow | None, has_options: bool) -> Result:
    """Return a saved result, refusing arguments that would change it."""
    if has_options or flow not in (None, saved.flow):
        raise InputError(
            f"{file.path} was saved with its own flow, origin and drag; give none, or change them "
            "afterwards with replace(...)"
        )
    return saved


def _stated_flow(
    file: File, flow: ExternalFlow | None, notes: list[str]
) -> tuple[ExternalFlow, float | None]:
    """Return the given flow or else that of the file's comment, and the comment's drag."""
    stated, drag = file.body() or (None, None)
    if flow is None and stated is None:
        raise InputError(
            f'{file.path} does not say which flow it shows; describe it in a line # {{"shape": '
            "...}, or with --body (flow= in Python)"
        )
    flow = instance("flow", stated if flow is None else flow, ExternalFlow)
    if stated not in (None, flow):
        notes.append(f"{file.path} describes another flow in its comment; the given one is used")
    return flow, drag


@dataclass
class _BodyReader(Reader[ExternalFlow, Result]):
    """What the two readers share: one table, each of whose rows is a point."""

    aliases: ClassVar[Mapping[str, str]] = {}  # the other column that may give a field

    nose: float

    @abstractmethod
    def result(self, data: dict[str, Array], selection: Selection, notes: list[str]) -> Result:
        """Return the checked result that these columns hold."""

    def _assemble(self, selections: list[Selection], source: str, notes: list[str]) -> Result:
        (table, chosen, options), *others = selections
        if others:
            raise InputError(
                f"{source} has several tables; choose one with --zone (zone= in Python)"
            )
        present = set(chosen) | {name for name, alias in self.aliases.items() if alias in chosen}
        if not present & set(self.needed):
            raise missing_column(table, self.vocabulary.primitives_in_words)
        notes += overlooked(table, chosen, options.columns, present, self.vocabulary)
        unneeded = {alias for name, alias in self.aliases.items() if name in chosen}
        chosen = {name: column for name, column in chosen.items() if name not in unneeded}
        return self.build([Selection(table, chosen, options)], source, notes)

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> Result:
        """Return the result of the table's complete rows, with a record of its columns."""
        selection = selections[0]
        table, chosen = selection.table, selection.chosen
        data: dict[str, Array] = {name: in_si(table, column) for name, column in chosen.items()}
        if "x" in data:
            data["x"] = data["x"] - number("nose", self.nose)
        incomplete, remarks = np.isnan([*data.values()]).any(axis=0), list[str]()
        if incomplete.all():
            raise InputError(
                f"{source}: no row has all of {', '.join(data)}; read each as a target of its own, "
                "and leave out the others as in --columns p=- (columns= in Python)"
            )
        if incomplete.any():
            remarks.append(
                f"{incomplete.sum()} row(s) have an empty cell, from line "
                f"{table.lines[incomplete][0]} on, and are left out"
            )
        try:
            result = self.result({k: v[~incomplete] for k, v in data.items()}, selection, remarks)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        try:
            if self.check:
                remarks += (
                    check_surface(result) if isinstance(result, Surface) else check_field(result)
                )
        except InputError as error:
            raise InputError(f"{source}: {error}{UNCHECKED}") from None
        notes += [f"{source}: {remark}" for remark in remarks]
        headings = {k: table.names[c.place] or f"column {c.place + 1}" for k, c in chosen.items()}
        settings = {
            "columns": headings,
            "units": {name: column.unit for name, column in chosen.items()},
            "ignored": [name for name in table.names if name and name not in headings.values()],
        }
        return result.replace(settings=settings)


@dataclass
class _SurfaceReader(_BodyReader[Surface]):
    vocabulary = SURFACE
    needed = LOADS
    aliases = COEFFICIENTS

    drag: float | None

    def result(self, data: dict[str, Array], selection: Selection, notes: list[str]) -> Surface:
        """Turn coefficients into loads, and fold both halves of the body onto the upper one."""
        stream, (table, chosen, options) = self.flow.freestream, selection
        dynamic = stream.dynamic_pressure
        if "Cp" in data:  # rounding may take a pressure near vacuum a little below zero
            pressure = stream.pressure + dynamic * data["Cp"]
            data["pressure"] = np.where(pressure > -1e-3 * dynamic, pressure.clip(0), pressure)
        if "Cf" in data:
            data["shear"] = dynamic * data["Cf"]
        if "Ch" in data:
            data["heat_flux"] = dynamic * stream.speed * data["Ch"]

        def has_unit(name: str) -> bool:
            heading = table.names[chosen[name].place]
            return bool(name in options.stated_units(SURFACE) or stated_unit(heading, SURFACE))

        if "angle" in data and not ("s" in data or {"x", "y"} <= set(data)):
            largest = np.abs(data["angle"]).max()
            if not has_unit("angle") and 0 < largest < 6.3:
                raise InputError(
                    f"the angles reach only {largest:g}, so they may be radians; say which, as in "
                    "--units angle=rad or angle=deg (units= in Python)"
                )
        s = signed_arc_lengths(self.flow.body, data, self.check, notes)
        loads, errors = {name: data[name] for name in LOADS if name in data}, {}
        for name in loads:
            if name in chosen and name + ERROR_SUFFIX in chosen:
                # Errors without a unit of their own have that of their load.
                factor = 1.0 if has_unit(name + ERROR_SUFFIX) else chosen[name].factor
                errors[name] = np.abs(factor * data[name + ERROR_SUFFIX])
        if "shear" in loads and loads["shear"][s < 0].sum() * loads["shear"][s > 0].sum() < 0:
            # Its sign followed one direction round the body, and not away from the nose.
            loads["shear"] = np.where(s < 0, -loads["shear"], loads["shear"])
        return self._folded(s, loads, errors, notes)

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
        means = {name: np.bincount(points, values) / counts for name, values in loads.items()}
        for name, values in loads.items():
            if np.abs(values - means[name][points]).max() > 0.1 * np.abs(values).max():
                notes.append(
                    f"rows at one distance from the nose differ widely in {name}, and are "
                    "averaged; the flow must be symmetric about the x axis"
                )
        arguments: dict[str, Any] = means | {
            "errors": {k: np.sqrt(np.bincount(points, e**2)) / counts for k, e in errors.items()}
        }
        return Surface(
            self.flow, np.bincount(points, np.abs(s)) / counts, drag=self.drag, **arguments
        )


@dataclass
class _FieldReader(_BodyReader[FlowField]):
    vocabulary = FIELD
    needed = FIELDS

    def result(self, data: dict[str, Array], selection: Selection, notes: list[str]) -> FlowField:
        """Leave out the rows without gas, and let a pressure give a missing rho or T."""
        if "y" not in data:
            raise InputError(
                "no column is known to be y; name it with --columns (columns= in Python)"
            )
        pressure = data.pop("pressure", None)
        if pressure is not None and ("rho" in data) != ("T" in data):
            known, missing = ("rho", "T") if "rho" in data else ("T", "rho")
            data[missing] = np.nan_to_num(pressure / (self.flow.gas.gas_constant * data[known]))
        elif pressure is not None:
            notes.append("the pressure is left out, since it needs rho or T beside it")
        # A simulation writes zeros for a cell inside the body, or one without particles.
        empty = np.any([data[name] == 0 for name in ("rho", "T") if name in data], axis=0)
        if np.any(empty):
            notes.append(f"{empty.sum()} row(s) have no density or temperature, and are left out")
            data = {name: values[~empty] for name, values in data.items()}
        return FlowField(self.flow, data["x"], data["y"], *map(data.get, FIELDS))
