"""Where the bow shock and its precursor are: a first estimate, and then what a solution shows."""

import math

import numpy as np

from ..equations2d.models import Model
from ..equations2d.variables import LOG_RHO, LOG_THETA, U, V
from ..support.arrays import Array
from .extent import blunt_radius
from .grid import BodyGrid, GridShape, solved_wall, wall_lines
from .problem import ExternalFlow
from .system import BodySystem

STATIONS = 240  # places along the forebody at which a layout is given
SMOOTHING = 20  # over about so many; a kink in the grid's lines leaves a spike in the heating
# The precursor ends where log T has fallen to this fraction of its largest value on a grid line.
PRECURSOR = 0.01
CLEARANCE = 1.25  # the outer boundary is this many times as far from the shock as that


def estimated_layout(flow: ExternalFlow, shoulder: bool) -> GridShape:
    """Return a generous layout from a hyperbolic shock, of the kind that Billig (1967) fitted."""
    (body, end), stream = solved_wall(flow.body, shoulder), flow.freestream
    mach, gamma, radius, path = (
        stream.mach,
        flow.gas.gamma,
        blunt_radius(body),
        stream.mean_free_path,
    )
    s, feet, directions = wall_lines(body, end, STATIONS, end, overhang=0.3)
    compression = stream.shock.downstream.rho / stream.density
    stand_off = radius * (2 / 3 if body.axisymmetric else 2) / (compression - 1) + path
    nose = (
        (radius + stand_off)
        * (1.15 if body.axisymmetric else 1.35)
        * (1 + 1.2 / (mach - 0.7) ** 1.5)
    )
    flank = max(math.cos(float(body.outline(end)[2])), 0.0)  # the sine of its angle
    wedge = flank * (gamma + 1) / (4.5 if body.axisymmetric else 4)
    slope = math.tan(math.asin(min(wedge + math.hypot(wedge, 1 / mach), 0.98)))

    trial = stand_off * np.geomspace(1, 300, 200)
    x, y = np.moveaxis(feet[:, None] + trial[:, None] * directions[:, None], 2, 0)
    front = nose / slope**2 * (np.hypot(1, y * slope / nose) - 1) - stand_off
    ahead = np.maximum.accumulate(front - x, axis=1)
    shock = _smoothed(np.array([np.interp(0, row, trial) for row in ahead]))
    outer = 1.35 * shock + path * (6 + mach / 2) * np.sqrt(shock / shock[0])
    return _layout(flow, s, shock, outer, shoulder)


def first_guess(system: BodySystem, model: Model) -> Array:
    """Return rough unknowns: Newtonian pressure behind the layout's shock."""
    flow, grid, stream, speed = (
        system.flow,
        system.grid,
        system.flow.freestream,
        system.freestream[U],
    )
    angles = grid.body.outline(grid.centres)[2][:, None]
    depth = grid.distances / np.interp(grid.centres, grid.layout.s, grid.layout.shock)[:, None]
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
    return state.reshape(-1, system.size)


def observed_layout(flow: ExternalFlow, grid: BodyGrid, state: Array) -> tuple[GridShape, bool]:
    """Return the layout that fits a solution, and whether its own outer boundary was clear."""
    rows = state.reshape(*grid.shape, -1)
    log_theta = rows[..., LOG_THETA]
    shock = _outermost(grid.distances, rows[..., LOG_RHO] + log_theta, 0.6)
    foot = np.maximum(_outermost(grid.distances, log_theta, PRECURSOR), shock)
    outer = shock + CLEARANCE * (foot - shock) + 0.05 * shock
    # Where the precursor reaches the last node, the boundary has cut it short by an unknown length.
    cut = foot >= grid.distances[:, -1]
    outer = np.where(cut, 1.3 * outer, outer)

    s, old = grid.layout.s, grid.layout
    centres = grid.centres[: grid.forebody_cells]  # further back, a grid line may miss the shock

    def on_stations(values: Array) -> Array:
        # As ratios to the old shock, which are nearly constant and so can be extrapolated.
        ratios = values[: centres.size] / np.interp(centres, s, old.shock)
        return _smoothed(np.interp(s, centres, ratios)) * old.shock

    shock, outer = on_stations(shock), on_stations(outer)
    clear = not cut[: grid.forebody_cells].any()
    if not clear:  # a boundary that moves out everywhere adds cells, and does not just stretch them
        outer = np.maximum(outer, shock + 1.3 * (old.outer - old.shock))
    return _layout(flow, s, shock, np.maximum(outer, 1.12 * shock), old.shoulder), clear


def subsonic_fraction(model: Model, grid: BodyGrid, state: Array) -> float:
    """Return the fraction of the shock layer's gas that leaves the grid at subsonic speed."""
    rows, distances = state.reshape(*grid.shape, -1)[-1], grid.distances[-1]
    angle = grid.columns.angles[-1]
    inside = distances < np.interp(grid.centres[-1], grid.layout.s, grid.layout.shock)
    speeds = rows[:, U] * math.sin(angle) + rows[:, V] * math.cos(angle)
    masses = np.abs(speeds) * np.exp(rows[:, LOG_RHO]) * np.gradient(distances) * inside
    subsonic = np.abs(speeds) < model.sound_speed(rows)
    return float(masses[subsonic].sum() / masses.sum())


def transferred(source: BodySystem, state: Array, target: BodySystem) -> Array:
    """Interpolate a state to another grid. Unknowns that it lacks are zero."""
    old, new, size = source.grid, target.grid, source.size
    rows = state.reshape(*old.shape, size)
    rows = np.concatenate((rows, np.tile(source.freestream, (old.shape[0], 1, 1))), axis=1)
    shock = np.interp(old.centres, old.layout.s, old.layout.shock)
    depths = (
        np.column_stack((old.distances, 2 * old.distances[:, -1] - old.distances[:, -2]))
        / shock[:, None]
    )
    new_depths = new.distances / np.interp(new.centres, old.layout.s, old.layout.shock)[:, None]
    # The column before the first is its mirror image.
    centres, columns = (
        np.append(-old.centres[0], old.centres),
        np.append(0, np.arange(old.shape[0])),
    )
    places = np.interp(new.centres, centres, np.arange(centres.size))
    result = np.zeros((*new.shape, size))
    for i, place in enumerate(places):
        before = min(int(place), centres.size - 2)
        for index, weight in ((before, before + 1 - place), (before + 1, place - before)):
            for k in range(size):
                sign = source.unknowns.mirror[k] if index == 0 else 1.0
                values = np.interp(
                    new_depths[i], depths[columns[index]], rows[columns[index], :, k]
                )
                result[i, :, k] += weight * sign * values
    return target.unknowns.taken_from(source.unknowns, result.reshape(-1, size))


def _layout(flow: ExternalFlow, s: Array, shock: Array, outer: Array, shoulder: bool) -> GridShape:
    stream, gas = flow.freestream, flow.gas
    # The gas at the wall is warmer than a cold wall, which lengthens its mean free path.
    temperature = max(flow.wall.temperature, 0.02 * stream.total_temperature)
    density = 2 * stream.dynamic_pressure / (gas.gas_constant * temperature)
    wall_scale = min(max(3 * gas.mean_free_path(density, temperature) / shock[0], 2e-4), 0.1)
    shock_scale = min(max(2 * stream.mean_free_path / shock[0], 0.08), 1.0)
    return GridShape(s, shock, outer, wall_scale, shock_scale, shoulder)


def _outermost(distances: Array, values: Array, fraction: float) -> Array:
    """Return where each row of ``values`` last falls through a fraction of its largest value."""
    levels = fraction * values.max(axis=1)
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
