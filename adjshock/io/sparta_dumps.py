"""Reading SPARTA's dumps of a flow over a body, as the loads on its wall and its flow field."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from ..body.extent import forebody_length
from ..body.field import FlowField
from ..body.problem import ExternalFlow
from ..body.surface import LOADS, Surface
from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike, as_path, read_bytes
from ..support.header import damaged, parse_header
from . import sparta_input
from .sparta_gas import gas_fields
from .sparta_input import BIN_WIDTH, BLOCKS, DESCRIPTION, resolved_length, turning_measure
from .sparta_samples import Files, Run, Samples
from .wall_points import nearest_on_wall

EDGE = 0.02  # the bins leave out this fraction of a flank that ends at an edge
SHARPEST = 4  # a shoulder's bins are no shorter than the nose's over this, or they would be noisy
NOSE_BINS = 4  # to which the heating at the stagnation point is fitted
DRIFT = 0.003  # a total load that changes by less than this fraction counts as settled
POINTS_PER_RAY = 18  # of the field, on each normal to the wall
# The gas counts as disturbed while its temperature exceeds the stream's by this fraction of the
# largest excess. If it exceeds the second fraction at the edge of the box, the box is too small.
DISTURBED, CLIPPED = 0.01, 0.03


class _Elements(NamedTuple):
    """The straight pieces of SPARTA's wall, and their loads in each period of sampling."""

    s: Array  # of their middles, m; not a number on a base
    lengths: Array  # m
    areas: Array  # m^2, or m^2 per m of span; scaled so that together they make the whole body
    loads: dict[str, Array]  # those that the dump has, indexed [period, element]
    forces: Array | None  # along x, N or N/m, indexed likewise


def read_sparta(
    folder: PathLike,
    *,
    flow: ExternalFlow | None = None,
    surface: Files | None = None,
    grid: Files | None = None,
    script: PathLike | None = None,
    surf_columns: str | Sequence[str] | None = None,
    grid_columns: str | Sequence[str] | None = None,
) -> tuple[Surface, FlowField | None]:
    """Read the results of a SPARTA run over a body.

    Parameters
    ----------
    folder : path
        Where the input of `write_sparta` was run.
    flow : ExternalFlow, optional
        For a run of your own: the flow that it simulates, in SI units with the stream along +x.
    surface, grid : path or list of paths, optional
        The dumps in that folder, if it has several. A name may hold SPARTA's ``*`` and ``%``.
    script : path, optional
        The run's input or log, which says what the columns hold. One with a usual name is found.
    surf_columns, grid_columns : str or list of str, optional
        In place of an input, SPARTA's keyword for each computed column, as in
        ``"n press shx shy etot"`` and ``"nrho u v temp"``. This ``temp`` is the thermal one.

    Returns
    -------
    Surface
        The dumped loads along the forebody, with standard errors, and the forebody's drag, as in
        `solve_body`. Its ``settings`` have the forebody's ``heat_rate`` (W, or W/m), the
        ``whole_drag`` and ``whole_heat_rate`` with the rear and the base, and the
        ``stagnation_heat_flux``. Each has a standard error, named as ``drag_error`` is.
        ``noise_reached`` is each load's RMS standard error over its peak. Each point is a mean
        between two of the ``bin_edges``, and a solution is compared with it as such.
    FlowField or None
        The field where the gas around the forebody is disturbed. It is None if a run of your own
        has no grid dump that can be used.

    Raises
    ------
    InputError
        If the run has not started or not finished, the dumps are not of this flow, or nothing says
        what their columns hold.

    Warns
    -----
    AdjshockWarning
        If the flow had not settled, the noise is well above the aim, or the box was too small.
    """
    folder = as_path(folder)
    flow, settings, tag = _described_run(folder, flow)
    run = Run(folder, flow.body.axisymmetric, tag, script, [])
    if not (files := run.files("surf", surface)):
        raise InputError(
            f"{folder} has no surf dump, so SPARTA has not started, is still in the transient, or "
            "has failed (see log.sparta); run it there to its end, or name the dump with surface="
        )
    on_wall = run.samples("surf", files, surf_columns)
    if tag and surface is None and (count := len(next(iter(on_wall.values.values())))) < BLOCKS:
        raise InputError(
            f"the run in {folder} is unfinished: it has sampled {count} of its {BLOCKS} blocks; "
            "wait for SPARTA to end, or run it again"
        )
    settings |= {"method": "SPARTA"}
    elements, nose = _elements(flow, on_wall)
    loads, field = _surface(flow, elements, settings, run.notes), None
    try:
        if files := run.files("grid", grid or (sparta_input.GRID_DUMP if tag else None)):
            field = _field(
                flow, run.samples("grid", files, grid_columns), nose, settings, run.notes
            )
    except InputError as error:
        if tag or grid or grid_columns:
            raise
        run.notes.append(f"the field is left out: {error}")
    for note in run.notes:
        warnings.warn(f"{folder}: {note}", AdjshockWarning, stacklevel=2)
    return loads, field


