"""A channel's discrete equations: the balances of `kernels.py`, and the law at each wall."""

from typing import NamedTuple

import numpy as np

from ..equations2d.models import Model
from ..equations2d.terms import PointTerms, WallRows
from ..equations2d.unknowns import Unknowns
from ..equations2d.variables import LOG_RHO, LOG_THETA, MOMENTUM_Y, Scales, U, V
from ..numerics.linear import solver_for
from ..numerics.smoothing import trapezoid_weights
from ..support.arrays import Array
from . import kernels
from .problem import Channel

WALLS = [0, -1]  # the nodes on the walls
COUPLING = 0.5  # over the cells squared, this is the weight of `kernels.couple_neighbours`


class Linearisation(NamedTuple):
    """The equations at one state, with what the loads and the sensitivities need of them."""

    residual: Array
    entries: Array  # of the Jacobian
    fluxes: PointTerms
    sources: PointTerms
    wall: WallRows  # fluxes in the gas's frame; their blocks as `kernels.balances` gives them


class ChannelSystem:
    """A channel on one grid, as a `System` for Newton's method whose parameters are a `Model`.

    A state has a row of unknowns for each node, as in `equations2d/variables.py`, except that the
    place of u holds a mass (see `kernels.set_mass_and_pressure_rows`). Velocities are relative to a
    wall's. ``positions`` are the nodes over the width. With a ``strength`` below 1, everything that
    drives the flow is that much weaker, which gives a path from equilibrium to the solution.
    """

    offset = 0

    def __init__(
        self,
        channel: Channel,
        positions: Array,
        unknowns: Unknowns,
        linear_solver: str,
        strength: float = 1.0,
    ) -> None:
        self.channel, self.positions, self.unknowns = channel, positions, unknowns
        self.size = size = unknowns.size
        self.linear_solver = linear_solver
        self.scales = scales = Scales(channel.gas, channel.density, channel.temperature)
        self.x = positions * (channel.width / scales.length)
        self.volumes, self._fractions = trapezoid_weights(self.x), trapezoid_weights(positions)

        self.frame_velocity = channel.diffuse_walls[0].velocity
        # A specular wall's temperature and velocity have no effect, so it takes the other's.
        walls = [wall if wall.accommodation else channel.diffuse_walls[0] for wall in channel.walls]
        velocities = np.array([wall.velocity - self.frame_velocity for wall in walls])
        self.wall_velocities = strength * velocities / scales.speed
        self.log_theta_walls = strength * np.log(
            [wall.temperature / scales.temperature for wall in walls]
        )
        self._accommodations = np.array([wall.accommodation for wall in channel.walls])
        self._acceleration = strength * channel.acceleration * scales.length / scales.speed**2
        # Turning to the right wall's normal and tangent only changes some signs.
        self._signs = np.einsum("wkk->wk", unknowns.rotations(np.array([[1.0, 0], [-1, 0]])))

        offsets = np.ones(size)
        offsets[V] += np.abs(self.wall_velocities).max()
        self.scale_offsets = np.tile(offsets, positions.size)
        node, neighbour, equation, unknown = np.ogrid[: positions.size, :3, :size, :size]
        rows, columns = np.broadcast_arrays(
            size * node + equation, size * (node + neighbour - 1) + unknown
        )
        self.linear = solver_for(
            linear_solver, rows.ravel(), columns.ravel(), self.scale_offsets.size, size
        )

    def state_from(self, other: "ChannelSystem", state: Array) -> Array:
        """Interpolate a state to this grid. Unknowns that it lacks are zero."""
        columns = self.unknowns.taken_from(other.unknowns, state).T
        result = np.column_stack([np.interp(self.positions, other.positions, c) for c in columns])
        masses = np.cumsum(self._fractions * np.exp(result[:, LOG_RHO]))
        result[:, LOG_RHO] -= np.log(masses[-1])
        result[:, U] = masses / masses[-1]
        return result

    def linear_state(self) -> Array:
        """Return a first guess: velocity and temperature linear between the walls' values."""
        state = np.zeros((self.positions.size, self.size))
        state[:, V] = np.interp(self.positions, [0, 1], self.wall_velocities)
        state[:, LOG_THETA] = np.log(
            np.interp(self.positions, [0, 1], np.exp(self.log_theta_walls))
        )
        state[:, LOG_RHO] = -state[:, LOG_THETA]
        return self.state_from(self, state)

    def residual(self, model: Model, state: Array) -> Array:
        return self.linearise(model, state).residual

    def linearise(self, model: Model, state: Array) -> Linearisation:
        inputs, has_moments = kernels.face_inputs(state, self.x), self.unknowns.has_moments
        fluxes, sources = model.fluxes(inputs), model.sources(state)
        if has_moments:
            gas, weight = model.gas, COUPLING / (self.x.size - 1) ** 2
            constants = gas.viscosity_exponent, 2.5 / gas.prandtl
            kernels.couple_neighbours(inputs, fluxes.values, fluxes.jacobian, weight, *constants)
        kernels.add_body_force(state, self._acceleration, *sources[:2], has_moments)
        values, blocks = kernels.balances(
            state, self.x, self.volumes, *fluxes[:2], *sources[:2], has_moments
        )

        wall_fluxes, wall_flux_blocks = values[WALLS], blocks[WALLS]
        relative, signs = state[WALLS], np.tile(self._signs, 2)
        relative[:, U] = 0.0
        relative[:, V] -= self.wall_velocities
        points = signs * np.hstack((relative, wall_fluxes))
        wall = model.wall(points, self.log_theta_walls, self._accommodations)
        jacobian = wall.jacobian * signs[:, None]
        wall_factors = jacobian[:, :, self.size :]
        values[WALLS], blocks[WALLS] = wall.values, wall_factors[:, None] @ wall_flux_blocks
        blocks[WALLS, 1] += jacobian[:, :, : self.size]
        kernels.set_mass_and_pressure_rows(state, self._fractions, values, blocks, has_moments)
        rows = WallRows(wall, wall_fluxes, wall_flux_blocks, wall_factors)
        return Linearisation(values.ravel(), blocks.ravel(), fluxes, sources, rows)

    def parameter_jacobian(self, state: Array, linearisation: Linearisation) -> tuple[Array, Array]:
        """Return the derivatives of the residual, and of the wall fluxes, in all parameters.

        They are indexed [node or wall, equation, parameter].
        """
        identity = np.eye(self.size)
        rows = linearisation.fluxes.sensitivity().rows(self._flux_factors(state))
        rows -= linearisation.sources.sensitivity().rows(
            self.volumes[None, :, None, None] * identity
        )
        of_wall_fluxes = rows[WALLS]
        rows[WALLS] = linearisation.wall.parameter_rows(of_wall_fluxes, slice(None))
        rows[:, :MOMENTUM_Y] = 0.0  # the rows of mass and pressure hold no parameter
        return rows, of_wall_fluxes

    def adjoint_gradient(
        self, state: Array, linearisation: Linearisation, adjoint: Array, on_wall_fluxes: Array
    ) -> Array:
        """Return the two results of `parameter_jacobian` times these weights, far more cheaply."""
        weights = adjoint.reshape(state.shape).copy()
        weights[:, :MOMENTUM_Y] = 0.0
        gradient, on_fluxes = linearisation.wall.adjoint(weights[WALLS])
        weights[WALLS] = on_fluxes + on_wall_fluxes
        left, right = np.einsum("ie,diek->dik", weights, self._flux_factors(state))
        on_faces = np.pad(left, ((0, 1), (0, 0))) + np.pad(right, ((1, 0), (0, 0)))
        gradient += linearisation.fluxes.sensitivity().gradient(on_faces)
        return gradient - linearisation.sources.sensitivity().gradient(
            self.volumes[:, None] * weights
        )

    def _flux_factors(self, state: Array) -> Array:
        return kernels.flux_factors(state, self.unknowns.has_moments)
