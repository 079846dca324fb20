"""Where the bow shock and its precursor are: a first estimate, and then what a solution shows."""

import math
from typing import NamedTuple

import numpy as np

from ..equations2d.models import Model
from ..equations2d.unknowns import Unknowns
from ..equations2d.variables import LOG_RHO, LOG_THETA, U, V
from ..support.arrays import Array
from .extent import blunt_radius, forebody_length, solved_wall
from .geometry import Body
from .grid import BodyGrid, GridShape
from .models import scales_of
from .problem import ExternalFlow
from .system import BodySystem

STATIONS = 40  # the places at which a layout is given, in a unit of the wall's measure
SMOOTHING = 6  # over about so many; a kink in the grid's lines leaves a spike in the heating
# The precursor ends where log T has fallen to this fraction of its largest value on a grid line.
PRECURSOR = 0.01
CLEARANCE = 1.25  # the outer boundary is this many times as far from the shock as that
# Beside a slow body the shock fades far from the wall, where it no longer acts on it. It is
# followed up to this many times the sum of the body's half height and the stand-off, plus the
# body's length.
REACH = 3.0


class Snapshot(NamedTuple):
    """A solution, with no more than a solve on another grid needs to start from."""

    flow: ExternalFlow
    grid: BodyGrid
    unknowns: Unknowns
    state: Array
    freestream: Array


def estimated_layout(flow: ExternalFlow) -> GridShape:
    """Return a generous layout from a hyperbolic shock, of the kind that Billig (1967) fitted."""
    body, stream, wall = flow.body, flow.freestream, solved_wall(flow.body)
    mach, radius, path = stream.mach, blunt_radius(body), stream.mean_free_path
    places = np.linspace(0, wall.end + 0.2, round(STATIONS * (wall.end + 0.2) * wall.measure))
    _, feet, angles = wall.lines(places)
    compression = stream.shock.downstream.rho / stream.density
    stand_off = radius * (2 / 3 if body.axisymmetric else 2) / (compression - 1) + path
    nose = (radius + stand_off) * (1.15 if body.axisymmetric else 1.35)
    nose *= 1 + 1.2 / (mach - 0.7) ** 1.5

    # Far from the nose, the shock is that of a sharp body with the same flank.
    flank = np.maximum(np.cos(np.maximum(angles, math.pi / 4)), 0)  # the sine of its angle
    is_front = np.maximum.accumulate(feet[:, 1]) < 0.8 * body.half_height
    flank = np.min(flank, where=is_front, initial=1) * np.clip(body.half_height / radius - 1, 0, 1)
    wedge = flank * (stream.shock.gas.gamma + 1) / (4.5 if body.axisymmetric else 4)
    slope = math.tan(math.asin(min(wedge + math.hypot(wedge, 1 / mach), 0.98)))

    trial = stand_off * np.geomspace(1, 1000, 100)
    x = feet[:, :1] - trial * np.cos(angles[:, None])
    y = feet[:, 1:] + trial * np.sin(angles[:, None])
    front = nose / slope**2 * (np.hypot(1, y * slope / nose) - 1) - stand_off
    ahead = np.maximum.accumulate(front - x, axis=1)
    shock = np.maximum.accumulate([np.interp(0, row, trial) for row in ahead])
    shock = _smoothed(np.minimum(shock, _reach(body, shock[0])))
    outer = 1.35 * shock + path * (6 + mach / 2) * np.sqrt(shock / shock[0])
    return _layout(flow, places, shock, outer)