def _described_run(
    folder: Path, flow: ExternalFlow | None
) -> tuple[ExternalFlow, dict[str, Any], str]:
    """Return the flow, and the settings and the tag that `write_sparta` left, if it did."""
    path = folder / DESCRIPTION
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the folder in which SPARTA was run")
    if flow is not None:
        instance("flow", flow, ExternalFlow)
    if not path.exists():
        if flow is None:
            raise InputError(
                f"{folder} has no {DESCRIPTION}, so write_sparta did not write it; say which flow "
                "was simulated with flow=ExternalFlow(...)"
            )
        return flow, {}, ""
    header = parse_header(read_bytes(path), "sparta", sparta_input.VERSION, path)
    try:
        described = ExternalFlow.from_description(header["flow"])
        settings = {**header["settings"], "noise": float(header["settings"]["noise"])}
        tag = str(header["tag"])
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, "sparta", error) from None
    if flow is not None and flow != described:
        raise InputError(f"{path} describes another flow ({described.summary}); leave out flow=")
    return described, settings, tag


def _elements(flow: ExternalFlow, samples: Samples) -> tuple[_Elements, Array]:
    """Place the dump's elements on the flow's body. Also return the nose's position in the dump."""
    body, (first, second) = flow.body, np.split(samples.geometry, 2)
    ends = np.hstack((first, second))
    # A whole body has lines that run upstream along its lower half, right back to the nose.
    widths = second[0] - first[0]
    has_both_halves = abs(widths.sum()) < 0.01 * np.abs(widths).sum()
    axis = 0.5 * (ends[1].min() + ends[1].max()) if has_both_halves else ends[1].min()
    nose = np.array([ends[0].min(), axis])
    x, y = 0.5 * (first + second) - nose[:, None]
    lengths = np.hypot(*(second - first))
    along_x, along_y = (second - first) / lengths
    areas = lengths * (2 * math.pi * y if body.axisymmetric else 1 if has_both_halves else 2)

    s, distances = nearest_on_wall(body, x, y)
    # A chord's middle lies a little inside the outline. What is not on the outline is a base.
    on_outline = np.abs(distances) < 0.1 * lengths + 0.002 * body.length_scale
    on_outline &= np.abs(along_y - np.cos(body.outline(s)[2])) < 0.3
    covered = (lengths * on_outline * _on_forebody(flow, s, lengths)).sum() / (1 + has_both_halves)
    if abs(covered / forebody_length(body) - 1) > 0.02:
        raise InputError(
            f"{samples.source}: the wall does not follow the forebody of {body!r}; give the run's "
            "own flow, in metres, and a dump of the whole wall"
        )
    loads = _loads(flow, samples, along_x, along_y, areas if body.axisymmetric else lengths)
    forces = None
    if "pressure" in loads and "shear" in loads:
        forces = (loads["pressure"] * along_y + loads["shear"] * along_x) * areas
    if "shear" in loads:
        # SPARTA's lines run clockwise: away from the nose on the upper half, back on the lower.
        loads["shear"] *= np.sign(y)
    return _Elements(np.where(on_outline, s, np.nan), lengths, areas, loads, forces), nose


