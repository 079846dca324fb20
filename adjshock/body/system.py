"""The discrete equations of a flow over a body: the cells' balances, and the law at the wall."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..equations2d import frames
from ..equations2d.models import Model
from ..equations2d.terms import Sensitivity, WallRows
from ..equations2d.unknowns import Unknowns
from ..equations2d.variables import LOG_RHO, U, V
from ..support.arrays import Array, Indices
from . import kernels
from .grid import BodyGrid
from .linear import BlockPattern
from .models import scales_of
from .problem import ExternalFlow
from .stencils import Mesh, Stencils

_NO_JUMP = np.empty((0, 0, 0))


class Contribution(NamedTuple):
    """How some of a closure's terms enter the balances, for the derivatives in its parameters."""

    sensitivity: Callable[[], Sensitivity]
    inputs: Array
    to_rest_frame: Callable[[Array, int, bool], Array]  # gives the matrices, as `frames.boosts`
    stencils: Stencils
    sizes: Array

    def factors(self, unknowns: Unknowns) -> Array:
        """Return the matrices that take the terms to the body's frame and to x and y."""
        velocities = self.inputs[:, U : V + 1].copy()
        to_body = self.to_rest_frame(velocities, unknowns.size, unknowns.has_moments)
        return self.stencils.from_frame @ to_body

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


class Linearisation(NamedTuple):
    """The equations at one state, with what the loads and the sensitivities need of them."""

    residual: Array
    blocks: Array  # of the Jacobian; empty if it was not asked for
    wall: WallRows  # fluxes per area, along n and t; their blocks as `BodySystem.wall_blocks`
    contributions: list[Contribution]


