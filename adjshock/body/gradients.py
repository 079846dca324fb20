"""The derivatives of a body's four loads by its shape, its stream and its wall.

Let R be the residual, J a load and psi its adjoint. At a solution, J's derivative by any variable
is that of J + psi.R at a fixed state. That sum needs no solve, so it is differenced. The grid keeps
its cells and its layout, in units of the body.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .bridge import Bridge, anchor_of
from .extent import solved_wall
from .geometry import Body
from .grid import BodyGrid, GridShape, make_grid
from .layout import scaled_layout
from .loads import LoadMaps
from .march import NEWTON, march
from .models import body_model
from .problem import ExternalFlow, Freestream
from .solution import BodySolution
from .surface import TOTALS, area_weights
from .system import BodySystem
from .thin import free_points

STEP = 2e-8  # of each variable, over its size
TOLERANCE = 6e-5  # of the last step towards the solution at which the adjoints are solved
# The adjoints' accuracy. Below this Knudsen number it tightens in proportion, since the state
# changes more as a thinner shock moves.
ADJOINT_ACCURACY, DENSE = 2e-6, 0.05
LINES_READ = 4  # the equations of column i depend on where the lines i - 1 to i + 2 lie
MODES = 64  # an outline of more points gets the gradient's part in the smoothest so many modes
OF_STREAM = ("speed", "density", "temperature")
OF_WALL = {
    "wall_temperature": "temperature",
    "accommodation": "accommodation",
    "catalysis": "catalysis",
}

Gradients = dict[str, dict[str, Any]]
Loads = Mapping[str, Array]


def tightened(solution: BodySolution) -> BodySolution:
    """Return the solution, converged as far as its gradients need."""
    system, model, root = solution.system, solution.model, solution.root
    root = march(
        system, model, root.state, NEWTON, TOLERANCE, 1.0, root.factors, kept=root.jacobian
    )
    return BodySolution(system, model, root)


def design_gradients(flow: ExternalFlow, solution: BodySolution | None, bridged: bool) -> Gradients:
    """Return each load's derivative by each variable.

    ``solution`` is the `tightened` one of the flow, or of its anchor if it is ``bridged``.
    Free-molecular flow has none.
    """
    lagrangian = _FreeLoads(flow) if solution is None else _Lagrangian(flow, solution, bridged)
    centre, slopes = lagrangian(flow), dict[str, Any]()
    if flow.body.shape == "outline":
        cheap = _ThroughLines(lagrangian) if isinstance(lagrangian, _Lagrangian) else lagrangian
        slopes = {name: _by_points(cheap, flow, name) for name in ("x", "y")}
    for name, size in _scalars(flow).items():
        try:
            step, changed = STEP * size, varied(flow, name, STEP * size)
        except InputError:  # at the end of its range, such as an accommodation of 1
            step, changed = -STEP * size, varied(flow, name, -STEP * size)
        slopes[name] = (lagrangian(changed) - centre) / step + 0.0  # which turns -0 into 0
    return {load: {name: each[n] for name, each in slopes.items()} for n, load in enumerate(TOTALS)}


def varied(flow: ExternalFlow, name: str, step: Array | float) -> ExternalFlow:
    """Return the flow with one variable changed by ``step``."""
    stream, wall, shape = flow.freestream, flow.wall, flow.body.description
    if name in OF_WALL:
        return replace(
            flow, wall=replace(wall, **{OF_WALL[name]: getattr(wall, OF_WALL[name]) + step})
        )
    if name in shape:
        return replace(flow, body=Body.from_description(shape | {name: np.add(shape[name], step)}))
    state = {k: getattr(stream, k) + step * (k == name) for k in OF_STREAM}
    return replace(
        flow, freestream=Freestream(gas=stream.gas, composition=stream.composition, **state)
    )


def _scalars(flow: ExternalFlow) -> dict[str, float]:
    """Return the size of each variable but the points of an outline."""
    sizes = {
        name: 45.0 if name == "half_angle" else value
        for name, value in flow.body.description.items()
        if name not in ("shape", "x", "y", "axisymmetric")
    }
    sizes |= {name: getattr(flow.freestream, name) for name in OF_STREAM}
    return sizes | dict(zip(OF_WALL, (flow.wall.temperature, 1.0, 1.0), strict=True))


def _by_points(function: Callable[[ExternalFlow], Array], flow: ExternalFlow, name: str) -> Array:
    """Return a function's derivatives by the outline's x or y, indexed [load, point].

    On a circle or a straight flank, the loads answer a ripple in the points with a kink.
    Differences by single points would then not add up to the effect of a smooth change. So the
    points are moved together, in orthogonal modes that begin with the smoothest.
    """
    shape = flow.body.description
    x, y, values = (np.array(shape[k]) for k in ("x", "y", name))
    s = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    polynomials = np.polynomial.chebyshev.chebvander(2 * s / s[-1] - 1, MODES - 3)
    modes = np.linalg.qr(np.column_stack((polynomials[:, 0], x, y, polynomials[:, 1:])))[0].T
    # A rougher mode bends the wall more, so it gets a shorter step.
    steps = STEP * flow.body.half_height * math.sqrt(s.size) / (1 + np.arange(len(modes)))
    # The moves as they come out after rounding. The differences are central, since the grid follows
    # the nose's curvature, which is far from linear in the first points.
    ahead, behind = ((values + sign * steps[:, None] * modes) - values for sign in (1, -1))
    changes = [
        function(varied(flow, name, one)) - function(varied(flow, name, other))
        for one, other in zip(ahead, behind, strict=True)
    ]
    return np.linalg.lstsq(ahead - behind, changes)[0].T


class _FreeLoads:
    """The four free-molecular loads, as a function of the flow."""

    def __init__(self, flow: ExternalFlow) -> None:
        self._peak = Bridge(flow, free_points(flow)).peak({})

    def __call__(self, flow: ExternalFlow) -> Array:
        return np.array([*Bridge(flow, free_points(flow)).totals({}, self._peak).values()])


class _Lagrangian:
    """J + psi.R for the four loads, up to a constant, as a function of the flow.

    It has two parts. `explicit` is J with the loads along the wall held fixed. `by_column` is what
    changes with the equations: those loads, and psi.R.
    """

    def __init__(self, flow: ExternalFlow, solution: BodySolution, bridged: bool) -> None:
        system, maps, fluxes = solution.system, solution.loads, solution.outputs.fluxes
        self.system, self._solution, self._bridged = system, solution, bridged
        self._points, self._surface = maps.points, maps.surface(fluxes)
        self._pressed = self._surface["pressure"] > 0  # elsewhere a result's pressure stays zero
        self._peak = maps.peak(fluxes)
        if bridged and maps.is_heated:
            self._peak = Bridge(flow, self._points).peak(self._surface)
        self._totals = self._totals_of(flow, self._points)
        weights = self._totals(maps.surface(np.eye(fluxes.size)), 0.0)
        # The peak may be at the nose, and then needs no adjoint of its own.
        distinct, places = np.unique(weights, axis=0, return_inverse=True)
        accuracy = ADJOINT_ACCURACY * min(system.flow.knudsen / DENSE, 1)
        accuracy *= 0.1 if flow.body.shape == "outline" else 1.0  # single points bend it sharply
        adjoints = solution.adjoints(distinct, accuracy)[places]
        self._adjoints = adjoints.reshape(len(TOTALS), system.grid.shape[0], -1)
        self._balances = system.balances(solution.model, solution.root.state, 1.0, 0.0, False)

    def __call__(self, flow: ExternalFlow) -> Array:
        grid = self.system.grid
        if flow.body != grid.body:
            grid = _laid_out(grid, flow.body, scaled_layout(grid, flow.body))
        return self.explicit(flow, grid.s) + self.by_column(self.solved(flow), grid).sum(axis=1)

    def solved(self, flow: ExternalFlow) -> ExternalFlow:
        """Return the flow whose equations are solved."""
        return anchor_of(flow) if self._bridged else flow

    def explicit(self, flow: ExternalFlow, s: Array) -> Array:
        """Return the four loads, given the ``s`` of the grid's lines."""
        points = np.interp(self._points, self.system.grid.s, s)
        return self._totals_of(flow, points)(self._surface, 1.0)

    def by_column(self, solved: ExternalFlow, grid: BodyGrid) -> Array:
        """Return what each column of cells adds, indexed [load, column]."""
        old, state = self.system, self._solution.root.state
        model = body_model(self._solution.model.closure, solved)
        system = BodySystem(solved, grid, model.unknowns, like=old)
        if grid is old.grid and solved.freestream == old.flow.freestream:
            found = system.with_wall(model, state, self._balances[0].copy(), self._balances[1])
        else:
            found = system.linearise(model, state, differentiate=False)
        by_face = np.eye(grid.shape[0])[..., None] * found.wall.fluxes
        of_faces = LoadMaps(system, model).surface(by_face.reshape(grid.shape[0], -1))
        residual = found.residual.reshape(grid.shape[0], -1)
        return self._totals(of_faces, 0.0) + np.einsum("nik,ik->ni", self._adjoints, residual)

    def _totals_of(self, flow: ExternalFlow, points: Array) -> Callable[[Loads, float], Array]:
        """Return the map from the loads at these points to the four, as `Bridge.totals` has it."""
        bridge = Bridge(flow, points) if self._bridged else None
        areas = area_weights(flow.body, points)

        def totals(loads: Loads, constant: float) -> Array:
            if bridge:
                loads = {**loads, "pressure": self._pressed * loads["pressure"]}
                return np.array([*bridge.totals(loads, self._peak, constant).values()])
            q = loads["heat_flux"]
            return np.array([loads["drag"], q[..., 0], q[..., self._peak], q @ areas])

        return totals


