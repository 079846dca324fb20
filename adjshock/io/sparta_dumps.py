"""Reading SPARTA's dumps of a flow over a body, as the loads on its wall and its flow field."""

import math
import re
import warnings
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
from .formats import sparta
from .sparta_input import (
    BIN_WIDTH,
    BLOCKS,
    DESCRIPTION,
    GRID_DUMP,
    LARGEST_KNUDSEN,
    SCRIPT,
    SURFACE_DUMP,
    VERSION,
    resolved_length,
    turning_measure,
)
from .table import Table
from .wall_points import nearest_on_wall

BASE_REACH = 5  # the loads feel a base from this many mean free paths of the free stream ahead
DRIFT = 0.003  # a total load that changes by less than this fraction counts as settled
POINTS_PER_RAY = 18  # of the field, on each normal to the wall
# The gas counts as disturbed while its temperature exceeds the stream's by this fraction of the
# largest excess. If it exceeds the second fraction at the edge of the box, the box is too small.
DISTURBED, CLIPPED = 0.01, 0.03


class _Elements(NamedTuple):
    """The straight pieces of SPARTA's wall, and their loads in each snapshot."""

    s: Array  # of their middles, m; not a number on a base
    lengths: Array  # m
    areas: Array  # m^2, or m^2 per m of span; scaled so that together they make the whole body
    loads: Array  # indexed [snapshot, pressure or shear or heat flux, element]
    forces: Array  # along x, N or N/m, indexed [snapshot, element]


def read_sparta(
    folder: PathLike,
    *,
    flow: ExternalFlow | None = None,
    surface: PathLike | None = None,
    grid: PathLike | None = None,
) -> tuple[Surface, FlowField | None]:
    """Read the results of a SPARTA run over a body.

    Parameters
    ----------
    folder : path
        Where the input of `write_sparta` was run.
    flow : ExternalFlow, optional
        For a run of your own: the flow that it simulates, in SI units with the stream along +x.
    surface, grid : path, optional
        The dumps' names in that folder; ``surf.dump`` and ``grid.dump`` by default. The first has
        ``v1x v1y v2x v2y`` and then averages of ``press shx shy ke``. The second has
        ``xlo ylo xhi yhi vol`` and then averages of ``massrho u v`` and the thermal ``temp``. Each
        snapshot must average over a period of its own, in the steady flow.

    Returns
    -------
    Surface
        The loads along the forebody, with standard errors, and the forebody's drag, as in
        `solve_body`. Its ``settings`` have ``drag_error``, the ``whole_drag`` with the rear and the
        base, and ``noise_reached``: each load's RMS standard error over its peak.
    FlowField or None
        The field where the gas around the forebody is disturbed. It is None if a run of your own
        has no grid dump.

    Raises
    ------
    InputError
        If the run has not started or not finished, or the dumps are not of this flow.

    Warns
    -----
    AdjshockWarning
        If the flow had not settled, the noise is well above the aim, or the box was too small.
    """
    folder = as_path(folder)
    flow, settings, tag = _described_run(folder, flow)
    surface_path = folder / as_path(surface or SURFACE_DUMP)
    grid_path = folder / as_path(grid or GRID_DUMP)
    if tag and surface is None and not surface_path.exists():
        raise InputError(
            f"{folder} has no {SURFACE_DUMP}, so SPARTA has not started, is still in the "
            f"transient, or has failed (see log.sparta); run `spa_serial -in {SCRIPT}` "
            "there, to its end"
        )
    snapshots = _snapshots(surface_path, "surf", flow, tag)
    if tag and len(snapshots) < BLOCKS:
        raise InputError(
            f"the run in {folder} is unfinished: it has sampled {len(snapshots)} of its {BLOCKS} "
            "blocks; wait for SPARTA to end, or run it again"
        )
    notes: list[str] = []
    settings |= {"method": "SPARTA"}
    elements, nose = _elements(flow, snapshots)
    loads = _surface(flow, elements, settings, notes)
    field = None
    if tag or grid is not None or grid_path.exists():
        field = _field(flow, _snapshots(grid_path, "grid", flow, tag), nose, settings, notes)
    for note in notes:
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
    header = parse_header(read_bytes(path), "sparta", VERSION, path)
    try:
        described = ExternalFlow.from_description(header["flow"])
        settings = {**header["settings"], "noise": float(header["settings"]["noise"])}
        tag = str(header["tag"])
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, "sparta", error) from None
    if flow is not None and flow != described:
        raise InputError(f"{path} describes another flow ({described.summary}); leave out flow=")
    return described, settings, tag


