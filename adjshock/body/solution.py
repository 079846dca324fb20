"""A converged flow over a body: its loads, its fields, and their derivatives in the parameters."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_matrix, csr_array

from .. import __version__
from ..closures.training_range import WallFlow
from ..equations2d.measures import wall_flow
from ..equations2d.models import Model
from ..equations2d.variables import ENERGY, LOG_RHO, LOG_THETA, MOMENTUM_X, MOMENTUM_Y, U, V
from ..numerics.linear import Factors
from ..support.arrays import Array, Indices
from .march import Converged
from .nodes import cubic_weights
from .result import BodyResult
from .surface import Surface
from .system import BodySystem

SURFACE_POINTS = 6  # for each cell, in a result's surface, so that lines between them are accurate
_LOAD_FLUXES = [MOMENTUM_X, MOMENTUM_Y, ENERGY]  # along n and t: the pressure, shear and heating


class Outputs(NamedTuple):
    """What a target is compared with; or derivatives of it along a last axis, or weights on it."""

    loads: Array  # in SI units, indexed [pressure or shear or heat flux, wall face]
    state: Array  # log rho, u, v and log theta, indexed [node, unknown]


class BodySolution:
    """The root of a flow's equations on one grid, under one closure."""

    def __init__(self, system: BodySystem, model: Model, root: Converged) -> None:
        self.system, self.model, self.root = system, model, root
        self._tangents: tuple[bytes, Outputs] | None = None
        scales = system.scales
        # The tangent points towards the nose, and the wall gets minus what passes into the gas.
        self._load_units = np.array([scales.pressure, scales.pressure, -scales.heat_flux])[:, None]

    @cached_property
    def outputs(self) -> Outputs:
        # The wall fluxes belong to the state before the last step, so they take that step too.
        step = self._wall_flux_matrix @ self.root.last_step.ravel()
        fluxes = self.root.linearisation.wall_fluxes + step.reshape(-1, self.system.size)
        return Outputs(self._load_units * fluxes.T[_LOAD_FLUXES], self.root.state[:, :4])

    @cached_property
    def exact_factors(self) -> Factors:
        """The factors of the Jacobian at the solution. The solve itself made do with older ones."""
        return self.system.pattern.factorise(self.root.linearisation.blocks)

    @property
    def factors(self) -> Factors:
        """The newest factors that have been made."""
        return vars(self).get("exact_factors", self.root.factors)

    def tangents(self, free: Indices) -> Outputs:
        """Return the outputs' derivatives in the ``free`` parameters. The last are kept."""
        if self._tangents is None or self._tangents[0] != free.tobytes():
            self._tangents = free.tobytes(), self._solved_tangents(free)
        return self._tangents[1]

    def _solved_tangents(self, free: Indices) -> Outputs:
        rows, direct = self.system.parameter_jacobian(self.root.linearisation, free)
        changes = -self.exact_factors.solve_many(rows.reshape(-1, free.size))
        fluxes = direct + (self._wall_flux_matrix @ changes).reshape(direct.shape)
        loads = self._load_units[..., None] * fluxes.swapaxes(0, 1)[_LOAD_FLUXES]
        return Outputs(loads, changes.reshape(rows.shape)[:, :4].copy())

    def gradient(self, weights: Outputs) -> Array:
        """Return the gradient of the outputs' weighted sum, by solving the adjoint equation."""
        linearisation = self.root.linearisation
        on_fluxes = np.zeros_like(linearisation.wall_fluxes)
        on_fluxes[:, _LOAD_FLUXES] = (self._load_units * weights.loads).T
        on_state = (self._wall_flux_matrix.T @ on_fluxes.ravel()).reshape(self.root.state.shape)
        on_state[:, :4] += weights.state
        adjoint = self.exact_factors.solve_transposed(-on_state.ravel())
        return self.system.adjoint_gradient(linearisation, adjoint, on_fluxes)

    @property
    def wall_flow(self) -> WallFlow:
        """How far from equilibrium the flow is."""
        system, state = self.system, self.root.state
        at_wall = state[system.wall_nodes]
        jumps, slips = (
            at_wall[:, LOG_THETA] - system.log_theta_wall,
            np.hypot(at_wall[:, U], at_wall[:, V]),
        )
        acts = system.flow.wall.accommodation > 0
        slips = acts * slips * np.exp(-0.5 * at_wall[:, LOG_THETA])
        measures = wall_flow(system.flow.gas, system.flow.knudsen, state, acts * jumps, slips)
        return measures._replace(mach=system.flow.freestream.mach)

    def result(self, settings: dict[str, object]) -> BodyResult:
        """Return the solution in SI units."""
        system, (loads, state) = self.system, self.outputs
        grid, scales = system.grid, system.scales
        cells = grid.forebody_cells
        s = np.interp(
            np.linspace(0, cells, SURFACE_POINTS * cells + 1), np.arange(grid.s.size), grid.s
        )
        pressure, shear, heat_flux = (
            m @ load for m, load in zip(load_interpolation(system, s), loads, strict=True)
        )
        about = {"method": "solve", "adjshock": __version__, "cells": [cells, grid.shape[1]]}
        surface = Surface(
            system.flow,
            s,
            np.maximum(pressure, 0),
            shear,
            heat_flux,
            drag=float(np.sum(drag_weights(system) * loads)),
            settings=about | settings | {"closure": self.model.closure.description},
        )
        nodes = grid.columns_around(system.flow.body)
        rows = state.T.reshape(4, *grid.shape)[:, : len(nodes.distances)]
        fields = {
            "rho": scales.density * np.exp(rows[LOG_RHO]),
            "u": scales.speed * rows[U],
            "v": scales.speed * rows[V],
            "T": scales.temperature * np.exp(rows[LOG_THETA]),
        }
        return BodyResult(surface, nodes, fields)

    @cached_property
    def _wall_flux_matrix(self) -> bsr_matrix:
        """The Jacobian of the wall fluxes in all unknowns."""
        system = self.system
        pattern, wall_blocks, faces = system.pattern, system.wall_blocks, system.wall_nodes.size
        starts = np.append(
            np.searchsorted(pattern.rows[wall_blocks], system.wall_nodes), wall_blocks.size
        )
        layout = self.root.linearisation.wall_flux_blocks, pattern.columns[wall_blocks], starts
        return bsr_matrix(layout, (faces * system.size, self.root.state.size))


def load_interpolation(system: BodySystem, s: Array) -> tuple[csr_array, csr_array, csr_array]:
    """Return the matrices from the three loads on the wall's faces to those at ``s``, by cubics."""
    grid, faces = system.grid, system.wall_nodes.size
    index, weights = cubic_weights(np.interp(s, grid.s, np.arange(faces + 1) - 0.5), -2, faces - 1)
    places = np.repeat(np.arange(s.size), 4), np.where(index < 0, -1 - index, index).ravel()
    even, odd = (
        csr_array((w.ravel(), places), (s.size, faces))
        for w in (weights, np.where(index < 0, -weights, weights))
    )
    return even, odd, even


def drag_weights(system: BodySystem) -> Array:
    """Return the weights of the loads in the drag, indexed as `Outputs.loads`."""
    mesh, length, axisymmetric = system.mesh, system.scales.length, system.flow.body.axisymmetric
    areas = mesh.wall_areas * (2 * math.pi * length**2 if axisymmetric else 2 * length)
    areas[system.grid.forebody_cells :] = 0.0
    return areas * np.array([-mesh.wall_normals[:, 0], mesh.wall_normals[:, 1], 0 * areas])