def _loads(
    flow: ExternalFlow, samples: Samples, along_x: Array, along_y: Array, sizes: Array
) -> dict[str, Array]:
    """Return the loads that SPARTA's keywords give, on lines of these directions and sizes."""
    values, loads = samples.values, {}

    def projected(x: str, y: str) -> tuple[Array, Array]:
        """Return a vector's components into the wall and along it."""
        return values[x] * along_y - values[y] * along_x, values[x] * along_x + values[y] * along_y

    if "fx" in values and "fy" in values:
        loads["pressure"], loads["shear"] = np.divide(projected("fx", "fy"), sizes)
    if "px" in values and "py" in values:
        loads["pressure"] = projected("px", "py")[0]
    if "press" in values:
        loads["pressure"] = values["press"]
    if "shx" in values and "shy" in values:
        across, loads["shear"] = projected("shx", "shy")
        allowed = 0.01 * np.abs(loads["shear"]).max() + 1e-6 * flow.freestream.dynamic_pressure
        if np.abs(across).max() > allowed:
            raise InputError(
                f"{samples.source}: shx and shy are not a force along the wall; check the order "
                "of the columns"
            )
    if "etot" in values:
        loads["heat_flux"] = values["etot"]
    elif "ke" in values and (flow.gas.is_monatomic or "erot" in values):
        parts = [values[name] for name in ("ke", "erot", "evib", "echem") if name in values]
        loads["heat_flux"] = np.sum(parts, axis=0)
    if "heat_flux" in loads and "echem" in values and flow.freestream.mixture:
        loads["heat_flux_chem"] = values["echem"]
    if not loads:
        raise InputError(
            f"{samples.source} has {', '.join(values)[:200]}, which give no load; dump press, shx, "
            "shy and etot"
        )
    return loads


def _on_forebody(flow: ExternalFlow, s: Array, lengths: Array) -> Array:
    """Return the fraction of each element that lies on the forebody."""
    return np.nan_to_num(np.clip((forebody_length(flow.body) - s) / lengths + 0.5, 0, 1))


def _bin_edges(flow: ExternalFlow) -> Array:
    """Return the s of the bins' edges along the forebody."""
    body, last = flow.body, forebody_length(flow.body)
    s, measure = turning_measure(body, SHARPEST)
    if last < body.arc_length:
        edges = np.arange(0, np.interp(last, s, measure) + 1e-3 * BIN_WIDTH, BIN_WIDTH)
    else:
        flank = last - body.table[0, -2]
        end = np.interp(last - EDGE * flank, s, measure)
        edges = np.linspace(0, end, max(round(end / BIN_WIDTH), 1) + 1)
    return np.interp(edges, measure, s)