def _snapshots(path: Path, kind: str, flow: ExternalFlow, tag: str) -> list[Table]:
    """Return the snapshots of a ``surf`` or ``grid`` dump that hold samples.

    Their columns are those of the geometry, and then the four averages.
    """
    text = read_bytes(path).decode("ascii", "replace")
    item = "SURFS" if kind == "surf" else "CELLS"
    if text.strip() and f"ITEM: {item}" not in text[:20_000]:
        raise InputError(f"{path} is no {kind} dump; write it with SPARTA's `dump {kind}`")
    if not text.endswith("\n"):
        raise InputError(f"{path} is unfinished; wait for SPARTA to end, or copy the file again")
    # The second pair of letters names the boundaries in y, and "a" is an axis.
    if bool(re.search(r"BOX BOUNDS \w\w a", text[:20_000])) != flow.body.axisymmetric:
        wanted = "an axisymmetric" if flow.body.axisymmetric else "a planar"
        raise InputError(f"{path} is not of {wanted} run, as the flow is; give the run's own flow")
    try:  # the two kinds of dump differ only in this word
        tables = sparta.read_sparta(text.replace(item, "CELLS"), str(path))
    except InputError as error:
        raise InputError(f"{error}, once SPARTA has ended") from None

    geometry = ("v1x v1y v2x v2y" if kind == "surf" else "xlo ylo xhi yhi vol").split()
    sampled = []
    for table in tables:
        averages = [name for name in table.names if name[:2] in ("f_", "c_", "v_")]
        if not set(geometry) <= set(table.names) or len(averages) != 4:
            values = "press shx shy ke" if kind == "surf" else "massrho u v temp"
            raise InputError(
                f"{path} has the columns {' '.join(table.names)[:200]}; dump "
                f"{' '.join(geometry)}, and then the averages of {values}"
            )
        if tag not in averages[0]:
            raise InputError(f"{path} is left from another input; run SPARTA on this one")
        table.values = table.values[:, [table.names.index(name) for name in geometry + averages]]
        if not np.isfinite(table.values).all():
            raise InputError(f"{table.source} holds something that is not a number; run it again")
        # At step 0 nothing has been averaged yet.
        if table.step != 0 and table.values[:, -4:].any():
            sampled.append(table)
    if not sampled:
        raise InputError(f"{path} has no samples yet, so the run is unfinished; let it go on")
    return sampled


def _sorted_rows(snapshots: list[Table]) -> Array:
    """Return an array indexed [snapshot, column, row]. Parallel runs write rows in any order."""
    arrays = [table.values[np.lexsort(table.values.T[-5::-1])].T for table in snapshots]
    if any(not np.array_equal(each[:4], arrays[0][:4]) for each in arrays):
        raise InputError(
            f"{snapshots[-1].source}: the geometry changes between snapshots; keep only those "
            "after its last change"
        )
    return np.array(arrays)