class BodySystem:
    """A flow on one grid. A state has a row of unknowns for each node, with j running fastest.

    Attributes
    ----------
    freestream : ndarray
        Its unknowns.
    wall_nodes, wall_blocks : ndarray
        The nodes on the wall, and the Jacobian's blocks in their rows.
    """

    def __init__(
        self,
        flow: ExternalFlow,
        grid: BodyGrid,
        unknowns: Unknowns,
        like: "BodySystem | None" = None,
    ) -> None:
        """``like`` is a system with the same cells, whose sparsity is then shared."""
        stream, (ni, nj) = flow.freestream, grid.shape
        self.flow, self.grid, self.unknowns, self.size = flow, grid, unknowns, unknowns.size
        self.scales = scales_of(stream)
        self.freestream = unknowns.uniform(stream.speed / self.scales.speed)
        same = like and like.grid is grid and like.scales.length == self.scales.length
        self.mesh: Mesh = like.mesh if like and same else Mesh(grid, unknowns, self.scales.length)
        mesh = self.mesh
        self.pattern: BlockPattern = like.pattern if like else BlockPattern(mesh.faces, grid.shape)
        self._slots: list[Indices] = (
            like._slots if like else [*map(self.pattern.slots, (mesh.faces, mesh.cells))]
        )

        self.wall_nodes = nj * np.arange(ni)
        self.wall_blocks = np.flatnonzero(self.pattern.rows % nj == 0)
        self._to_wall = unknowns.rotations(mesh.wall_normals)
        self._per_wall_area = self._to_wall / mesh.wall_areas[:, None, None]
        self.log_theta_wall = math.log(flow.wall.temperature / stream.temperature)

    def large_changes(self, state: Array) -> Array:
        """Return, for each unknown, the change that counts as large."""
        return self.unknowns.large_changes(state, self.freestream[U])

    def linearise(
        self,
        model: Model,
        state: Array,
        order: float = 1.0,
        rate: float = 0.0,
        differentiate: bool = True,
    ) -> Linearisation:
        """Return the equations at a state.

        ``order`` is as for `kernels.gather`. With a ``rate``, the Jacobian is that of an implicit
        step in pseudo-time, with the Courant number 1 / rate in each cell.
        """
        balances, blocks, contributions = self.balances(model, state, order, rate, differentiate)
        return self.with_wall(model, state, balances, blocks, contributions)

    def balances(
        self, model: Model, state: Array, order: float, rate: float, differentiate: bool
    ) -> tuple[Array, Array, list[Contribution]]:
        """Return each cell's outflow less its source, with no flux through the wall.

        The Jacobian's blocks and the closure's contributions follow.
        """
        mesh, has_moments = self.mesh, self.unknowns.has_moments
        faces, cells, axisymmetric = mesh.faces, mesh.cells, self.grid.body.axisymmetric
        states, balances = np.vstack((state, self.freestream)), np.zeros_like(state)
        blocks = np.zeros((self.pattern.rows.size if differentiate else 0, self.size, self.size))

        def add(stencils: Stencils, sizes: Array, terms: Array, jump_jacobian: Array) -> None:
            kernels.scatter(terms, stencils, sizes, balances)
            if differentiate:
                slots = self._slots[stencils is cells]
                where = stencils, sizes, slots, blocks, self.unknowns.mirror
                kernels.scatter_jacobian(terms, jump_jacobian, gathered, *where)

        gathered = kernels.gather(states, faces, order)
        inputs = gathered.inputs
        gathered.jumps[:, LOG_RHO] -= mesh.suction
        closure, terms, jump_jacobian, speeds = model.face_fluxes(
            inputs, gathered.jumps, faces.dissipation, differentiate
        )
        add(faces, faces.sizes, terms, jump_jacobian)
        contributions = [
            Contribution(closure.sensitivity, inputs, frames.boosts, faces, faces.sizes)
        ]
        del closure, terms, jump_jacobian  # these are the largest arrays of a solve
        if rate:
            outflow = np.abs(faces.sizes[..., 0]) * speeds[:, None]
            rates = rate * np.bincount(faces.cells.ravel() + 1, outflow.ravel())[1:, None, None]
            blocks[self.pattern.diagonal] += rates * model.conserved(state)[..., 1:]
        if not (model.has_sources or axisymmetric):
            return balances, blocks, contributions

        gathered = kernels.gather(states, cells, 0.0)
        inputs = gathered.inputs
        if model.has_sources:
            closure = model.sources(inputs, differentiate)
            terms = frames.boosted(inputs, *closure[:2], has_moments, differentiate)
            add(cells, -cells.sizes, terms, _NO_JUMP)
            contributions.append(
                Contribution(closure.sensitivity, inputs, frames.boosts, cells, -cells.sizes)
            )
        if axisymmetric:  # the sources (F_y - F_z) / y of `stencils.py`
            radial, terms, _, _ = model.face_fluxes(
                inputs, gathered.jumps, cells.dissipation, differentiate
            )
            closure, odd = model.fluxes(inputs, differentiate, azimuthal=True), self.unknowns.odd
            terms *= np.abs(cells.to_frame[0] @ odd)[:, None]
            terms -= frames.azimuthal_sources(inputs, *closure[:2], has_moments, differentiate)
            areas = np.ones_like(cells.sizes) * mesh.plane_areas[:, None, None]
            add(cells, areas, terms, _NO_JUMP)
            contributions += [
                Contribution(radial.sensitivity, inputs, frames.boosts, cells, odd * areas),
                Contribution(closure.sensitivity, inputs, frames.azimuthal_factors, cells, -areas),
            ]
        return balances, blocks, contributions

    def with_wall(
        self,
        model: Model,
        state: Array,
        balances: Array,
        blocks: Array,
        contributions: list[Contribution],
    ) -> Linearisation:
        """Put the wall's law in the place of the balances of the cells on the wall."""
        size, nodes, count = self.size, self.wall_nodes, self.wall_nodes.size
        states = np.einsum("iek,ik->ie", self._to_wall, state[nodes])
        wall_fluxes = np.einsum("iek,ik->ie", self._per_wall_area, balances[nodes])
        has_moments = self.unknowns.has_moments
        to_gas = frames.boosts(-states[:, U : V + 1], size, has_moments)
        comoving = np.einsum("iek,ik->ie", to_gas, wall_fluxes)
        conditions = (
            np.full(count, self.log_theta_wall),
            np.full(count, self.flow.wall.accommodation),
        )
        wall = model.wall(np.hstack((states, comoving)), *conditions)
        balances[nodes] = wall.values
        per_state, per_flux = wall.jacobian[..., :size], wall.jacobian[..., size:]
        wall_factors, wall_flux_blocks = per_flux @ to_gas, blocks
        if blocks.size:
            per_velocity = np.zeros((count, size, size))
            for fluxes, out in zip(comoving, per_velocity, strict=True):
                frames.add_boost_derivative(-1.0, 0.0, fluxes, out[:, U], has_moments)
                frames.add_boost_derivative(0.0, -1.0, fluxes, out[:, V], has_moments)
            face = self.pattern.rows[self.wall_blocks] // self.grid.shape[1]
            wall_flux_blocks = self._per_wall_area[face] @ blocks[self.wall_blocks]
            blocks[self.wall_blocks] = wall_factors[face] @ wall_flux_blocks
            blocks[self.pattern.diagonal[nodes]] += (
                per_state + per_flux @ per_velocity
            ) @ self._to_wall
        rows = WallRows(wall, wall_fluxes, wall_flux_blocks, wall_factors)
        return Linearisation(balances.ravel(), blocks, rows, contributions)

    def parameter_jacobian(
        self, linearisation: Linearisation, free: Indices
    ) -> tuple[Array, Array]:
        """Return the derivatives of the residual, and of the wall fluxes, in the free parameters.

        They are indexed [node or wall face, equation, parameter].
        """
        cells, size, nodes = self.mesh.plane_areas.size, self.size, self.wall_nodes
        rows = np.zeros((cells, size, free.size))
        for contribution in linearisation.contributions:
            of_points = contribution.sensitivity().rows(contribution.factors(self.unknowns)[None])
            of_cells = contribution.to_balances(cells) @ of_points.reshape(-1, of_points.shape[2])
            rows += of_cells.take(free, axis=1).reshape(rows.shape)
        of_wall_fluxes = self._per_wall_area @ rows[nodes]
        rows[nodes] = linearisation.wall.parameter_rows(of_wall_fluxes, free)
        return rows, of_wall_fluxes

    def adjoint_gradients(
        self, linearisation: Linearisation, adjoints: Array, on_wall_fluxes: Array
    ) -> Array:
        """Return the two results of `parameter_jacobian` times weights, for all of theta.

        Each argument, like the result, has a row for each set of weights.
        """
        count, nodes = len(adjoints), self.wall_nodes
        weights = adjoints.reshape(count, -1, self.size).copy()
        gradients = []
        for own, direct in zip(weights, on_wall_fluxes.reshape(count, -1, self.size), strict=True):
            gradient, on_fluxes = linearisation.wall.adjoint(own[nodes])
            own[nodes] = np.einsum("ie,iek->ik", on_fluxes + direct, self._per_wall_area)
            gradients.append(gradient)
        weights = np.pad(weights, ((0, 0), (0, 1), (0, 0)))  # for the cell -1, which is none
        for part in linearisation.contributions:
            on_points = np.einsum("npse,pse->pne", weights[:, part.stencils.cells], part.sizes)
            on_terms, sensitivity = (
                on_points @ part.factors(self.unknowns),
                part.sensitivity(),
            )
            for n in range(count):
                gradients[n] += sensitivity.gradient(on_terms[:, n])
        return np.array(gradients)