class _ThroughLines:
    """The Lagrangian as a function of the body alone, to first order, with no further residual.

    A body reaches the equations only through the foot and the angle of each grid line, the size of
    the layout, and its anchor's density. However many points an outline has, the derivatives by
    all of those take 14 residuals.
    """

    def __init__(self, lagrangian: _Lagrangian) -> None:
        flow, grid = lagrangian.system.flow, lagrangian.system.grid
        self._lagrangian, centre = lagrangian, lagrangian.by_column(flow, grid)
        lines, columns = np.arange(grid.s.size), np.arange(grid.shape[0])
        by_line = np.zeros((len(TOTALS), lines.size, 3))
        steps = STEP * np.array([grid.body.half_height, grid.body.half_height, 1.0])
        for first, k in np.ndindex(LINES_READ, 3):
            # Lines this far apart share no column, so they are moved together.
            moved, moves = lines[first::LINES_READ], np.zeros((lines.size, 3))
            moves[moved, k] = steps[k]
            changes = lagrangian.by_column(flow, _with_moved_lines(grid, moves)) - centre
            offsets = moved - columns[:, None]
            by_line[:, moved, k] = changes @ ((offsets >= -1) & (offsets <= 2)) / steps[k]

        layout, factor = grid.layout, 1 + STEP
        larger = layout._replace(shock=factor * layout.shock, outer=factor * layout.outer)
        denser = varied(flow, "density", STEP * flow.freestream.density)
        by_logarithms = [
            (lagrangian.by_column(*changed) - centre).sum(axis=1) / STEP
            for changed in ((flow, _laid_out(grid, grid.body, larger)), (denser, grid))
        ]
        self._slopes = np.column_stack((by_line.reshape(len(TOTALS), -1), *by_logarithms))

    def __call__(self, flow: ExternalFlow) -> Array:
        grid, solved = self._lagrangian.system.grid, self._lagrangian.solved(flow)
        layout = scaled_layout(grid, flow.body)
        s, feet, angles = solved_wall(flow.body).pinned(layout.bend).lines(grid.places)
        sizes = layout.shock[0], solved.freestream.density
        inputs = np.append(np.column_stack((feet, angles)), np.log(sizes))
        return self._lagrangian.explicit(flow, s) + self._slopes @ inputs