def _elements(flow: ExternalFlow, snapshots: list[Table]) -> tuple[_Elements, Array]:
    """Place the dump's elements on the flow's body. Also return the nose's position in the dump."""
    body, source, rows = flow.body, snapshots[0].source, _sorted_rows(snapshots)
    first, second = rows[0, :2], rows[0, 2:4]
    ends = np.hstack((first, second))
    # A whole body has lines that run upstream along its lower half, right back to the nose.
    widths = second[0] - first[0]
    has_both_halves = abs(widths.sum()) < 0.01 * np.abs(widths).sum()
    axis = 0.5 * (ends[1].min() + ends[1].max()) if has_both_halves else ends[1].min()
    nose = np.array([ends[0].min(), axis])
    x, y = 0.5 * (first + second) - nose[:, None]
    lengths = np.hypot(*(second - first))
    along_x, along_y = (second - first) / lengths

    # SPARTA's lines run clockwise: away from the nose on the upper half, towards it on the lower.
    pressure, shear_x, shear_y, heat_flux = rows[:, 4:].swapaxes(0, 1)
    shear = np.sign(y) * (shear_x * along_x + shear_y * along_y)
    across = shear_y * along_x - shear_x * along_y
    if np.abs(across).max() > 0.01 * np.abs(shear).max() + 1e-6 * np.abs(pressure).max():
        raise InputError(
            f"{source}: the second and third averages are not a force along the wall; dump "
            "press shx shy ke, in that order"
        )
    areas = lengths * (2 * math.pi * y if body.axisymmetric else 1 if has_both_halves else 2)

    s, distances = nearest_on_wall(body, x, y)
    # A chord's middle lies a little inside the outline. What is not on the outline is a base.
    on_outline = np.abs(distances) < 0.1 * lengths + 0.002 * body.length_scale
    on_outline &= np.abs(along_y - np.cos(body.outline(s)[2])) < 0.3
    covered = (lengths * on_outline * _on_forebody(flow, s, lengths)).sum() / (1 + has_both_halves)
    if abs(covered / forebody_length(body) - 1) > 0.02:
        raise InputError(
            f"{source}: the wall does not follow the forebody of {body!r}; give the run's own "
            "flow, in metres, and a dump of the whole wall"
        )
    loads = np.stack((pressure, shear, heat_flux), axis=1)
    forces = (pressure * along_y + shear_x) * areas
    return _Elements(np.where(on_outline, s, np.nan), lengths, areas, loads, forces), nose


def _on_forebody(flow: ExternalFlow, s: Array, lengths: Array) -> Array:
    """Return the fraction of each element that lies on the forebody."""
    return np.nan_to_num(np.clip((forebody_length(flow.body) - s) / lengths + 0.5, 0, 1))


def _bin_edges(flow: ExternalFlow) -> Array:
    """Return the s of the bins' edges. They stop short of a base, which `solve_body` lacks."""
    body = flow.body
    reach = min(BASE_REACH * flow.freestream.mean_free_path, 0.2 * forebody_length(body))
    last = min(forebody_length(body), body.arc_length - reach)
    s, measure = turning_measure(body)
    count = int(np.interp(last, s, measure) / BIN_WIDTH + 1e-3)
    return np.interp(BIN_WIDTH * np.arange(count + 1), measure, s)


def _surface(
    flow: ExternalFlow, elements: _Elements, settings: dict[str, Any], notes: list[str]
) -> Surface:
    """Average the loads over bins and snapshots, and add any doubts about them to ``notes``."""
    edges, s = _bin_edges(flow), np.nan_to_num(elements.s, nan=-1.0)
    weights = elements.areas * ((edges[:-1, None] <= s) & (s < edges[1:, None]))
    weights = weights[weights.any(axis=1)]
    weights /= weights.sum(axis=1, keepdims=True)
    binned = elements.loads @ weights.T
    loads = dict(zip(LOADS, binned.mean(axis=0), strict=True))
    _check_nose_pressure(flow, loads["pressure"][0])

    forebody = _on_forebody(flow, elements.s, elements.lengths)
    drags = elements.forces @ forebody
    settings = settings | {"whole_drag": float(elements.forces.sum(axis=1).mean())}
    errors = {}
    if (count := len(binned)) > 1:
        errors = dict(zip(LOADS, binned.std(axis=0, ddof=1) / math.sqrt(count), strict=True))
        acting = LOADS if flow.wall.accommodation else LOADS[:1]
        peaks = {name: np.abs(loads[name]).max() for name in acting if loads[name].any()}
        noises = {k: float(np.sqrt(np.mean(errors[k] ** 2)) / peak) for k, peak in peaks.items()}
        settings |= {"noise_reached": noises, "drag_error": drags.std(ddof=1) / math.sqrt(count)}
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
    else:
        totals = {"drag": drags, "heating": elements.loads[:, 2] @ (forebody * elements.areas)}
        notes.extend(
            f"the flow had not settled: its {name} went from {series[0]:.4g} to {series[-1]:.4g} "
            "during the sampling; lengthen the last run before the sampling, and run it again"
            for name, series in totals.items()
            if (name == "drag" or flow.wall.accommodation) and _drifts(series)
        )
    drag = float(drags.mean())
    return Surface(flow, weights @ s, **loads, drag=drag, errors=errors, settings=settings)