def first_guess(system: BodySystem, model: Model) -> Array:
    """Return rough unknowns: Newtonian pressure behind the layout's shock."""
    flow, grid, stream, speed = (
        system.flow,
        system.grid,
        system.flow.freestream,
        system.freestream[U],
    )
    angles = 0.5 * (grid.angles[1:] + grid.angles[:-1])[:, None]
    depth = grid.distances / grid.shock[:, None]
    inside = 0.5 - 0.5 * np.tanh((depth - 1) / (0.1 + 0.4 * grid.layout.shock_scale))
    outside_layer = np.tanh(depth / min(0.05 + 2 * math.sqrt(flow.knudsen / stream.mach), 0.5))

    along = 0.7 * speed * np.sin(np.minimum(angles, math.pi / 2)) * outside_layer
    inward = 0.25 * speed * np.maximum(np.cos(angles), 0) * np.minimum(depth, 1)
    u, v = (
        along * np.sin(angles) + inward * np.cos(angles),
        along * np.cos(angles) - inward * np.sin(angles),
    )
    theta = model.slowed_theta(0.5 * (speed**2 - u * u - v * v))
    wall = flow.wall.temperature / stream.temperature if flow.wall.accommodation else theta
    theta = wall + (theta - wall) * (0.1 + 0.9 * outside_layer)
    p = 1 + 0.85 * speed**2 * (0.9 * np.maximum(np.cos(angles), 0) ** 2 + 0.1)

    state = np.zeros((*grid.shape, system.size))
    state[..., LOG_RHO], state[..., LOG_THETA] = inside * np.log(p / theta), inside * np.log(theta)
    state[..., U], state[..., V] = speed + inside * (u - speed), inside * v
    return model.guessed(state.reshape(-1, system.size), flow.knudsen)


def observed_layout(flow: ExternalFlow, grid: BodyGrid, state: Array) -> tuple[GridShape, bool]:
    """Return the layout that fits a solution, and whether its own outer boundary was clear."""
    rows = state.reshape(*grid.shape, -1)
    log_theta = rows[..., LOG_THETA]
    shock = _outermost(grid.distances, rows[..., LOG_RHO] + log_theta, 0.6)
    # On the shoulder of a slow, rarefied flow the pressure may peak at the wall, with no shock
    # there.
    shock = np.maximum(shock, 0.6 * shock[0])
    foot = np.maximum(_outermost(grid.distances, log_theta, PRECURSOR), shock)
    outer = shock + CLEARANCE * (foot - shock) + 0.05 * shock
    # Where the precursor reaches the last node, the boundary has cut it short by an unknown length.
    cut = foot >= grid.distances[:, -1]
    outer = np.where(cut, 1.3 * outer, outer)
    reach = _reach(flow.body, shock[0])
    furthest = 1.5 * reach + 2 * outer[0]
    cut &= grid.distances[:, -1] < 0.6 * furthest
    shock, outer = np.minimum(shock, reach), np.minimum(outer, furthest)

    old, places = grid.layout, grid.layout.places

    def on_stations(values: Array) -> Array:
        # As ratios to the old shock, which are nearly constant and so can be extrapolated.
        ratios = values / grid.shock
        return _smoothed(np.interp(places, grid.column_places, ratios)) * old.shock

    shock, outer = on_stations(shock), on_stations(outer)
    clear = not cut[: grid.forebody_cells].any()
    if not clear:  # a boundary that moves out everywhere adds cells, and does not just stretch them
        outer = np.maximum(outer, shock + 1.3 * (old.outer - old.shock))
    return _layout(flow, places, shock, np.maximum(outer, 1.12 * shock)), clear


def fits(grid: BodyGrid, layout: GridShape) -> bool:
    """Tell whether a grid's shock lies close enough to that of an observed layout."""
    return bool(np.abs(np.log(layout.shock / grid.layout.shock)).max() < 0.25)


def scaled_layout(grid: BodyGrid, body: Body) -> GridShape:
    """Return a grid's layout for another body, in proportion to its size."""
    factor = body.half_height / grid.body.half_height
    return grid.layout._replace(shock=factor * grid.layout.shock, outer=factor * grid.layout.outer)


