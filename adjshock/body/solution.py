"""A converged flow over a body: its loads, its fields, and their derivatives in the parameters."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from .. import __version__
from ..equations2d.models import Model
from ..numerics.gmres import refined_gmres
from ..numerics.linear import Factors
from ..support.arrays import Array, Indices
from .field import possible
from .layout import Snapshot
from .loads import LoadMaps
from .march import Converged
from .result import BodyResult
from .surface import TOTALS, Surface
from .system import BodySystem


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

    @cached_property
    def totals(self) -> dict[str, float]:
        """The four loads, in SI units."""
        fluxes = self.outputs.fluxes
        return dict(
            zip(TOTALS, (self.loads.totals(self.loads.peak(fluxes)) @ fluxes).tolist(), strict=True)
        )

    @property
    def snapshot(self) -> Snapshot:
        """What a later solve needs to start from this one."""
        system = self.system
        return Snapshot(
            system.flow, system.grid, system.unknowns, self.root.state, system.freestream
        )

    def along_wall(self, name: str, s: Array) -> Array:
        """Return the pressure, the shear or the heat flux at ``s``, in SI units."""
        return self.loads.along_wall(name, s) @ self.outputs.fluxes

    @cached_property
    def exact_factors(self) -> Factors:
        """The factors of the Jacobian at the solution. The solve itself made do with older ones."""
        return self.system.pattern.factorise(self.root.linearisation.blocks)

    def tangents(self, free: Indices) -> Outputs:
        """Return the outputs' derivatives in the ``free`` parameters. The last are kept."""
        if self._tangents is None or self._tangents[0] != free.tobytes():
            self._tangents = free.tobytes(), self._solved_tangents(free)
        return self._tangents[1]

    def _solved_tangents(self, free: Indices) -> Outputs:
        rows, direct = self.system.parameter_jacobian(self.root.linearisation, free)
        blocks = self.root.linearisation.blocks
        changes = self.system.pattern.solve_many(blocks, -rows.reshape(-1, free.size))
        return Outputs(direct.reshape(-1, free.size) + self._wall_flux_matrix @ changes, changes)

    def gradient(self, weights: Outputs) -> Array:
        """Return the gradient of the outputs' weighted sum, by solving the adjoint equation."""
        adjoint = self.adjoints(weights.fluxes[None], 1e-12, weights.state)
        return self.system.adjoint_gradients(
            self.root.linearisation, adjoint, weights.fluxes[None]
        )[0]

    def adjoints(self, on_fluxes: Array, accuracy: float, on_state: Array | float = 0.0) -> Array:
        """Return the adjoint of each row of weights, to a relative ``accuracy``.

        GMRES takes the factors that the solve left. If those do not serve, exact ones are made.
        """
        sides = -(on_fluxes @ self._wall_flux_matrix + on_state)
        transposed = self.system.pattern.matrix(self.root.linearisation.blocks).T
        scales = 1 / self.system.large_changes(self.root.state).ravel()
        adjoints = []
        for rhs in sides:
            found = refined_gmres(
                transposed.dot, self.root.factors.solve_transposed, rhs, scales, accuracy
            )
            adjoints.append(self.exact_factors.solve_transposed(rhs) if found is None else found)
        return np.array(adjoints)

    def result(self, settings: dict[str, object], **more: Any) -> BodyResult:
        """Return the solution in SI units. ``more`` are further arguments of the result."""
        system, state = self.system, self.root.state
        grid, scales = system.grid, system.scales
        cells, s = grid.forebody_cells, self.loads.points
        loads: dict[str, Any] = {name: self.along_wall(name, s) for name in self.loads.names}
        loads["pressure"] = np.maximum(loads["pressure"], 0)
        about = {"method": "solve", "adjshock": __version__, "cells": [cells, grid.shape[1]]}
        surface = Surface(
            system.flow,
            s,
            drag=self.totals["drag"],
            settings=about | settings | {"closure": self.model.closure.description},
            **loads,
        )
        nodes = grid.columns
        found = self.model.fields(state[: nodes.distances.size], scales)
        fields = {
            name: values.reshape(nodes.distances.shape) for name, (values, _) in found.items()
        }
        fields = possible(fields)
        return BodyResult(surface, nodes, fields, totals=self.totals, **more)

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
