"""A converged flow over a body: its loads, its fields, and their derivatives in the parameters."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from .. import __version__
from ..closures.training_range import WallFlow
from ..equations2d.measures import wall_flow
from ..equations2d.models import Model
from ..equations2d.variables import LOG_RHO, LOG_THETA, U, V
from ..numerics.linear import Factors
from ..support.arrays import Array, Indices
from .loads import LoadMaps
from .march import Converged
from .result import BodyResult
from .surface import LOADS, Surface
from .system import BodySystem

SURFACE_POINTS = 6  # for each cell, in a result's surface, so that lines between them are accurate


class Outputs(NamedTuple):
    """What a target is compared with; or derivatives of it along a last axis, or weights on it."""

    fluxes: Array  # through the wall, as `LoadMaps` takes them
    state: Array  # flattened from [node, unknown]


class BodySolution:
    """The root of a flow's equations on one grid, under one closure."""

    def __init__(self, system: BodySystem, model: Model, root: Converged) -> None:
        self.system, self.model, self.root = system, model, root
        self._tangents: tuple[bytes, Outputs] | None = None
        self.loads = LoadMaps(system, model)

    @cached_property
    def outputs(self) -> Outputs:
        # The wall fluxes belong to the state before the last step, so they take that step too.
        step = self._wall_flux_matrix @ self.root.last_step.ravel()
        return Outputs(self.root.linearisation.wall.fluxes.ravel() + step, self.root.state.ravel())

    def along_wall(self, name: str, s: Array) -> Array:
        """Return the pressure, the shear or the heat flux at ``s``, in SI units."""
        return self.loads.along_wall(name, s) @ self.outputs.fluxes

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
        return Outputs(direct.reshape(-1, free.size) + self._wall_flux_matrix @ changes, changes)

    def gradient(self, weights: Outputs) -> Array:
        """Return the gradient of the outputs' weighted sum, by solving the adjoint equation."""
        on_state = weights.fluxes @ self._wall_flux_matrix + weights.state
        adjoint = self.exact_factors.solve_transposed(-on_state)
        on_fluxes = weights.fluxes.reshape(-1, self.system.size)
        return self.system.adjoint_gradient(self.root.linearisation, adjoint, on_fluxes)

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
        measures = wall_flow(
            system.flow.gas, system.flow.knudsen, system.unknowns, state, acts * jumps, slips
        )
        return measures._replace(mach=system.flow.freestream.mach)

    def result(self, settings: dict[str, object]) -> BodyResult:
        """Return the solution in SI units."""
        system, state = self.system, self.root.state
        grid, scales = system.grid, system.scales
        cells = grid.forebody_cells
        s = np.interp(
            np.linspace(0, cells, SURFACE_POINTS * cells + 1), np.arange(grid.s.size), grid.s
        )
        pressure, shear, heat_flux = (self.along_wall(name, s) for name in LOADS)
        about = {"method": "solve", "adjshock": __version__, "cells": [cells, grid.shape[1]]}
        surface = Surface(
            system.flow,
            s,
            np.maximum(pressure, 0),
            shear,
            heat_flux,
            drag=float(self.loads.drag @ self.outputs.fluxes),
            settings=about | settings | {"closure": self.model.closure.description},
        )
        nodes = grid.columns_around(system.flow.body)
        rows = state.T.reshape(-1, *grid.shape)[:, : len(nodes.distances)]
        fields = {
            "rho": scales.density * np.exp(rows[LOG_RHO]),
            "u": scales.speed * rows[U],
            "v": scales.speed * rows[V],
            "T": scales.temperature * np.exp(rows[LOG_THETA]),
        }
        return BodyResult(surface, nodes, fields)

    @cached_property
    def _wall_flux_matrix(self) -> bsr_array:
        """The Jacobian of the wall fluxes in all unknowns."""
        system = self.system
        pattern, wall_blocks, faces = system.pattern, system.wall_blocks, system.wall_nodes.size
        starts = np.append(
            np.searchsorted(pattern.rows[wall_blocks], system.wall_nodes), wall_blocks.size
        )
        layout = self.root.linearisation.wall.flux_blocks, pattern.columns[wall_blocks], starts
        return bsr_array(layout, (faces * system.size, self.root.state.size))