def rescaled(old: Snapshot, flow: ExternalFlow, model: Model) -> Snapshot:
    """Return a guess for a nearby flow, which may have another size and another speed."""
    layout = scaled_layout(old.grid, flow.body)
    distances = old.grid.distances * layout.shock[0] / old.grid.layout.shock[0]
    speed = flow.freestream.speed / scales_of(flow.freestream).speed
    state = model.sped_up(
        model.unknowns.taken_from(old.unknowns, old.state), speed / old.freestream[U]
    )
    grid = old.grid._replace(layout=layout, distances=distances)
    return Snapshot(flow, grid, model.unknowns, state, model.unknowns.uniform(speed))


def transferred(source: Snapshot, target: BodySystem) -> Array:
    """Interpolate a state to another grid, at the same places and depths in the shock layer.

    Unknowns that it lacks are zero, and beyond the old grid lies the free stream.
    """
    old, new = source.grid, target.grid
    rows = (source.state - source.freestream).reshape(*old.shape, -1)
    rows = np.pad(rows, ((0, 0), (0, 1), (0, 0)))
    depths = np.pad(old.distances, ((0, 0), (0, 1)), "reflect", reflect_type="odd")
    depths /= old.shock[:, None]
    # The column before the first is its mirror image.
    rows = np.concatenate((rows[:1] * source.unknowns.mirror, rows))
    depths, places = (
        np.vstack((depths[0], depths)),
        np.append(-old.column_places[0], old.column_places),
    )
    new_depths = new.distances / np.interp(new.column_places, *old.layout[:2])[:, None]

    i = np.interp(new.column_places, places, np.arange(places.size))
    before, result = np.minimum(i.astype(int), places.size - 2), 0.0
    for columns, weights in ((before, before + 1 - i), (before + 1, i - before)):
        j = np.array(
            [
                np.interp(d, depths[k], np.arange(old.shape[1] + 1))
                for d, k in zip(new_depths, columns, strict=True)
            ]
        )
        inner = np.minimum(j.astype(int), old.shape[1] - 1)
        low, high = rows[columns[:, None], inner], rows[columns[:, None], inner + 1]
        result += weights[:, None, None] * (low + (j - inner)[..., None] * (high - low))
    return (
        target.unknowns.taken_from(source.unknowns, np.reshape(result, (-1, source.unknowns.size)))
        + target.freestream
    )


def _layout(flow: ExternalFlow, places: Array, shock: Array, outer: Array) -> GridShape:
    stream, gas = flow.freestream, flow.freestream.perfect_gas
    # The gas at the wall is warmer than a cold wall, which lengthens its mean free path.
    temperature = max(flow.wall.temperature, 0.02 * stream.total_temperature)
    density = 2 * stream.dynamic_pressure / (gas.gas_constant * temperature)
    wall_scale = min(max(2 * gas.mean_free_path(density, temperature) / shock[0], 2e-4), 0.02)
    shock_scale = min(max(3 * stream.mean_free_path / shock[0], 0.06), 1.0)
    return GridShape(places, shock, outer, wall_scale, shock_scale, solved_wall(flow.body).bend)


def _reach(body: Body, stand_off: float) -> float:
    """Return how far from the wall the shock is followed, m."""
    return REACH * (body.half_height + stand_off) + forebody_length(body)


def _outermost(distances: Array, values: Array, fraction: float) -> Array:
    """Return where each row of ``values`` last falls through a fraction of its largest value."""
    peaks = values.max(axis=1)
    levels = np.minimum(fraction * peaks, peaks)  # behind the body, all may be below zero
    found = np.empty(len(values))
    for i, (row, level) in enumerate(zip(values, levels, strict=True)):
        last = np.flatnonzero(row >= level)[-1]
        found[i] = np.interp(level, row[last : last + 2][::-1], distances[i, last : last + 2][::-1])
    return found


def _smoothed(values: Array) -> Array:
    """Smooth the logarithm of positive values along the wall, with symmetry about the axis."""
    reach = 3 * SMOOTHING
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / SMOOTHING) ** 2)
    padded = np.pad(np.log(values), (0, reach), "reflect", reflect_type="odd")
    padded = np.pad(padded, (reach, 0), "reflect")
    return np.exp(np.convolve(padded, weights / weights.sum(), "valid"))
