"""The derivatives of a body's four loads by its shape, its stream and its wall.

Let R be the residual, J a load and psi its adjoint. At a solution, J's derivative by any variable
is that of J + psi.R at a fixed state. That sum needs no solve, so it is differenced. The grid keeps
its cells and its layout, in units of the body.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .bridge import Bridge, anchor_of
from .geometry import Body
from .grid import make_grid
from .layout import scaled_layout
from .loads import LoadMaps
from .march import NEWTON, march
from .models import body_model
from .problem import ExternalFlow, Freestream
from .solution import BodySolution
from .surface import TOTALS
from .system import BodySystem
from .thin import free_points

STEP = 2e-8  # of each variable, over its size
TOLERANCE = 1e-6  # of the solution at which the adjoints are solved, and their own accuracy
OF_WALL = {
    "wall_temperature": "temperature",
    "accommodation": "accommodation",
    "catalysis": "catalysis",
}

Gradients = dict[str, dict[str, Any]]


def design_gradients(flow: ExternalFlow, solution: BodySolution | None, bridged: bool) -> Gradients:
    """Return each load's derivative by each variable.

    ``solution`` is that of the flow, or of its anchor if it is ``bridged``. Free-molecular flow has
    none.
    """
    lagrangian = _FreeLoads(flow) if solution is None else _Lagrangian(flow, solution, bridged)
    centre, columns = lagrangian(flow), dict[str, list[Array]]()
    for name, index, size in _variables(flow):
        try:
            step, changed = STEP * size, varied(flow, name, index, STEP * size)
        except InputError:  # at the end of its range, such as an accommodation of 1
            step, changed = -STEP * size, varied(flow, name, index, -STEP * size)
        columns.setdefault(name, []).append((lagrangian(changed) - centre) / step)
    return {
        load: {
            k: np.array(v)[:, n] if k in ("x", "y") else float(v[0][n]) for k, v in columns.items()
        }
        for n, load in enumerate(TOTALS)
    }


def varied(flow: ExternalFlow, name: str, index: int, step: float) -> ExternalFlow:
    """Return the flow with one variable, or one point of its outline, changed by ``step``."""
    stream, wall, shape = flow.freestream, flow.wall, flow.body.description
    if name in OF_WALL:
        return replace(
            flow, wall=replace(wall, **{OF_WALL[name]: getattr(wall, OF_WALL[name]) + step})
        )
    if name in shape:
        value = np.array(shape[name], float)
        value.flat[index] += step
        return replace(flow, body=Body.from_description(shape | {name: value.tolist()}))
    state = {
        k: getattr(stream, k) + step * (k == name) for k in ("speed", "density", "temperature")
    }
    return replace(
        flow, freestream=Freestream(gas=stream.gas, composition=stream.composition, **state)
    )


def _variables(flow: ExternalFlow) -> Iterator[tuple[str, int, float]]:
    """Yield each variable's name, its index if it is one of several, and its size."""
    for name, value in flow.body.description.items():
        if name in ("x", "y"):
            yield from ((name, index, flow.body.half_height) for index in range(len(value)))
        elif name not in ("shape", "axisymmetric"):
            yield name, 0, 45.0 if name == "half_angle" else value
    for name in ("speed", "density", "temperature"):
        yield name, 0, getattr(flow.freestream, name)
    yield from zip(OF_WALL, (0, 0, 0), (flow.wall.temperature, 1.0, 1.0), strict=True)


class _FreeLoads:
    """The four free-molecular loads, as a function of the flow."""

    def __init__(self, flow: ExternalFlow) -> None:
        self._peak = Bridge(flow, free_points(flow)).peak({})

    def __call__(self, flow: ExternalFlow) -> Array:
        return np.array([*Bridge(flow, free_points(flow)).totals({}, self._peak).values()])


class _Lagrangian:
    """J + psi.R for the four loads, as a function of the flow."""

    def __init__(self, flow: ExternalFlow, solution: BodySolution, bridged: bool) -> None:
        system, model, root = solution.system, solution.model, solution.root
        root = march(system, model, root.state, NEWTON, TOLERANCE, factors=root.factors)
        self._solution = solution = BodySolution(system, model, root)
        self._bridged, maps, fluxes = bridged, solution.loads, solution.outputs.fluxes
        if bridged:
            bridge = Bridge(flow, maps.points)
            self._peak = bridge.peak(maps.surface(fluxes))
            linear = bridge.totals(maps.surface(np.eye(fluxes.size)), self._peak, 0.0)
            weights = np.array([*linear.values()])
        else:
            self._peak = maps.peak(fluxes)
            weights = maps.totals(self._peak)
        distinct, places = np.unique(
            weights, axis=0, return_inverse=True
        )  # the peak may be the nose
        self._adjoints = solution.adjoints(distinct, TOLERANCE)[places]
        self._balances = system.balances(model, root.state, 1.0, 0.0, False)

    def __call__(self, flow: ExternalFlow) -> Array:
        old, solved = self._solution.system, anchor_of(flow) if self._bridged else flow
        model, grid = body_model(self._solution.model.closure, solved), old.grid
        if flow.body != grid.body:
            cells = grid.forebody_cells, grid.shape[1]
            grid = make_grid(flow.body, scaled_layout(grid, flow.body), cells, grid.shape[0])
        system = BodySystem(solved, grid, model.unknowns, like=old)
        state = self._solution.root.state
        if (solved.body, solved.freestream) == (old.flow.body, old.flow.freestream):
            found = system.with_wall(model, state, self._balances[0].copy(), *self._balances[1:])
        else:
            found = system.linearise(model, state, differentiate=False)
        maps, fluxes = LoadMaps(system, model), found.wall.fluxes.ravel()
        if self._bridged:
            loads = [*Bridge(flow, maps.points).totals(maps.surface(fluxes), self._peak).values()]
        else:
            loads = [*maps.totals(self._peak) @ fluxes]
        return np.array(loads) + self._adjoints @ found.residual