def _check_nose_pressure(flow: ExternalFlow, pressure: float) -> None:
    """Refuse a pressure outside the range from continuum flow to reflection without collisions."""
    stream = flow.freestream
    momentum_flux = stream.pressure + 2 * stream.dynamic_pressure
    emitted_speed = math.sqrt(0.5 * math.pi * flow.gas.gas_constant * flow.wall.temperature)
    reflected = max(flow.wall.accommodation * emitted_speed / stream.speed, 1)
    # The gas cushions the nose from reflected molecules once they collide near it.
    highest = 1 + min(reflected, 10 * flow.knudsen * reflected)
    if not 0.7 < pressure / momentum_flux < 1.2 * highest:
        raise InputError(
            f"the dump has a pressure of {pressure:.4g} Pa at the nose, where this stream gives "
            f"about {0.9 * momentum_flux:.3g} Pa; give the run's own flow, and a dump of "
            "press shx shy ke in SI units"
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

    def __init__(self, flow: ExternalFlow, snapshots: list[Table], nose: Array) -> None:
        rows = _sorted_rows(snapshots)
        low, high, volumes = rows[0, :2], rows[0, 2:4], rows[0, 4]
        areas, centres = np.prod(high - low, axis=0), 0.5 * (low + high)
        whole = areas * (2 * math.pi * centres[1] if flow.body.axisymmetric else 1)
        # A cell without particles has zeros for all its fields, which must not enter their means.
        filled = (rows[:, 5] > 0) & (rows[:, 8] > 0)
        kept = filled.any(axis=0) & (volumes > 0.99 * whole)
        if not kept.any():
            raise InputError(f"{snapshots[0].source} has no cells with gas; dump massrho u v temp")
        rows, filled = rows[:, 5:, kept], filled[:, None, kept]
        self.fields = (rows * filled).sum(axis=0) / filled.sum(axis=0)  # rho, u, v and T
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
    flow: ExternalFlow,
    snapshots: list[Table],
    nose: Array,
    settings: dict[str, Any],
    notes: list[str],
) -> FlowField:
    """Sample the field on normals to the wall, from the wall to the foot of the precursor."""
    cells, stream, edges = _Cells(flow, snapshots, nose), flow.freestream, _bin_edges(flow)
    foremost = cells.fields[:, cells.centres[0] == cells.centres[0].min()]
    inflow = np.median(foremost[:2], axis=1) / (stream.density, stream.speed)
    if np.abs(inflow - 1).max() > 0.2:
        raise InputError(
            f"{snapshots[0].source}: the first two averages are not this stream's density and "
            "speed at the inflow; give the run's own flow, and a dump of massrho u v temp"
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
    if clipped > CLIPPED and flow.knudsen <= LARGEST_KNUDSEN:
        notes.append(
            f"the box cuts the shock or its precursor: at its edge the gas still has {clipped:.0%} "
            "of its peak rise in temperature; enlarge the box and its grid, and run it again"
        )
    return FlowField(flow, *np.unique(points, axis=0).T, settings=settings)