def _surface(
    flow: ExternalFlow, elements: _Elements, settings: dict[str, Any], notes: list[str]
) -> Surface:
    """Average the loads over bins and snapshots, and add any doubts about them to ``notes``."""
    edges, s = _bin_edges(flow), np.nan_to_num(elements.s, nan=-1.0)
    weights = elements.areas * ((edges[:-1, None] <= s) & (s < edges[1:, None]))
    weights = weights[weights.any(axis=1)]
    areas = weights.sum(axis=1)
    weights /= areas[:, None]
    binned = {name: values @ weights.T for name, values in elements.loads.items()}
    loads = {name: values.mean(axis=0) for name, values in binned.items()}
    if "pressure" in loads:
        _check_nose_pressure(flow, loads["pressure"][0])

    # The totals, in each period. A specular wall has only a pressure.
    forebody = _on_forebody(flow, elements.s, elements.lengths)
    totals: dict[str, Array] = {}
    if elements.forces is not None:
        totals |= {"drag": elements.forces @ forebody, "whole_drag": elements.forces.sum(axis=1)}
    if "heat_flux" in loads:
        rates = elements.loads["heat_flux"] * elements.areas
        totals |= {"heat_rate": rates @ forebody, "whole_heat_rate": rates.sum(axis=1)}
        # Fit q0 + a s^2. A bin near the axis is small, and counts for less.
        near, trust = slice(NOSE_BINS), np.sqrt(areas[:NOSE_BINS])
        terms = np.array([trust, trust * (weights[near] @ (s / edges[1]) ** 2)])[: trust.size]
        fit = np.linalg.lstsq(terms.T, (trust * binned["heat_flux"][:, near]).T, rcond=None)[0]
        totals["stagnation_heat_flux"] = fit[0]
    means = {name: float(series.mean()) for name, series in totals.items()}
    drag = means.pop("drag", None)
    settings = settings | means | {"bin_edges": edges.tolist()}

    errors = {}
    if (count := len(next(iter(binned.values())))) > 1:
        errors = {name: _standard_error(values) for name, values in binned.items()}
        noises = {
            name: float(np.sqrt(np.mean(errors[name] ** 2)) / np.abs(values).max())
            for name, values in loads.items()
            if name in (LOADS if flow.wall.accommodation else ["pressure"]) and values.any()
        }
        settings = settings | {"noise_reached": noises}
        settings |= {f"{name}_error": float(_standard_error(each)) for name, each in totals.items()}
        notes.extend(
            f"the noise in {name} is {noise:.2g} of its peak, though {settings['noise']:g} was the "
            "aim; if that matters, write the input again with less noise"
            for name, noise in noises.items()
            if noise > 2 * settings.get("noise", math.inf)
        )
    if count < 4:
        notes.append(
            f"{count} snapshot(s) are too few to tell the noise, or whether the flow had settled; "
            "dump four or more"
        )
    watched = ["drag", "heat_rate"] if flow.wall.accommodation else ["drag"]
    notes.extend(
        f"the flow had not settled: its {name} went from {series[0]:.4g} to {series[-1]:.4g} "
        "during the sampling; lengthen the last run before the sampling, and run it again"
        for name, series in totals.items()
        if name in watched and count >= 4 and _drifts(series)
    )
    return Surface(flow, weights @ s, **loads, drag=drag, errors=errors, settings=settings)


def _standard_error(periods: Array) -> Array:
    return periods.std(axis=0, ddof=1) / math.sqrt(len(periods))


def _check_nose_pressure(flow: ExternalFlow, pressure: float) -> None:
    """Refuse a pressure outside the range from continuum flow to reflection without collisions."""
    stream, R = flow.freestream, flow.freestream.perfect_gas.gas_constant
    momentum_flux = stream.pressure + 2 * stream.dynamic_pressure
    emitted_speed = math.sqrt(0.5 * math.pi * R * flow.wall.temperature)
    reflected = max(flow.wall.accommodation * emitted_speed / stream.speed, 1)
    # The gas cushions the nose from reflected molecules once they collide near it.
    highest = 1 + min(reflected, 10 * flow.knudsen * reflected)
    if not 0.7 < pressure / momentum_flux < 1.2 * highest:
        raise InputError(
            f"the dump has a pressure of {pressure:.4g} Pa at the nose, where this stream gives "
            f"about {0.9 * momentum_flux:.3g} Pa; give the run's own flow, and a dump in SI units"
        )


def _drifts(series: Array) -> bool:
    """Tell whether a series has a steady trend or a decaying start, beyond its own scatter."""
    index, freedom = np.arange(series.size), series.size - 2
    for shape in (index, np.exp(-index)):
        shape = shape - shape.mean()
        slope = shape @ series / (shape @ shape)
        scatter = series - series.mean() - slope * shape
        slope_error = math.sqrt(scatter @ scatter / freedom / (shape @ shape))
        # Student's t test, which noise alone fails once in a thousand times.
        is_significant = abs(slope) > stdtrit(freedom, 0.9995) * slope_error
        if is_significant and abs(slope) * np.ptp(shape) > DRIFT * abs(series.mean()):
            return True
    return False


