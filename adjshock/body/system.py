"""The discrete equations of a flow over a body: the cells' balances, and the law at the wall."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..equations2d.frames import add_boost_derivative, rotations
from ..equations2d.models import Model, PointTerms
from ..equations2d.variables import M_XX, M_XY, MOMENTUM_X, N_X, Scales, U, V
from ..support.arrays import Array, Indices
from . import kernels
from .grid import BodyGrid
from .linear import BlockPattern
from .problem import ExternalFlow
from .stencils import ODD, Mesh, Stencils

MOMENT_WAVE = 2.2  # the fastest wave of the moment equations in gas at rest, over sqrt(theta)
_NO_JUMP = np.empty((0, 0, 0))


class Contribution(NamedTuple):
    """How some of a closure's terms enter the balances, for the derivatives in its parameters."""

    terms: PointTerms
    velocities: Array  # of the gas, in the points' frames
    azimuthal: bool
    stencils: Stencils
    sizes: Array

    def factors(self) -> Array:
        """Return the matrices that take the terms to the body's frame and to x and y."""
        size = self.terms.values.shape[1]
        to_body = _azimuthal_factors if self.azimuthal else kernels.boosts
        return self.stencils.from_frame @ to_body(self.velocities, size)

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
    wall_fluxes: Array  # into the gas, per area, along n and t; indexed [wall face, equation]
    wall_flux_blocks: Array  # their derivatives, in the order of `BodySystem.wall_blocks`
    wall_factors: Array  # the derivatives of the wall's equations in those fluxes
    wall: PointTerms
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

    def __init__(self, flow: ExternalFlow, grid: BodyGrid, size: int) -> None:
        stream, (ni, nj) = flow.freestream, grid.shape
        self.flow, self.grid, self.size = flow, grid, size
        self.scales = Scales(flow.gas, stream.density, stream.temperature)
        self.freestream = np.zeros(size)
        self.freestream[U] = stream.speed / self.scales.speed
        self.mesh = mesh = Mesh(grid, size, self.scales.length)
        self.pattern = BlockPattern(mesh.faces, ni * nj)
        self._face_slots, self._cell_slots = map(self.pattern.slots, (mesh.faces, mesh.cells))

        self.wall_nodes = nj * np.arange(ni)
        self.wall_blocks = np.flatnonzero(self.pattern.rows % nj == 0)
        self._to_wall = rotations(mesh.wall_normals, size)
        self._per_wall_area = self._to_wall / mesh.wall_areas[:, None, None]
        self.log_theta_wall = math.log(flow.wall.temperature / stream.temperature)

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
        return self._with_wall(model, state, balances, blocks, contributions)

    def balances(
        self, model: Model, state: Array, order: float, rate: float, differentiate: bool
    ) -> tuple[Array, Array, list[Contribution]]:
        """Return each cell's outflow less its source, with no flux through the wall.

        The Jacobian's blocks and the closure's contributions follow.
        """
        mesh, size, gamma = self.mesh, self.size, model.gas.gamma
        faces, cells, axisymmetric = mesh.faces, mesh.cells, self.grid.body.axisymmetric
        states, balances = np.vstack((state, self.freestream)), np.zeros_like(state)
        blocks = np.zeros((self.pattern.rows.size if differentiate else 0, size, size))
        sound, contributions = math.sqrt(gamma) if size == 4 else MOMENT_WAVE, list[Contribution]()

        def add(
            terms: Array, jump_jacobian: Array, slots: Indices, contribution: Contribution
        ) -> None:
            where = contribution.stencils, contribution.sizes
            kernels.scatter(terms, *where, balances)
            if differentiate:
                kernels.scatter_jacobian(
                    terms,
                    jump_jacobian,
                    sums,
                    limiters,
                    *where,
                    slots,
                    blocks,
                    kernels.MIRROR[:size],
                )
            contributions.append(contribution)

        def fluxes(stencils: Stencils) -> tuple[PointTerms, Array, Array, Array]:
            closure = model.fluxes(inputs, differentiate)
            arguments = (inputs, sums, limiters, stencils.dissipation, *closure[:2], gamma, sound)
            return closure, *kernels.face_fluxes(*arguments, differentiate)

        inputs, sums, limiters = kernels.gather(states, faces, order, axisymmetric)
        closure, terms, jump_jacobian, speeds = fluxes(faces)
        add(
            terms,
            jump_jacobian,
            self._face_slots,
            Contribution(closure, inputs[:, U : V + 1].copy(), False, faces, faces.sizes),
        )
        if rate:
            outflow = np.abs(faces.sizes[..., 0]) * speeds[:, None]
            rates = rate * np.bincount(faces.cells.ravel() + 1, outflow.ravel())[1:, None, None]
            blocks[self.pattern.diagonal] += (
                rates * kernels.conserved_jacobians(state, gamma)[..., 1:]
            )

        if size > 4 or axisymmetric:
            inputs, sums, limiters = kernels.gather(states, cells, 0.0, axisymmetric)
            velocities = inputs[:, U : V + 1].copy()
        if size > 4:
            closure = model.sources(inputs, differentiate)
            terms = kernels.boosted(inputs, *closure[:2], differentiate)
            add(
                terms,
                _NO_JUMP,
                self._cell_slots,
                Contribution(closure, velocities, False, cells, -cells.sizes),
            )
        if axisymmetric:
            areas = np.ones_like(cells.sizes) * mesh.plane_areas[:, None, None]
            closure, terms, _, _ = fluxes(cells)
            odd = areas * np.isin(np.arange(size), ODD)
            add(
                terms,
                _NO_JUMP,
                self._cell_slots,
                Contribution(closure, velocities, False, cells, odd),
            )
            closure = model.fluxes(inputs, differentiate, azimuthal=True)
            terms = _azimuthal_sources(velocities, closure, differentiate)
            add(
                terms,
                _NO_JUMP,
                self._cell_slots,
                Contribution(closure, velocities, True, cells, -areas),
            )
        return balances, blocks, contributions

    def _with_wall(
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
        to_gas = kernels.boosts(-states[:, U : V + 1], size)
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
                add_boost_derivative(-1.0, 0.0, fluxes, out[:, U])
                add_boost_derivative(0.0, -1.0, fluxes, out[:, V])
            face = self.pattern.rows[self.wall_blocks] // self.grid.shape[1]
            wall_flux_blocks = self._per_wall_area[face] @ blocks[self.wall_blocks]
            blocks[self.wall_blocks] = wall_factors[face] @ wall_flux_blocks
            blocks[self.pattern.diagonal[nodes]] += (
                per_state + per_flux @ per_velocity
            ) @ self._to_wall
        parts = (wall_fluxes, wall_flux_blocks, wall_factors, wall, contributions)
        return Linearisation(balances.ravel(), blocks, *parts)

    def parameter_jacobian(
        self, linearisation: Linearisation, free: Indices
    ) -> tuple[Array, Array]:
        """Return the derivatives of the residual, and of the wall fluxes, in the free parameters.

        They are indexed [node or wall face, equation, parameter].
        """
        cells, size, nodes = self.mesh.plane_areas.size, self.size, self.wall_nodes
        rows = np.zeros((cells, size, free.size))
        for contribution in linearisation.contributions:
            of_points = contribution.terms.sensitivity().rows(contribution.factors()[None])
            of_cells = contribution.to_balances(cells) @ of_points.reshape(-1, of_points.shape[2])
            rows += of_cells.take(free, axis=1).reshape(rows.shape)
        of_wall_fluxes = self._per_wall_area @ rows[nodes]
        direct = linearisation.wall.sensitivity().rows(np.tile(np.eye(size), (1, nodes.size, 1, 1)))
        rows[nodes] = linearisation.wall_factors @ of_wall_fluxes + direct[..., free]
        return rows, of_wall_fluxes

    def adjoint_gradient(
        self, linearisation: Linearisation, adjoint: Array, on_wall_fluxes: Array
    ) -> Array:
        """Return the two results of `parameter_jacobian` times these weights, for all of theta."""
        weights, nodes = adjoint.reshape(-1, self.size).copy(), self.wall_nodes
        gradient = linearisation.wall.sensitivity().gradient(weights[nodes])
        on_fluxes = (
            np.einsum("ie,iek->ik", weights[nodes], linearisation.wall_factors) + on_wall_fluxes
        )
        weights[nodes] = np.einsum("ie,iek->ik", on_fluxes, self._per_wall_area)
        for contribution in linearisation.contributions:
            on_points = (weights.ravel() @ contribution.to_balances(len(weights))).reshape(
                -1, self.size
            )
            on_terms = np.einsum("pe,pek->pk", on_points, contribution.factors())
            gradient += contribution.terms.sensitivity().gradient(on_terms)
        return gradient


def _azimuthal_factors(velocities: Array, size: int) -> Array:
    """Return the matrices from the azimuthal fluxes to the sources that they make, times y.

    The frame's normal is radial. In the body's frame, the fluxes along z of the momentum, M and N
    along z turn into sources of the radial ones, as the direction z turns about the axis.
    """
    (u, v), factors = velocities.T, np.zeros((9, 9, len(velocities)))
    factors[MOMENTUM_X, MOMENTUM_X], factors[M_XY, M_XY], factors[N_X, N_X] = 1.0, 1.0, 1.0
    factors[M_XX, MOMENTUM_X], factors[M_XX, M_XX], factors[M_XY, MOMENTUM_X] = 2 * u, 2.0, v
    factors[N_X, MOMENTUM_X], factors[N_X, M_XX], factors[N_X, M_XY] = u * u + v * v, 2 * u, 2 * v
    return factors[:size, :size].transpose(2, 0, 1)


def _azimuthal_sources(velocities: Array, fluxes: PointTerms, differentiate: bool) -> Array:
    """Return those sources and their derivatives, as `kernels.scatter` takes them."""
    values, size = fluxes.values, fluxes.values.shape[1]
    columns = np.dstack((values, fluxes.jacobian)) if differentiate else values[..., None]
    terms = _azimuthal_factors(velocities, size) @ columns
    if differentiate and size > 4:
        P_zz = values[:, MOMENTUM_X]
        terms[:, M_XX, 1 + U] += 2 * P_zz
        terms[:, M_XY, 1 + V] += P_zz
        terms[:, N_X, 1 + U : 2 + V] += 2 * (
            velocities * P_zz[:, None] + values[:, M_XX : M_XY + 1]
        )
    return terms
