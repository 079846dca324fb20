"""A converged channel: its fields, its wall loads, and their derivatives in the parameters."""

from typing import NamedTuple

import numpy as np

from .. import __version__
from ..equations2d.models import Model
from ..equations2d.unknowns import Unknowns
from ..equations2d.variables import (
    ENERGY,
    H_Y,
    LOG_RHO,
    LOG_THETA,
    MOMENTUM_Y,
    S_XX,
    S_YY,
    V,
)
from ..numerics.newton import Root
from ..support.arrays import Array, Indices
from .profile import ChannelProfile, Loads
from .system import WALLS, ChannelSystem

_FIELDS = [LOG_RHO, V, LOG_THETA]  # the unknowns behind rho, v and T


class Outputs(NamedTuple):
    """What a target is compared with, in SI units; or derivatives of it, or weights on it."""

    fields: Array  # indexed [rho or v or T, node]
    loads: Array  # indexed [pressure or shear or heat flux, wall]


class ChannelSolution(NamedTuple):
    """The root of a channel's equations under one closure."""

    system: ChannelSystem
    model: Model
    root: Root

    @property
    def outputs(self) -> Outputs:
        scales, (log_rho, v, log_theta) = self.system.scales, self.root.state.T[_FIELDS]
        velocity = scales.speed * v + self.system.frame_velocity
        fields = [
            scales.density * np.exp(log_rho),
            velocity,
            scales.temperature * np.exp(log_theta),
        ]
        return Outputs(np.array(fields), self._loads()[0])

    def tangents(self, free: Indices) -> Outputs:
        """Return the outputs' derivatives in the ``free`` parameters, along a last axis."""
        _, state, linearisation, factors = self.root
        rows, wall_fluxes = self.system.parameter_jacobian(state, linearisation)
        changes = -factors.solve_many(rows.reshape(state.size, -1).take(free, axis=1))
        _, d_state, d_fluxes = self._loads()
        loads = d_state.reshape(3, 2, -1) @ changes
        loads += np.einsum("lwe,wep->lwp", d_fluxes, wall_fluxes[..., free])
        fields = changes.reshape(*state.shape, -1)[:, _FIELDS].transpose(1, 0, 2)
        return Outputs(self._field_derivatives()[..., None] * fields, loads)

    def gradient(self, weights: Outputs) -> Array:
        """Return the gradient of the outputs' weighted sum, by solving the adjoint equation."""
        _, state, linearisation, factors = self.root
        _, d_state, d_fluxes = self._loads()
        on_state = np.tensordot(weights.loads, d_state, 2)
        on_state[:, _FIELDS] += (weights.fields * self._field_derivatives()).T
        adjoint = factors.solve_transposed(-on_state.ravel())
        on_fluxes = np.einsum("lw,lwe->we", weights.loads, d_fluxes)
        return self.system.adjoint_gradient(state, linearisation, adjoint, on_fluxes)

    def uncertainty(self) -> dict[str, float]:
        """Return how well the closure's training determines each load that the flow has.

        It is one standard deviation, over the load, at the wall where that is larger.
        """
        (fields, loads), scales, deviations = self.outputs, self.system.scales, {}
        if (curvature := self.model.closure.curvature) is None:
            return {}
        for k, unit in enumerate((scales.pressure, scales.pressure, scales.heat_flux)):
            wall, weights = np.abs(loads[k]).argmax(), Outputs(0 * fields, 0 * loads)
            if abs(loads[k, wall]) > 1e-8 * unit:
                weights.loads[k, wall] = 1 / loads[k, wall]
                deviations[Loads._fields[k]] = curvature.deviation(self.gradient(weights))
        return deviations

    def profile(
        self, estimated_error: float | None, uncertainty: dict[str, float] | None = None
    ) -> ChannelProfile:
        """Return the solution at the nodes, in SI units."""
        system, linearisation = self.system, self.root.linearisation
        state = Unknowns(moments=True).taken_from(system.unknowns, self.root.state)
        scales, (fields, loads) = system.scales, self.outputs
        p = scales.pressure * np.exp(state[:, LOG_RHO] + state[:, LOG_THETA])

        # Shear stress and heat flux across the channel are the conservative fluxes.
        faces = np.concatenate(([0], 0.5 * (system.x[1:] + system.x[:-1]), system.x[-1:]))
        fluxes = linearisation.fluxes.values.copy()
        fluxes[WALLS] = linearisation.wall.fluxes * [[1], [-1]]
        shear, heat = (np.interp(system.x, faces, fluxes[:, e]) for e in (MOMENTUM_Y, ENERGY))
        settings = {
            "method": "solve",
            "adjshock": __version__,
            "cells": system.x.size - 1,
            "estimated_error": estimated_error,
            "uncertainty": uncertainty,
            "closure": self.model.closure.description,
        }
        return ChannelProfile(
            system.channel,
            system.channel.width * system.positions,
            *fields,
            tau_xx=-p * state[:, S_XX],
            tau_yy=-p * state[:, S_YY],
            tau_xy=-scales.pressure * shear,
            q_x=scales.heat_flux * heat,
            q_y=p * scales.speed * np.exp(0.5 * state[:, LOG_THETA]) * state[:, H_Y],
            loads=Loads(*loads),
            widths=0.0,
            settings=settings,
        )

    def _field_derivatives(self) -> Array:
        """Return the derivative of each of rho, v and T in its own unknown."""
        rho, v, T = self.outputs.fields
        return np.array([rho, np.full_like(v, self.system.scales.speed), T])

    def _loads(self) -> tuple[Array, Array, Array]:
        """Return the loads, and their derivatives in the state and in the wall fluxes.

        The first derivative is a total one, indexed [load, wall, node, unknown]. The second is
        indexed [load, wall, equation].
        """
        system, (state, linearised_state, linearisation, _) = self.system, self.root
        d_state, d_fluxes = np.zeros((3, 2, *state.shape)), np.zeros((3, 2, system.size))
        loads = np.empty((3, 2))
        for wall, (node, neighbours) in enumerate(((0, slice(0, 2)), (-1, slice(-2, None)))):
            # The wall fluxes belong to the state before Newton's last step, so they take it too.
            blocks = linearisation.wall.flux_blocks[wall, 1 - wall : 3 - wall]
            last_step = (state - linearised_state)[neighbours]
            fluxes = linearisation.wall.fluxes[wall] + np.einsum("nek,nk->e", blocks, last_step)
            slip = state[node, V] - system.wall_velocities[wall]
            p = np.exp(state[node, LOG_RHO] + state[node, LOG_THETA])
            pressure = p * (1 + state[node, S_XX]) if system.unknowns.has_moments else p
            loads[:, wall] = (
                pressure,
                -fluxes[MOMENTUM_Y],
                -fluxes[ENERGY] - slip * fluxes[MOMENTUM_Y],
            )

            d_fluxes[1, wall, MOMENTUM_Y] = d_fluxes[2, wall, ENERGY] = -1.0
            d_fluxes[2, wall, MOMENTUM_Y] = -slip
            d_state[:, wall, neighbours] = np.einsum("le,nek->lnk", d_fluxes[:, wall], blocks)
            d_state[2, wall, node, V] -= fluxes[MOMENTUM_Y]
            d_state[0, wall, node, [LOG_RHO, LOG_THETA]] = pressure
            if system.unknowns.has_moments:
                d_state[0, wall, node, S_XX] = p
        scales = system.scales
        units = np.array([scales.pressure, scales.pressure, scales.heat_flux])[:, None]
        return units * loads, units[..., None, None] * d_state, units[..., None] * d_fluxes
