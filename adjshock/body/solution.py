"""A converged flow over a body: its loads, its fields, and their derivatives in the parameters."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from .. import __version__
from ..equations2d.models import Model
from ..equations2d.terms import WallRows
from ..numerics.gmres import solve_in_turn
from ..support.arrays import Array, Indices
from .factors import BlockFactors
from .field import possible
from .layout import Snapshot
from .loads import LoadMaps
from .march import Converged
from .result import BodyResult
from .sensitivity import adjoint_gradients, parameter_jacobian
from .surface import TOTALS, Surface
from .system import BodySystem, Linearisation

EXACT = 1e-11  # the accuracy of a calibration's adjoints
LONGEST_SIDE = 300  # an adjoint's right-hand side counts as at most so many times its load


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
    def linearisation(self) -> Linearisation:
        """The equations at the solution. The solve itself made do with older Jacobians."""
        return self.system.linearise(self.model, self.root.state)

    @property
    def outputs(self) -> Outputs:
        return Outputs(self.root.wall_fluxes, self.root.state.ravel())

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

    def free_matrices(self) -> None:
        """Give up the Jacobian and the factors that the solve left, to make room for another."""
        self.root = self.root._replace(factors=None, jacobian=None)

    def along_wall(self, name: str, s: Array) -> Array:
        """Return the pressure, the shear or the heat flux at ``s``, in SI units."""
        return self.loads.along_wall(name, s) @ self.outputs.fluxes

    @cached_property
    def exact_factors(self) -> BlockFactors:
        """The factors of the Jacobian at the solution."""
        return self.system.pattern.factorise(self.linearisation.blocks)

    def tangents(self, free: Indices) -> Outputs:
        """Return the outputs' derivatives in the ``free`` parameters. The last are kept."""
        if self._tangents is None or self._tangents[0] != free.tobytes():
            self._tangents = free.tobytes(), self._solved_tangents(free)
        return self._tangents[1]

    def _solved_tangents(self, free: Indices) -> Outputs:
        rows, direct = parameter_jacobian(*self._at_root, free)
        blocks = self.linearisation.blocks
        changes = self.system.pattern.solve_many(blocks, -rows.reshape(-1, free.size))
        return Outputs(direct.reshape(-1, free.size) + self._wall_flux_matrix @ changes, changes)

    def gradient(self, weights: Outputs) -> Array:
        """Return the gradient of the outputs' weighted sum, by solving the adjoint equation."""
        adjoint = self.adjoints(weights.fluxes[None], EXACT, weights.state)
        return self.gradients(adjoint, weights.fluxes[None])[0]

    def gradients(self, adjoints: Array, on_fluxes: Array) -> Array:
        """Return the gradient for each row of weights, given their `adjoints`."""
        return adjoint_gradients(*self._at_root, adjoints, on_fluxes)

    def adjoints(self, on_fluxes: Array, accuracy: float, on_state: Array | float = 0.0) -> Array:
        """Return the adjoint of each row of weights, to an ``accuracy`` relative to its load.

        The factors that the solve left are the preconditioner. If those do not serve, exact ones
        are made.
        """
        sides = -(on_fluxes @ self._wall_flux_matrix + on_state)
        transposed = self.system.pattern.matrix(self.linearisation.blocks).T
        scales = 1 / self.system.large_changes(self.root.state).ravel()
        # A residual is an error in the load's answer to a large change of the state, so the load is
        # its scale. Thin cells on the wall make the sides far larger; they only set a floor.
        sizes = np.abs(on_fluxes) @ np.abs(self.outputs.fluxes)
        sizes = np.maximum(sizes, np.linalg.norm(sides / scales, axis=1) / LONGEST_SIDE)
        factors = self.root.factors or self.system.pattern.approximate(self.linearisation.blocks)
        found = solve_in_turn(
            transposed.dot, factors.solve_transposed, sides, scales, accuracy * sizes
        )
        if found is None:
            found = np.array([self.exact_factors.solve_transposed(side) for side in sides])
        return found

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

    @property
    def _at_root(self) -> tuple[BodySystem, Model, Array, WallRows]:
        return self.system, self.model, self.root.state, self.linearisation.wall

    @cached_property
    def _wall_flux_matrix(self) -> bsr_array:
        """The Jacobian of the wall fluxes in all unknowns."""
        return self.system.wall_flux_matrix(self.linearisation.wall)