def _laid_out(grid: BodyGrid, body: Body, layout: GridShape) -> BodyGrid:
    """Return the grid that has the same cells as this one."""
    return make_grid(body, layout, (grid.forebody_cells, grid.shape[1]), grid.shape[0])


def _with_moved_lines(grid: BodyGrid, moves: Array) -> BodyGrid:
    """Return the grid after small changes in each line's x, y and angle."""
    feet, lines = grid.vertices[:, :1], np.eye(grid.s.size)
    directions = np.column_stack((-np.cos(grid.angles), np.sin(grid.angles)))
    # A node lies half-way between a point on each of two lines. Find how far out those points are.
    means = 0.5 * (lines[1:] + lines[:-1])
    to_nodes = (means[:, None] * directions.T).reshape(-1, len(lines))
    offsets = grid.nodes - 0.5 * (feet[1:] + feet[:-1])
    distances = np.linalg.lstsq(to_nodes, offsets.swapaxes(1, 2).reshape(len(to_nodes), -1))[0]

    def shifts(from_feet: Array) -> Array:
        return moves[:, None, :2] + moves[:, None, 2:] * from_feet[..., ::-1] * [1, -1]

    of_points = shifts(distances[..., None] * directions[:, None])
    return grid._replace(
        vertices=grid.vertices + shifts(grid.vertices - feet),
        nodes=grid.nodes + 0.5 * (of_points[1:] + of_points[:-1]),
    )
