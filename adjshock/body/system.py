"""The discrete equations of a flow over a body: the cells' balances, and the law at the wall."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from ..equations2d import frames
from ..equations2d.models import Model
from ..equations2d.terms import WallRows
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


class Linearisation(NamedTuple):
    """The equations at one state, with what the loads and their derivatives need of them."""

    residual: Array
    blocks: Array  # of the Jacobian; empty if it was not asked for
    wall: WallRows  # fluxes per area, along n and t; their blocks as `BodySystem.wall_blocks`


class _Piece(NamedTuple):
    """A few faces or cells, their unknowns, and the blocks of the Jacobian that they enter."""

    stencils: Stencils
    gathered: kernels.Gathered
    slots: Indices


class BodySystem:
    """A flow on one grid. A state has a row of unknowns for each node, with j running fastest.

    Attributes
    ----------
    freestream : ndarray
        Its unknowns.
    wall_nodes, wall_blocks : ndarray
        The nodes on the wall, and the Jacobian's blocks in their rows.
    per_wall_area : ndarray
        The matrices from those nodes' balances to the fluxes through the wall, along n and t.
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
        self.per_wall_area = self._to_wall / mesh.wall_areas[:, None, None]
        # Which equations are odd in y, in the cells' frame.
        self._odd_in_cells = np.abs(unknowns.rotations(mesh.cells.normals[:1]) @ unknowns.odd).T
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
        balances, blocks = self.balances(model, state, order, rate, differentiate)
        return self.with_wall(model, state, balances, blocks)

    def balances(
        self, model: Model, state: Array, order: float, rate: float, differentiate: bool
    ) -> tuple[Array, Array]:
        """Return each cell's outflow less its source, but for the wall's flux, and the Jacobian.

        `sensitivity.py` has each term's derivatives in the closure's parameters.
        """
        mesh, has_moments = self.mesh, self.unknowns.has_moments
        states, balances = np.vstack((state, self.freestream)), np.zeros_like(state)
        blocks = np.zeros((self.pattern.rows.size if differentiate else 0, self.size, self.size))

        def add(piece: _Piece, sizes: Array, terms: Array, jump_jacobian: Array = _NO_JUMP) -> None:
            kernels.scatter(terms, piece.stencils, sizes, balances)
            if differentiate:
                where = piece.stencils, sizes, piece.slots, blocks, self.unknowns.mirror
                kernels.scatter_jacobian(terms, jump_jacobian, piece.gathered, *where)

        speeds = np.empty(mesh.suction.size)
        for points, faces in mesh.faces.pieces(differentiate):
            gathered = kernels.gather(states, faces, order)
            gathered.jumps[:, LOG_RHO] -= mesh.suction[points]
            terms, jump_jacobian, speeds[points] = model.face_fluxes(
                gathered.inputs, gathered.jumps, faces.dissipation, differentiate
            )
            add(_Piece(faces, gathered, self._slots[0][points]), faces.sizes, terms, jump_jacobian)
        if rate:
            outflow = np.abs(mesh.faces.sizes[..., 0]) * speeds[:, None]
            rates = rate * np.bincount(mesh.faces.cells.ravel() + 1, outflow.ravel())[1:]
            blocks[self.pattern.diagonal] += rates[:, None, None] * model.conserved(state)[..., 1:]
        if not (model.has_sources or self.grid.body.axisymmetric):
            return balances, blocks

        for points, cells in mesh.cells.pieces(differentiate):
            gathered = kernels.gather(states, cells, 0.0)
            inputs, piece = gathered.inputs, _Piece(cells, gathered, self._slots[1][points])
            if model.has_sources:
                closure = model.sources(inputs, differentiate)
                terms = frames.boosted(inputs, *closure[:2], has_moments, differentiate)
                add(piece, -cells.sizes, terms)
            if self.grid.body.axisymmetric:  # the sources (F_y - F_z) / y of `stencils.py`
                jumps, kept = gathered.jumps, cells.dissipation
                terms = model.face_fluxes(inputs, jumps, kept, differentiate)[0]
                closure = model.fluxes(inputs, differentiate, azimuthal=True)
                terms *= self._odd_in_cells
                terms -= frames.azimuthal_sources(inputs, *closure[:2], has_moments, differentiate)
                areas = np.ones_like(cells.sizes) * mesh.plane_areas[points, None, None]
                add(piece, areas, terms)
        return balances, blocks

    def with_wall(
        self, model: Model, state: Array, balances: Array, blocks: Array
    ) -> Linearisation:
        """Put the wall's law in the place of the balances of the cells on the wall."""
        size, nodes, count = self.size, self.wall_nodes, self.wall_nodes.size
        states = np.einsum("iek,ik->ie", self._to_wall, state[nodes])
        wall_fluxes = np.einsum("iek,ik->ie", self.per_wall_area, balances[nodes])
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
            wall_flux_blocks = self.per_wall_area[face] @ blocks[self.wall_blocks]
            blocks[self.wall_blocks] = wall_factors[face] @ wall_flux_blocks
            blocks[self.pattern.diagonal[nodes]] += (
                per_state + per_flux @ per_velocity
            ) @ self._to_wall
        rows = WallRows(wall, wall_fluxes, wall_flux_blocks, wall_factors)
        return Linearisation(balances.ravel(), blocks, rows)

    def wall_flux_matrix(self, wall: WallRows) -> bsr_array:
        """Return the Jacobian of the wall fluxes in all unknowns."""
        pattern, blocks, size = self.pattern, self.wall_blocks, self.size
        starts = np.append(np.searchsorted(pattern.rows[blocks], self.wall_nodes), blocks.size)
        shape = self.wall_nodes.size * size, pattern.diagonal.size * size
        return bsr_array((wall.flux_blocks, pattern.columns[blocks], starts), shape)
