"""The derivatives of a body's discrete equations in the closure's parameters."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..equations2d import frames
from ..equations2d.models import Model
from ..equations2d.terms import Sensitivity, WallRows
from ..equations2d.unknowns import Unknowns
from ..equations2d.variables import U, V
from ..support.arrays import Array, Indices
from .kernels import gather
from .stencils import Stencils
from .system import BodySystem


def parameter_jacobian(
    system: BodySystem, model: Model, state: Array, wall: WallRows, free: Indices
) -> tuple[Array, Array]:
    """Return the derivatives of the residual, and of the wall fluxes, in the free parameters.

    They are indexed [node or wall face, equation, parameter].
    """
    cells, size, nodes = system.mesh.plane_areas.size, system.size, system.wall_nodes
    rows = np.zeros((cells, size, free.size))
    for contribution in _contributions(system, model, state):
        of_points = contribution.sensitivity.rows(contribution.factors(system.unknowns)[None])
        of_cells = contribution.to_balances(cells) @ of_points.reshape(-1, of_points.shape[2])
        rows += of_cells.take(free, axis=1).reshape(rows.shape)
    of_wall_fluxes = system.per_wall_area @ rows[nodes]
    rows[nodes] = wall.parameter_rows(of_wall_fluxes, free)
    return rows, of_wall_fluxes


def adjoint_gradients(
    system: BodySystem,
    model: Model,
    state: Array,
    wall: WallRows,
    adjoints: Array,
    on_wall_fluxes: Array,
) -> Array:
    """Return the two results of `parameter_jacobian` times weights, for all of theta.

    Each argument, like the result, has a row for each set of weights.
    """
    count, nodes = len(adjoints), system.wall_nodes
    weights = adjoints.reshape(count, -1, system.size).copy()
    gradients = []
    for own, direct in zip(weights, on_wall_fluxes.reshape(count, -1, system.size), strict=True):
        gradient, on_fluxes = wall.adjoint(own[nodes])
        own[nodes] = np.einsum("ie,iek->ik", on_fluxes + direct, system.per_wall_area)
        gradients.append(gradient)
    weights = np.pad(weights, ((0, 0), (0, 1), (0, 0)))  # for the cell -1, which is none
    for part in _contributions(system, model, state):
        on_points = np.einsum("npse,pse->pne", weights[:, part.stencils.cells], part.sizes)
        on_terms = on_points @ part.factors(system.unknowns)
        for n in range(count):
            gradients[n] += part.sensitivity.gradient(on_terms[:, n])
    return np.array(gradients)


class _Contribution(NamedTuple):
    """How some of a closure's terms enter the balances."""

    sensitivity: Sensitivity
    inputs: Array
    to_rest_frame: Callable[[Array, int, bool], Array]  # gives the matrices, as `frames.boosts`
    stencils: Stencils
    sizes: Array

    def factors(self, unknowns: Unknowns) -> Array:
        """Return the matrices that take the terms to the body's frame and to x and y."""
        velocities = self.inputs[:, U : V + 1].copy()
        to_body = self.to_rest_frame(velocities, unknowns.size, unknowns.has_moments)
        return unknowns.rotations(self.stencils.normals * [1, -1]) @ to_body

    def to_balances(self, cells: int) -> csr_array:
        """Return the matrix from the points' terms, after `factors`, to the cells' balances."""
        size = self.sizes.shape[2]
        point, side, equation = np.nonzero(
            (self.stencils.cells >= 0)[..., None] & (self.sizes != 0)
        )
        places = self.stencils.cells[point, side] * size + equation, point * size + equation
        return csr_array(
            (self.sizes[point, side, equation], places), (cells * size, len(self.sizes) * size)
        )


def _contributions(system: BodySystem, model: Model, state: Array) -> Iterator[_Contribution]:
    """Yield the closure's part in each term of `BodySystem.balances`."""
    faces, cells, states = (
        system.mesh.faces,
        system.mesh.cells,
        np.vstack((state, system.freestream)),
    )
    inputs = gather(states, faces, 1.0).inputs
    yield _Contribution(
        model.fluxes(inputs, False).sensitivity(), inputs, frames.boosts, faces, faces.sizes
    )
    inputs = gather(states, cells, 0.0).inputs
    if model.has_sources:
        sources = model.sources(inputs, False).sensitivity()
        yield _Contribution(sources, inputs, frames.boosts, cells, -cells.sizes)
    if system.grid.body.axisymmetric:
        areas = np.ones_like(cells.sizes) * system.mesh.plane_areas[:, None, None]
        radial = model.fluxes(inputs, False).sensitivity()
        yield _Contribution(radial, inputs, frames.boosts, cells, system.unknowns.odd * areas)
        azimuthal = model.fluxes(inputs, False, azimuthal=True).sensitivity()
        yield _Contribution(azimuthal, inputs, frames.azimuthal_factors, cells, -areas)