class _Cells:
    """The cells of a grid dump that hold gas and that the wall does not cut."""

    def __init__(self, flow: ExternalFlow, samples: Samples, nose: Array, notes: list[str]) -> None:
        fields, needed = gas_fields(flow.freestream, samples.values, notes), ["rho", "u", "v", "T"]
        if not set(needed) <= set(fields):
            raise InputError(
                f"{samples.source} has {', '.join(samples.values)[:200]}; dump massrho or nrho, u, "
                "v, and the temp of compute thermal/grid"
            )
        self.names = needed + [name for name in fields if name not in needed]
        rows = np.stack([fields[name] for name in self.names], axis=1)
        low, high, volumes = samples.geometry[:2], samples.geometry[2:4], samples.geometry[4]
        areas, centres = np.prod(high - low, axis=0), 0.5 * (low + high)
        whole = areas * (2 * math.pi * centres[1] if flow.body.axisymmetric else 1)
        # A cell without particles has zeros for all its fields, which must not enter their means.
        filled = (rows[:, 0] > 0) & (rows[:, 3] > 0)
        kept = filled.any(axis=0) & (volumes > 0.99 * whole)
        if not kept.any():
            raise InputError(f"{samples.source} has no cells with gas; dump massrho u v temp")
        rows = rows[:, :, kept]
        masses = rows[:, :1] * filled[:, None, kept]  # each period counts by the gas that it saw
        self.fields = (rows * masses).sum(axis=0) / masses.sum(axis=0)
        self.fields[0] = rows[:, 0].mean(axis=0)
        self.areas, self.centres = areas[kept], centres[:, kept] - nose[:, None]
        self.front, self.top = low[0].min() - nose[0], high[1].max() - nose[1]
        self._tree = KDTree(self.centres.T)

    def around(self, point: Array, normal: Array, radius: float) -> Array:
        """Return the means of x, y and the fields over an ellipse that is longer along the wall."""
        near = np.array(self._tree.query_ball_point(point, 2 * radius), int)
        offsets = self.centres[:, near] - point[:, None]
        near = near[np.sum(offsets**2, axis=0) + 3 * (normal @ offsets) ** 2 < 4 * radius**2]
        if not near.size:
            near = np.array([self._tree.query(point)[1]])
        values = np.vstack((self.centres[:, near], self.fields[:, near]))
        return values @ self.areas[near] / self.areas[near].sum()


def _field(
    flow: ExternalFlow, samples: Samples, nose: Array, settings: dict[str, Any], notes: list[str]
) -> FlowField:
    """Sample the field on normals to the wall, from the wall to the foot of the precursor."""
    cells, stream, edges = _Cells(flow, samples, nose, notes), flow.freestream, _bin_edges(flow)
    foremost = cells.fields[:, cells.centres[0] == cells.centres[0].min()]
    inflow = np.median(foremost[:2], axis=1) / (stream.density, stream.speed)
    if np.abs(inflow - 1).max() > 0.2:
        raise InputError(
            f"{samples.source}: the density and the speed at the inflow are not this stream's; "
            "give the run's own flow, and check the order of the columns"
        )
    radius = 0.5 * resolved_length(flow)
    # Points crowd towards the wall, where the fields change fastest.
    even = np.arange(1, POINTS_PER_RAY + 1) / POINTS_PER_RAY
    fractions = 0.25 * even + 0.75 * even**2
    points, clipped = [], 0.0
    for x, y, angle in zip(*flow.body.outline(0.5 * (edges[1:] + edges[:-1])), strict=True):
        foot, normal = np.array([x, y]), np.array([-math.cos(angle), math.sin(angle)])
        to_box = np.array([x - cells.front, cells.top - y]) / np.maximum(np.abs(normal), 1e-9)
        distances = np.linspace(0, to_box.min() - radius, 61)[1:]
        hot = np.array([cells.around(foot + d * normal, normal, radius)[5] for d in distances])
        excess = (hot - stream.temperature) / np.abs(hot - stream.temperature).max()
        beyond_peak = np.arange(excess.size) >= excess.argmax()
        clipped = max(clipped, excess[beyond_peak].min())
        extent = distances[beyond_peak & (excess < DISTURBED)].min(initial=distances[-1])
        points += [
            cells.around(foot + d * normal, normal, min(0.2 * d, radius))
            for d in extent * fractions
        ]
    if clipped > CLIPPED and sparta_input.box_holds_precursor(flow):
        notes.append(
            f"the box cuts the shock or its precursor: at its edge the gas still has {clipped:.0%} "
            "of its peak rise in temperature; enlarge the box and its grid, and run it again"
        )
    x, y, *fields = np.unique(points, axis=0).T
    return FlowField(flow, x, y, settings=settings, **dict(zip(cells.names, fields, strict=True)))
